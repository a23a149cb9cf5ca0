"""The convergence campaign for tips: 40 seeded devices about an axis, and 10 in 3D.

    mpirun -n 2 python -m benchmarks.tip_campaign [--law kaptzov] [--axisymmetric 40] [--solid 10]

Each is solved up to five times its onset voltage, far beyond where a real one would spark. The
first ten about the axis are solved twice as fine too.
"""

import argparse
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.campaign import SATO, mesh_changes, run_all, sato_errors
from benchmarks.tip_devices import about_axis, in_space
from corona_fem import Case, NotConvergedError
from corona_fem.models.simulation import Simulation
from corona_fem.runtime.backend import MPI
from corona_fem.runtime.clock import Clock
from corona_fem.runtime.parallel import world
from corona_fem.study.store.identity import CODE

MULTIPLES = (5.0, 3.0, 2.0, 1.2)
_KEYS = ("voltage", "current", "sato_current", "undershoot", "capturing_effect")


def solve(seed: int, solid: bool, law: str, refinement: float = 1.0, onset: float = 0.0) -> dict:
    start, points = time.perf_counter(), []
    with tempfile.TemporaryDirectory() as folder:
        geometry = in_space(seed, Path(folder)) if solid else about_axis(seed)
        tables = {"injection": {"law": law}, "mesh": {"refinement": refinement}}
        model = Simulation(
            Case(geometry=geometry, voltage={"values": [0]}, **tables), MPI.COMM_SELF, Clock()
        )
    solver = model.ions.drift
    lowest = min((each.potential for each in model.plan.electrodes if not each.emits), default=0.0)
    onset = onset or solver.ignition_voltage
    for multiple in MULTIPLES:
        with suppress(NotConvergedError):
            points.append(solver.solve(max(multiple * onset, lowest + multiple * (onset - lowest))))
    fallbacks = sum(bool(getattr(each.linear, "fallback", None)) for each in solver.newtons)
    solver.close()
    return {
        "seed": seed,
        "onset": onset,
        "failures": len(MULTIPLES) - len(points),
        "points": [{key: getattr(point, key) for key in _KEYS} for point in points],
        "unknowns": solver.unknowns,
        "iterations": solver.newton_iterations,
        "fallbacks": fallbacks,
        "seconds": time.perf_counter() - start,
    }


def report(name: str, records: list[dict]) -> bool:
    failures, fallbacks = (sum(each[key] for each in records) for key in ("failures", "fallbacks"))
    print(f"{name}: {len(records)} devices, {failures} voltages not converged")
    print(f"  {fallbacks} meshes fell back on MUMPS")
    figures = {
        key: [each[key] for each in records] for key in ("unknowns", "iterations", "seconds")
    }
    figures["Sato's current [%]"] = [100 * e for each in records for e in sato_errors(each)]
    for key in ("undershoot", "capturing_effect"):
        figures[f"{key} [%]"] = [100 * abs(p[key]) for each in records for p in each["points"]]
    for key, values in figures.items():
        print(f"  {key}: median {np.median(values):.3g}, most {max(values):.3g}")
    return failures == 0 and max(figures["Sato's current [%]"]) < 100 * SATO


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--law", choices=("derived", "kaptzov"), default="derived")
    parser.add_argument("--axisymmetric", type=int, default=40)
    parser.add_argument("--solid", type=int, default=10)
    parser.add_argument("--refined", type=int, default=10)
    parser.add_argument("--output", type=Path, default=Path("results/tip_campaign"))
    options = parser.parse_args()
    law, folder = options.law, options.output / CODE[:8]
    turned = run_all(folder, law, solve, [(k, False, law) for k in range(options.axisymmetric)])
    chosen = [each for each in turned if not each["failures"]][: options.refined]
    jobs = [(each["seed"], False, law, 2.0, each["onset"]) for each in chosen]
    finer = run_all(folder, f"{law}-refined", solve, jobs)
    solid = run_all(folder, f"{law}-3d", solve, [(k, True, law) for k in range(options.solid)])
    if world().rank == 0:
        groups = {"About the axis": turned, "Twice as fine": finer, "In 3D": solid}
        passed = [report(name, records) for name, records in groups.items() if records]
        changes = [c for pair in zip(chosen, finer, strict=True) for c in mesh_changes(*pair)] or [
            0.0
        ]
        print(f"Change on refinement: median {np.median(changes):.2%}, worst {max(changes):.2%}")
        sys.exit(not all(passed))


if __name__ == "__main__":
    main()
