"""The 15-point wire-to-cylinder curve, in units of one numeric factorization of its Jacobian."""

from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmarks.measure import Row, medians, seconds
from corona_fem import derive_law
from corona_fem.fem.levels import levels_of
from corona_fem.geometry.planar.layout import wire_to_cylinder
from corona_fem.geometry.planar.meshing import mesh_layout
from corona_fem.injection.derived import LawTable
from corona_fem.injection.exponential import ExponentialLaw
from corona_fem.models.ions.equations.carriers import Ions
from corona_fem.models.ions.equations.laplace import laplace_fields
from corona_fem.models.ions.solver.drift import DriftSolver
from corona_fem.physics.gas import Gas
from corona_fem.runtime.parallel import world

VOLTAGES = np.linspace(20e3, 6e3, 15)
LAYOUT = wire_to_cylinder(50e-6, 15e-3, 30e-3)


def _curve(plan, law) -> tuple[DriftSolver, np.ndarray]:
    solver = DriftSolver(laplace_fields(levels_of(plan, world())), law, Gas(), Ions(2e-4, 2e-4))
    return solver, np.array([solver.solve(voltage).current for voltage in VOLTAGES])


def _factorization(solver: DriftSolver) -> float:
    system, times = solver.finest.system, []
    for _ in range(9):
        system.update_jacobian(system.state())
        times.append(seconds(solver.newtons[0].linear.factor))
    return median(times)


def _row(name: str, law, refinement: float, lowest: float, repeats: int) -> Row:
    """The currents must be good to 0.2 % from the `lowest` voltage up."""
    plan = mesh_layout(LAYOUT, refinement)
    solver, currents = _curve(plan, law)
    finer = _curve(mesh_layout(LAYOUT, 2 * refinement), law)[1]
    assert np.abs(currents / finer - 1)[lowest <= VOLTAGES].max() < 0.002
    newton = solver.newtons[0]
    counts = f"{newton.factorizations} factorizations, {newton.iterations} iterations"
    whole, floor = medians(
        2 * repeats - 1, lambda: seconds(lambda: _curve(plan, law)), lambda: _factorization(solver)
    )
    detail = f"{whole:.2f} s over {floor * 1e3:.1f} ms; {counts}"
    return Row(f"15-point curve, {name}: cost in factorizations", detail, whole / floor, 60, False)


def rows(repeats: int) -> Iterator[Row]:
    printed = ExponentialLaw(1.4788e7, 7.3938e4, 1e9)
    yield _row("the paper's law, refinement 1.5", printed, 1.5, 6e3, repeats)
    # Its onset is within 1 % of 6 kV, where a relative error says little.
    yield _row("the default law and mesh", LawTable((derive_law(50e-6),)), 1.0, 7e3, repeats)
