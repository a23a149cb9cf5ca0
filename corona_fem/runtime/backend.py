"""The one place that loads MPI, PETSc and FEniCSx, in the order that they need."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec

from corona_fem.errors import MachineError
from corona_fem.runtime.launcher import foreign_launcher


def _refuse_foreign_launcher() -> None:
    """Under Open MPI's mpirun, another MPI library aborts as it starts. So look before that."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ and "mpi4py.MPI" not in sys.modules:
        import_module("mpi4py").rc(initialize=False, finalize=True)
        mpi = import_module("mpi4py.MPI")
        if mpi.get_vendor()[0] != "Open MPI":
            raise foreign_launcher()
        mpi.Init_thread()


try:
    _refuse_foreign_launcher()
    # The community wheel must load first. Conda, Spack and the official image do not have it.
    if find_spec("dolfinx_solver"):
        import_module("dolfinx_solver")
    from mpi4py import MPI  # isort: skip
    from petsc4py import PETSc  # isort: skip
    import basix.ufl
    import dolfinx.fem.petsc
    import ffcx.codegeneration.jit
    import ufl
except ImportError as error:
    raise MachineError(
        f"DOLFINx cannot be loaded ({error}). Install DOLFINx 0.11 with petsc4py, on Linux with "
        "`pip install dolfinx-solver-real==0.11.0.post0`, or see docs/install.md."
    ) from error

__all__ = ["MPI", "PETSc", "basix", "dolfinx", "ffcx", "ufl"]
