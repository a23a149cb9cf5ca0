"""Getting Newton to converge: first guesses, outer passes, and what to try when it does not."""

from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from corona_fem.drift.feedback import Feedback
from corona_fem.drift.forms import FAR_LOSS
from corona_fem.drift.newton import BOLD, CAUTIOUS, PLAIN, TRANSIENT, WARM, Newton, Strategy
from corona_fem.drift.predictor import Predictor
from corona_fem.drift.space import DENSITY, interpolation
from corona_fem.drift.uncharged import UnchargedDevice
from corona_fem.runtime.backend import PETSc

# The refill's first stiffness. It is raised until undershoot and imbalance are within limits.
_REFILL, _STIFFEST_REFILL = 6.0, 48.0
_UNDERSHOOT_LIMIT, _IMBALANCE_LIMIT = 0.017, 0.008
# A lower peak density is rounding noise: nothing emits.
_ROUNDING = 1e-13
# On the change of the collectors' feedback between passes, over the onset field.
_FEEDBACK_TOLERANCE, _MOST_PASSES = 1e-7, 20
# Factors on the far loss, and softer refills, from the easiest problem back to the true one.
_RELAXATIONS = ((100, 1.0), (30, 2.0), (10, 3.0), (5, _REFILL), (2, _REFILL), (1, _REFILL))


class Continuation:
    """Finds steady states on the base mesh. `depths` belongs to the last one."""

    def __init__(self, newton: Newton, feedback: Feedback, uncharged: UnchargedDevice) -> None:
        self._newton, self._feedback, self._uncharged = newton, feedback, uncharged
        self._predictor = Predictor(newton.space)
        self.depths = np.full(newton.space.emits.size, np.inf)
        self._onset = min(uncharged.onset_voltages.values())

    def solve(self, voltage: float) -> Any:
        """The state at a voltage, or None."""
        space, uncharged, onset = self._newton.space, self._uncharged, self._onset
        lit = voltage > onset + 1e-3 * abs(onset)
        nearest = self._predictor.nearest(voltage) if lit else None
        easy = len(uncharged.onset_voltages) == 1 and voltage > 2 * onset
        cold = (BOLD, TRANSIENT) if easy else (TRANSIENT,)
        attempts = [(uncharged.in_volts(voltage), strategy) for strategy in cold]
        if nearest is not None and 1 / 4 < (voltage - onset) / (nearest - onset) < 2.5:
            guess = self._predictor.guess(voltage, onset, uncharged.in_volts)
            attempts = [(guess, PLAIN), (guess, WARM), *attempts]

        space.far_loss.value = FAR_LOSS
        for guess, strategy in attempts:
            if state := self._settle(voltage, guess, strategy):
                if lit:
                    self._predictor.remember(voltage, self._in_volts(state))
                return state
        return self._relax(voltage)

    def _in_volts(self, state: Any) -> Any:
        return state.array_r * self._newton.system.scales.voltage

    def _relax(self, voltage: float) -> Any:
        """Solve with the far field tamed, and release it again as far as Newton can follow.

        It is the far field that makes Newton wander: the least ripple at the plume's rim fills
        whole flux tubes there.
        """
        far_loss = self._newton.space.far_loss
        guess, strategies, reached = self._uncharged.in_volts(voltage), (TRANSIENT, CAUTIOUS), None
        for factor, refill in _RELAXATIONS:
            far_loss.value = loss = factor * FAR_LOSS
            tries = (self._settle(voltage, guess, strategy, refill) for strategy in strategies)
            if (state := next(filter(None, tries), None)) is None:
                break
            reached = state, loss, float(self._newton.space.refill.value), self.depths
            guess, strategies = self._in_volts(state), (PLAIN, WARM)
        if reached is None:
            return None
        state, far_loss.value, self._newton.space.refill.value, self.depths = reached
        return state

    def _settle(
        self, voltage: float, guess: Any, strategy: Strategy, refill: float = _REFILL
    ) -> Any:
        """Newton, repeated until the collectors' feedback has settled. Returns None if it fails."""
        system, space = self._newton.system, self._newton.space
        state = self._uncharged.start(voltage, guess)
        # In the coaxial case the density is about 3 (1 − V_on / V) just above the onset.
        peak = float(np.clip(3 * (voltage - self._onset) / max(voltage, 1.0), 1e-3, 3.0))
        self.depths = self._feedback.depths(state)
        for _ in range(_MOST_PASSES):
            system.relief = system.relief_at(self.depths)
            if not _converge(self._newton, state, strategy, refill, peak * (strategy.damping >= 1)):
                break
            refill = float(space.refill.value)
            depths = self._feedback.depths(state)
            shift = np.abs(system.relief_at(depths) - system.relief)
            (change,) = space.largest(shift / system.law.onset_field.clip(1.0))
            if change < _FEEDBACK_TOLERANCE:
                return state
            self.depths, strategy = depths, PLAIN if change < 3e-4 else WARM
        return None


def solve_finer(coarse: Newton, fine: Newton, state: Any) -> Any:
    """The state on the next finer mesh, whose voltages and relief are set already, or None."""

    def attempt(strategy: Strategy, relaxation: float) -> Any:
        fine.space.far_loss.value = relaxation * coarse.space.far_loss.value
        guess = interpolation(coarse.space, fine.space, state)
        return guess if _converge(fine, guess, strategy, _REFILL) else None

    if fine.single_precision:
        with suppress(PETSc.Error):  # Not every PETSc has MUMPS in both precisions.
            if (solved := attempt(PLAIN, 1)) is not None:
                return solved
        fine.forget_factors()
    ladder = product((1, 10, 100), (PLAIN, WARM, TRANSIENT))
    return next(filter(None, (attempt(strategy, factor) for factor, strategy in ladder)), None)


def _converge(
    newton: Newton, state: Any, strategy: Strategy, refill: float, peak: float = 0.0
) -> bool:
    """Newton, again with a stiffer refill for as long as negative densities do harm."""
    if not newton.solve(state, strategy, refill, peak):
        return False
    while _undershoot_harms(newton, state) and _REFILL <= refill < _STIFFEST_REFILL:
        stiffer = state.copy()
        if not newton.solve(stiffer, PLAIN, 2 * refill):
            return newton.solve(state, PLAIN, refill)
        stiffer.copy(state)
        refill *= 2
    return True


def _undershoot_harms(newton: Newton, state: Any) -> bool:
    space, system = newton.space, newton.system
    density = state.array_w[space.parts[DENSITY]]
    peak, trough = space.largest(density, -density)
    if peak < _ROUNDING:
        density[:] = 0.0
    if peak < _ROUNDING or trough < 1e-4 * peak:
        return False
    currents = system.node_currents(state)
    emitted, total = (
        space.comm.allreduce(each.sum()) for each in (currents[system.on_emitter], currents)
    )
    return trough > _UNDERSHOOT_LIMIT * peak or total - 2 * emitted > _IMBALANCE_LIMIT * emitted
