"""How air stores and conducts heat, and what its buoyancy alone would carry off."""

import numpy as np

from corona_fem.physics.gas import Gas

# The eddy viscosity over the eddy diffusivity of heat: Kays, J. Heat Transfer 116 (1994) 284.
TURBULENT_PRANDTL = 0.85
_GRAVITY = 9.81
# Of N₂ and O₂: the share in dry air, and the quantum of vibration over Boltzmann's constant [K].
_VIBRATIONS = ((0.781, 3353.0), (0.209, 2239.0))
# Molar heat capacities over the gas constant: dry air's without vibration, and water vapour's.
_DRY, _VAPOUR = 3.49, 4.04


def conductivity(gas: Gas) -> float:
    """[W/(m K)], by the formula of the U.S. Standard Atmosphere (1976)."""
    kelvins = gas.temperature
    return float(2.64638e-3 * kelvins**1.5 / (kelvins + 245.4 * 10 ** (-12 / kelvins)))


def heat_capacity(gas: Gas) -> float:
    """Of a cubic metre at constant pressure [J/(m³ K)]. The molecules vibrate harmonically."""
    halves = [(share, quantum / (2 * gas.temperature)) for share, quantum in _VIBRATIONS]
    dry = _DRY + sum(share * (half / np.sinh(half)) ** 2 for share, half in halves)
    return float(gas.pressure / gas.temperature * (dry + gas.water * (_VAPOUR - dry)))


def natural_convection(gas: Gas, diameter: float, excess: float) -> float:
    """The transfer coefficient [W/(m² K)] of a cylinder that is `excess` warmer than still air.

    Churchill and Chu, Int. J. Heat Mass Transfer 18 (1975) 1049.
    """
    viscosity, diffusivity = gas.kinematic_viscosity, conductivity(gas) / heat_capacity(gas)
    rayleigh = _GRAVITY * abs(excess) / gas.temperature * diameter**3 / (viscosity * diffusivity)
    slowing = (1 + (0.559 * diffusivity / viscosity) ** (9 / 16)) ** (8 / 27)
    return float((0.6 + 0.387 * rayleigh ** (1 / 6) / slowing) ** 2 * conductivity(gas) / diameter)
