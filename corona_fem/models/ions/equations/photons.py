"""The seed: the emitted density as photons spread it over the emitters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from corona_fem.fem import BlockSystem, DirectSolver, Equation, NodalTerm, assign
from corona_fem.models.ions.equations import forms
from corona_fem.models.ions.equations.carriers import Carrier
from corona_fem.models.ions.equations.laplace import LaplaceField
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import ufl

# The seed that is there without any corona. It lowers the field by this times E_av / w.
BACKGROUND = 1e-8


def seed_equation(
    laplace: LaplaceField, seed: Any, carriers: Sequence[Carrier], spreading_length: Floats
) -> Equation:
    """s − ℓ² Δs = w on the emitters, where w is the density of each one's own ions."""
    domain, nodes, area = laplace.domain, laplace.nodes, laplace.nodes.emitter_area

    def source() -> tuple[Floats, dict[str, Floats]]:
        # Lumped onto the nodes, which keeps the seed positive on cells of any size.
        slopes = {each.name: -area * each.among_emitters for each in carriers}
        excess = nodes.on_emitters(seed) - sum(each.emitted() for each in carriers)
        return area * excess, {"seed": area, **slopes}

    length, test = domain.function("spreading_length", 1), ufl.TestFunction(domain.space(1))
    assign(length, spreading_length / laplace.mesh.length_unit, nodes.on_emitter)
    form = forms.photon_spreading(length, seed, test, ufl.FacetNormal(domain.mesh))
    lumped = NodalTerm(nodes.on_emitter, source)
    return Equation(seed, form * nodes.emitter_ds, nodes.on_emitter, lumped, linear=True)


class SeedLoop:
    """The photons' loop in a field that stays as it is. It is collective. Close it after use."""

    def __init__(self, seeding: Equation | None, area: Floats) -> None:
        assert seeding
        self._area = area
        self._system = BlockSystem([replace(seeding, nodal=None, linear=False)])
        self._solver = DirectSolver(self._system.matrix)

    def response(self, gain: Floats, source: Floats) -> Floats:
        """The s of s − ℓ² Δs = g s + source, with the avalanches' gain g at each node.

        For a positive source it is positive, unless the loop's gain is over 1.
        """
        system = self._system
        system.update_jacobian(system.state(), {"seed": self._area * (1 - gain)})
        self._solver.factor()
        return self._solver.solve(system.vector(self._area * source)).array_r.copy()

    def close(self) -> None:
        self._solver.close()
        self._system.destroy()
