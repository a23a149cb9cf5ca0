"""Free electrons, and the share of them that has not yet attached along their paths."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corona_fem.fem import DirectSolver, assign, hat_slopes, own, solve_transport
from corona_fem.fem.blocks import BlockSystem, Equation
from corona_fem.injection.surface import FreeElectrons, SecondaryFeedback
from corona_fem.models.ions.equations import forms
from corona_fem.models.ions.equations.carriers import Carrier
from corona_fem.models.ions.equations.system import DriftEquations
from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Booleans, Floats
from corona_fem.runtime.backend import ufl

# The equation is solved for the survival to the power 1 / _ROOT, which the mesh resolves.
_ROOT = 20.0
# Secondary electrons are left out if they spare an emitter a smaller share of its onset field.
_NEGLIGIBLE = 1e-4


class Survival:
    """Electrons drift along `heading` from the `sources`, where their survival is `share`.

    Where the heading points into the gas elsewhere on `closed`, none come in.
    """

    def __init__(
        self,
        equations: DriftEquations,
        heading: Any,
        sources: Booleans,
        share: Any,
        closed: Any = None,
    ) -> None:
        self._equations, domain = equations, equations.domain
        self._root = root = domain.function("survival", 1)
        self._attachment = attachment = domain.function("attachment", 0)
        self._strength = domain.sampler(ufl.sqrt(ufl.dot(heading, heading)), 0)
        charge, slopes = equations.carriers[0].charge, hat_slopes(domain.mesh)
        rate = forms.crossing_rate(heading, charge, equations.diffusivity, slopes)
        test = ufl.TestFunction(domain.space(1))
        upwind = forms.upwind_test(heading, ufl.sqrt(rate**2 + 4 * attachment**2), test)
        form = forms.electron_survival(heading, attachment, root) * upwind * domain.dx(4)
        if closed is not None:
            form += forms.no_inflow(heading, root, test, ufl.FacetNormal(domain.mesh)) * closed
        assign(root, share ** (1 / _ROOT), sources)
        self._system = BlockSystem([Equation(root, form, free=~sources)])
        self._solver = DirectSolver(self._system.matrix)

    def solve(self, attachment: Callable[[Floats], Floats]) -> Floats:
        """At the state last loaded, for a coefficient [1/m] that depends on the field [V/m]."""
        scales, field = self._equations.scales, self._strength()
        rate = attachment(field * scales.field + 1e-9) * scales.length * (field + 1e-12)
        assign(self._attachment, rate / _ROOT)
        solve_transport(self._system, self._solver, self._equations.domain.mesh.topology.dim)
        return np.clip(own(self._root), 0.0, 1.0) ** _ROOT

    def destroy(self) -> None:
        self._solver.close()
        self._system.destroy()


class EmittedElectrons(Survival):
    """These leave a negative emitter's layer, and carry current until they attach."""

    def __init__(self, equations: DriftEquations, carrier: Carrier, law: FreeElectrons) -> None:
        share = law.share[carrier.among_emitters]
        super().__init__(equations, carrier.field, carrier.emits, share, carrier.collector_ds)
        self._carrier, self._law = carrier, law

    def update(self) -> float:
        """Returns the change of the ions' charge, over the peak density."""
        carrier, before = self._carrier, self._carrier.nodal_charge()
        assign(carrier.electrons, self.solve(self._law.net_attachment))
        changes = np.abs(carrier.nodal_charge() - before)
        change, peak = self._equations.domain.largest(changes, own(carrier.density))
        return change / max(peak, 1e-4)


class SecondaryElectrons(Survival):
    """Ions release these from the collectors, and they lower the field that an emitter needs.

    They drift against the field, and attach to a depth ψ = ∫ η ds along each field line.
    Each conductor gets the mean of e^(−ψ) over its surface, weighted by the size of the avalanches.
    Its photons spread the seeds around it; applied node by node, the loop would make filaments.
    """

    def __init__(self, equations: DriftEquations, feedback: SecondaryFeedback, gas: Gas) -> None:
        self._feedback, self._gas = feedback, gas
        # Electrons start where field lines end on a collector.
        sources = (equations.nodes.electrode >= 0) & ~equations.carriers[0].emits
        super().__init__(equations, -equations.field, sources, share=1.0)

    def _coefficient(self, field: Floats) -> Floats:
        # Only derived laws have feedback, so runs with other laws need not load SciPy.
        from corona_fem.physics.townsend import attachment_coefficient

        return attachment_coefficient(field, self._gas)

    def depths(self) -> Floats:
        """ψ of each emitting conductor at the state last loaded: infinite if it does not matter."""
        equations, nodes, law = self._equations, self._equations.nodes, self._equations.law
        scales = equations.scales
        # η falls with the field and is convex, so a uniform field across the gap is the best.
        least = 0.95 * self._coefficient(np.full(1, scales.field)) * scales.length
        (most,) = equations.domain.largest(self._feedback.onset_reduction(least) / law.onset_field)
        if most < _NEGLIGIBLE:
            return np.full(nodes.emitting_conductors.size, np.inf)

        survival = self.solve(self._coefficient)[nodes.on_emitter]
        surface_field = equations.driving_field() * scales.field
        growth = (surface_field - law.onset_field) / self._feedback.avalanche_field
        weight = np.exp(np.clip(growth, -300, 300)) * nodes.emitter_area
        mean = nodes.conductor_sums(weight * survival) / nodes.conductor_sums(weight)
        return np.maximum(-np.log(mean + 1e-300), least)
