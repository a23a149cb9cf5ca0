"""The failures that a user can act on. Each message names the cause and the fix."""

from typing import Any


class CoronaError(Exception):
    """Base of every deliberate failure. `exit_status` is what the command line returns."""

    exit_status = 1


class InputError(CoronaError, ValueError):
    """The case, or a file that it names, cannot be used as it is."""

    exit_status = 2


class NotConvergedError(CoronaError):
    """A solver found no solution, or the physical model has none.

    When `run` raises it, `result` holds the voltages that did converge.
    """

    exit_status = 1
    result: Any = None


class MachineError(CoronaError):
    """The machine lacks something: a compiler, a library, disk space, the right mpirun."""

    exit_status = 3
