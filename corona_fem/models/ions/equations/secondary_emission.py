"""Electrons that ions release from the collectors, and the field that they spare an emitter."""

import numpy as np

from corona_fem.injection.surface import SecondaryFeedback
from corona_fem.models.ions.equations.survival import Survival
from corona_fem.models.ions.equations.system import DriftEquations
from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Floats

# A smaller share of the onset field is left out.
_NEGLIGIBLE = 1e-4


class SecondaryElectrons:
    """Finds ψ = ∫ η ds along each field line, from a transport equation against the field.

    Each conductor gets the mean of e^(−ψ) over its surface, weighted by the size of the avalanches.
    Its photons spread the seeds around it; applied node by node, the loop would make filaments.
    """

    def __init__(self, equations: DriftEquations, feedback: SecondaryFeedback, gas: Gas) -> None:
        self._equations, self._feedback, self._gas = equations, feedback, gas
        # Electrons start where field lines end on a collector.
        sources = (equations.nodes.electrode >= 0) & ~equations.carriers[0].emits
        self._survival = Survival(equations, -equations.field, sources, share=1.0)

    def _attachment(self, field: Floats) -> Floats:
        # Only derived laws have feedback, so runs with other laws need not load SciPy.
        from corona_fem.physics.townsend import attachment_coefficient

        return attachment_coefficient(field, self._gas)

    def depths(self) -> Floats:
        """ψ of each emitting conductor at the state last loaded: infinite if it does not matter."""
        equations, nodes, law = self._equations, self._equations.nodes, self._equations.law
        # η falls with the field and is convex, so a uniform field across the gap is the best.
        least = (
            0.95 * self._attachment(np.full(1, equations.scales.field)) * equations.scales.length
        )
        (most,) = equations.domain.largest(self._feedback.onset_reduction(least) / law.onset_field)
        if most < _NEGLIGIBLE:
            return np.full(nodes.emitting_conductors.size, np.inf)

        survival = self._survival.solve(self._attachment)[nodes.on_emitter]
        surface_field = equations.driving_field() * equations.scales.field
        growth = (surface_field - law.onset_field) / self._feedback.avalanche_field
        weight = np.exp(np.clip(growth, -300, 300)) * nodes.area[nodes.on_emitter]
        mean = nodes.conductor_sums(weight * survival) / nodes.conductor_sums(weight)
        return np.maximum(-np.log(mean + 1e-300), least)

    def destroy(self) -> None:
        self._survival.destroy()
