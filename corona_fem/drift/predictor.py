"""A first guess at a new voltage from the states at the last ones."""

from typing import Any

import numpy as np

from corona_fem.drift.space import DENSITY, CoupledSpace
from corona_fem.runtime.arrays import Floats

_REMEMBERED = 6


class Predictor:
    """Polynomial extrapolation of states in volts, of the degree that their smoothness bears."""

    def __init__(self, space: CoupledSpace) -> None:
        self._space = space
        self._states: dict[float, Floats] = {}

    def remember(self, voltage: float, state: Floats) -> None:
        self._states[voltage] = state
        if len(self._states) > _REMEMBERED:
            del self._states[next(iter(self._states))]

    def nearest(self, voltage: float) -> float | None:
        return min(self._states, key=lambda known: abs(known - voltage), default=None)

    def guess(self, voltage: float, onset: float, uncharged: Any) -> Floats:
        """`uncharged` gives the state without ions at any voltage."""
        voltages = sorted(self._states, key=lambda known: abs(known - voltage))
        # What the ions add to that state vanishes at the onset, and is nearly linear above it.
        differences = [(self._states[v] - uncharged(v)) / (v - onset) for v in voltages]
        total, factor, last = differences[0], 1.0, np.inf
        for degree in range(1, len(voltages)):
            differences = [
                (differences[k + 1] - differences[k]) / (voltages[k + degree] - voltages[k])
                for k in range(len(differences) - 1)
            ]
            factor *= voltage - voltages[degree - 1]
            term = factor * differences[0]
            (size,) = self._space.largest(np.abs(term[self._space.parts[DENSITY]]))
            if size > last:
                break
            total, last = total + term, size
        return uncharged(voltage) + total * (voltage - onset)
