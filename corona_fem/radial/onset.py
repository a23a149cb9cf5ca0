"""The onset as an eigenproblem: the voltage at which the discharge's loop gain is one."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from corona_fem.errors import NotConvergedError
from corona_fem.physics.constants import TOWNSEND
from corona_fem.radial.bordered import BandedFactors
from corona_fem.radial.coefficients import ELECTRON, POSITIVE, SPECIES
from corona_fem.radial.equations import PER_NODE, PHOTONS, FullScaleEquations, nodal
from corona_fem.runtime.arrays import Floats

# Below this reduced field no avalanche grows, and above the other no gas model holds.
_SEARCH_RANGE = (100 * TOWNSEND, 1e5 * TOWNSEND)


@dataclass(frozen=True)
class Ignition:
    """Where the loop gain is one, and the eigenvector there as a state for one photon."""

    voltage: float
    field: float
    mode: Floats


class OpenLoop:
    """One generation of avalanches at a voltage, without space charge.

    Two loops seed the next generation: photons, and electrons that ions release from the
    cathode. Both are cut here, so that the species' equations are a plain linear system.
    `matrix` holds their 2 × 2 gains: how many seeds of each loop come of one seed of each.
    """

    def __init__(self, equations: FullScaleEquations, voltage: float) -> None:
        terms = equations.at(equations.uncharged_state(voltage))
        jacobian = terms.jacobian(cathode_emission=False)
        jacobian.blocks[:, 0, 1:] = 0.0
        self._factors = BandedFactors(jacobian.blocks, np.ones(PER_NODE))
        self._release = np.zeros(equations.size - 2)
        arriving = POSITIVE * terms.wall_speed(equations.cathode)
        nodal(self._release)[1:, equations.cathode] = 2 * equations.emission * arriving
        # For each loop: the state that one seed makes, and the row that counts a state's seeds.
        seeded = self._factors.solve(-jacobian.by_photons)
        self._responses = np.array([seeded, self._response(equations.released, equations.cathode)])
        self._counts = np.array([-jacobian.photon_row, self._release])
        self.matrix = self._counts @ self._responses.T

    def _response(self, species: str, node: int) -> Floats:
        seed = np.zeros_like(self._release)
        nodal(seed)[1 + SPECIES.index(species), node] = 1.0
        return self._factors.solve(seed)

    def secondary_gain(self, species: str, node: int) -> float:
        """The electrons that the collector sends into the gap, per particle set free at a node.

        A two-stream wall takes half of what it releases straight back.
        """
        return float(self._release @ self._response(species, node)) / 2

    def photon_loop(self) -> tuple[Floats, Floats]:
        """At each node: the photons that its electrons radiate, and that one set free there yields.

        The first is for the avalanches that photons seed. The second is the adjoint solution.
        """
        return self._profiles(self._responses[0], self._counts[0])

    def both_loops(self) -> tuple[Floats, Floats]:
        """The same two profiles, for the avalanches that both loops keep up together."""
        seeds, worth = _leading_vector(self.matrix), _leading_vector(self.matrix.T)
        return self._profiles(seeds @ self._responses, worth @ self._counts)

    def _profiles(self, avalanches: Floats, counts: Floats) -> tuple[Floats, Floats]:
        radiated, yields = self._counts[0] * avalanches, self._factors.solve_transposed(counts)
        return nodal(radiated)[1 + ELECTRON], nodal(yields)[1 + ELECTRON]

    def gain(self) -> tuple[float, Floats]:
        """The largest eigenvalue of the gain matrix, and its eigenvector.

        It is taken by size: far above the ignition, a gain of billions can come out with any sign.
        """
        values, vectors = np.linalg.eig(self.matrix)
        largest = np.abs(values).argmax()
        mode = vectors[:, largest].real @ self._responses
        return float(abs(values[largest])), np.append(mode, [self._counts[0] @ mode, 0.0])


def _leading_vector(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eig(matrix)
    return np.abs(vectors[:, values.real.argmax()])


def find_ignition(equations: FullScaleEquations) -> Ignition:
    """The lowest voltage at which the discharge sustains itself."""
    voltage_per_field = equations.grid.voltage_per_field
    low, highest = np.multiply(_SEARCH_RANGE, equations.gas.number_density * voltage_per_field)

    @cache
    def log_gain(voltage: float) -> float:
        return np.log(max(OpenLoop(equations, voltage).gain()[0], 1e-300))

    # Short strides, because far above the onset the grid no longer resolves the avalanche.
    while log_gain(low) > 0:
        low /= 1.4
    while log_gain(1.4 * low) < 0:
        low *= 1.4
        if low > highest:
            raise NotConvergedError(
                "No discharge sustains itself at any voltage: electrons cross the gap in too few "
                "collisions to multiply. Widen the gap or raise the pressure."
            )
    voltage = brentq(log_gain, low, 1.4 * low, rtol=1e-8)
    mode = OpenLoop(equations, voltage).gain()[1]
    return Ignition(voltage, voltage / voltage_per_field, mode / mode[PHOTONS])
