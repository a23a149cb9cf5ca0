"""The ions of one sign: their density, where they start, and how they move."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.fem.cell_measures import at_vertices, hat_slopes
from corona_fem.fem.domain import assign, own
from corona_fem.models.ions.equations import forms
from corona_fem.models.ions.equations.laplace import LaplaceField
from corona_fem.runtime.arrays import Booleans, Floats
from corona_fem.runtime.backend import ufl

# With two poles, the far diffusion sets in between these distances from the emitters, in gaps.
_FAR = (2.0, 4.0)


@dataclass(frozen=True)
class Ions:
    """The mobilities [m²/(V s)] of the two signs, and their coefficient of recombination [m³/s]."""

    positive_mobility: float
    negative_mobility: float
    recombination: float = 0.0

    def mobility(self, sign: int) -> float:
        return self.positive_mobility if sign > 0 else self.negative_mobility


class Carrier:
    """`sign` is its charge's in the equations. It starts from the conductors that are `sources`.

    With `electrons`, that share of its current has yet to attach. They are so fast that they hold
    no charge, so `density` is the one that ions would need to carry all, and `charge` the ions'.
    """

    def __init__(
        self,
        laplace: LaplaceField,
        density: Any,
        sign: int,
        mobility: float,
        sources: Booleans,
        *,
        has_electrons: bool,
    ) -> None:
        self._laplace, domain, nodes = laplace, laplace.domain, laplace.nodes
        self.name, self.density, self.sign, self.mobility = density.name, density, sign, mobility
        conductors = nodes.emitting_conductors[sources]
        self.emits = nodes.on_emitter & np.isin(nodes.conductor, conductors)
        # The same, for arrays that have only the emitters' nodes.
        self.among_emitters = self.emits[nodes.on_emitter]
        elsewhere = ~np.isin(nodes.facets.conductors, conductors)
        self.collector_ds = domain.ds(3, nodes.facets.entities[elsewhere])
        self.electrons = domain.function("electrons", 1) if has_electrons else None
        self.charge = density if self.electrons is None else (1 - self.electrons) * density
        # In units of its speed in the unit of field.
        self.field = self.velocity = -sign * ufl.grad(laplace.potential)
        self.wind: Any = None

    def carry(self, gas_velocity: Any) -> None:
        self.per_unit_speed = self._laplace.domain.constant()
        self.wind = self.per_unit_speed * gas_velocity
        self.velocity = self.field + self.wind

    @property
    def flux(self) -> Any:
        """The wind carries the ions, but not the electrons."""
        drifting = self.density * self.field
        return drifting if self.wind is None else drifting + self.charge * self.wind

    def nodal_charge(self) -> Floats:
        return own(self.density) * (1 if self.electrons is None else 1 - own(self.electrons))

    def _remoteness(self) -> Any:
        """From 0 near the emitters to 1 far from them."""
        domain = self._laplace.domain
        distance = self._laplace.distance_from_emitters(domain.positions(1))
        assign(remoteness := domain.function("remoteness", 1), np.interp(distance, _FAR, (0, 1)))
        return remoteness

    def transport(
        self, diffusivity: Any, capturing: Any, floor: Any, other: "Carrier | None", langevin: Any
    ) -> Any:
        """The weak form. `langevin` is the rate of recombination, over that of ions' repulsion."""
        domain, mesh = self._laplace.domain, self._laplace.mesh
        velocity, density, slopes = self.velocity, self.density, hat_slopes(domain.mesh)
        test, normal = ufl.TestFunction(domain.space(1)), ufl.FacetNormal(domain.mesh)
        drift, reacting = forms.drift(velocity, density, self.charge), self.charge
        if self.electrons is not None and self.wind is not None:
            drift -= ufl.dot(self.wind, ufl.grad(self.electrons * density))
        if other:
            drift += (
                forms.recombination(langevin, self.charge, other.charge) - density * other.charge
            )
            reacting = ufl.sqrt(self.charge**2 + (langevin * other.charge) ** 2 + 1e-60)
        rate = forms.crossing_rate(velocity, reacting, diffusivity, slopes)
        undershoot = at_vertices(density, lambda value: ufl.min_value(value, 0))
        filling = capturing * forms.discontinuity_capturing(
            density, undershoot, floor, rate, slopes
        )
        if other:
            in_field = forms.crossing_rate(self.field, reacting, diffusivity, slopes)
            filling += self._remoteness() * forms.far_diffusion(in_field, slopes)
        in_gas = drift * forms.upwind_test(velocity, rate, test)
        in_gas += forms.diffusion(diffusivity + filling, density, test)
        form = in_gas * domain.dx(4)
        form += forms.no_inflow(velocity, density, test, normal) * self.collector_ds
        if self.wind is not None:
            open_ds = domain.ds(3, mesh.boundary[mesh.insulating], label=2)
            form += forms.no_inflow(self.wind, density, test, normal) * open_ds
        return form
