"""The convergence campaign for 20 negative devices, and 20 with two poles or several stages.

    mpirun -n 2 python -m benchmarks.pole_campaign [--devices 40]

Each is solved from just above its ignition up to three times that, or a mean field of 1.2 MV/m.
"""

import argparse
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.campaign import run_all
from benchmarks.devices import MEAN_FIELD
from benchmarks.pole_devices import with_poles
from benchmarks.tip_campaign import report
from corona_fem import Case, NotConvergedError
from corona_fem.models.simulation import Simulation
from corona_fem.runtime.backend import MPI
from corona_fem.runtime.clock import Clock
from corona_fem.runtime.parallel import world
from corona_fem.study.store.identity import CODE

MULTIPLES = (3.0, 2.0, 1.4, 1.1)


def solve(seed: int) -> dict:
    start, points = time.perf_counter(), []
    with tempfile.TemporaryDirectory() as folder:
        tables, sign = with_poles(seed, Path(folder))
        # So high a voltage that it, and not a fixed potential, gives each emitter its sign.
        model = Simulation(Case(**tables, voltage={"values": [sign * 1e6]}), MPI.COMM_SELF, Clock())
    solver, device = model.ions.drift, model.device
    onset, top = device.lighting_voltage, MEAN_FIELD * min(device.gaps.values())
    wanted = [k * onset for k in MULTIPLES if k < 1.5 or device.span(k * onset) < top]
    for voltage in wanted:
        with suppress(NotConvergedError):
            points.append(solver.solve(voltage))
    solver.close()
    keys = "current", "sato_current", "undershoot", "capturing_effect", "current_imbalance"
    return {
        "seed": seed,
        "onset": abs(onset),
        "failures": len(wanted) - len(points),
        "points": [{k: getattr(p, k) for k in keys} | {"voltage": abs(p.voltage)} for p in points],
        "unknowns": solver.unknowns,
        "iterations": solver.newton_iterations,
        "fallbacks": sum(bool(getattr(each.linear, "fallback", None)) for each in solver.newtons),
        "seconds": time.perf_counter() - start,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=40)
    parser.add_argument("--output", type=Path, default=Path("results/pole_campaign"))
    options = parser.parse_args()
    records = run_all(
        options.output / CODE[:8], "poles", solve, [(k,) for k in range(options.devices)]
    )
    if world().rank == 0:
        passed = [report("Negative", records[::2]), report("Split supply", records[1::2])]
        points = [point for each in records for point in each["points"]]
        imbalance = max(point["current_imbalance"] for point in points)
        print(
            f"{len(points)} voltages. The worst imbalance of any sign's charge is {imbalance:.2%}."
        )
        sys.exit(not all(passed) or imbalance > 0.01)


if __name__ == "__main__":
    main()
