"""mpirun -n 2 python -m cases.paper [STUDY ...] [--quick] [--output DIR]"""

import argparse
from importlib import import_module
from pathlib import Path

from cases.paper.common import FULL, QUICK, Page
from corona_fem import NotConvergedError, run_many
from corona_fem.runtime.backend import MPI

STUDIES = ("wire_to_cylinder", "full_scale", "laws", "macroscopic", "appendix", "beyond")


def main() -> None:
    parser = argparse.ArgumentParser(description="Regenerate the paper's tables and figures.")
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--output", type=Path, default=Path("results/paper"))
    parser.add_argument(
        "--quick", action="store_true", help="fewer radii, gaps and voltages, and coarser 2D meshes"
    )
    options = parser.parse_args()
    scope = QUICK if options.quick else FULL
    for name in set(options.studies) - set(STUDIES):
        parser.error(f"there is no study {name}. Choose from {', '.join(STUDIES)}.")
    studies = {name: import_module(f"cases.paper.{name}") for name in options.studies or STUDIES}

    cases = {
        (name, key): case
        for name, study in studies.items()
        for key, case in study.cases(scope).items()
    }
    # Several studies ask for the same full-scale curves.
    distinct = {case.model_dump_json(): case for case in cases.values()}
    solved = dict(zip(distinct, run_many(list(distinct.values())), strict=True))
    outcomes = {key: solved[case.model_dump_json()] for key, case in cases.items()}
    for key, outcome in outcomes.items():
        if outcome.failure:
            raise NotConvergedError(f"{key}: {outcome.failure}")

    comm = MPI.COMM_WORLD
    for name in list(studies)[comm.rank :: comm.size]:
        results = {key: each.result for (study, key), each in outcomes.items() if study == name}
        page = Page(options.output, name)
        if options.quick:
            page.text("This is the quick form: fewer cases and voltages, and coarser 2D meshes.")
        studies[name].report(results, page, scope)
        print(f"{len(results)} runs: {page.save()}", flush=True)


main()
