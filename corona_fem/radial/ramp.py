"""The paper's method: raise the voltage slowly in time, here with PETSc's adaptive BDF."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.errors import NotConvergedError
from corona_fem.physics.gas import Gas
from corona_fem.radial.continuation import Visit, dark_state
from corona_fem.radial.equations import PHOTONS, VOLTAGE, nodal
from corona_fem.radial.grid import RadialGrid
from corona_fem.radial.onset import Ignition
from corona_fem.radial.steady import SteadySolver, is_physical, relative_size
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import PETSc

# The ramp is so slow that each step ends on a steady state, whatever this tolerance. It only
# spaces the steps. A tight one would chase the megahertz oscillation that long steps damp.
_STEP_TOLERANCE = 0.3
# On Newton's last step. The error left is about its square.
_NEWTON_TOLERANCE = 1e-2
_MOST_STEPS = 3000


@dataclass(frozen=True)
class Schedule:
    """V(t) = start + rate t."""

    start: float
    rate: float

    @classmethod
    def quasi_steady(cls, grid: RadialGrid, gas: Gas, ignition_voltage: float) -> "Schedule":
        """From 0.8 of the ignition voltage, by 1e-5 of it per transit of an ion."""
        gap = grid.radii[-1] - grid.radii[0]
        transit = gap**2 / (gas.nominal_ion_mobility * ignition_voltage)
        return cls(0.8 * ignition_voltage, 1e-5 * ignition_voltage / transit)

    def voltage(self, time: float) -> float:
        return self.start + self.rate * time

    def time(self, voltage: float) -> float:
        return (voltage - self.start) / self.rate


def absolute_tolerances(onset: Floats) -> Floats:
    """What is negligible in each unknown: anything less than it reaches at the onset."""
    tolerances = np.full(onset.size - 1, onset[PHOTONS])
    nodal(tolerances)[:] = np.abs(nodal(onset)).max(axis=1, keepdims=True)
    nodal(tolerances)[0] *= 1e-3
    return tolerances


class _Callbacks:
    """The implicit function M u' + R(u, V(t)) for TS, with the bordered LU as its PC."""

    def __init__(self, solver: SteadySolver, schedule: Schedule) -> None:
        self._solver, self._schedule = solver, schedule

    def function(self, _ts: Any, time: float, values: Any, rates: Any, result: Any) -> None:
        equations = self._solver.equations
        self._terms = equations.at(np.append(values.array_r, self._schedule.voltage(time)))
        result.array_w[:] = equations.mass * rates.array_r + self._terms.residual()

    def jacobian(
        self, _ts: Any, _time: float, _values: Any, _rates: Any, shift: float, *_matrices: Any
    ) -> None:
        # SNES asks for the Jacobian only where it has just evaluated the function.
        self._solver.iterations += 1
        self._scales = self._solver.equations.scales(self._terms.state)
        self._factors = self._terms.jacobian(shift=shift).factor(self._scales, held=VOLTAGE)

    def apply(self, _pc: Any, residual: Any, step: Any) -> None:
        step.array_w[:] = self._step = self._factors.solve(residual.array_r)

    def converged(self, _snes: Any, iteration: int, _norms: Any) -> int:
        reasons = PETSc.SNES.ConvergedReason
        if iteration == 0:
            return int(reasons.CONVERGED_ITERATING)
        # A failure makes TS shorten the step, which also keeps it off the unlit root.
        if iteration > 8 or (iteration > 1 and not is_physical(self._terms.state)):
            return int(reasons.DIVERGED_MAX_IT)
        if relative_size(self._step, self._scales) < _NEWTON_TOLERANCE:
            return int(reasons.CONVERGED_SNORM_RELATIVE)
        return int(reasons.CONVERGED_ITERATING)


def _time_stepper(callbacks: _Callbacks, values: Any, tolerances: Floats) -> Any:
    stepper = PETSc.TS().create(PETSc.COMM_SELF)
    stepper.setOptionsPrefix("corona_ramp_")
    stepper.setType("bdf")
    stepper.setEquationType(PETSc.TS.EquationType.DAE_IMPLICIT_INDEX1)
    operator = PETSc.Mat().createPython([values.size] * 2, callbacks, comm=PETSc.COMM_SELF)
    stepper.setIFunction(callbacks.function, values.duplicate())
    stepper.setIJacobian(callbacks.jacobian, operator)
    absolute = values.duplicate()
    absolute.array_w[:] = tolerances
    stepper.setTolerances(rtol=_STEP_TOLERANCE, atol=absolute)
    stepper.setMaxSNESFailures(-1)
    stepper.setMaxStepRejections(20)
    stepper.setErrorIfStepFails(False)
    stepper.setMaxSteps(_MOST_STEPS)
    stepper.setMaxTime(1e300)
    stepper.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
    snes = stepper.getSNES()
    snes.getLineSearch().setType("none")
    snes.setConvergenceTest(callbacks.converged)
    snes.getKSP().setType("preonly")
    snes.getKSP().getPC().setType("python")
    snes.getKSP().getPC().setPythonContext(callbacks)
    stepper.setFromOptions()
    stepper.setSolution(values)
    return stepper


def ramp(
    solver: SteadySolver, ignition: Ignition, onset: Floats, voltages: list[float]
) -> Iterator[Visit]:
    """Ramp through rising voltages. Raises NotConvergedError where the current runs away."""
    equations = solver.equations
    schedule = Schedule.quasi_steady(equations.grid, equations.gas, ignition.voltage)
    waiting = list(voltages)
    while waiting and waiting[0] <= schedule.start * (1 + 1e-6):
        yield Visit(dark_state(solver, waiting.pop(0)), requested=True)
    if not waiting:
        return

    dark = dark_state(solver, schedule.start)[:VOLTAGE]
    values = PETSc.Vec().createWithArray(dark, comm=PETSc.COMM_SELF)
    stepper = _time_stepper(_Callbacks(solver, schedule), values, absolute_tolerances(onset))
    # Steps of about one transit time mean that the current no longer follows the voltage.
    shortest = 1e-8 * ignition.voltage / schedule.rate
    proposed = 0.2 * schedule.time(ignition.voltage)
    try:
        while waiting:
            remaining = schedule.time(waiting[0]) - stepper.getTime()
            if remaining < 1e-3 * shortest:
                yield Visit(np.append(values.array_r, waiting.pop(0)), requested=True)
                continue
            voltage = schedule.voltage(stepper.getTime())
            if voltage > onset[VOLTAGE]:
                yield Visit(np.append(values.array_r, voltage), requested=False)
            stepper.setTimeStep(remaining / np.ceil(remaining / proposed))
            with np.errstate(all="ignore"):
                stepper.step()
            proposed = stepper.getTimeStep()
            stuck = proposed < shortest < remaining or stepper.getStepNumber() > _MOST_STEPS
            if stepper.getConvergedReason() < 0 or stuck:
                raise NotConvergedError(
                    f"The current runs away at {voltage / 1e3:.4g} kV, where the current-voltage "
                    "curve folds back and the gap breaks down. Lower the voltage or widen the gap."
                )
    finally:
        stepper.destroy()
