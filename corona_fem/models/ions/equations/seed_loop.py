"""The photons' loop on the emitters, in a field that stays as it is."""

from dataclasses import replace

from corona_fem.fem.blocks import BlockSystem
from corona_fem.fem.direct import DirectSolver
from corona_fem.models.ions.equations.system import DriftEquations
from corona_fem.runtime.arrays import Floats


class SeedLoop:
    """For a law that has a seed. Every method is collective. Close it after use."""

    def __init__(self, equations: DriftEquations) -> None:
        assert equations.seeding
        self._area = equations.nodes.area[equations.nodes.on_emitter]
        self._system = BlockSystem([replace(equations.seeding, nodal=None, linear=False)])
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
