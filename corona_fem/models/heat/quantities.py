"""What the heat model finds at one step, and its quantities."""

from collections.abc import Mapping
from dataclasses import dataclass

from corona_fem.results import POWER, Quantity, Total, Unit

HEAT = "Heat"
# A hot surface may give off watts where the corona takes milliwatts.
_HEAT_FLOW = Total(Unit("W_per_m", "W/m"), Unit("W", "W"))
_KELVIN = Unit("K", "K")


@dataclass(frozen=True, eq=False)
class HeatBalance:
    """In SI units. The mappings have each surface with a temperature, by its name.

    `heats` leave the surfaces, and `carried_heat` leaves with the gas. `corona_warming` is how much
    warmer the gas is on the emitters or on the ions' paths, whichever is more. The
    `stabilization_effect` is the share of the heats that is due to the flow's added viscosity.
    """

    heats: Mapping[str, float]
    areas: Mapping[str, float]
    transfer_coefficients: Mapping[str, float | None]
    ion_heating: float
    carried_heat: float
    energy_imbalance: float
    max_temperature: float
    outlet_temperature: float | None
    corona_warming: float
    stabilization_effect: float


QUANTITIES = (
    Quantity(
        "heat_{0}",
        _HEAT_FLOW,
        "Heat from {0}",
        attribute="heats",
        table=HEAT,
        meaning="What the gas takes from a surface. It is negative where the gas is the warmer.",
        headline=True,
        error_bar=True,
    ),
    Quantity(
        "transfer_coefficient_{0}",
        Unit("W_per_m2_K", "W/(m²·K)"),
        "Transfer coefficient of {0}",
        attribute="transfer_coefficients",
        table=HEAT,
        meaning="That heat over the surface's area, and over how much warmer the surface is than "
        "the gas that enters.",
        headline=True,
    ),
    Quantity("max_temperature", _KELVIN, "Peak temperature", table=HEAT),
    Quantity("outlet_temperature", _KELVIN, blank=None, table=HEAT),
    Quantity("ion_heating", POWER, table=HEAT, meaning="The ions' friction with the gas."),
    Quantity("carried_heat", _HEAT_FLOW, "Heat carried off", table=HEAT),
    Quantity("energy_imbalance"),
    Quantity("area_{0}", Total(Unit("m", "m"), Unit("m2", "m²")), attribute="areas", listed=False),
)
