"""The drift model of one device, from its meshes and law to the solution at any voltage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corona_fem.drift.fields import field_piece
from corona_fem.drift.inception import find_onsets
from corona_fem.drift.integrals import Integrals
from corona_fem.drift.pseudo_time import DriftProblem
from corona_fem.drift.search import SteadyStateSearch
from corona_fem.drift.secondary_emission import SecondaryElectrons
from corona_fem.drift.solution import FieldPiece, OperatingPoint
from corona_fem.drift.system import CAPTURING, DriftEquations
from corona_fem.drift.uncharged import UnchargedDevice
from corona_fem.errors import NotConvergedError
from corona_fem.fem.linear import LARGE
from corona_fem.fem.newton import BRISK, CAUTIOUS, Newton
from corona_fem.fem.transfer import prolong
from corona_fem.injection.surface import InjectionLaw
from corona_fem.physics.constants import ONSET_CURRENT
from corona_fem.physics.gas import Gas

# A coarser mesh with more unknowns than this gives up its factors before a finer one is solved.
_FACTORS_WORTH_KEEPING = 50_000
# With less undershoot, the effect of the discontinuity capturing is not worth a solve.
_FAINT_UNDERSHOOT = 1e-3


class DriftSolver:
    """Every method is collective. Close the solver after use.

    `devices` has the device on each mesh, from coarse to fine. The search for a solution happens
    on the first. Each finer one starts from the last one's solution, and needs few iterations.
    """

    def __init__(
        self, devices: Sequence[UnchargedDevice], law: InjectionLaw, gas: Gas, mobility: float
    ) -> None:
        self._mobility = mobility
        levels = [
            DriftEquations(each, law.on_surface(each.emitter_shape), gas.thermal_voltage)
            for each in devices
        ]
        base, self.finest = levels[0], levels[-1]
        feedback = base.law.feedback
        self._secondaries = SecondaryElectrons(base, feedback, gas) if feedback else None
        self.problems = [DriftProblem(base, self._secondaries)]
        self.problems += [DriftProblem(each, None) for each in levels[1:]]
        self.newtons = [
            Newton(each, "drift", single_precision=k > 0 and each.system.unknowns >= LARGE)
            for k, each in enumerate(self.problems)
        ]
        onsets = find_onsets(base, self._secondaries, self.problems[0].depths)
        self._search = SteadyStateSearch(self.problems[0], self.newtons[0], onsets.ignition)
        earliest = onsets.voltages.min()
        if self.finest is not base:
            onsets = find_onsets(self.finest, None, onsets.depths)
        self._integrals = Integrals(self.finest, mobility)
        self.onset_voltages = self._integrals.by_emitter(onsets.voltages)
        self.onset_field, self.ignition_voltage = onsets.field, onsets.ignition
        # Up to its onset, a law with a seed has nothing to multiply but the background.
        self._dark_below = min(earliest, *onsets.voltages) if base.seeding else -np.inf
        self.unknowns = self.finest.system.unknowns

    @property
    def newton_iterations(self) -> int:
        return sum(newton.iterations for newton in self.newtons)

    def solve(self, voltage: float) -> OperatingPoint:
        """The solution at an applied voltage. Near the last voltage it is found fastest."""
        if voltage < self._dark_below:
            self.finest.apply(voltage)
            return self._integrals.operating_point(voltage)
        converged = self._search.solve(voltage)
        for level in range(1, len(self.problems)):
            converged = converged and self._refine(level, voltage)
        if not converged:
            raise NotConvergedError(
                f"Newton's method found no steady state at {voltage / 1e3:.6g} kV. A different "
                "mesh.refinement often helps."
            )
        point = self._integrals.operating_point(voltage)
        if point.undershoot > _FAINT_UNDERSHOOT and point.current > ONSET_CURRENT:
            return replace(point, capturing_effect=self._capturing_effect())
        return point

    def _refine(self, level: int, voltage: float) -> bool:
        """Solve on a mesh, from the solution on the one before."""
        coarse, fine, newton = self.problems[level - 1], self.problems[level], self.newtons[level]
        if coarse.system.unknowns > _FACTORS_WORTH_KEEPING:
            self.newtons[level - 1].linear.release()
        fine.depths, fine.expected_peak = coarse.depths, coarse.expected_peak
        for damping, pace in ((0.0, BRISK), (1.0, CAUTIOUS)):
            fine.equations.apply(voltage)
            for name, function in fine.system.functions.items():
                prolong(coarse.system.functions[name], function, fine.equations.device.mesh)
            if newton.solve(fine.system.state(), damping, pace):
                return True
            newton.linear.release()
            newton.linear.single_precision = False
        return False

    def _capturing_effect(self) -> float:
        """By what share the discontinuity capturing raises the current, to first order."""
        equations, system = self.finest, self.finest.system
        state, residual, current = system.state(), system.vector(), equations.emitted_current()
        equations.capturing.value = 0.0
        system.residual(state, residual)
        system.load(state - self.newtons[-1].linear.solve(residual))
        without = equations.emitted_current()
        equations.capturing.value = CAPTURING
        system.load(state)
        return 1 - without / current

    def fields(self) -> FieldPiece:
        """This rank's part of the fields at the voltage last solved."""
        return field_piece(self.finest, self._mobility)

    def close(self) -> None:
        for item in (*self.newtons, self._secondaries):
            if item:
                item.destroy()
