"""What Newton's method needs to know of the flow: how to ease it, and to judge a step.

The easy problem is creeping flow, and the continuation takes the added viscosity away.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.fem.newton import Pace
from corona_fem.flow.momentum import FlowEquations
from corona_fem.runtime.arrays import Floats

# At an easing of 1: the added viscosity over the speed and the gap.
_ADDED_VISCOSITY = 0.1
# One step may move the velocity by this many times the typical speed.
_TRUSTED_STEP = 0.7


@dataclass(frozen=True)
class ViscousPace(Pace):
    """The damping falls the faster the smaller the step, and rises after one over `coupling`."""

    def next_damping(self, damping: float, size: float, overreach: float) -> float:
        if overreach > 1:
            return float(np.clip(damping * overreach**0.5, 0.01, 1.0))
        return float(damping * self.shrink ** max(1 - size / self.coupling, 0.0))


QUICK = ViscousPace(coupling=0.4, shrink=0.4, most_iterations=50)
PATIENT = ViscousPace(coupling=0.1, shrink=0.7, most_iterations=120)


class FlowProblem:
    def __init__(self, equations: FlowEquations) -> None:
        self.equations, self.system = equations, equations.system

    def inertia(self, damping: float) -> dict[str, Floats]:
        return {}

    def step_size(self, state: Any, step: Any) -> float:
        part = self.system.parts["velocity"]
        change, peak = self.equations.domain.largest(
            np.abs(step.array_r[part]), np.abs(state.array_r[part])
        )
        return change / max(peak, float(self.equations.speed.value))

    def overreach(self, state: Any, step: Any) -> float:
        return self.step_size(state, step) / _TRUSTED_STEP

    def limit(self, state: Any, step: Any, size: float) -> None:
        """Any velocity is physical."""

    def follow(self, easing: float, size: float) -> float:
        equations = self.equations
        equations.added_viscosity.value = _ADDED_VISCOSITY * equations.speed.value * easing**2
        return 0.0
