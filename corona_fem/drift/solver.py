"""The drift model of one device: first guesses, fallbacks, and the way from coarse to fine."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from corona_fem.arrays import Floats
from corona_fem.backend import MPI
from corona_fem.drift.feedback import Feedback
from corona_fem.drift.fields import field_piece
from corona_fem.drift.integrals import Integrals
from corona_fem.drift.newton import CAUTIOUS, PLAIN, TRANSIENT, Newton, Strategy
from corona_fem.drift.predictor import Predictor
from corona_fem.drift.results import FieldPiece, OperatingPoint
from corona_fem.drift.space import DENSITY, CoupledSpace, interpolation
from corona_fem.drift.system import DriftSystem, Scales
from corona_fem.errors import NotConvergedError
from corona_fem.geometry.distribution import distribute
from corona_fem.geometry.triangulation import MeshPlan
from corona_fem.injection.surface import InjectionLaw
from corona_fem.physics.gas import Gas

# The refill's first stiffness. It is raised until the undershoot is within the limit.
_REFILL, _UNDERSHOOT_LIMIT = 10.0, 0.015
# A lower peak density is rounding noise: nothing emits.
_ROUNDING = 1e-13
# On the change of the collectors' feedback between passes, over the onset field.
_FEEDBACK_TOLERANCE, _MOST_PASSES = 1e-7, 20
# For a guess that is near, but not near enough for plain Newton.
_WARM = Strategy(damping=1e-3, most_iterations=30)


class DriftSolver:
    """Solves one device at any voltages. Every method is collective; close it after use."""

    def __init__(
        self,
        plan: MeshPlan,
        law: InjectionLaw,
        gas: Gas,
        mobility: float,
        comm: MPI.Intracomm = MPI.COMM_WORLD,
    ) -> None:
        self._electrodes, self._gas, self._mobility = plan.electrodes, gas, mobility
        self._gap = min(plan.gaps().values())
        self._bias = np.array([electrode.potential for electrode in plan.electrodes])
        self.levels = [
            Newton(DriftSystem(CoupledSpace(mesh), law))
            for mesh in distribute(plan, comm, self._gap)
        ]
        base, finest = self.levels[0], self.levels[-1]
        self._feedback = Feedback(base.system, gas)
        self._predictor = Predictor(base.space)
        self._integrals = Integrals(finest.system, mobility)

        # The states without ions, in volts: for 1 V on the emitters, and for the collectors' bias.
        self._laplace = []
        for potentials in (base.space.emits.astype(float), self._bias):
            base.system.apply(potentials, Scales(self._gap, 1.0), gas.thermal_voltage)
            self._laplace.append(base.solve_uncharged())
        unit = self._laplace[0]
        for coarse, fine in pairwise(self.levels):
            unit = interpolation(coarse.space, fine.space, unit)
        finest.space.load(unit)
        finest.space.unit_potential.x.array[:] = finest.space.potential.x.array

    @property
    def unknowns(self) -> int:
        return self.levels[-1].space.unknowns

    @property
    def newton_iterations(self) -> int:
        return sum(level.iterations for level in self.levels)

    @cached_property
    def onset_voltages(self) -> dict[str, float]:
        """Where each emitter lights if no other has: infinite if it never does."""
        return {
            electrode.name: self._onset_voltage(index)
            for index, electrode in enumerate(self._electrodes)
            if electrode.emits
        }

    @property
    def onset_field(self) -> float:
        """The law's onset field at the sharpest point of the emitter that lights first."""
        system, voltages = self.levels[0].system, self.onset_voltages
        first = [electrode.name for electrode in self._electrodes].index(
            min(voltages, key=voltages.__getitem__)
        )
        lowest = system.law.onset_field[system.emitter_of_node == first].min(initial=np.inf)
        return float(system.space.comm.allreduce(lowest, op=MPI.MIN))

    def _onset_voltage(self, index: int) -> float:
        system = self.levels[0].system
        per_volt, biased = (system.emitter_field(state) / self._gap for state in self._laplace)
        mine = (system.emitter_of_node == index) & (per_volt > 0)

        def lowest(relief: Floats) -> float:
            needed = (system.law.onset_field - relief - biased)[mine]
            local = (needed / per_volt[mine]).min(initial=np.inf)
            return float(system.space.comm.allreduce(local, op=MPI.MIN))

        def shortfall(voltage: float) -> float:
            depths = self._feedback.depths(self._start(voltage, self._uncharged(voltage)))
            return lowest(system.relief_at(depths)) - voltage

        voltage = lowest(np.zeros_like(system.relief))
        if not 0 < voltage < np.inf or system.law.feedback is None:
            return voltage
        # Regula falsi. The relief grows with the voltage, so the first step brackets the root.
        high, at_high = voltage, shortfall(voltage)
        for _ in range(20 * (at_high < 0)):
            low = voltage = max(high + at_high, high / 2) if voltage == high else voltage
            at_low = shortfall(low)
            if abs(at_low) < 1e-5 * low:
                break
            voltage = low + at_low * (high - low) / (at_low - at_high)
        return voltage

    def solve(self, voltage: float) -> OperatingPoint:
        """The solution at an applied voltage. Near the last voltage it is found fastest."""
        state = self._solve_base(voltage, detours=4)
        for coarse, fine in pairwise(self.levels):
            state = state and self._solve_finer(coarse, fine, state)
        if state is None:
            raise NotConvergedError(
                f"Newton's method found no steady state at {voltage / 1e3:.6g} kV. A different "
                "mesh.refinement often helps."
            )
        self._state = state
        return self._integrals.operating_point(state, voltage, self._potentials(voltage))

    def fields(self) -> FieldPiece:
        """This rank's part of the fields at the voltage last solved."""
        return field_piece(self.levels[-1].system, self._state, self._mobility)

    def _potentials(self, voltage: float) -> Floats:
        return self._bias + voltage * self.levels[0].space.emits

    def _uncharged(self, voltage: float) -> Floats:
        return voltage * self._laplace[0].array_r + self._laplace[1].array_r

    def _start(self, voltage: float, in_volts: Floats) -> Any:
        """Apply a voltage on every mesh, and make a base state of values in volts."""
        potentials = self._potentials(voltage)
        scales = Scales(self._gap, max(float(np.ptp(potentials)), 1.0))
        for level in self.levels:
            level.system.apply(potentials, scales, self._gas.thermal_voltage)
        state = self.levels[0].space.vector()
        state.array_w[:] = in_volts / scales.voltage
        return state

    def _solve_base(self, voltage: float, detours: int) -> Any:
        """Try ever more careful ways to the solution, and last a voltage halfway there."""
        onset = min(self.onset_voltages.values())
        lit = voltage > onset + 1e-3 * abs(onset)
        nearest = self._predictor.nearest(voltage) if lit else None
        attempts = []
        if nearest is not None and 1 / 4 < (voltage - onset) / (nearest - onset) < 2.5:
            guess = self._predictor.guess(voltage, onset, self._uncharged)
            attempts = [(guess, PLAIN), (guess, _WARM)]
        attempts += [(self._uncharged(voltage), strategy) for strategy in (TRANSIENT, CAUTIOUS)]
        # In the coaxial case the density is about 3 (1 − V_on / V) just above the onset.
        peak = float(np.clip(3 * (voltage - onset) / max(voltage, 1.0), 1e-3, 3.0))
        for guess, strategy in attempts:
            state = self._start(voltage, guess)
            if self._settle(state, strategy, peak if strategy.damping >= 1 else 0.0):
                if lit:
                    in_volts = state.array_r * self.levels[0].system.scales.voltage
                    self._predictor.remember(voltage, in_volts)
                return state
        halfway = (voltage + (nearest or onset)) / 2
        if lit and detours and self._solve_base(halfway, detours=0):
            return self._solve_base(voltage, detours - 1)
        return None

    def _settle(self, state: Any, strategy: Strategy, peak: float) -> bool:
        """Newton on the base mesh, repeated until the collectors' feedback has settled."""
        base = self.levels[0]
        system = base.system
        base.space.refill.value = _REFILL
        self._depths = self._feedback.depths(state)
        for _ in range(_MOST_PASSES):
            system.relief = system.relief_at(self._depths)
            if not _converge(base, state, strategy, peak):
                return False
            depths = self._feedback.depths(state)
            shift = np.abs(system.relief_at(depths) - system.relief) / system.law.onset_field.clip(
                1
            )
            (change,) = base.space.largest(shift)
            if change < _FEEDBACK_TOLERANCE:
                return True
            self._depths, peak = depths, 0.0
            strategy = PLAIN if change < 3e-4 else _WARM
        return False

    def _solve_finer(self, coarse: Newton, fine: Newton, state: Any) -> Any:
        fine.system.relief = fine.system.relief_at(self._depths)
        for strategy in (PLAIN, _WARM, TRANSIENT, CAUTIOUS):
            fine.space.refill.value = _REFILL
            guess = interpolation(coarse.space, fine.space, state)
            if _converge(fine, guess, strategy, 0.0):
                return guess
        return None

    def close(self) -> None:
        for level in self.levels:
            level.destroy()


def _converge(newton: Newton, state: Any, strategy: Strategy, peak: float) -> bool:
    """Newton, again with a stiffer refill for as long as the undershoot is too deep."""
    space = newton.space
    if not newton.solve(state, strategy, peak):
        return False
    for _ in range(4):
        density = state.array_r[space.parts[DENSITY]]
        peak, trough = space.largest(density, -density)
        if peak < _ROUNDING:
            state.array_w[space.parts[DENSITY]] = 0.0
        if peak < _ROUNDING or trough <= _UNDERSHOOT_LIMIT * peak:
            break
        space.refill.value *= 3
        if not newton.solve(state, PLAIN):
            return False
    return True
