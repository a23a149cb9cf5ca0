"""Currents, force and surface values of a converged state."""

import numpy as np

from corona_fem.drift.solution import OperatingPoint, Surface
from corona_fem.drift.system import DriftEquations
from corona_fem.fem.compilation import compiled
from corona_fem.fem.domain import assemble, own
from corona_fem.physics.constants import ONSET_CURRENT, PERMITTIVITY
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import ufl


class Integrals:
    """Every rank gets the totals and the values on the electrodes, which are few."""

    def __init__(self, equations: DriftEquations, mobility: float) -> None:
        self._equations, self._mobility = equations, mobility
        domain, nodes, facets = equations.domain, equations.nodes, equations.nodes.facets
        self._electrodes = equations.device.mesh.electrodes
        force = equations.density * equations.field
        self._force = [compiled(component * domain.dx(4)) for component in force]
        self._sato = compiled(-ufl.dot(force, ufl.grad(equations.device.unit)) * domain.dx(4))

        # Each electrode's nodes in order along it. One where two touch is listed for both, and
        # they share its area and current as their facets do.
        index_map = domain.space(1).dofmap.index_map
        corners = domain.gather(index_map.local_to_global(nodes.corners.ravel()))
        count = nodes.corners.shape[1]
        owners = domain.gather(facets.electrodes.repeat(count))
        sizes = assemble(
            compiled(ufl.TestFunction(domain.space(0)) * domain.ds(3, facets.entities))
        )
        sizes = domain.gather(
            (sizes / np.bincount(facets.entities[:, 0], minlength=sizes.size).clip(1))[
                facets.entities[:, 0]
            ].repeat(count)
        )
        by_order = np.argsort(domain.gather(facets.order.ravel()), kind="stable")
        keys = (corners * len(self._electrodes) + owners)[by_order]
        _, first, entry = np.unique(keys, return_index=True, return_inverse=True)
        walk, self._nodes = by_order[np.sort(first)], np.flatnonzero(nodes.electrode >= 0)
        self._walk = np.searchsorted(
            domain.gather(self._nodes + index_map.local_range[0]), corners[walk]
        )
        share = np.bincount(entry, sizes[by_order])[np.argsort(first)]
        self._share = share / np.bincount(self._walk, share)[self._walk]
        self._owner = owners[walk]
        self._position = domain.gather(facets.positions.reshape(-1, domain.mesh.geometry.dim))[walk]
        self._area, self._curvature = self._along(nodes.area), self._along(nodes.curvature)

    def _along(self, values: np.ndarray) -> np.ndarray:
        return self._equations.domain.gather(values[self._nodes])[self._walk]

    def by_emitter(self, by_conductor: Floats) -> dict[str, float]:
        """For each named emitter, the least of its conductors' values."""
        nodes = self._equations.nodes
        index = np.searchsorted(nodes.emitting_conductors, self._along(nodes.conductor))
        return {
            electrode.name: float(by_conductor[index[self._owner == k]].min())
            for k, electrode in enumerate(self._electrodes)
            if electrode.emits
        }

    def operating_point(self, voltage: float) -> OperatingPoint:
        """At the state last loaded."""
        equations, scales, emits = (
            self._equations,
            self._equations.scales,
            self._equations.nodes.emits,
        )
        domain, device = equations.domain, equations.device
        peak, trough = domain.largest(own(equations.density), -own(equations.density))
        density, flux = self._along(own(equations.density)), self._along(device.flux())
        measure = scales.length ** (device.mesh.dimension - 1)
        unit_current = PERMITTIVITY * self._mobility * scales.field**2 / scales.length * measure
        node_current = unit_current * self._along(equations.node_currents()) * self._share
        area, field = self._area * self._share * measure, np.abs(flux) / self._area
        # A repelling collector's field points the other way, and no ions arrive there.
        flows = (flux > 0) == emits[self._owner]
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
        emitted, collected = float(each[emits].sum()), each[~emits]
        return OperatingPoint(
            voltage=voltage,
            current=emitted,
            collected_current=float(collected.sum()),
            sato_current=unit_current * domain.integrate(self._sato),
            power=voltage * emitted - float(device.bias[~emits] @ collected),
            force=tuple(unit_force * domain.integrate(form) for form in self._force),
            undershoot=trough / peak if emitted > 1e-3 * ONSET_CURRENT else 0.0,
            electrode_currents=currents,
            emitting_shares=shares,
            surfaces=surfaces,
        )
