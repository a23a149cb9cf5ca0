"""Current-voltage curves of the full-scale model."""

from collections.abc import Callable, Iterable
from typing import Literal

from corona_fem.errors import NotConvergedError
from corona_fem.physics.constants import TOWNSEND
from corona_fem.physics.transport import highest_tabulated_field
from corona_fem.radial.continuation import fold_reason, onset_state, trace
from corona_fem.radial.diagnostics import breakdown_reason, describe
from corona_fem.radial.equations import FullScaleEquations
from corona_fem.radial.onset import find_ignition
from corona_fem.radial.photons import with_photon_source
from corona_fem.radial.profiles import FullScaleCurve, FullScalePoint
from corona_fem.radial.steady import SteadySolver

type Method = Literal["continuation", "ramp"]


class FullScaleModel:
    """The discharge of one wire. Making it finds the ignition and the onset.

    The ignition is where the loop gain is one, and the onset is where the current is 1e-6 A/m.
    """

    def __init__(self, equations: FullScaleEquations) -> None:
        self.equations = equations = with_photon_source(equations)
        self._solver = SteadySolver(equations)
        self.ignition = find_ignition(equations)
        self._onset_state = onset_state(self._solver, self.ignition)
        self.onset = describe(equations.at(self._onset_state))

    def curve(
        self,
        voltages: Iterable[float],
        *,
        method: Method = "continuation",
        on_point: Callable[[FullScalePoint], None] = lambda point: None,
    ) -> FullScaleCurve:
        """Solve at each voltage in rising order, as far as a steady corona exists."""
        follow = trace
        if method == "ramp":
            # PETSc takes longer to load than the continuation takes to run.
            from corona_fem.radial.ramp import ramp

            follow = ramp
        points: list[FullScalePoint] = []
        path: list[FullScalePoint] = []
        stop_reason, wanted = None, sorted(voltages)
        if self.onset.voltage < self.ignition.voltage <= wanted[-1]:
            stop_reason = fold_reason(self.ignition.voltage)
            wanted = [voltage for voltage in wanted if voltage < self.ignition.voltage]
        try:
            for visit in follow(self._solver, self.ignition, self._onset_state, wanted):
                point = describe(self.equations.at(visit.state))
                if reason := breakdown_reason(point):
                    stop_reason = reason
                    break
                if visit.requested:
                    points.append(point)
                    on_point(point)
                if point.voltage >= self.onset.voltage:
                    path.append(point)
        except NotConvergedError as error:
            stop_reason = str(error)
        return FullScaleCurve(tuple(points), tuple(path), self._solver.iterations, stop_reason)

    def warnings(self) -> tuple[str, ...]:
        reduced_field = self.ignition.field / self.equations.gas.number_density
        if reduced_field <= highest_tabulated_field():
            return ()
        return (
            f"The surface field of the {self.equations.grid.radii[0] * 1e6:.3g} µm emitter is "
            f"{reduced_field / TOWNSEND:.0f} Td, beyond the electron data, which end at "
            f"{highest_tabulated_field() / TOWNSEND:.0f} Td. Its onset is less certain.",
        )
