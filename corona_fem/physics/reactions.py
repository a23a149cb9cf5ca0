"""The chemistries of air, each a table of reactions with the published mobilities in dry air.

Parent's reactions are numbered as in the paper's table.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from corona_fem.physics.constants import TOWNSEND
from corona_fem.physics.gas import DRY_AIR, Gas
from corona_fem.runtime.arrays import Floats

# Of the reduced field E/N [V m²], the electron temperature Te [K] and the gas temperature T [K].
type RateCoefficient = Callable[[Floats, Floats, float], Floats | float]
# [m²/(V s)], of the reduced field E/N [V m²] and the gas.
type IonMobility = Callable[[Floats, Gas], Floats]


@dataclass(frozen=True)
class Reaction:
    """One reaction. Its coefficient is in m³/s for two reactants and in m⁶/s for three."""

    label: str
    equation: str
    coefficient: RateCoefficient

    @property
    def reactants(self) -> list[str]:
        return self.equation.split(" -> ")[0].split(" + ")

    @property
    def products(self) -> list[str]:
        return self.equation.split(" -> ")[1].split(" + ")

    def rate_with_neutrals(
        self, reduced_field: Floats, electron_temperature: Floats, gas: Gas
    ) -> Floats:
        """The coefficient times the densities of the neutral reactants, which never run out."""
        rate = self.coefficient(reduced_field, electron_temperature, gas.temperature)
        neutrals = gas.mole_fractions
        for name in self.reactants:
            if name in neutrals:
                rate = rate * neutrals[name] * gas.number_density
        return np.broadcast_to(rate, np.shape(reduced_field))


@dataclass(frozen=True)
class Chemistry:
    """A table of reactions, over which it iterates, and each ion's mobility in dry air."""

    reactions: tuple[Reaction, ...]
    ion_mobilities: Mapping[str, IonMobility]

    def __iter__(self) -> Iterator[Reaction]:
        return iter(self.reactions)


def reduced_electron_mobility(electron_temperature: Floats) -> Floats:
    """μN [1/(V m s)] at this temperature [K], from Parent's model."""
    return 3.74e19 * np.exp(33.5 / np.sqrt(np.log(electron_temperature)))


def _parent_mobility(low_field: float, high_field: float, exponent: float) -> IonMobility:
    """μN = min(a / √T, b (E/N)^c)."""
    return lambda EN, gas: (
        np.minimum(low_field / np.sqrt(gas.temperature), high_field * EN**exponent)
        / gas.number_density
    )


_PARENT_ION_MOBILITIES = {
    "N2+": _parent_mobility(0.75e23, 2.03e12, -0.5),
    "O2+": _parent_mobility(1.18e23, 3.61e12, -0.5),
    "O2-": _parent_mobility(0.97e23, 3.56e19, -0.1),
}


def _measured_negative_mobility(reduced_field: Floats, gas: Gas) -> Floats:
    """Tyndall and Grindley's (1926) for the negative ions of dry air, in a weak field.

    It is a room's value, taken to hold at 1 atm and 300 K. Zhang et al. (2019) have 1 % more there.
    """
    return np.full_like(reduced_field, 2.155e-4 / gas.relative_density)


def _ionization(quadratic: float, cutoff: float) -> RateCoefficient:
    return lambda EN, Te, T: 1e-6 * np.exp(-quadratic * np.log(EN) ** 2 - cutoff * np.log(EN) ** 46)


def _attachment(factor: float, power: int, barrier: float, heating: float) -> RateCoefficient:
    return lambda EN, Te, T: (
        factor * (300 / Te) ** power * np.exp(-barrier / T) * np.exp(heating * (Te - T) / (Te * T))
    )


_PARENT = (
    Reaction("1a", "e + N2 -> N2+ + e + e", _ionization(0.0105809, 2.40411e-75)),
    Reaction("1b", "e + O2 -> O2+ + e + e", _ionization(0.0102785, 2.42260e-75)),
    Reaction("2a", "e + O2+ -> O2", lambda EN, Te, T: 2.0e-13 * (300 / Te) ** 0.7),
    Reaction("2b", "e + N2+ -> N2", lambda EN, Te, T: 2.8e-13 * (300 / Te) ** 0.5),
    Reaction("3a", "O2- + N2+ -> O2 + N2", lambda EN, Te, T: 2.0e-13 * (300 / T) ** 0.5),
    Reaction("3b", "O2- + O2+ -> O2 + O2", lambda EN, Te, T: 2.0e-13 * (300 / T) ** 0.5),
    Reaction("4a", "O2- + N2+ + N2 -> O2 + N2 + N2", lambda EN, Te, T: 2.0e-37 * (300 / T) ** 2.5),
    Reaction("4b", "O2- + O2+ + N2 -> O2 + O2 + N2", lambda EN, Te, T: 2.0e-37 * (300 / T) ** 2.5),
    Reaction("4c", "O2- + N2+ + O2 -> O2 + N2 + O2", lambda EN, Te, T: 2.0e-37 * (300 / T) ** 2.5),
    Reaction("4d", "O2- + O2+ + O2 -> O2 + O2 + O2", lambda EN, Te, T: 2.0e-37 * (300 / T) ** 2.5),
    Reaction("5a", "e + O2 + O2 -> O2- + O2", _attachment(1.4e-41, 1, 600, 700)),
    Reaction("5b", "e + O2 + N2 -> O2- + N2", _attachment(1.07e-43, 2, 70, 1500)),
    Reaction(
        "6",
        "O2- + O2 -> e + O2 + O2",
        lambda EN, Te, T: 8.6e-16 * np.exp(-6030 / T) * (1 - np.exp(-1570 / T)),
    ),
)


def _dissociative_attachment(reduced_field: Floats, temperature: Floats, _: float) -> Floats:
    """Benilov's η/N of air, times the electrons' drift velocity, for each molecule of O2."""
    cross_section = 3.44e-23 * np.exp(-1.05 * np.abs(5.3 - np.log(reduced_field / TOWNSEND)) ** 3)
    speed = reduced_electron_mobility(temperature) * reduced_field
    return cross_section * speed / DRY_AIR["O2"]


# O⁻ turns into heavier ions within a fraction of a millimetre, so it counts as O2⁻.
_BENILOV = Reaction("7", "e + O2 -> O2-", _dissociative_attachment)


def _times(factor: float, label: str) -> RateCoefficient:
    """A multiple of the coefficient of this reaction of dry air."""
    (dry,) = (each for each in (*_PARENT, _BENILOV) if each.label == label)
    return lambda EN, Te, T: factor * dry.coefficient(EN, Te, T)


# The factors are water's rates over oxygen's in the swarm data of Guo et al. (2025), from
# Kawaguchi's cross sections. Water's ions and all clusters count as O2⁺ and O2⁻.
_WATER = (
    Reaction("8", "e + H2O -> O2+ + e + e", _times(1.2, "1b")),
    Reaction("9", "e + H2O -> O2-", _times(2.5, "7")),
    Reaction("10", "e + O2 + H2O -> O2- + H2O", _times(6.0, "5a")),
)

CHEMISTRIES = {
    "paper": Chemistry((*_PARENT, *_WATER), _PARENT_ION_MOBILITIES),
    "attaching": Chemistry(
        (*_PARENT, _BENILOV, *_WATER), _PARENT_ION_MOBILITIES | {"O2-": _measured_negative_mobility}
    ),
}

# The reaction whose rate sets the emission of ionizing photons.
RADIATING_REACTION = "1a"

# Electrons released per positive ion that strikes a collector, and a negative emitter.
SECONDARY_EMISSION, CATHODE_EMISSION = 1e-2, 1e-4

# Natural radioactivity and cosmic rays [m⁻³ s⁻¹]: the seed that a rising voltage ignites.
BACKGROUND_IONIZATION = 1e7


def ion_recombination(gas: Gas) -> float:
    """The coefficient [m³/s] with which O2⁻ and O2⁺ recombine, in a weak field."""
    field, temperature = np.array(TOWNSEND), np.array(gas.temperature)
    reactions = [each for each in CHEMISTRIES[gas.chemistry] if {"O2-", "O2+"} <= {*each.reactants}]
    return float(sum(each.rate_with_neutrals(field, temperature, gas) for each in reactions))
