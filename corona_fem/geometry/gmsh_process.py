"""gmsh on a user's file, in a process of its own: a script can exit, crash or run for ever."""

import math
import os
import signal
from contextlib import suppress
from functools import partial
from pathlib import Path
from subprocess import CalledProcessError, TimeoutExpired

from corona_fem.errors import CoronaError, InputError, MachineError
from corona_fem.geometry.gmsh_reading import FileMesh, is_script, read_file, too_many_cells
from corona_fem.geometry.triangulation import MOST_CELLS
from corona_fem.runtime.isolation import isolated

_TIME_VARIABLE, _SECONDS = "CORONA_FEM_SCRIPT_SECONDS", 120.0
# gmsh cannot be asked how many cells it has made so far, but its memory tells.
_BYTES_PER_CELL, _BYTES_TO_START = 1200, 200 << 20


def read_apart(path: Path, refinement: float) -> FileMesh:
    """The result of `read_file`, or its error, or an error that says how gmsh ended."""
    seconds, memory = None, None
    if is_script(path):
        seconds = _time_limit()
        memory = _BYTES_TO_START + _BYTES_PER_CELL * MOST_CELLS, too_many_cells(path, MOST_CELLS)
    try:
        return isolated(partial(read_file, path, refinement, MOST_CELLS), seconds, memory)
    except TimeoutExpired:
        raise InputError(
            f"gmsh has not finished {path.name} within the time limit of {seconds:g} s. Look for "
            "an endless loop or a tiny cell size. If it only needs longer, set "
            f"{_TIME_VARIABLE}, or give the case a .msh file."
        ) from None
    except CalledProcessError as end:
        raise _ended_early(path, end.returncode, end.output) from None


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
