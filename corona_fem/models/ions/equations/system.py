"""The drift model's equations on one mesh, as a system of named fields.

| field         | where    | equation                                                  |
| potential     | gas      | Poisson's                                                 |
| density       | gas      | transport by SUPG; on the emitters, the injection law     |
| surface_field | emitters | the consistent flux of Poisson's equation, over the area  |
| seed          | emitters | the density, spread by photons; only if the law has that  |

With emitters of both signs, the negative ions have a `counter_density` of their own.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from corona_fem.fem.blocks import BlockSystem, Equation, NodalTerm
from corona_fem.fem.cell_measures import hat_slopes
from corona_fem.fem.compilation import compiled
from corona_fem.fem.domain import assemble, assign, own
from corona_fem.injection.surface import Balance, SurfaceLaw, SurfaceState
from corona_fem.models.ions.equations import forms
from corona_fem.models.ions.equations.carriers import Carrier, Ions
from corona_fem.models.ions.equations.laplace import LaplaceField
from corona_fem.models.ions.equations.poles import Poles
from corona_fem.models.ions.equations.tuning import Tuning
from corona_fem.physics.constants import ELEMENTARY_CHARGE, PERMITTIVITY, faint_current
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import ufl

# The strength of the discontinuity capturing.
CAPTURING = 6.0
# Its floor where there are no ions at all. With none, it would be 0 / 0 there.
LEAST_FLOOR = 1e-20
# The seed that is there without any corona. It lowers the field by this times E_av / w.
BACKGROUND = 1e-8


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


class DriftEquations:
    """`apply` sets the voltage. `system` gives the residual and the Jacobian.

    Voltages are magnitudes here, and potentials are as `poles` mirrors them. If they are `carried`,
    the ions also move with `gas_velocity` [m/s], which is given.
    """

    def __init__(
        self,
        laplace: LaplaceField,
        law: SurfaceLaw,
        thermal_voltage: float,
        ions: Ions,
        poles: Poles,
        *,
        carried: bool = False,
    ) -> None:
        self.poles, self.carried = poles, carried
        self.laplace, self.law, self._thermal_voltage = laplace, law, thermal_voltage
        self._own_law, self._ions = law, ions
        self.faint_current = faint_current(per_metre=laplace.mesh.dimension == 2)
        self.domain, self.nodes = domain, nodes = laplace.domain, laplace.nodes
        self.potential, self.density = laplace.potential, laplace.density
        self.field = -ufl.grad(self.potential)
        self.surface_field, self.seed = (domain.function(n, 1) for n in ("surface_field", "seed"))
        self.diffusivity, self.capturing_floor = domain.constant(), domain.constant(LEAST_FLOOR)
        self.capturing = domain.constant(CAPTURING)
        # At each emitter node: the field without ions, counted so that it drives its own ions off.
        signs = np.array(poles.signs)[nodes.conductor_index]
        self.field_per_volt = signs * poles.voltage_sign * laplace.field_per_volt
        self.bias_field, self._signs = signs * laplace.bias_field, signs * poles.mirror
        # At each emitter node: what the collectors' secondary electrons take off the onset field.
        self.onset_reduction = np.zeros(nodes.on_emitter.sum())
        # To ease Newton's start: the share of its onset field that a unit density costs a node.
        self.softness = 0.0
        self.scales = Scales(laplace.mesh.length_unit, 1.0)
        # The law's residual and derivatives, at the state last assembled.
        self.balance: Balance
        self._area = nodes.area[nodes.on_emitter]
        self._test = ufl.TestFunction(domain.space(1))

        self.carriers = [self._carrier(self.density, 1, ions)]
        self.charge = self.carriers[0].charge
        if poles.is_bipolar:
            self.carriers.append(self._carrier(domain.function("counter_density", 1), -1, ions))
            self.charge -= self.carriers[1].charge
        self.langevins = self._langevins() if poles.is_bipolar else [None]
        if carried:
            self.gas_velocity = domain.vector_function("gas_velocity", 2)
            outflow = ufl.dot(self.gas_velocity, ufl.FacetNormal(domain.mesh)) * self._test
            self._gas_outflow = compiled(outflow * domain.ds(3, laplace.mesh.boundary))
            for each in self.carriers:
                each.carry(self.gas_velocity)

        # The electrons' share changes from step to step, and with it the charge's coefficients.
        is_linear = all(each.electrons is None for each in self.carriers)
        poisson, flux_form = laplace.poisson_forms(self.charge)
        self._flux = compiled(flux_form)
        equations = [replace(poisson, linear=is_linear)]
        equations += [self._transport(index) for index in range(len(self.carriers))]
        equations.append(self._gauss(flux_form, is_linear))
        self.seeding = None
        if law.spreading_length is not None:
            self.seeding = self._seeding(law.spreading_length)
            equations.append(self.seeding)
        self.system = BlockSystem(equations)

        # Where a state has the carriers' densities, and where among those the emitters' nodes are.
        parts = [self.system.parts[each.name] for each in self.carriers]
        self.densities = slice(parts[0].start, parts[-1].stop)
        self.emitter_rows = (
            np.flatnonzero(nodes.on_emitter) + (self._signs < 0) * nodes.on_emitter.size
        )

    def _carrier(self, density: Any, sign: int, ions: Ions) -> Carrier:
        true_sign = sign * self.poles.mirror
        return Carrier(
            self.laplace,
            density,
            sign,
            ions.mobility(true_sign),
            sources=np.array(self.poles.signs) == true_sign,
            has_electrons=true_sign < 0 and self.law.electrons is not None,
        )

    def _langevins(self) -> list[Any]:
        """For each carrier: its rate of recombination, over that at which it repels itself."""
        first, second = self.carriers
        self._ratio = ratio = self.domain.constant(self._langevin_ratio())
        both = abs(first.charge) + abs(second.charge)
        rate = forms.crossing_rate(self.field, both, self.diffusivity, hat_slopes(self.domain.mesh))
        resolved = forms.resolved_langevin(ratio, both, rate)
        return [resolved, resolved * self.domain.constant(first.mobility / second.mobility)]

    def _langevin_ratio(self) -> float:
        repulsion = ELEMENTARY_CHARGE * self.carriers[0].mobility / PERMITTIVITY
        return self._ions.recombination / repulsion

    def _transport(self, index: int) -> Equation:
        carrier, other = self.carriers[index], self.carriers[index - 1]
        form = carrier.transport(
            self.diffusivity,
            self.capturing,
            self.capturing_floor,
            None if other is carrier else other,
            self.langevins[index],
        )
        law = NodalTerm(carrier.emits, partial(self._injection, carrier), replaces=True)
        return Equation(carrier.density, form, nodal=law)

    def _injection(self, carrier: Carrier) -> tuple[Floats, dict[str, Floats]]:
        scales, density = self.scales, self.emitted()
        cost = self.softness * np.nan_to_num(self.law.onset_field, posinf=0.0)
        self.balance = balance = self.law.balance(
            SurfaceState(
                density=density * scales.density,
                field=self.driving_field() * scales.field + self.onset_reduction - cost * density,
                seed=(self.on_emitters(self.seed) + BACKGROUND) * scales.density,
                density_scale=scales.density,
            )
        )
        slopes = {
            carrier.name: balance.by_density - balance.by_field * cost / scales.density,
            "surface_field": carrier.sign * balance.by_field * scales.field / scales.density,
        }
        if balance.by_seed is not None:
            slopes["seed"] = balance.by_seed
        chosen = carrier.among_emitters
        return balance.residual[chosen] / scales.density, {k: v[chosen] for k, v in slopes.items()}

    def _gauss(self, form: Any, is_linear: bool) -> Equation:
        """Gauss's law for the part of the surface that belongs to each node."""

        def flux() -> tuple[Floats, dict[str, Floats]]:
            field = self.on_emitters(self.surface_field)
            return -self._area * field, {"surface_field": -self._area}

        nodes = self.nodes.on_emitter
        return Equation(self.surface_field, form, nodes, NodalTerm(nodes, flux), linear=is_linear)

    def _seeding(self, spreading_length: Floats) -> Equation:
        def source() -> tuple[Floats, dict[str, Floats]]:
            # Lumped onto the nodes, which keeps the seed positive on cells of any size.
            slopes = {each.name: -self._area * each.among_emitters for each in self.carriers}
            excess = self.on_emitters(self.seed) - self.emitted()
            return self._area * excess, {"seed": self._area, **slopes}

        nodes, length = self.nodes.on_emitter, self.domain.function("spreading_length", 1)
        assign(length, spreading_length / self.laplace.mesh.length_unit, nodes)
        spreading = forms.photon_spreading(
            length, self.seed, self._test, ufl.FacetNormal(self.domain.mesh)
        )
        form = spreading * self.nodes.emitter_ds
        return Equation(self.seed, form, nodes, NodalTerm(nodes, source), linear=True)

    def on_emitters(self, function: Any) -> Floats:
        return own(function)[self.nodes.on_emitter]

    def emitted(self) -> Floats:
        """At each emitter node, the density of its own ions."""
        first, last = (self.on_emitters(self.carriers[k].density) for k in (0, -1))
        return np.where(self._signs > 0, first, last)

    def driving_field(self) -> Floats:
        """At each emitter node, the field that drives its own ions off."""
        return self._signs * self.on_emitters(self.surface_field)

    def apply(self, voltage: float) -> Any:
        """Set the size of the applied voltage [V], and return the state without ions."""
        laplace, applied = self.laplace, voltage * self.poles.voltage_sign
        span = max(float(np.ptp(laplace.potentials(applied))), 1.0)
        self.scales = scales = Scales(laplace.mesh.length_unit, span)
        self.diffusivity.value = self._thermal_voltage / scales.voltage
        potential = applied * own(laplace.unit) + own(laplace.biased)
        assign(self.potential, self.poles.mirror * potential / scales.voltage)
        field = self._signs * (voltage * self.field_per_volt + self.bias_field) / scales.field
        assign(self.surface_field, field, self.nodes.on_emitter)
        assign(self.seed, 0.0)
        for each in self.carriers:
            assign(each.density, 0.0)
        self._scale_wind()
        return self.system.state()

    def tune(self, tuning: Tuning) -> None:
        """Change the law and the mobilities. The state stays."""
        self.law = self._own_law.roughened(tuning.roughness)
        for each in self.carriers:
            each.mobility = tuning.mobility * self._ions.mobility(each.sign * self.poles.mirror)
        if self.poles.is_bipolar:
            self._ratio.value = self._langevin_ratio()
        self._scale_wind()

    def _scale_wind(self) -> None:
        for each in self.carriers if self.carried else ():
            each.per_unit_speed.value = 1 / (each.mobility * self.scales.field)

    def flux(self) -> Floats:
        """Of the field out of the electrodes, at the density's nodes, as the functions stand."""
        return assemble(self._flux)

    def node_currents(self, carrier: Carrier) -> Floats:
        """Its flow out of its emitters and into the other electrodes, at the state last loaded.

        The law replaces the transport's rows on the emitters. As with the field, what is left of
        those rows belongs to the flux, and keeps ripples on the surface out of the total.
        """
        emits, flux = carrier.emits, carrier.sign * self.flux() - self._blown_out(carrier)
        along_field = np.maximum(np.where(emits, flux, -flux), 0.0) * (self.nodes.electrode >= 0)
        return own(carrier.density) * along_field + self.system.weak_residual(carrier.name) * emits

    def escaping_currents(self, carrier: Carrier) -> Floats:
        """What the wind carries out of the domain, at each node that is on no electrode."""
        blown = np.maximum(self._blown_out(carrier), 0.0) * (self.nodes.electrode < 0)
        return carrier.nodal_charge() * blown

    def _blown_out(self, carrier: Carrier) -> Floats | float:
        return assemble(self._gas_outflow) * carrier.per_unit_speed.value if self.carried else 0.0

    def emitted_current(self) -> float:
        """Of both signs together, each in its own unit."""
        total = sum(self.node_currents(each)[each.emits].sum() for each in self.carriers)
        return float(self.domain.comm.allreduce(total))
