"""The coupled nonlinear system on one mesh: its residual and its exact Jacobian.

Poisson's rows are linear. The density's rows are SUPG, except on the emitters, where the injection
law replaces them. Its field is the consistent flux: Poisson's residual against the node's hat
function, over the node's area. So each of those rows is a combination of Poisson's.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.drift.space import DENSITY, POTENTIAL, CoupledSpace, only
from corona_fem.injection.surface import Balance, InjectionLaw
from corona_fem.physics.constants import ELEMENTARY_CHARGE, PERMITTIVITY
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import dolfinx

# The device reaches this many gaps beyond its emitters.
_DEVICE_MARGIN = 2.0
# Undershoots under this share of the refill's ripple are not worth a third assembly.
_FAINT = 1e-3


@dataclass(frozen=True)
class Scales:
    """The units of the dimensionless equations: a length [m] and a voltage [V]."""

    length: float
    voltage: float

    @property
    def field(self) -> float:
        return self.voltage / self.length

    @property
    def density(self) -> float:
        return PERMITTIVITY * self.voltage / (ELEMENTARY_CHARGE * self.length**2)


class DriftSystem:
    """Call `apply` to set the voltages, then `residual` and `update_jacobian`."""

    def __init__(self, space: CoupledSpace, law: InjectionLaw) -> None:
        self.space = space
        self.electrode = space.electrode_of_nodes(DENSITY)
        self.on_emitter = (self.electrode >= 0) & space.emits[self.electrode]
        self.area = space.assemble_vector("surface_area")
        # Where an arc meets a flat side, the node counts as part of the arc.
        bend = space.facets.curvatures
        self.curvature = space.facet_mean(DENSITY, bend, weights=bend**2 + 1e-100)
        self.law = law.on_surface(self.curvature[self.on_emitter])
        self.emitter_of_node = self.electrode[self.on_emitter]
        # By how much the collectors' electrons lower the onset field at each emitter node [V/m].
        self.relief = np.zeros(self.emitter_of_node.size)
        self._held_by = space.electrode_of_nodes(POTENTIAL)
        self._held = np.flatnonzero(self._held_by >= 0)

        poisson = [space.assemble_rows(f"poisson_by_{name}") for name in ("potential", "density")]
        for _, rows in poisson:
            held = rows.spread(self._held_by >= 0)
            rows.values[held] = (rows.columns == rows.spread(rows.numbers))[held]
        self._locate_device()
        self._transport = [
            space.assemble_rows(f"transport_by_{name}") for name in ("potential", "density")
        ]
        self.jacobian = space.matrix([rows for _, rows in poisson + self._transport])
        del poisson

        flux = [space.assemble_rows(f"flux_by_{name}") for name in ("potential", "density")]
        self._flux = space.matrix([only(rows, self.electrode >= 0) for _, rows in flux])
        self._emitter_flux = [only(rows, self.on_emitter) for _, rows in flux]
        self._emitter_entries = [np.flatnonzero(rows.spread(self.on_emitter)) for _, rows in flux]
        rows = self._transport[DENSITY][1]
        self._diagonal = np.flatnonzero(rows.columns == rows.spread(rows.numbers))
        mass = flux[DENSITY][1]
        self._volume = -np.add.reduceat(mass.values, mass.starts[:-1])
        self._by_undershoot = space.assemble_rows("transport_by_undershoot")[0]
        self._ghosted = dolfinx.la.vector(self._by_undershoot.index_map(1))
        self._work = space.vector()

    def _locate_device(self) -> None:
        space = self.space
        points = space.spaces[DENSITY].tabulate_dof_coordinates()[: space.sizes[DENSITY]]
        points = points[self.on_emitter, : space.mesh.geometry.dim]
        total, count = (space.comm.allreduce(each) for each in (points.sum(axis=0), len(points)))
        space.device_center.value = total / count
        (reach,) = space.largest(np.linalg.norm(points - total / count, axis=1))
        space.device_size.value = reach + _DEVICE_MARGIN

    def apply(self, potentials: Floats, scales: Scales, thermal_voltage: float) -> None:
        """Set each electrode's potential [V]."""
        self.scales = scales
        self._potentials = potentials[self._held_by[self._held]] / scales.voltage
        self.space.diffusion.value = thermal_voltage / scales.voltage

    def relief_at(self, depths: Floats) -> Floats:
        """The relief that follows from each electrode's attachment depth."""
        if self.law.feedback is None:
            return np.zeros_like(self.relief)
        return self.law.feedback.relief(depths[self.emitter_of_node])

    def flux(self, state: Any) -> Floats:
        """The flux of the field out of the electrodes, at each of this rank's density nodes."""
        self._flux.mult(state, self._work)
        return self._work.array_r[self.space.parts[DENSITY]].copy()

    def node_currents(self, state: Any) -> Floats:
        """The current out of the emitters and into the collectors, at this rank's density nodes.

        The law replaces the transport's rows on the emitters. As with the field, what is left of
        those rows belongs to the flux, and keeps ripples on the surface out of the total.
        """
        self.space.load(state)
        along_field = np.maximum(np.where(self.on_emitter, 1, -1) * self.flux(state), 0.0)
        reaction = self.space.assemble_vector("transport") * self.on_emitter
        return state.array_r[self.space.parts[DENSITY]] * along_field + reaction

    def emitter_field(self, state: Any) -> Floats:
        return self.flux(state)[self.on_emitter] / self.area[self.on_emitter]

    def _balance(self, state: Any) -> Balance:
        scales = self.scales
        density = state.array_r[self.space.parts[DENSITY]][self.on_emitter] * scales.density
        field = self.emitter_field(state) * scales.field + self.relief
        return self.law.balance(density, field, scales.density)

    def poisson_residual(self, state: Any, result: Any) -> None:
        """The potential's rows of the residual, with zero in the density's."""
        self.jacobian.mult(state, result)
        result.array_w[self._held] -= self._potentials
        result.array_w[self.space.parts[DENSITY]] = 0.0

    def residual(self, state: Any, result: Any) -> None:
        self.poisson_residual(state, result)
        self.space.load(state)
        rows = self.space.assemble_vector("transport")
        rows[self.on_emitter] = self._balance(state).residual / self.scales.density
        result.array_w[self.space.parts[DENSITY]] = rows

    def update_jacobian(
        self, state: Any, *, damping: float = 0.0, inertia: float = 0.0, dark: bool = False
    ) -> None:
        """The exact Jacobian, unless an argument alters it.

        `damping` is the inverse of a step in pseudo-time. With `inertia`, a change of an emitter's
        density costs that much field, as if the law were softer. If `dark`, no node emits.
        """
        space = self.space
        space.load(state)
        for (matrix, _), name in zip(self._transport, ("potential", "density"), strict=True):
            self._reassemble(matrix, f"transport_by_{name}")
        values = [rows.values for _, rows in self._transport]

        negative = self._ghosted
        negative.array[: space.sizes[DENSITY]] = state.array_r[space.parts[DENSITY]] < 0
        negative.scatter_forward()
        if space.largest(-space.undershoot.x.array)[0] > _FAINT * space.ripple.value:
            self._reassemble(self._by_undershoot, "transport_by_undershoot")
            used = slice(values[DENSITY].size)
            values[DENSITY] += (
                self._by_undershoot.data[used] * negative.array[self._by_undershoot.indices[used]]
            )
        values[DENSITY][self._diagonal] += damping * self._volume

        balance = self._balance(state)
        by_flux = balance.by_field * self.scales.field / self.scales.density * (not dark)
        by_density = 1.0 if dark else balance.by_density - inertia * by_flux
        by_flux /= self.area[self.on_emitter]
        for block, flux, entries in zip(
            values, self._emitter_flux, self._emitter_entries, strict=True
        ):
            block[entries] = flux.spread(by_flux) * flux.values
        values[DENSITY][self._diagonal[self.on_emitter]] += by_density
        for _, rows in self._transport:
            rows.insert_into(self.jacobian)
        self.jacobian.assemble()

    def _reassemble(self, matrix: Any, name: str) -> None:
        matrix.set_value(0.0)
        dolfinx.fem.assemble_matrix(matrix, self.space.form(name))
        matrix.scatter_reverse()

    def destroy(self) -> None:
        for item in (self.jacobian, self._flux, self._work):
            item.destroy()
