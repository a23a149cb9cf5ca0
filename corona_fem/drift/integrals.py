"""Currents, force and surface values of a converged state."""

from typing import Any

import numpy as np

from corona_fem.drift.forms import FAR_LOSS
from corona_fem.drift.solution import OperatingPoint, Surface
from corona_fem.drift.space import DENSITY
from corona_fem.drift.system import DriftSystem
from corona_fem.physics.constants import ONSET_CURRENT, PERMITTIVITY
from corona_fem.runtime.arrays import Floats


class Integrals:
    """Every rank gets the totals and the values on the electrodes, which are few."""

    def __init__(self, system: DriftSystem, mobility: float) -> None:
        self._system, self._mobility = system, mobility
        space = system.space
        self._electrodes = space.local.cells.boundary.electrodes
        self._nodes = np.flatnonzero(system.electrode >= 0)
        # Each node takes its place along the electrode from the first facet that has it.
        facets = space.facets
        numbers = space.numbers(DENSITY)
        order = self._gather(facets.order.ravel())
        by_order = np.argsort(order, kind="stable")
        corners = self._gather(numbers[space.facet_nodes(DENSITY)].ravel())
        walk = by_order[np.sort(np.unique(corners[by_order], return_index=True)[1])]
        self._walk = np.searchsorted(self._gather(numbers[self._nodes]), corners[walk])
        self._position = self._gather(facets.positions.reshape(-1, space.mesh.geometry.dim))[walk]
        self._owner, self._area, self._curvature = (
            self._along(values) for values in (system.electrode, system.area, system.curvature)
        )

    def _gather(self, values: Any) -> Any:
        return np.concatenate(self._system.space.comm.allgather(values))

    def _along(self, values: Any) -> Any:
        return self._gather(values[self._nodes])[self._walk]

    def operating_point(self, state: Any, voltage: float, potentials: Floats) -> OperatingPoint:
        system, space, scales = self._system, self._system.space, self._system.scales
        everywhere = state.array_r[space.parts[DENSITY]]
        peak, trough = space.largest(everywhere, -everywhere)
        density, flux = self._along(everywhere), self._along(system.flux(state))
        measure = scales.length ** (space.mesh.topology.dim - 1)
        unit_current = PERMITTIVITY * self._mobility * scales.field**2 / scales.length * measure
        node_current = unit_current * self._along(system.node_currents(state))
        area = self._area * measure
        field = np.abs(flux) / self._area
        # A repelling collector's field points the other way, and no ions arrive there.
        flows = (flux > 0) == space.emits[self._owner]
        current_density = unit_current / measure * density * field * flows

        currents, shares, surfaces = {}, {}, {}
        for index, electrode in enumerate(self._electrodes):
            on_it = self._owner == index
            currents[electrode.name] = max(0.0, float(node_current[on_it].sum()))
            if electrode.emits:
                lit = current_density[on_it] * area[on_it].sum() > ONSET_CURRENT
                shares[electrode.name] = float(area[on_it] @ lit / area[on_it].sum())
            position = self._position[on_it]
            steps = np.linalg.norm(np.diff(position, axis=0), axis=1)
            surfaces[electrode.name] = Surface(
                arc_length=np.append(0.0, np.cumsum(steps)),
                position=position,
                curvature=self._curvature[on_it],
                field=field[on_it] * scales.field,
                ion_density=density[on_it] * scales.density,
                current_density=current_density[on_it],
            )
        each = np.array(list(currents.values()))
        unit_force = PERMITTIVITY * scales.field**2 * measure
        emitted = float(each[space.emits].sum())
        collected = each[~space.emits]
        return OperatingPoint(
            voltage=voltage,
            current=emitted,
            collected_current=float(collected.sum()),
            sato_current=unit_current * space.integrate("sato_current"),
            power=voltage * emitted - float(potentials[~space.emits] @ collected),
            force=tuple(
                unit_force * space.integrate(f"force_{k}") for k in range(space.mesh.geometry.dim)
            ),
            undershoot=trough / peak if peak > 0 else 0.0,
            electrode_currents=currents,
            emitting_shares=shares,
            surfaces=surfaces,
            far_field_relaxed=bool(space.far_loss.value > FAR_LOSS),
        )
