"""The field and the ions' current along the ground, as a power line's engineers ask for them."""

from dataclasses import dataclass

import numpy as np

from corona_fem.models.ions.signs import SIGN_NAMES
from corona_fem.results import Point, Result
from corona_fem.results.units import Unit, current_density_unit
from corona_fem.runtime.arrays import Floats

GROUND, SECTION = "ground", "Along the ground"

FIELD = Unit("V_per_m", "kV/m", 1e-3)
LOSS = Unit("W_per_m", "kW/km", 1.0)
LINE_DENSITY = Unit("A_per_m2", "nA/m²", 1e9)
PEAK_UNITS = {"field": FIELD, "uncharged_field": FIELD, "current_density": LINE_DENSITY}


@dataclass(frozen=True, eq=False)
class GroundProfile:
    """In order of x. Fields and current are positive into the ground, as under a positive pole."""

    x: Floats
    field: Floats
    # NaN in results of earlier releases.
    uncharged_field: Floats
    current_density: Floats
    ion_density: Floats

    def peak(self, quantity: str, sign: int) -> tuple[float, float]:
        """The extreme of this sign and its x. They are 0 and NaN if no value has that sign."""
        values = getattr(self, quantity)
        index = (sign * values).argmax()
        if sign * values[index] > 0:
            return float(values[index]), float(self.x[index])
        return np.nan if np.isnan(values[index]) else 0.0, np.nan


def ground_profile(point: Point) -> GroundProfile:
    surface = point.surfaces[GROUND]
    x, uncharged = surface.position[:, 0], surface.uncharged_field
    inward = 1 if surface.outward is None else -surface.outward
    uncharged = np.full(x.size, np.nan) if uncharged is None else -uncharged
    current, density = inward * surface.current_density.clip(0), surface.ion_density.clip(0)
    columns = x, inward * surface.field, uncharged, current, density
    return GroundProfile(*(each[x.argsort()] + 0.0 for each in columns))


def ground_peaks(point: Point) -> dict[str, float]:
    """And their places, by their names in summary.json."""
    profile, peaks = ground_profile(point), dict[str, float]()
    for name, unit in PEAK_UNITS.items():
        for sign, word in SIGN_NAMES.items():
            value, x = profile.peak(name, sign)
            peaks |= {unit.key(f"peak_{word}_{name}"): value, f"peak_{word}_{name}_x_m": x}
    return peaks


def ground_current_unit(result: Result) -> Unit:
    """A line's is nA/m². A smaller device's current is far denser."""
    peak = max(point.surfaces[GROUND].current_density.max() for point in result.points)
    return current_density_unit(peak, largest=1e-9 if result.is_power_line else 1e-3)


def signs_at_ground(result: Result) -> list[int]:
    """Those of the field anywhere on it, at any voltage, that are more than a rounding error."""
    fields = np.concatenate([ground_profile(point).field for point in result.points])
    return [sign for sign in SIGN_NAMES if (sign * fields).max() > 1e-3 * np.abs(fields).max()]
