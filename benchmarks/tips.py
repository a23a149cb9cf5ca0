"""Needles: a curve about the axis, and in 3D the iterative solver against MUMPS, and its growth."""

from collections.abc import Iterator

from benchmarks.measure import ROOT, Row, medians, seconds
from benchmarks.scale import DEVICES, in_turn
from corona_fem import Case, load_case, run
from corona_fem.fem.direct import METIS, DirectSolver
from corona_fem.models.simulation import Simulation
from corona_fem.runtime.clock import Clock
from corona_fem.runtime.parallel import world

# The refinements that give about 100,000, 120,000 and a million unknowns.
TENTH, MEDIUM, MILLION = 1.8, 2.0, 4.2


def _linear_solve(repeats: int) -> Row:
    """A Newton step's, with the solution's Jacobian. Each side keeps what it can between steps."""
    geometry, voltage = DEVICES["3D"]
    case = Case(geometry=geometry, voltage={"values": [voltage]}, mesh={"refinement": MEDIUM})
    solver = Simulation(case, world(), Clock()).ions.drift
    solver.solve(voltage)
    system, iterative = solver.finest.system, solver.newtons[-1].linear
    state, residual, steps = system.state(), system.vector(), []
    system.update_jacobian(state)
    system.residual(0.99 * state, residual)
    direct = DirectSolver(system.matrix, ordering=METIS)
    direct.factor()

    def timed(linear) -> float:
        system.update_jacobian(state)  # Or PETSc would keep the factors.
        return seconds(lambda: (linear.factor(), steps.append(linear.solve(residual))))

    ours, mumps = medians(repeats, lambda: timed(iterative), lambda: timed(direct))
    assert iterative.fallback is None
    assert (steps[0] - steps[1]).norm() < 1e-3 * steps[1].norm()
    direct.close()
    solver.close()
    work = f"3D, {system.unknowns:,} unknowns: speed-up of a linear solve"
    return Row(work, f"MUMPS {mumps:.2f} s, ours {ours:.2f} s", mumps / ours, 3)


def rows(repeats: int) -> Iterator[Row]:
    curve = load_case(ROOT / "cases/needle_to_plane.toml")
    run(curve)
    (time,) = medians(repeats, lambda: seconds(lambda: run(curve)))
    yield Row("A needle's curve about the axis [s]", "8 voltages", time, 5, False)
    yield _linear_solve(repeats)

    settings = (1.0, 1), (TENTH, 1), (MILLION, 1), (MILLION, 2)
    default, small, one, two = in_turn(repeats, "3D", *settings)
    assert abs(one["current"] / small["current"] - 1) < 0.005
    assert abs(two["current"] / one["current"] - 1) < 1e-5
    yield Row(
        "3D: one voltage [s]", f"{default['unknowns']:,.0f} unknowns", default["time"], 20, False
    )
    growth = one["unknowns"] / small["unknowns"]
    work = f"3D, {growth:.1f} times the unknowns, up to {one['unknowns']:,.0f}: growth in time"
    detail = f"{small['time']:.1f} to {one['time']:.1f} s"
    yield Row(work, detail, one["time"] / small["time"], 13, False)
    detail = f"{one['time']:.1f} s, then {two['time']:.1f} s"
    yield Row("The larger: speed-up on two ranks", detail, one["time"] / two["time"], 1.6)
    detail = f"{one['memory']:.2f} GB on one"
    yield Row("The same: memory on two ranks [GB]", detail, two["memory"], 6, False)
