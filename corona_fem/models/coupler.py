"""Ions and gas together: each is solved in turn, until the other no longer changes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corona_fem.fem.compilation import compiled
from corona_fem.fem.domain import assign, own
from corona_fem.models.flow.equations import FlowEquations
from corona_fem.models.flow.extent import FlowExtent
from corona_fem.models.flow.record import FlowConditions
from corona_fem.models.flow.solver import FlowSolver
from corona_fem.models.ions.equations.system import DriftEquations
from corona_fem.models.ions.equations.tuning import Tuning
from corona_fem.models.ions.record import FieldPiece, OperatingPoint
from corona_fem.models.ions.solver.drift import DriftSolver, no_steady_state
from corona_fem.physics.constants import PERMITTIVITY
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import ufl

# The change of the current and the force in a turn: on the finest mesh, and on those before. As a
# rule, the next turn's would be a hundred times smaller.
_SETTLED, _GOOD_START = 1e-4, 1e-2
# The same for a small change of the tuning, whose effect is to be known to a thousandth.
_SETTLED_NEARBY = 2e-5
_MOST_TURNS = 25
# A smaller force, in the drift model's units, is rounding error below the onset.
_DARK = 1e-12
# The flow's first damping: from the last voltage's flow, and from a coarser mesh's.
_WARM, _REFINING = 0.1, 0.0


class CoupledSolver:
    """Every method is collective. Closing it closes the drift solver too."""

    def __init__(self, drift: DriftSolver, extent: FlowExtent, conditions: FlowConditions) -> None:
        self._drift, self._conditions = drift, conditions
        self._ions: Sequence[DriftEquations] = drift.levels
        forces = [each.charge * each.field for each in self._ions]
        self.flow = FlowSolver(
            [
                FlowEquations(ions.domain, ions.laplace.mesh, extent, conditions, force)
                for ions, force in zip(self._ions, forces, strict=True)
            ]
        )
        self._forces = [
            [compiled(f * ions.domain.dx(4)) for f in (ufl.sqrt(ufl.dot(force, force)), *force)]
            for ions, force in zip(self._ions, forces, strict=True)
        ]
        self._surroundings = extent.passages.surroundings
        self._has_flow = False
        self.unknowns = self.flow.finest.system.unknowns

    @property
    def newton_iterations(self) -> int:
        return self._drift.newton_iterations + self.flow.newton_iterations

    def solve(self, voltage: float) -> OperatingPoint:
        """Where there is no steady flow, the ions move in the undisturbed stream."""
        self._has_flow = all(self._settle(level, voltage) for level in range(len(self._ions)))
        if not self._has_flow:
            self.flow.levels[0].start_afresh()
            self._drift.blow(self._conditions.stream)
            return self._drift.solve(voltage)
        point = self._drift.operating_point(voltage)
        return replace(point, wind=self.flow.wind(self._drift.force_on(self._surroundings)))

    def _settle(self, level: int, voltage: float) -> bool:
        ions, gas = self._ions[level], self.flow.levels[level]
        damping = _REFINING if level else _WARM if self._has_flow else 1.0
        if level:
            self.flow.take_from_coarser(level)
        assign(ions.gas_velocity, own(gas.velocity))
        if not self._drift.solve_on(level, voltage):
            return False
        tolerance = _SETTLED if gas is self.flow.finest else _GOOD_START
        return self._take_turns(level, voltage, damping, tolerance)

    def current_nearby(self, voltage: float, tuning: Tuning) -> float:
        """As the drift solver's, with the factors of both Jacobians."""
        current, finest = self._drift.current_nearby(voltage, tuning), len(self._ions) - 1
        if not self._has_flow:
            return current
        if not self._take_turns(finest, voltage, 0.0, _SETTLED_NEARBY):
            raise no_steady_state(voltage)
        return self._drift.current(voltage)

    def _take_turns(self, level: int, voltage: float, damping: float, tolerance: float) -> bool:
        ions, gas, before = self._ions[level], self.flow.levels[level], np.zeros(1)
        for _ in range(_MOST_TURNS):
            totals = self._apply_force(level)
            if gas.speed.value == 0:
                gas.start_afresh()
                return True
            if not self.flow.solve(level, damping):
                return False
            current, push = totals[:2]
            scales = np.array([abs(current), *[push] * (totals.size - 1)])
            if (np.abs(totals - before) <= tolerance * scales).all():
                return True
            assign(ions.gas_velocity, own(gas.velocity))
            damping, before = 0.0, totals
            if not self._drift.solve_again(level, voltage):
                return False
        return False

    def _apply_force(self, level: int) -> Floats:
        """Returns the current, the force without regard to direction, and its components.

        The typical speed is that of the stream, the back pressure and one emitter's force.
        """
        ions, gas, conditions = self._ions[level], self.flow.levels[level], self._conditions
        forces = [ions.domain.integrate(form) for form in self._forces[level]]
        is_lit = forces[0] > _DARK
        unit = is_lit * PERMITTIVITY * ions.scales.field**2 / conditions.density
        gas.force_unit.value = unit
        gas.wind_speed.value = wind = (unit * forces[0] / gas.extent.jet_section) ** 0.5
        driven = 2 * abs(conditions.back_pressure) / conditions.density
        gas.speed.value = np.sqrt(wind**2 + driven + np.square(gas.stream.value).sum())
        return np.where(is_lit, [ions.emitted_current(), *forces], 0.0)

    def fields(self) -> FieldPiece:
        return self._drift.fields(self.flow.nodal_values() if self._has_flow else {})

    def close(self) -> None:
        self.flow.close()
        self._drift.close()
