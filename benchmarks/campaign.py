"""The convergence campaign: 200 seeded devices at default settings, 20 of them also twice as fine.

    mpirun -n 2 python -m benchmarks.campaign [--law kaptzov] [--devices 200] [--refined 20]

It is judged by figures that the solver does not steer by: Sato's current against the emitted one,
and the change on refinement. Finished devices are kept in the output folder, for each state of the
code, so the campaign can be stopped and resumed.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.devices import MEAN_FIELD, device, voltages
from corona_fem import Case, NotConvergedError
from corona_fem.models.simulation import Simulation
from corona_fem.runtime.backend import MPI
from corona_fem.runtime.clock import Clock
from corona_fem.runtime.parallel import share_out, world
from corona_fem.runtime.storage import write_text
from corona_fem.study.store.identity import CODE

SATO, MESH_CHANGE = 0.01, 0.01
_KEYS = ("voltage", "current", "sato_current", "undershoot", "capturing_effect")


def features(geometry: dict) -> list[str]:
    shapes = [
        each for each in geometry["emitters"] + geometry["collectors"] if isinstance(each, dict)
    ]
    keys = {"file", "enclosure", "ground_plane", "pitch"} & geometry.keys()
    return sorted(keys | {"blade", "naca"} & {each["shape"] for each in shapes})


def solve(seed: int, law: str, refinement: float = 1.0, chosen: list[float] | None = None) -> dict:
    """One device at the campaign's voltages, or at the chosen ones."""
    start, points = time.perf_counter(), []
    with tempfile.TemporaryDirectory() as folder:
        geometry, gap = device(seed, Path(folder))
        tables = {"injection": {"law": law}, "mesh": {"refinement": refinement}}
        case = Case(geometry=geometry, voltage={"values": [0]}, **tables)
        solver = Simulation(case, MPI.COMM_SELF, Clock()).ions.drift
    wanted = chosen or voltages(solver.ignition_voltage, gap)
    for voltage in sorted(wanted, reverse=True):
        with suppress(NotConvergedError):
            points.append(solver.solve(voltage))
    solver.close()
    return {
        "seed": seed,
        "features": features(geometry),
        "onset": solver.ignition_voltage,
        "top": MEAN_FIELD * gap,
        "failures": len(wanted) - len(points),
        "points": [{key: getattr(point, key) for key in _KEYS} for point in points],
        "unknowns": solver.unknowns,
        "iterations": solver.newton_iterations,
        "seconds": time.perf_counter() - start,
    }


def lit_points(record: dict) -> list[dict]:
    return [point for point in record["points"] if point["voltage"] > record["onset"]]


def sato_errors(record: dict) -> list[float]:
    return [abs(point["sato_current"] / point["current"] - 1) for point in lit_points(record)]


def mesh_changes(coarse: dict, fine: dict) -> list[float]:
    currents = {point["voltage"]: point["current"] for point in coarse["points"]}
    return [abs(currents[point["voltage"]] / point["current"] - 1) for point in fine["points"]]


def run_all(folder: Path, label: str, work: Callable[..., dict], jobs: list[tuple]) -> list[dict]:
    comm = world()
    paths = [folder / f"{label}-{job[0]}.json" for job in jobs]
    for index in share_out(comm, len(jobs)):
        if not paths[index].exists():
            record = work(*jobs[index])
            write_text(paths[index], json.dumps(record))
            progress = ("seed", "iterations", "failures")
            print(label, *(f"{key} {record[key]}" for key in progress), flush=True)
    comm.Barrier()
    return [json.loads(path.read_text()) for path in paths]


def _report(records: list[dict], changes: dict[int, list[float]], unsolved: int) -> bool:
    count = sum(len(record["points"]) + record["failures"] for record in records)
    print(f"{len(records)} devices, {count} voltages, {unsolved} not converged")
    print(f"{sum(bool(lit_points(record)) for record in records)} light below the highest field")
    print(dict(Counter(feature for record in records for feature in record["features"])))

    def each(key: str) -> dict[int, list[float]]:
        return {r["seed"]: [abs(point[key]) for point in lit_points(r)] for r in records}

    passed = unsolved == 0
    for name, limit, by_seed in (
        ("Sato's current", SATO, {r["seed"]: sato_errors(r) for r in records}),
        ("mesh change", MESH_CHANGE, changes),
        ("undershoot", np.inf, each("undershoot")),
        ("effect of the capturing", np.inf, each("capturing_effect")),
    ):
        values = [(value, seed) for seed, values in by_seed.items() for value in values]
        worst, seed = max(values, default=(0.0, None))
        median = np.median([value for value, _ in values] or [0.0])
        over = sum(value > 0.01 for value, _ in values)
        print(
            f"{name}: median {median:.3%}, worst {worst:.2%} (seed {seed}), "
            f"{over} of {len(values)} over 1 %"
        )
        passed &= worst < limit
    for key in ("unknowns", "iterations", "seconds"):
        values = [record[key] for record in records if lit_points(record)]
        print(f"{key} per lit device: median {np.median(values):.0f}, most {max(values):.0f}")
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--law", choices=("derived", "kaptzov"), default="derived")
    parser.add_argument("--devices", type=int, default=200)
    parser.add_argument("--refined", type=int, default=20)
    parser.add_argument("--output", type=Path, default=Path("results/campaign"))
    options = parser.parse_args()
    law, folder = options.law, options.output / CODE[:8]

    records = run_all(folder, law, solve, [(seed, law) for seed in range(options.devices)])
    # The first devices that reach 1.2 V_on, there and at their highest voltage.
    lit = [r for r in records if 1.2 * r["onset"] < r["top"] and not r["failures"]]
    lit = lit[: options.refined]
    jobs = [(r["seed"], law, 2.0, [1.2 * r["onset"], r["top"]]) for r in lit]
    refined = run_all(folder, f"{law}-refined", solve, jobs)
    if world().rank == 0:
        changes = {a["seed"]: mesh_changes(a, b) for a, b in zip(lit, refined, strict=True)}
        unsolved = sum(record["failures"] for record in records + refined)
        sys.exit(not _report(records, changes, unsolved))


if __name__ == "__main__":
    main()
