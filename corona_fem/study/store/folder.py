"""An output folder, in which the files that a case reads are never replaced or removed."""

import copy
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Self

from corona_fem.errors import InputError
from corona_fem.models.registry import MODELS
from corona_fem.output.files import names
from corona_fem.runtime.locking import LEASE, LOCK, exclusive
from corona_fem.runtime.storage import PARTIAL, write_errors

_RESULTS = names.results(MODELS)
_SUBFOLDERS = {pattern.partition("/")[0] for pattern in _RESULTS if "/" in pattern}


def _inode(path: Path) -> tuple[int, int] | None:
    """What all names of a file share, whichever links lead to it."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


class OutputFolder:
    """Files are picked by their names, or by patterns. Users' other files are left alone."""

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._inputs = {inode: file for file in inputs if (inode := _inode(file))}

    def subfolder(self, path: Path) -> Self:
        inner = copy.copy(self)
        inner.path = path
        return inner

    def _matches(self, patterns: Iterable[str]) -> Iterator[Path]:
        for pattern in patterns:
            # A plain name is looked up, since some file systems ignore the letter case.
            for path in self.path.glob(pattern) if "*" in pattern else [self.path / pattern]:
                if _inode(path) and not path.is_dir():
                    yield path

    def find(self, patterns: Iterable[str]) -> list[Path]:
        """The files that match, and are no inputs."""
        return [path for path in self._matches(patterns) if _inode(path) not in self._inputs]

    def remove(self, patterns: Iterable[str]) -> None:
        with write_errors(self.path):
            for path in self.find(patterns):
                path.unlink(missing_ok=True)

    def protect_inputs(self, writes: Iterable[str]) -> None:
        """Raise InputError if writing these files would replace an input."""
        for path in self._matches((*writes, LOCK, LEASE)):
            if (inode := _inode(path)) in self._inputs:
                file = self._inputs[inode]
                link = "" if file.absolute() == path.absolute() else f", as {file}"
                raise InputError(
                    f"{path} is an input of this case{link}, and an output of that name would "
                    "replace it. Choose another folder with --output, or rename the file."
                )

    @contextmanager
    def claimed(self, writes: Iterable[str]) -> Iterator[None]:
        """Hold the folder, in order to write these files."""
        self.protect_inputs(writes)
        with exclusive(self.path):
            self.remove([f"{PARTIAL}*"])
            for name in _SUBFOLDERS:
                self.remove([f"{name}/{PARTIAL}*"])
            yield

    def occupied(self, what: str = "the results of another case") -> InputError:
        return InputError(
            f"{self.path} holds {what}. Choose another folder with --output, or replace them with "
            "--overwrite (in Python: output=, overwrite=True)."
        )

    def _designs(self) -> list[Self]:
        return [self.subfolder(path) for path in self.path.glob(names.DESIGN_FOLDER)]

    def holds_results(self) -> bool:
        return any(folder.find(_RESULTS) for folder in (self, *self._designs()))

    def remove_results(self) -> None:
        for design in self._designs():
            design.remove_results()
            design.remove([LOCK, LEASE])
            with suppress(OSError):
                design.path.rmdir()
        self.remove(_RESULTS)
        for name in (*_SUBFOLDERS, names.DESIGNS):
            with suppress(OSError):
                (self.path / name).rmdir()

    def set_results_aside(self) -> Path:
        """Move them to a new subfolder. They leave their place only once that is whole."""
        staging = self.path / f"{PARTIAL}{names.PREVIOUS}"
        candidates = (self.path / f"{names.PREVIOUS}-{number}" for number in count(1))
        target = next(path for path in candidates if not os.path.lexists(path))
        with write_errors(target):
            shutil.rmtree(staging, ignore_errors=True)
            for folder in (self, *self._designs()):
                for path in folder._matches(_RESULTS):
                    self._duplicate(path, staging / path.relative_to(self.path))
            staging.rename(target)
        self.remove_results()
        return target

    def _duplicate(self, path: Path, twin: Path) -> None:
        twin.parent.mkdir(parents=True, exist_ok=True)
        # A hard link takes no space. An input stays in use, so it needs a real copy.
        if _inode(path) not in self._inputs:
            with suppress(OSError):
                twin.hardlink_to(path.resolve())
        if not twin.exists():
            shutil.copy2(path, twin)
