"""gmsh on a user's file, in a process of its own.

A script can exit, crash or run for ever, and gmsh heeds no signal while it meshes. So the caller
only waits, and the process ends with the caller however that ends.
"""

import math
import os
import pickle
import resource
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from corona_fem.errors import CoronaError, InputError, MachineError
from corona_fem.geometry.gmsh_reading import FileMesh, is_script, read_file, too_many_cells
from corona_fem.geometry.triangulation import MOST_CELLS

_TIME_VARIABLE, _SECONDS = "CORONA_FEM_SCRIPT_SECONDS", 120.0
# gmsh cannot be asked how many cells it has made so far, but its memory tells.
_BYTES_PER_CELL = 1200
# A gmsh that was built with MPI would try to join the caller's job.
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_", "SLURM_")


def read_apart(path: Path, refinement: float) -> FileMesh:
    """The result of `read_file`, or its error, or an error that says how gmsh ended."""
    seconds = _time_limit() if is_script(path) else None
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_LAUNCHER_PREFIXES)}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
    with tempfile.TemporaryDirectory(prefix="corona-fem-") as name:
        folder = Path(name)
        arguments = (path, refinement, MOST_CELLS, folder)
        with (folder / "log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )
        with process:
            try:
                status = process.wait(seconds)
            except subprocess.TimeoutExpired:
                raise InputError(
                    f"gmsh has not finished {path.name} within the time limit of {seconds:g} s. "
                    "Look for an endless loop or a tiny cell size. If it only needs longer, set "
                    f"{_TIME_VARIABLE}, or give the case a .msh file."
                ) from None
            finally:
                # The group includes any program that the script has started.
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
        if not (folder / "outcome").exists():
            raise _ended_early(path, status, (folder / "log").read_text(errors="replace"))
        outcome: FileMesh | CoronaError = pickle.loads((folder / "outcome").read_bytes())
    if isinstance(outcome, CoronaError):
        raise outcome
    return outcome


def _time_limit() -> float:
    text = os.environ.get(_TIME_VARIABLE) or str(_SECONDS)
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f'{_TIME_VARIABLE} is "{text}". Set it to a number of seconds, such as 600.')


def _ended_early(path: Path, status: int, log: str) -> CoronaError:
    last = log.strip().rpartition("\n")[2][:200]
    if status == -signal.SIGKILL or "bad_alloc" in log or "MemoryError" in last:
        return MachineError(
            f"gmsh was killed on {path.name}, most likely because it ran out of memory. Use larger "
            "cells, or a lower mesh.refinement."
        )
    if "Traceback" in log:
        return MachineError(f"The process that runs gmsh on {path.name} failed: {last}")
    if status < 0:
        return InputError(
            f"gmsh crashed on {path.name} ({signal.strsignal(-status)}). Open the file in gmsh to "
            "find the part that it cannot take."
        )
    return InputError(
        f"{path.name} ended gmsh with status {status} before there was a mesh. Remove the Exit "
        "command, or mend what it objects to."
    )


def _hand_back(outcome: FileMesh | CoronaError, folder: Path) -> None:
    draft = folder / f"draft-{threading.get_ident()}"
    draft.write_bytes(pickle.dumps(outcome))
    draft.replace(folder / "outcome")
    os._exit(0)


def _peak_memory() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def _watch(caller: int, path: Path, most_cells: int, folder: Path) -> None:
    """Stop when the mesh outgrows the limit, or when the pipe from the caller closes."""
    most_memory = _peak_memory() + (200 << 20) + _BYTES_PER_CELL * most_cells
    while not select.select([caller], [], [], 0.05)[0]:
        if is_script(path) and _peak_memory() > most_memory:
            _hand_back(too_many_cells(path, most_cells), folder)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _work(path: Path, refinement: float, most_cells: int, folder: Path) -> None:
    # A script that asks a question must get no answer, and not wait for one.
    caller = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    threading.Thread(target=_watch, args=(caller, path, most_cells, folder), daemon=True).start()
    try:
        _hand_back(read_file(path, refinement, most_cells, folder), folder)
    except CoronaError as error:
        _hand_back(error, folder)


if __name__ == "__main__":
    _work(Path(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]))
