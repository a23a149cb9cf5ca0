"""The steady flow of one device under a given force, on its meshes from coarse to fine."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corona_fem.fem.newton import Newton
from corona_fem.fem.transfer import prolong
from corona_fem.models.flow.equations import FlowEquations
from corona_fem.models.flow.record import Wind
from corona_fem.models.flow.totals import FlowTotals
from corona_fem.models.flow.viscous_start import PATIENT, QUICK, FlowProblem
from corona_fem.runtime.arrays import Floats


class FlowSolver:
    """Every method is collective. Close the solver after use."""

    def __init__(self, levels: Sequence[FlowEquations]) -> None:
        self.levels, self.finest = levels, levels[-1]
        self._problems = [FlowProblem(each) for each in levels]
        self.newtons = [Newton(each, "flow") for each in self._problems]
        self.totals = FlowTotals(self.finest)

    @property
    def newton_iterations(self) -> int:
        return sum(newton.iterations for newton in self.newtons)

    def take_from_coarser(self, level: int) -> None:
        coarse, fine = self.levels[level - 1], self.levels[level]
        prolong(coarse.velocity, fine.velocity, fine.mesh)
        prolong(coarse.pressure, fine.pressure, fine.mesh)
        fine.hold()

    def solve(self, level: int, damping: float) -> bool:
        """From the flow as it stands, or with a damping of 1 from cold. Says whether it converged.

        There is one fallback: a patient start from cold.
        """
        problem, newton = self._problems[level], self.newtons[level]
        for first, pace in ((damping, QUICK), (1.0, PATIENT)):
            problem.begin(pace, cold=first == 1)
            if newton.solve(problem.system.state(), first, pace):
                return True
            newton.linear.release()
        return False

    def wind(self, pull_on_surroundings: Floats) -> Wind:
        self.totals.level_pressure()
        wind = self.totals.wind(pull_on_surroundings)
        if not wind.max_velocity:
            return wind
        scale = max(wind.push, float(np.linalg.norm(wind.drag)))
        return replace(wind, calming_effect=float(self._calming_drag() @ wind.heading) / -scale)

    def _calming_drag(self) -> Floats:
        """The drag that is due to what keeps slow air steady, to first order in it."""
        equations, system, change = self.finest, self.finest.system, 0.1
        state, before, after = system.state(), system.vector(), system.vector()
        system.residual(state, before)
        drag = self._device_drag()
        equations.calming.value = 1 + change
        system.residual(state, after)
        system.load(state - self.newtons[-1].linear.solve(after - before))
        effect = (self._device_drag() - drag) / change
        equations.calming.value = 1.0
        system.load(state)
        return effect

    def _device_drag(self) -> Floats:
        """Closed walls take up whatever the device leaves, so only a duct's count."""
        drags, passages = self.totals.drags(), self.finest.extent.passages
        around = () if passages.is_duct else passages.surroundings
        return np.sum([drag for name, drag in drags.items() if name not in around], axis=0)

    def nodal_values(self) -> dict[str, Floats]:
        """In SI units, at all of this rank's quadratic nodes."""
        equations, domain = self.finest, self.finest.domain
        pressure = domain.function("pressure", 2)
        pressure.interpolate(equations.pressure)
        return {
            "velocity": equations.velocity.x.array.reshape(pressure.x.array.size, -1),
            "pressure": equations.conditions.density * pressure.x.array,
        }

    def close(self) -> None:
        for newton in self.newtons:
            newton.destroy()
