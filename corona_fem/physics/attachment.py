"""How far an electron drifts through the gas before it attaches."""

import numpy as np

from corona_fem.physics.constants import TOWNSEND
from corona_fem.physics.gas import Gas
from corona_fem.physics.reactions import REACTIONS
from corona_fem.physics.transport import electron_temperature, mobility
from corona_fem.runtime.arrays import Floats


def attachment_coefficient(field: Floats, gas: Gas) -> Floats:
    """η [1/m]: attachments per metre that an electron drifts in this field [V/m]."""
    reduced_field = np.maximum(field / gas.number_density, 1e-6 * TOWNSEND)
    frequency = sum(
        reaction.rate_with_neutrals(reduced_field, electron_temperature(reduced_field), gas)
        for reaction in REACTIONS
        if "e" in reaction.reactants and "O2-" in reaction.products
    )
    return frequency / (mobility("e", reduced_field, gas) * reduced_field * gas.number_density)
