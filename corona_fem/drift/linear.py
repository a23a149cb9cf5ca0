"""The sparse direct solver."""

from typing import Any

from corona_fem.backend import PETSc

# From this many unknowns on, a good ordering repays its cost and the factors dominate the memory.
LARGE = 200_000


def direct_solver(matrix: Any, *, single_precision: bool = False) -> Any:
    """A KSP that solves with MUMPS, and keeps its analysis while the matrix's pattern stays.

    PETSc's options with the prefix `corona_lu_` override the choices made here.
    """
    parallel, large = matrix.comm.size > 1, matrix.size[0] >= LARGE
    choices: dict[str, Any] = {
        "mat_mumps_icntl_14": 40,  # spare workspace for pivoting [%]
        "mat_mumps_icntl_7": 5 if large and PETSc.Sys.hasExternalPackage("metis") else 2,  # or AMF
    }
    if parallel:
        choices["mat_mumps_icntl_20"] = 10  # The right side stays distributed.
    if parallel and large and PETSc.Sys.hasExternalPackage("ptscotch"):
        choices |= {"mat_mumps_icntl_28": 2, "mat_mumps_icntl_29": 1}  # So does the analysis.
    if single_precision:
        choices["pc_precision"] = "single"

    # MUMPS reads its options only when it is set up, so each set of them needs its own prefix.
    prefix = f"corona_mumps_{parallel:d}{large:d}{single_precision:d}_"
    options = PETSc.Options(prefix)
    for name, value in (choices | PETSc.Options("corona_lu_").getAll()).items():
        options[name] = value
        options.getString(name)  # Or PETSc warns at exit of any that it did not need.
    solver = PETSc.KSP().create(matrix.comm)
    solver.setOptionsPrefix(prefix)
    solver.setType("preonly")
    solver.getPC().setType("lu")
    solver.getPC().setFactorSolverType("mumps")
    solver.setOperators(matrix)
    solver.setFromOptions()
    return solver
