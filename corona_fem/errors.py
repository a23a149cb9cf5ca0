"""The failures that a user can act on. Each message names the cause and the fix."""


class CoronaError(Exception):
    """Base of every deliberate failure. `exit_status` is what the command line returns."""

    exit_status = 1


class InputError(CoronaError, ValueError):
    """The case, or a file that it names, cannot be used as it is."""

    exit_status = 2


class NotConvergedError(CoronaError):
    """A solver found no solution, or the physical model has none."""

    exit_status = 1


class MachineError(CoronaError):
    """The machine lacks something: a compiler, a library, disk space, the right mpirun."""

    exit_status = 3
