"""The files that a case reads."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from corona_fem.case.schema import Case

# The first group is a string of gmsh's language. Comments are matched in order to skip them.
_STRING = re.compile(r"""//[^\n]*|/\*.*?\*/|("[^"]*"|'[^']*')""", re.DOTALL)
_LARGEST_SCRIPT = 20_000_000


def input_files(case: Case) -> set[Path]:
    """The case's own file, the files that it names, and those that its script reads."""
    own = {case._source.file} if case._source.file else set()
    return own | set(_paths(case.model_dump(exclude={"sweep"}))) | included_files(case)


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | tuple | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _paths(each)


def script_of(case: Case) -> Path | None:
    """The gmsh script that makes the case's mesh, if one does."""
    file = getattr(case.geometry, "file", None)
    return file if file and file.suffix.lower() == ".geo" else None


def included_files(case: Case) -> set[Path]:
    """Each file that a string in the case's script names, and so on within those files.

    gmsh has many commands that read a file, and does not tell which files it has read.
    """
    if (script := script_of(case)) is None:
        return set()
    found, unread = {script.resolve()}, [script]
    while unread:
        reader = unread.pop()
        for path in _named_in(reader, {reader.parent, script.parent, Path()}):
            if path.resolve() not in found:
                found.add(path.resolve())
                unread.append(path)
    return found - {script.resolve()}


def _named_in(script: Path, folders: set[Path]) -> Iterator[Path]:
    try:
        if not script.is_file() or script.stat().st_size > _LARGEST_SCRIPT:
            return
        text = script.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return
    names = {string[1:-1] for string in _STRING.findall(text)}
    # A name may be joined to its folder, as in StrCat(CurrentDirectory, "/sizes.geo").
    for name in names | {name.lstrip("/") for name in names}:
        for path in (folder / name for folder in folders):
            with suppress(OSError):  # Not every string is short enough for a name.
                if path.is_file():
                    yield path
