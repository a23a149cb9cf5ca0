"""Steady Newton continuation, with the photon integral as parameter and the voltage unknown.

The photon integral grows along the whole curve, through the onset and round any fold.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corona_fem.errors import NotConvergedError
from corona_fem.physics.constants import ONSET_CURRENT
from corona_fem.radial.equations import PHOTONS, VOLTAGE
from corona_fem.radial.onset import Ignition
from corona_fem.radial.steady import SteadySolver
from corona_fem.runtime.arrays import Floats

# The walls absorb only what drifts into them, so without a field there is no steady state. Under
# this voltage [V] the gas counts as empty. Its current would be below 1e-13 A/m.
_NO_VOLTAGE = 1.0
_LONGEST_STRIDE = 3.0
_SHORTEST_STRIDE = 1.001
# A fold is located to this ratio of photon integrals, which is about 1e-4 in voltage.
_FOLD_STRIDE = 1.05


@dataclass(frozen=True)
class Visit:
    """A state that a solver has reached, and whether its voltage was asked for."""

    state: Floats
    requested: bool


def onset_state(solver: SteadySolver, ignition: Ignition) -> Floats:
    """The steady state that carries the onset current."""
    equations = solver.equations
    unlit = equations.uncharged_state(ignition.voltage)
    state, stride = unlit + ignition.mode, np.inf
    for _ in range(60):
        factor = ONSET_CURRENT / equations.at(state).current()
        if abs(factor - 1) < 1e-3 and stride < np.inf:
            return state
        solved = solver.solve(unlit + (state - unlit) * min(factor, stride), held=PHOTONS)
        if solved is None:
            stride = min(factor, stride) ** 0.7
        else:
            state, stride = solved, min(stride, 100.0)
    raise NotConvergedError(fold_reason(ignition.voltage))


def dark_state(solver: SteadySolver, voltage: float) -> Floats:
    """The steady state below ignition, which the background ionization alone keeps up."""
    empty = solver.equations.uncharged_state(voltage)
    if voltage < _NO_VOLTAGE:
        return empty
    # In the weakest fields recombination sets the density, and Newton halves its way down to it.
    state = solver.solve(empty, held=VOLTAGE, most_iterations=60)
    if state is None:
        raise NotConvergedError(f"Newton's method found no steady state at {voltage:.6g} V.")
    return state


def trace(
    solver: SteadySolver, ignition: Ignition, onset: Floats, voltages: list[float]
) -> Iterator[Visit]:
    """Follow the curve through rising voltages. Raises NotConvergedError where it ends."""
    waiting = list(voltages)
    while waiting and waiting[0] < ignition.voltage:
        yield Visit(dark_state(solver, waiting.pop(0)), requested=True)

    before, state = solver.equations.uncharged_state(ignition.voltage), onset
    stride = _LONGEST_STRIDE
    while waiting:
        while waiting and waiting[0] <= state[VOLTAGE]:
            yield Visit(_at_voltage(solver, before, state, waiting.pop(0)), requested=True)
        if not waiting:
            return
        yield Visit(state, requested=False)
        while True:
            guess = _on_secant(before, state, PHOTONS, state[PHOTONS] * stride)
            ahead = solver.solve(guess, held=PHOTONS)
            if ahead is not None and ahead[VOLTAGE] > state[VOLTAGE]:
                break
            if ahead is not None and stride < _FOLD_STRIDE:
                raise NotConvergedError(fold_reason(state[VOLTAGE]))
            if stride < _SHORTEST_STRIDE:
                raise NotConvergedError(
                    f"Newton's method found no steady state above {state[VOLTAGE] / 1e3:.4g} kV."
                )
            stride **= 0.5
        before, state, stride = state, ahead, min(stride**1.5, _LONGEST_STRIDE)


def _on_secant(first: Floats, second: Floats, index: int, value: float) -> Floats:
    state = first + (second - first) * (value - first[index]) / (second[index] - first[index])
    state[index] = value
    return state


def _at_voltage(solver: SteadySolver, low: Floats, high: Floats, voltage: float) -> Floats:
    """The state at a voltage between those of two others. Where Newton fails, bisect first."""
    for _ in range(30):
        state = solver.solve(_on_secant(low, high, VOLTAGE, voltage), held=VOLTAGE)
        if state is not None and low[PHOTONS] * 0.999 <= state[PHOTONS] <= high[PHOTONS] * 1.001:
            return state
        middle = solver.solve((low + high) / 2, held=PHOTONS)
        if middle is None:
            break
        low, high = (middle, high) if middle[VOLTAGE] < voltage else (low, middle)
    raise NotConvergedError(f"Newton's method found no steady state at {voltage:.6g} V.")


def fold_reason(voltage: float) -> str:
    return (
        f"The current-voltage curve folds back at {voltage / 1e3:.4g} kV: there the current jumps "
        "to a glow or a spark instead of growing as a corona. Lower the voltage or widen the gap."
    )
