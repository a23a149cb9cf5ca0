"""The sparse direct solver."""

from typing import Any

from corona_fem.runtime.backend import PETSc

# From this many unknowns on, the factors take most of the memory.
LARGE = 200_000
# On fewer ranks, rank 0 orders the matrix's pattern sooner than PT-Scotch does on all of them.
RANKS_FOR_PARALLEL_ANALYSIS = 5


def direct_solver(matrix: Any, *, single_precision: bool = False) -> Any:
    """A KSP that solves with MUMPS, and keeps its analysis while the matrix's pattern stays.

    PETSc's options with the prefix `corona_lu_` override the choices made here.
    """
    parallel = matrix.comm.size > 1
    spread = matrix.comm.size >= RANKS_FOR_PARALLEL_ANALYSIS and matrix.size[0] >= LARGE
    choices: dict[str, Any] = {
        "mat_mumps_icntl_14": 40,  # spare workspace for pivoting [%]
        "mat_mumps_icntl_7": 2,  # AMF: it fills in more than METIS, but is four times as quick
    }
    if parallel:
        choices["mat_mumps_icntl_20"] = 10  # The right side stays distributed.
    if spread and PETSc.Sys.hasExternalPackage("ptscotch"):
        choices |= {"mat_mumps_icntl_28": 2, "mat_mumps_icntl_29": 1}  # So does the analysis.
    if single_precision:
        choices["pc_precision"] = "single"

    # MUMPS reads its options only when it is set up, so each set of them needs its own prefix.
    prefix = f"corona_mumps_{parallel:d}{spread:d}{single_precision:d}_"
    options, overrides = PETSc.Options(prefix), PETSc.Options("corona_lu_")
    choices |= {name: overrides.getString(name) for name in overrides.getAll()}
    for name, value in choices.items():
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
