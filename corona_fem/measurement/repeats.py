"""How well a measurement agrees with itself: the scatter of repeats, and hysteresis.

Sweeps seldom hit the same voltages, so each is interpolated to the others'. No model enters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corona_fem.results import MeasuredPoint
from corona_fem.runtime.arrays import Floats

# Voltages within this share of each other are the same.
_SAME_VOLTAGE = 0.003
# Near the onset a ratio says little, so readings below this share of the largest are left out.
_LEAST_SHARE = 0.05
_MOST_VOLTAGES = 200
# The branches differ if they are this far apart, and by so many standard errors.
_LEAST_HYSTERESIS, _STANDARD_ERRORS = 0.02, 3

# Rising sizes of the voltage, and the readings over them, which are nearly linear in it.
type _Sweep = tuple[Floats, Floats]


@dataclass(frozen=True)
class Scatter:
    """The repeats' standard deviation over their mean: its rms over the voltages, and its peak."""

    voltages: int
    typical: float
    largest: float


@dataclass(frozen=True)
class Hysteresis:
    """Falling over rising, minus one."""

    voltages: int
    mean: float
    largest: float
    significant: bool


def _sweeps(points: Sequence[MeasuredPoint], quantity: str, branch: str) -> list[_Sweep]:
    lit = [p for p in points if p.has_corona and p.voltage and np.isfinite(getattr(p, quantity))]
    least = _LEAST_SHARE * max((abs(getattr(point, quantity)) for point in lit), default=0.0)
    groups: dict[tuple[str, int], list[tuple[float, float]]] = {}
    for point in lit:
        size, value = abs(point.voltage), getattr(point, quantity)
        if point.branch == branch and abs(value) > least:
            groups.setdefault((point.source, point.sweep), []).append((size, value / size))
    tables = [np.array(sorted(group)) for group in groups.values()]
    return [(table[:, 0], table[:, 1]) for table in tables]


def _voltages(sweeps: Sequence[_Sweep]) -> list[float]:
    distinct: list[float] = []
    for voltage in sorted(voltage for voltages, _ in sweeps for voltage in voltages):
        if not distinct or voltage > distinct[-1] * (1 + _SAME_VOLTAGE):
            distinct.append(voltage)
    return distinct[:: len(distinct) // _MOST_VOLTAGES + 1]


def _at(voltage: float, sweeps: Sequence[_Sweep]) -> list[float]:
    """Every reading at this voltage, and one value from each other sweep that passes it."""
    found = []
    for voltages, values in sweeps:
        if (near := np.abs(voltages / voltage - 1) <= _SAME_VOLTAGE).any():
            found += values[near].tolist()
        elif voltages[0] < voltage < voltages[-1]:
            found.append(float(np.interp(voltage, voltages, values)))
    return found


def scatter(points: Sequence[MeasuredPoint], quantity: str = "current") -> Scatter | None:
    """Of the "current" or the "thrust", within each branch. None if nothing was repeated."""
    shares = []
    for branch in ("rising", "falling"):
        sweeps = _sweeps(points, quantity, branch)
        repeats = [_at(voltage, sweeps) for voltage in _voltages(sweeps)]
        shares += [np.std(r, ddof=1) / np.abs(r).mean() for r in repeats if len(r) > 1]
    if not shares:
        return None
    return Scatter(len(shares), float(np.sqrt(np.mean(np.square(shares)))), float(max(shares)))


def hysteresis(points: Sequence[MeasuredPoint], quantity: str = "current") -> Hysteresis | None:
    """None unless a rising and a falling branch share voltages."""
    rising, falling = ({p.source for p in points if p.branch == b} for b in ("rising", "falling"))
    # A file with one branch may be from another day, which would pass for hysteresis.
    points = [point for point in points if point.source in rising & falling] or points
    up, down = _sweeps(points, quantity, "rising"), _sweeps(points, quantity, "falling")
    pairs = [(_at(voltage, up), _at(voltage, down)) for voltage in _voltages(down)]
    shares = np.array([np.mean(b) / np.mean(a) - 1 for a, b in pairs if sum(a)])
    if not shares.size:
        return None
    mean, largest = float(shares.mean()), float(shares[np.abs(shares).argmax()])
    error = shares.std(ddof=1) / np.sqrt(shares.size) if shares.size > 1 else np.inf
    significant = bool(abs(mean) > max(_LEAST_HYSTERESIS, _STANDARD_ERRORS * error))
    return Hysteresis(shares.size, mean, largest, significant)
