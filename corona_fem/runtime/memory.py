"""Telling that memory ran out, whichever library noticed."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from corona_fem.errors import MachineError

_PETSC_ERR_MEM = 55
# DOLFINx's wording of that code, and the dynamic loader's for a library that does not fit.
_WORDINGS = (f"PETSc error code is: {_PETSC_ERR_MEM}", "failed to map segment from shared object")


def is_out_of_memory(error: BaseException | None) -> bool:
    """Also if another error was raised from it."""
    if error is None:
        return False
    return (
        isinstance(error, MemoryError)
        or getattr(error, "ierr", None) == _PETSC_ERR_MEM
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(wording in str(error) for wording in _WORDINGS)
        or is_out_of_memory(error.__cause__)
    )


def out_of_memory() -> MachineError:
    return MachineError(
        "The run is out of memory. Give it more, or lower mesh.refinement. The voltages that were "
        "saved before are kept."
    )


@contextmanager
def memory_errors() -> Iterator[None]:
    """Raise MachineError if memory runs out within. It also serves as a decorator."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            raise out_of_memory() from error
        raise
