"""The flow's campaign: 60 seeded devices in still air and in streams, each also twice as fine.

    mpirun -n 2 python -m benchmarks.wind_campaign [--devices 60]

It is judged by the change of the net thrust on refinement, over the Coulomb force. Finished devices
are kept in the output folder, for each state of the code.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.campaign import features, run_all
from benchmarks.devices import MEAN_FIELD, device
from corona_fem import Case
from corona_fem.models.simulation import Simulation
from corona_fem.runtime.backend import MPI
from corona_fem.runtime.clock import Clock
from corona_fem.runtime.parallel import world
from corona_fem.study.store.identity import CODE

MESH_CHANGE = 0.02
STREAMS = (0, 1, 0, 3, 0, 10, 0, 2, 0, 5, 0, 20)
_MOST_ELECTRODES = 4


def _lit_device(seed: int, folder: Path) -> tuple[dict, float, float]:
    """One of the electrical campaign's kind, small enough to refine and well above its onset."""
    for attempt in range(1000):
        geometry, gap = device(1000 * (seed + 1) + attempt, folder)
        if max(len(geometry["emitters"]), len(geometry["collectors"])) > _MOST_ELECTRODES:
            continue
        case = Case(geometry=geometry, voltage={"values": [0]})
        model = Simulation(case, MPI.COMM_SELF, Clock())
        model.close()
        if 1.3 * model.ions.drift.ignition_voltage < MEAN_FIELD * gap:
            return geometry, model.ions.drift.ignition_voltage, MEAN_FIELD * gap
    raise RuntimeError(f"No device of seed {seed} lights.")


def wind_case(seed: int, folder: Path, refinement: float = 1.0) -> Case:
    """At the highest mean field. At default settings also halfway from the onset to there."""
    geometry, onset, top = _lit_device(seed, folder)
    speed, flow = STREAMS[seed % len(STREAMS)], {}
    if speed and "walls" not in geometry["collectors"]:
        flow["velocity"] = [speed, 0]
    voltages = [top, (onset + top) / 2][: 2 if refinement == 1 else 1]
    tables = {"voltage": {"values": voltages}, "mesh": {"refinement": refinement}}
    return Case(geometry=geometry, flow=flow, **tables)


def solve(seed: int, refinement: float = 1.0) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        case = wind_case(seed, Path(folder), refinement)
        start, model = time.perf_counter(), Simulation(case, MPI.COMM_SELF, Clock())
    points = [model.coupler(step).solve(step) for step in case.steps()]
    model.close()
    geometry = case.geometry.model_dump(exclude_none=True)
    return {
        "seed": seed,
        "features": features(geometry),
        "stream": (case.flow.velocity or [0])[0],
        "failures": sum(point.wind is None for point in points),
        "coulomb": points[0].thrust,
        **{key: getattr(points[0].wind, key, np.nan) for key in _KEYS},
        "unknowns": model.device.unknowns,
        "iterations": model.coupler(points[0].step).solvers["flow"].newton_iterations,
        "seconds": time.perf_counter() - start,
    }


_KEYS = ("net_thrust", "drag", "push", "momentum_imbalance", "stabilization_effect")


def mesh_change(coarse: dict, fine: dict) -> float:
    return abs(coarse["net_thrust"] - fine["net_thrust"]) / fine["push"]


def _report(records: list[dict], refined: list[dict]) -> bool:
    unsolved = sum(record["failures"] for record in records + refined)
    print(f"{len(records)} devices, {3 * len(records)} solutions, {unsolved} not converged")
    print(dict(Counter(feature for record in records for feature in record["features"])))
    changes = np.array([mesh_change(*pair) for pair in zip(records, refined, strict=True)])
    streams = np.array([record["stream"] for record in records])
    for stream in np.unique(streams):
        each = changes[streams == stream]
        print(
            f"{each.size} devices at {stream:g} m/s: mesh change median {np.median(each):.2%}, "
            f"worst {each.max():.2%}, {np.sum(each > MESH_CHANGE)} over {MESH_CHANGE:.0%}"
        )
    for key in ("momentum_imbalance", "stabilization_effect", "unknowns", "iterations", "seconds"):
        values = np.abs([record[key] for record in records])
        print(f"{key}: median {np.median(values):.3g}, most {values.max():.3g}")
    return unsolved == 0 and bool(changes.max() < MESH_CHANGE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=60)
    parser.add_argument("--output", type=Path, default=Path("results/campaign"))
    options = parser.parse_args()
    folder, seeds = options.output / CODE[:8], range(options.devices)
    records = run_all(folder, "wind", solve, [(seed,) for seed in seeds])
    refined = run_all(folder, "wind-refined", solve, [(seed, 2.0) for seed in seeds])
    if world().rank == 0:
        sys.exit(not _report(records, refined))


if __name__ == "__main__":
    main()
