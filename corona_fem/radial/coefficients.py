"""The gas physics as one smooth table, from which the Jacobian takes exact derivatives."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from corona_fem.physics.constants import BOLTZMANN, ELEMENTARY_CHARGE, TOWNSEND
from corona_fem.physics.gas import Gas
from corona_fem.physics.photoionization import photon_yield
from corona_fem.physics.reactions import CHEMISTRIES, RADIATING_REACTION
from corona_fem.physics.transport import CHARGES, electron_temperature, mobility
from corona_fem.runtime.arrays import Floats

SPECIES = tuple(CHARGES)
SIGNS = np.array([float(CHARGES[name]) for name in SPECIES])
ELECTRON = SPECIES.index("e")
POSITIVE = SIGNS > 0

_REDUCED_FIELDS = np.geomspace(1e-3, 1e6, 1500) * TOWNSEND
_SMALLEST = 1e-200


@dataclass(frozen=True)
class Coefficients:
    """Coefficients on the edges, or their derivatives by the logarithm of the field.

    Each has shape (rows, edges), and rates have the neutral densities multiplied in.
    """

    mobility: Floats
    temperature: Floats  # [V]
    ionization: Floats  # ions of each species made per electron and second
    radiation: Floats  # ionizing photons made per electron and second; one row
    channels: Floats  # all other reactions


class CoefficientTable:
    """The reaction table and the transport fits for one gas state, as splines in log-log.

    Reactions that differ only in their neutrals are merged into one channel. A channel's rate is
    its coefficient times the densities of `reactants`, where `len(SPECIES)` stands for none, and
    it changes the species by `stoichiometry`.
    """

    def __init__(self, gas: Gas) -> None:
        field = _REDUCED_FIELDS
        temperature = electron_temperature(field)
        ionization = np.zeros((len(SPECIES), field.size))
        channels: dict[tuple[tuple[int, ...], tuple[int, ...]], Floats] = defaultdict(
            lambda: np.zeros(field.size)
        )
        for reaction in CHEMISTRIES[gas.chemistry]:
            reactants, products = reaction.reactants, reaction.products
            rate = reaction.rate_with_neutrals(field, temperature, gas)
            change = tuple(products.count(name) - reactants.count(name) for name in SPECIES)
            charged = [SPECIES.index(name) for name in reactants if name in SPECIES]
            if charged == [ELECTRON] and change[ELECTRON] > 0:
                ionization += np.outer(change, rate)
            else:
                channels[(*charged, len(SPECIES))[:2], change] += rate
            if reaction.label == RADIATING_REACTION:
                radiation = rate * photon_yield(field, gas)

        self.reactants = np.array([key[0] for key in channels]).T
        self.stoichiometry = np.array([key[1] for key in channels], dtype=float).T
        # Row (a, b), column (slot, channel): the change of species a, if that slot holds b.
        holds = self.reactants.ravel() == np.arange(len(SPECIES))[:, None]
        pattern = np.tile(self.stoichiometry, 2)[:, None] * holds
        self.reaction_pattern = pattern.reshape(len(SPECIES) ** 2, -1)
        temperatures = np.full_like(ionization, gas.thermal_voltage)
        temperatures[ELECTRON] = temperature * BOLTZMANN / ELEMENTARY_CHARGE
        groups = [
            np.array([mobility(name, field, gas) for name in SPECIES]),
            temperatures,
            ionization,
            radiation[None],
            np.array(list(channels.values())),
        ]
        ends = np.cumsum([0] + [len(group) for group in groups])
        self._groups = [slice(start, end) for start, end in pairwise(ends)]
        self._knots = np.log(field * gas.number_density)
        spline = CubicSpline(self._knots, np.log(np.vstack(groups).T + _SMALLEST))
        self._polynomials = np.ascontiguousarray(spline.c.transpose(0, 2, 1))

    def __call__(self, field: Floats) -> tuple[Coefficients, Coefficients]:
        """The coefficients at these field strengths [V/m], and their derivatives by ln E."""
        knots = self._knots
        exact = np.log(field)
        clamped = np.clip(exact, knots[0], knots[-2])
        interval = ((clamped - knots[0]) / (knots[1] - knots[0])).astype(np.intp)
        offset = clamped - knots[interval]
        cubic, quadratic, linear, constant = self._polynomials.take(interval, axis=2)
        cubic *= offset
        values = np.exp(((cubic + quadratic) * offset + linear) * offset + constant)
        slopes = ((3 * cubic + 2 * quadratic) * offset + linear) * values * (exact == clamped)
        at_field = Coefficients(*(values[group] for group in self._groups))
        return at_field, Coefficients(*(slopes[group] for group in self._groups))


@lru_cache(maxsize=8)
def coefficient_table(gas: Gas) -> CoefficientTable:
    return CoefficientTable(gas)
