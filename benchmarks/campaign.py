"""The convergence campaign: 200 seeded devices at default settings, 20 of them also twice as fine.

    mpirun -n 2 python -m benchmarks.campaign [--devices 200] [--refined 20] [--output DIR]

Finished devices are kept in the output folder, so the campaign can be stopped and resumed.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.devices import MEAN_FIELD, device, voltages
from corona_fem import Case
from corona_fem.runtime.backend import MPI
from corona_fem.runtime.parallel import share_out, world
from corona_fem.runtime.storage import write_text
from corona_fem.study.models import Clock, Drift

IMBALANCE, UNDERSHOOT, MESH_CHANGE = 0.01, 0.02, 0.01


def solve(seed: int, refinement: float = 1.0, chosen: list[float] | None = None) -> dict:
    """One device at the campaign's voltages, or at the chosen ones."""
    start, (geometry, gap) = time.perf_counter(), device(seed)
    case = Case(geometry=geometry, voltage={"values": [0]}, mesh={"refinement": refinement})
    model, points = Drift(case, MPI.COMM_SELF, Clock()), []
    onset = min(model.device.onset_voltages.values())
    failures = model.solve(chosen or voltages(onset, gap), lambda point, _: points.append(point))
    model.close()
    keys = ("voltage", "current", "current_imbalance", "undershoot", "far_field_relaxed")
    return {
        "seed": seed,
        "onset": onset,
        "failures": failures,
        "points": [{key: getattr(point, key) for key in keys} for point in points],
        "unknowns": model.device.unknowns,
        "iterations": model.newton_iterations,
        "seconds": time.perf_counter() - start,
    }


def mesh_changes(coarse: dict, fine: dict) -> list[float]:
    currents = {point["voltage"]: point["current"] for point in coarse["points"]}
    return [currents[point["voltage"]] / point["current"] - 1 for point in fine["points"]]


def _run_all(folder: Path, label: str, jobs: list[tuple]) -> list[dict]:
    comm = world()
    paths = [folder / f"{label}-{job[0]}.json" for job in jobs]
    for index in share_out(comm, len(jobs)):
        if not paths[index].exists():
            write_text(paths[index], json.dumps(solve(*jobs[index])))
            print(f"{label} {jobs[index][0]} done", flush=True)
    comm.Barrier()
    return [json.loads(path.read_text()) for path in paths]


def _report(records: list[dict], changes: dict[int, list[float]], unsolved: int) -> bool:
    points = [(record["seed"], point) for record in records for point in record["points"]]
    print(f"{len(records)} devices, {len(points) + unsolved} voltages, {unsolved} not converged")
    print(f"far field relaxed at {sum(point['far_field_relaxed'] for _, point in points)} voltages")
    passed = unsolved == 0
    for name, limit, values in (
        ("imbalance", IMBALANCE, [(p["current_imbalance"], seed) for seed, p in points]),
        ("undershoot", UNDERSHOOT, [(p["undershoot"], seed) for seed, p in points]),
        ("mesh change", MESH_CHANGE, [(abs(c), s) for s, each in changes.items() for c in each]),
    ):
        worst, seed = max(values, default=(0.0, None))
        median = np.median([value for value, _ in values] or [0.0])
        print(f"{name}: median {median:.3%}, worst {worst:.2%} (seed {seed}), limit {limit:.0%}")
        passed &= worst < limit
    for key in ("unknowns", "iterations", "seconds"):
        values = [record[key] for record in records]
        print(f"{key} per device: median {np.median(values):.0f}, most {max(values):.0f}")
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=200)
    parser.add_argument("--refined", type=int, default=20)
    parser.add_argument("--output", type=Path, default=Path("results/campaign"))
    options = parser.parse_args()

    records = _run_all(options.output, "default", [(seed,) for seed in range(options.devices)])
    # The first devices that reach 1.2 V_on, there and at their highest voltage.
    tops = {record["seed"]: MEAN_FIELD * device(record["seed"])[1] for record in records}
    lit = [r for r in records if 1.2 * r["onset"] < tops[r["seed"]] and not r["failures"]]
    lit = lit[: options.refined]
    jobs = [(r["seed"], 2.0, [1.2 * r["onset"], tops[r["seed"]]]) for r in lit]
    refined = _run_all(options.output, "refined", jobs)
    if world().rank == 0:
        changes = {a["seed"]: mesh_changes(a, b) for a, b in zip(lit, refined, strict=True)}
        unsolved = sum(len(record["failures"]) for record in records + refined)
        sys.exit(not _report(records, changes, unsolved))


if __name__ == "__main__":
    main()
