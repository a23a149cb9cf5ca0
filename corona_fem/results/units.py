"""The units of totals. A planar device's are per metre, and any other's are the whole device's."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

# The endless devices in 3D, and the part of them that their totals are for.
_PARTS = {"needle_array": "needle", "sawtooth": "tooth"}
# From this power [W] on, four figures of milliwatts would need an exponent.
_HIGH_POWER = 9.9995


@dataclass(frozen=True)
class Unit:
    """Files have the SI unit, as a `suffix`. People read `symbol`, which is `factor` times less."""

    suffix: str
    symbol: str
    factor: float

    def key(self, name: str) -> str:
        return f"{name}_{self.suffix}"

    def heading(self, name: str) -> str:
        return f"{name} [{self.symbol}]"

    def text(self, value: float, figures: int) -> str:
        return f"{value * self.factor:.{figures}g} {self.symbol}"


@dataclass(frozen=True)
class TotalUnits:
    """A reading up to `least_current` is leakage or noise. `per` is a text like " per needle"."""

    current: Unit
    power: Unit
    force: Unit
    flow_rate: Unit
    least_current: float
    per: str = ""

    def label(self, name: str, unit: Unit) -> str:
        """For an axis, which has no title to say what its totals are for."""
        return unit.heading(name + self.per)


PER_METRE = TotalUnits(
    current=Unit("A_per_m", "mA/m", 1e3),
    power=Unit("W_per_m", "W/m", 1.0),
    force=Unit("N_per_m", "mN/m", 1e3),
    flow_rate=Unit("m2_per_s", "m²/s", 1.0),
    least_current=1e-6,
)
POWER_LINE = replace(PER_METRE, current=Unit("A_per_m", "µA/m", 1e6))
WHOLE = TotalUnits(
    current=Unit("A", "µA", 1e6),
    power=Unit("W", "mW", 1e3),
    force=Unit("N", "mN", 1e3),
    flow_rate=Unit("m3_per_s", "L/s", 1e3),
    least_current=1e-9,
)


def current_density_unit(peak: float, largest: float = 1.0) -> Unit:
    """One that suits this peak [A/m²], and is no larger than `largest`."""
    prefixes = {1.0: "", 1e-3: "m", 1e-6: "µ", 1e-9: "n"}
    size = next((each for each in prefixes if each <= min(peak, largest)), 1e-9)
    return Unit("A_per_m2", f"{prefixes[size]}A/m²", 1 / size)


def whole_units(kinds: Iterable[str], highest_power: float) -> TotalUnits:
    """For whole devices of these kinds of geometry, which are shown together."""
    parts = dict.fromkeys(_PARTS[kind] for kind in kinds if kind in _PARTS)
    units = replace(WHOLE, per=f" per {' or '.join(parts)}" * bool(parts))
    if highest_power < _HIGH_POWER:
        return units
    return replace(units, current=Unit("A", "mA", 1e3), power=Unit("W", "W", 1.0))
