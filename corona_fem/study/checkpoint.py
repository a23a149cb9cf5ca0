"""An output folder's record of its case and of each converged voltage, from which a run resumes."""

import fcntl
import json
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from corona_fem.errors import InputError, MachineError
from corona_fem.output import names
from corona_fem.output.results import Device, Point
from corona_fem.runtime.records import plain, restore, to_json
from corona_fem.runtime.storage import write_text
from corona_fem.version import __version__

FORMAT_VERSION = 1

_DAMAGE = (OSError, TypeError, KeyError, ValueError)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lifts the lock however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("a")
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"The output folder {folder} cannot be used: {error.strerror}. Choose another."
        ) from error
    except OSError as error:
        raise MachineError(f"{folder} cannot be written: {error.strerror}.") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another run is writing to {folder}. Wait for it, or choose another folder."
            ) from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        yield


def occupied(folder: Path, what: str = "the results of another case") -> InputError:
    return InputError(
        f"{folder} holds {what}. Choose another folder with --output, or replace them with "
        "--overwrite (in Python: output=, overwrite=True)."
    )


def read_record(path: Path) -> Any:
    """A stored JSON document, or None if it is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
    except _DAMAGE:
        return None
    if newer:
        raise InputError(f"{path} is from a newer corona-fem. Upgrade, or choose another folder.")
    return record


def write_record(path: Path, **content: Any) -> None:
    record = {"format_version": FORMAT_VERSION, "corona_fem": __version__, **content}
    write_text(path, to_json(record, indent=None))


def results_in(folder: Path, keep: Collection[Path] = ()) -> list[Path]:
    """What this program has written to a folder, with the checkpoint last."""
    paths = [path for pattern in names.RESULTS for path in folder.glob(pattern)]
    return [path for path in paths if path.resolve() not in keep]


def remove_results(folder: Path, keep: Collection[Path] = ()) -> None:
    for path in results_in(folder, keep):
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    for name in (names.FIELDS, names.PROFILES, names.CHECKPOINT, names.DESIGNS):
        with suppress(OSError):
            (folder / name).rmdir()


class Checkpoint:
    """A voltage counts as saved once its record is there, which is written after its fields.

    `keep` lists the files that the case reads, which may lie in the folder.
    """

    def __init__(
        self,
        folder: Path,
        identity: dict[str, Any],
        voltages: Iterable[float],
        keep: Collection[Path],
    ) -> None:
        self.folder, self._records = folder, folder / names.CHECKPOINT
        self._identity, self._voltages, self._keep = plain(identity), sorted(set(voltages)), keep

    def resumes(self, *, overwrite: bool) -> bool:
        """Whether the folder holds this case, which may have gained voltages but not lost any.

        Raises InputError if it holds other results that are not to be overwritten.
        """
        if overwrite:
            return False
        stored = read_record(self._records / "case.json") or {}
        same_device = stored.get("identity") == self._identity
        if same_device and set(stored.get("voltages", ())) <= set(self._voltages):
            return True
        if results_in(self.folder, self._keep):
            other = "this device at other voltages" if same_device else "another case"
            raise occupied(self.folder, f"the results of {other}")
        return False

    def begin(self, device: Device, *, resumed: bool) -> None:
        """Take the folder. Old results go only now, when the case has proved to be usable."""
        if not resumed:
            remove_results(self.folder, self._keep)
        for leftover in (*self.folder.glob(".partial-*"), *self.folder.glob("*/.partial-*")):
            leftover.unlink()
        write_record(self._records / "case.json", identity=self._identity, voltages=self._voltages)
        write_record(self._records / "device.json", device=device)

    def load_device(self) -> Device | None:
        with suppress(*_DAMAGE):
            return restore(Device, read_record(self._records / "device.json")["device"])
        return None

    def save_point(self, point: Point, files: list[Path]) -> None:
        sizes = {str(path.relative_to(self.folder)): path.stat().st_size for path in files}
        write_record(self._path(point.voltage), point=point, files=sizes)

    def load_points(
        self, kind: Any, voltages: Iterable[float]
    ) -> tuple[dict[float, Point], set[str]]:
        """The voltages that are saved whole, and the releases that computed them."""
        points, releases = {}, set()
        for voltage in voltages:
            record = read_record(self._path(voltage))
            with suppress(*_DAMAGE):
                sizes = dict(record["files"])
                if all((self.folder / name).stat().st_size == size for name, size in sizes.items()):
                    points[voltage] = restore(kind, record["point"])
                    releases.add(record["corona_fem"])
        return points, releases

    def _path(self, voltage: float) -> Path:
        return self._records / f"point-{names.of_voltage(voltage)}.json"
