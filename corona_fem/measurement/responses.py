"""A device's current at a voltage, and how it responds to the mobility and the roughness."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from corona_fem.case.schema import Case
from corona_fem.errors import InputError, NotConvergedError
from corona_fem.models.flow.meshing import CaseMesh
from corona_fem.models.interface import Clock
from corona_fem.models.ions.equations.tuning import Tuning
from corona_fem.models.ions.radial import RadialDrift
from corona_fem.models.simulation import Drift
from corona_fem.results.copies import whole_device
from corona_fem.results.measured import balance_forces
from corona_fem.results.result import Device
from corona_fem.runtime.parallel import Comm

# A share that is far above Newton's tolerance, and far below any at which the curve bends.
_NUDGE = 5e-4


@dataclass(frozen=True)
class Response:
    """The current's derivatives are by the logarithms. A balance would read `thrust`."""

    current: float
    by_mobility: float
    by_roughness: float
    thrust: float = np.nan
    thrust_kind: str | None = None


class Responses(Protocol):
    """`device` is the case's own, whatever the tuning. Every method is collective."""

    device: Device

    def tune(self, tuning: Tuning) -> float:
        """For all responses from now on. Returns the voltage at which the current starts."""

    def at(self, voltage: float) -> Response: ...

    def close(self) -> None: ...


def _nudged(tuning: Tuning, name: str) -> Tuning:
    """Downwards, so that what is lit stays lit."""
    return replace(tuning, **{name: getattr(tuning, name) * (1 - _NUDGE)})


class DriftResponses:
    def __init__(self, case: Case, comm: Comm, clock: Clock, made: CaseMesh | None = None) -> None:
        self._model = model = Drift(case, comm, clock, made)
        self.device, self._tuning = model.device, Tuning()
        if not model.keeps_its_poles:
            model.close()
            raise InputError(
                "An emitter changes its sign within the measured voltages. Calibrate on the "
                "readings at which it has one sign."
            )

    def tune(self, tuning: Tuning) -> float:
        solver = self._model.solver
        if tuning != self._tuning:
            solver.tune(tuning)
        self._tuning = tuning
        onsets, ignition = solver.onset_voltages, solver.ignition_voltage
        tuned = replace(self.device, onset_voltages=onsets, ignition_voltage=ignition)
        return tuned.lighting_voltage

    def at(self, voltage: float) -> Response:
        model, tuning, copies = self._model, self._tuning, self._model.plan.copies
        solver = model.coupled or model.solver
        point = solver.solve(voltage)
        if model.coupled and not point.wind:
            raise NotConvergedError(
                f"The gas has no steady flow at {voltage / 1e3:.6g} kV. Calibrate with flow.model "
                '= "turbulent", or without [flow].'
            )

        def slope(name: str) -> float:
            return (point.current - solver.current_nearby(voltage, _nudged(tuning, name))) / _NUDGE

        # Without a wind or recombination, the mobility only sets the unit of the current.
        is_proportional = not (model.solver.finest.carried or point.ion_balances)
        by_mobility = point.current if is_proportional else slope("mobility")
        by_roughness, count = slope("roughness"), copies.count
        model.solver.tune_equations(tuning)
        kind, (thrust,) = balance_forces([whole_device(point, copies)])
        return Response(
            count * point.current, count * by_mobility, count * by_roughness, thrust, kind
        )

    def close(self) -> None:
        self._model.close()


class RadialResponses:
    """The radial model is so quick that it is simply solved twice."""

    def __init__(self, case: Case, comm: Comm, clock: Clock) -> None:
        model = RadialDrift(case, comm, clock)
        self.device, self._tuned = model.device, model.tuned
        self.tune(Tuning())

    def tune(self, tuning: Tuning) -> float:
        self._models = self._tuned(tuning), self._tuned(_nudged(tuning, "roughness"))
        return self.device.voltage_sign * self._models[0].onset_voltage()

    def at(self, voltage: float) -> Response:
        sign = self.device.voltage_sign
        current, nearby = (sign * each.solve(abs(voltage)).current for each in self._models)
        return Response(current, current, (current - nearby) / _NUDGE)

    def close(self) -> None:
        """It holds nothing but arrays."""
