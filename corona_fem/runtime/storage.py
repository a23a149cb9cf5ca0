"""Where caches live, and how files are written so that none is ever half there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_path

from corona_fem.errors import MachineError

# How the name of a file starts while it is being written.
PARTIAL = ".partial-"


def cache_directory(name: str) -> Path:
    """A folder under $CORONA_FEM_CACHE or the user's cache. It may not exist or be writable."""
    return Path(os.environ.get("CORONA_FEM_CACHE") or user_cache_path("corona-fem")) / name


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    """Raise MachineError if the file system refuses a change within."""
    try:
        yield
    except OSError as error:
        raise MachineError(
            f"{path} cannot be written: {error.strerror or error}. Free some space or choose "
            "another folder, then run again. What was saved before is kept."
        ) from error


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary path to write to. It becomes `path` once it is whole and on the disk."""
    temporary = path.with_name(f"{PARTIAL}{os.urandom(4).hex()}-{path.name}")
    try:
        with write_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            with temporary.open("rb") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
