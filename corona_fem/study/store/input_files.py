"""The files that a case reads."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from corona_fem.case.schema import Case
from corona_fem.geometry.importers.gmsh_reading import is_script
from corona_fem.geometry.importers.script_copy import named_files, script_text

_LARGEST_SCRIPT = 20_000_000


def input_files(case: Case) -> set[Path]:
    """The case's own file, the files that it names, and those that its script reads."""
    files = {case._source.file} if case._source.file else set()
    map_files(files.add, case.model_dump(exclude={"sweep"}))
    return files | included_files(case)


def map_files(function: Callable[[Path], Any], value: Any) -> Any:
    """A case's tables, with what the function makes of each file in that file's place."""
    if isinstance(value, dict):
        return {key: map_files(function, each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [map_files(function, each) for each in value]
    return function(value) if isinstance(value, Path) else value


def script_of(case: Case) -> Path | None:
    """The gmsh script that makes the case's mesh, if one does."""
    file = getattr(case.geometry, "file", None)
    return file if file and is_script(file) else None


def included_files(case: Case) -> set[Path]:
    """Each file that a string in the case's script names, and so on within those files.

    gmsh has many commands that read a file, and does not tell which files it has read.
    """
    if (script := script_of(case)) is None:
        return set()
    found, unread = {script.resolve()}, [script]
    while unread:
        reader = unread.pop()
        for path in named_files(_text(reader), {reader.parent, script.parent, Path()}):
            if path.resolve() not in found:
                found.add(path.resolve())
                unread.append(path)
    return found - {script.resolve()}


def _text(script: Path) -> str:
    with suppress(OSError):
        if script.is_file() and script.stat().st_size <= _LARGEST_SCRIPT:
            return script_text(script)
    return ""
