"""Ions and gas together: each is solved in turn, until the other no longer changes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corona_fem.drift.solution import FieldPiece, OperatingPoint
from corona_fem.drift.solver import DriftSolver
from corona_fem.drift.system import DriftEquations
from corona_fem.fem.compilation import compiled
from corona_fem.fem.domain import assign, own
from corona_fem.flow.momentum import FlowEquations
from corona_fem.flow.steady_flow import FlowSolver
from corona_fem.flow.wind import FlowConditions
from corona_fem.geometry.airspace import Airspace
from corona_fem.physics.constants import PERMITTIVITY
from corona_fem.runtime.backend import ufl

# The change of the velocity in a turn, over its peak: on the finest mesh, and on those before.
_SETTLED, _GOOD_START = 2e-5, 2e-3
_MOST_TURNS = 25
# The flow's first damping: from the last voltage's flow, and from a coarser mesh's.
_WARM, _REFINING = 0.05, 0.0


class CoupledSolver:
    """Every method is collective. Closing it closes the drift solver too."""

    def __init__(self, drift: DriftSolver, airspace: Airspace, conditions: FlowConditions) -> None:
        self._drift, self._conditions, self._copies = drift, conditions, airspace.plan.copies
        self._ions: Sequence[DriftEquations] = drift.levels
        forces = [each.density * each.field for each in self._ions]
        self.flow = FlowSolver(
            [
                FlowEquations(ions.domain, ions.device.mesh, airspace, conditions, force)
                for ions, force in zip(self._ions, forces, strict=True)
            ]
        )
        ions = self._ions[0]
        self._push = compiled(ufl.sqrt(ufl.dot(forces[0], forces[0])) * ions.domain.dx(4))
        self._surroundings = airspace.passages.surroundings
        self._has_flow, self._speed = False, 0.0
        self.unknowns = self.flow.finest.system.unknowns

    @property
    def newton_iterations(self) -> int:
        return self._drift.newton_iterations + self.flow.newton_iterations

    def solve(self, voltage: float) -> OperatingPoint:
        """Where there is no steady flow, the ions move in the undisturbed stream."""
        if not self._has_flow:
            self.flow.levels[0].start_afresh()
        self._has_flow = all(self._settle(level, voltage) for level in range(len(self._ions)))
        if not self._has_flow:
            self._drift.blow(self._conditions.stream)
            return self._drift.solve(voltage)
        point = self._drift.operating_point(voltage)
        pull = self._drift.force_on(self._surroundings)
        return replace(point, wind=self.flow.wind(pull, self._copies.count * point.thrust))

    def _settle(self, level: int, voltage: float) -> bool:
        ions, gas = self._ions[level], self.flow.levels[level]
        damping = _REFINING if level else _WARM if self._has_flow else 1.0
        if level:
            self.flow.take_from_coarser(level)
        assign(ions.gas_velocity, own(gas.velocity))
        if not self._drift.solve_on(level, voltage):
            return False
        tolerance = _SETTLED if gas is self.flow.finest else _GOOD_START
        for _ in range(_MOST_TURNS):
            force_unit = PERMITTIVITY * ions.scales.field**2 / self._conditions.density
            if level == 0:
                self._speed = self._typical_speed(force_unit)
            if self._speed == 0:
                gas.force_unit.value = 0.0
                gas.start_afresh()
                return True
            if not self.flow.solve(level, force_unit, self._speed, damping):
                return False
            change, peak = ions.domain.largest(
                np.abs(own(gas.velocity) - own(ions.gas_velocity)), np.abs(own(gas.velocity))
            )
            if change < tolerance * max(peak, self._speed):
                return True
            assign(ions.gas_velocity, own(gas.velocity))
            damping = 0.0
            if not self._drift.solve_again(level, voltage):
                return False
        return False

    def _typical_speed(self, force_unit: float) -> float:
        """Of the stream, the back pressure, and the force on the gas before one emitter."""
        ions, conditions = self._ions[0], self._conditions
        push = force_unit * ions.domain.integrate(self._push) / ions.nodes.emitting_conductors.size
        stream = float(np.linalg.norm(conditions.stream or 0.0))
        return (stream**2 + 2 * abs(conditions.back_pressure) / conditions.density + push) ** 0.5

    def fields(self) -> FieldPiece:
        return self._drift.fields(self.flow.nodal_values() if self._has_flow else {})

    def close(self) -> None:
        self.flow.close()
        self._drift.close()
