"""The 15-point wire-to-cylinder curve, in units of one numeric factorization of its Jacobian."""

from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmarks.measure import Row, medians, seconds
from corona_fem import derive_law
from corona_fem.drift.solver import DriftSolver
from corona_fem.geometry.layout import wire_to_cylinder
from corona_fem.geometry.meshing import mesh_layout
from corona_fem.injection.derived import LawTable
from corona_fem.injection.exponential import ExponentialLaw
from corona_fem.physics.gas import Gas

VOLTAGES = np.linspace(20e3, 6e3, 15)
LAYOUT = wire_to_cylinder(50e-6, 15e-3, 30e-3)


def _curve(plan, law) -> tuple[DriftSolver, np.ndarray]:
    solver = DriftSolver(plan, law, Gas(), 2e-4)
    return solver, np.array([solver.solve(voltage).current for voltage in VOLTAGES])


def _factorization(solver: DriftSolver) -> float:
    newton, times = solver.levels[0], []
    for _ in range(9):
        newton.system.update_jacobian(solver.state)
        times.append(seconds(newton.snes.getKSP().getPC().setUp))
    return median(times)


def _row(name: str, law, repeats: int) -> Row:
    plan = mesh_layout(LAYOUT)
    solver, currents = _curve(plan, law)
    finer = _curve(mesh_layout(LAYOUT, 2.0), law)[1]
    # At 6 kV, within 1 % of the onset, a relative error says little.
    assert np.abs(currents / finer - 1)[:-1].max() < 0.002
    newton = solver.levels[0]
    counts = f"{newton.factorizations} factorizations, {newton.iterations} iterations"
    whole, floor = medians(
        3 * repeats, lambda: seconds(lambda: _curve(plan, law)), lambda: _factorization(solver)
    )
    detail = f"{whole:.2f} s over {floor * 1e3:.1f} ms; {counts}"
    return Row(f"15-point curve, {name}: cost in factorizations", detail, whole / floor, 60, False)


def rows(repeats: int) -> Iterator[Row]:
    yield _row("the paper's law", ExponentialLaw(1.4788e7, 7.3938e4, 1e9), repeats)
    yield _row("the derived law", LawTable((derive_law(50e-6),)), repeats)
