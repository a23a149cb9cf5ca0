"""Keeping two runs out of one folder, also where the file system has no locks."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, SoftFileLease, Timeout, UnixFileLock

from corona_fem.errors import InputError, MachineError

LOCK, LEASE = ".lock", ".lease"

# A run that has not renewed its lease for this long [s] is dead. No factorization takes as long.
LEASE_DURATION = 60.0


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Make the folder, and hold it. However the process ends, the next run can have it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _acquire(folder)
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"The output folder {folder} cannot be used: {error.strerror}. Choose another."
        ) from error
    except OSError as error:
        raise MachineError(f"{folder} cannot be written: {error.strerror}.") from error
    try:
        yield
    finally:
        lock.release()


def _acquire(folder: Path) -> BaseFileLock:
    # filelock's own fallback would never free the lock of a run that died on another host.
    lock = UnixFileLock(folder / LOCK, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except (Timeout, PermissionError):
        raise
    except OSError:  # Lustre, NFS and FUSE each have their own code for "no flock".
        return _lease(folder / LEASE)
    return lock


def _lease(path: Path) -> SoftFileLease:
    """A file that names its holder, who keeps touching it."""
    beat = LEASE_DURATION / 12
    lease = SoftFileLease(path, lease_duration=LEASE_DURATION, heartbeat_interval=beat)
    try:
        lease.acquire(timeout=0.2)
    except Timeout:
        # On this host, filelock has seen that the holder lives. Elsewhere only time tells.
        if lease.owner and lease.owner.hostname == _this_host():
            raise
        lease.acquire(timeout=LEASE_DURATION + beat)
    return lease


def _this_host() -> str | None:
    """As a lease names it: containers that share a host name are told apart."""
    with tempfile.TemporaryDirectory() as folder, SoftFileLease(Path(folder, LEASE)) as own:
        return own.owner and own.owner.hostname
