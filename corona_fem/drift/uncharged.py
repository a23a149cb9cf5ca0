"""The device without ions: its potential at any voltage, and where each emitter lights."""

from typing import Any

import numpy as np

from corona_fem.drift.feedback import Feedback
from corona_fem.drift.newton import Newton
from corona_fem.drift.system import Scales
from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import MPI


class UnchargedDevice:
    """Laplace's equation, solved for 1 V on the emitters, and for the collectors' bias."""

    def __init__(self, newton: Newton, feedback: Feedback, gap: float, gas: Gas) -> None:
        self._system, self._feedback, self._gap, self._gas = newton.system, feedback, gap, gas
        space = newton.space
        electrodes = space.local.cells.boundary.electrodes
        self._bias = np.array([electrode.potential for electrode in electrodes])
        states = []
        for potentials in (space.emits.astype(float), self._bias):
            self._system.apply(potentials, Scales(gap, 1.0), gas.thermal_voltage)
            states.append(newton.solve_uncharged())
        self.unit, self._biased = states
        self._per_volt, self._offset = (self._system.emitter_field(each) / gap for each in states)

        # Where each emitter lights if no other has: infinite if it never does.
        onsets = {
            index: self._onset_voltage(index) for index in np.flatnonzero(space.emits).tolist()
        }
        self.onset_voltages = {electrodes[index].name: value for index, value in onsets.items()}
        # The law's onset field at the node that lights first.
        needed = self._needed(0.0)
        self.onset_field = self._least(self._system.law.onset_field[needed == self._least(needed)])

    def potentials(self, voltage: float) -> Floats:
        return self._bias + voltage * self._system.space.emits

    def in_volts(self, voltage: float) -> Floats:
        return voltage * self.unit.array_r + self._biased.array_r

    def start(self, voltage: float, in_volts: Floats) -> Any:
        """Apply a voltage to the system, and make a state of values in volts."""
        potentials = self.potentials(voltage)
        scales = Scales(self._gap, max(float(np.ptp(potentials)), 1.0))
        self._system.apply(potentials, scales, self._gas.thermal_voltage)
        state = self._system.space.vector()
        state.array_w[:] = in_volts / scales.voltage
        return state

    def _least(self, values: Floats) -> float:
        return float(self._system.space.comm.allreduce(values.min(initial=np.inf), op=MPI.MIN))

    def _needed(self, relief: Floats | float) -> Floats:
        """The voltage at which each emitter node reaches its onset field."""
        missing = self._system.law.onset_field - relief - self._offset
        never = np.full_like(missing, np.inf)
        return np.divide(missing, self._per_volt, out=never, where=self._per_volt > 0)

    def _onset_voltage(self, emitter: int) -> float:
        system = self._system

        def lowest(relief: Floats | float) -> float:
            return self._least(self._needed(relief)[system.emitter_of_node == emitter])

        def shortfall(voltage: float) -> float:
            depths = self._feedback.depths(self.start(voltage, self.in_volts(voltage)))
            return lowest(system.relief_at(depths)) - voltage

        high = lowest(0.0)
        if not 0 < high < np.inf or (at_high := shortfall(high)) == 0:
            return high
        # The collectors' electrons lower the onset, and more so at a higher voltage.
        low = max(high + at_high, high / 2)
        for _ in range(20):
            at_low = shortfall(low)
            if abs(at_low) < 1e-5 * low:
                break
            low += at_low * (high - low) / (at_low - at_high)
        return low
