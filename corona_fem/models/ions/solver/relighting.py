"""Newton's method for the drift model, which leaves no emitter dark that would light.

A shielded emitter can fall to the background seed on the way to a solution. If its field then
rises, it grows back by steps too faint to count, and the state passes for converged.
"""

from contextlib import closing
from typing import Any

import numpy as np

from corona_fem.fem import BRISK, Newton, Pace
from corona_fem.fem.field_split import FieldSplitSolver
from corona_fem.injection.avalanche import AvalancheSurface
from corona_fem.models.ions.equations.photons import SeedLoop
from corona_fem.models.ions.solver.pseudo_time import DriftProblem
from corona_fem.runtime.arrays import Booleans

# A burning corona's loop gain is 1, to within much less than this.
_EXCESS_GAIN = 1e-3
# The new ions change the solution only near their own path.
_DAMPING = 0.03
_MOST_ROUNDS = 4


class RelightingNewton(Newton):
    def __init__(self, problem: DriftProblem) -> None:
        linear, is_bipolar = None, problem.equations.poles.is_bipolar
        if multigrid := problem.equations.laplace.multigrid:
            linear = FieldSplitSolver(problem.system, multigrid, interleaved=is_bipolar)
        super().__init__(problem, "drift", linear)
        self._drift = problem

    def solve(self, state: Any, damping: float, pace: Pace = BRISK) -> bool:
        for _ in range(_MOST_ROUNDS):
            if not super().solve(state, damping, pace):
                return False
            unlit = wrongly_dark(self._drift)
            if not self._system.comm.allreduce(unlit.sum()):
                return True
            self._drift.reseed(state, np.where(unlit, self._drift.starting_density, 0.0))
            damping = _DAMPING
        return False


def wrongly_dark(problem: DriftProblem) -> Booleans:
    """The emitter nodes that are faint at the state last loaded, though their seed would grow."""
    equations, law = problem.equations, problem.equations.law
    faint = equations.emitted() < problem.starting_density
    if not isinstance(law, AvalancheSurface):
        return np.zeros_like(faint)
    field = equations.driving_field() * equations.scales.field + equations.onset_reduction
    gain = law.gain(field) / (1 + _EXCESS_GAIN)
    suspects = faint & (gain > 1)
    if not equations.domain.comm.allreduce(suspects.sum()):
        return suspects
    with closing(SeedLoop(equations.seeding, equations.nodes.emitter_area)) as loop:
        return suspects & (loop.response(gain, np.ones_like(gain)) < 0)
