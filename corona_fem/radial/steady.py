"""Newton's method for a steady state of the full-scale model."""

import numpy as np

from corona_fem.radial.equations import PHOTONS, VOLTAGE, FullScaleEquations, nodal
from corona_fem.runtime.arrays import Floats

# After a step under the first size, the old factors shrink the error a hundredfold per step.
_REUSE_STEP, _LAST_STEP = 3e-3, 3e-5


def relative_size(change: Floats, scales: Floats) -> float:
    """The largest change of any unknown, over that unknown's scale."""
    return float((np.abs(nodal(change)).max(axis=1) / scales).max())


def is_physical(state: Floats) -> bool:
    """Above the onset the equations also have an unlit root, which has negative densities."""
    densities = nodal(state)[1:]
    return bool(densities.min() > -1e-3 * densities.max())


class SteadySolver:
    """Finds steady states, and counts the iterations that they take."""

    def __init__(self, equations: FullScaleEquations) -> None:
        self.equations = equations
        self.iterations = 0

    def solve(self, guess: Floats, *, held: int, most_iterations: int = 12) -> Floats | None:
        """The steady state with the guess's PHOTONS or VOLTAGE, or None if Newton fails."""
        state, size = guess.copy(), np.inf
        free = PHOTONS if held == VOLTAGE else VOLTAGE
        for _ in range(most_iterations):
            self.iterations += 1
            with np.errstate(all="ignore"):
                terms = self.equations.at(state)
                if size > _REUSE_STEP:
                    factors = terms.jacobian().factor(self.equations.scales(state), held=held)
                step = factors.solve(terms.residual())
            if not np.isfinite(step).all():
                return None
            state[:PHOTONS] -= step[:-1]
            state[free] -= step[-1]
            size = relative_size(step, self.equations.scales(state))
            if size < _LAST_STEP:
                return state if is_physical(state) else None
        return None
