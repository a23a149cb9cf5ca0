"""A measured curve beside the computed one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class MeasuredPoint:
    """`computed` is NaN outside the computed voltages, and interpolated between them."""

    voltage: float
    current: float
    computed: float

    @property
    def deviation(self) -> float:
        return self.computed / self.current - 1 if self.current > 0 else float("nan")


def compare(
    measured: list[tuple[float, float]], points: list[Any], onset: float
) -> tuple[MeasuredPoint, ...]:
    """Measured points beside the curve. I/V is interpolated, since it is nearly linear in V."""
    known = {point.voltage: point.current / point.voltage for point in points if point.voltage > 0}
    if known and min(known) < onset < max(known):
        known.setdefault(onset, 0.0)
    voltages, ratios = np.array(sorted(known.items()) or [(np.nan, np.nan)]).T
    return tuple(
        MeasuredPoint(v, current, v * float(np.interp(v, voltages, ratios, np.nan, np.nan)))
        for v, current in measured
    )


def measurement_summary(points: Sequence[MeasuredPoint]) -> dict[str, Any] | None:
    """Deviations are computed over measured, minus one."""
    if not points:
        return None
    deviations = np.array([point.deviation for point in points])
    compared = deviations[np.isfinite(deviations)]
    return {
        "compared_points": compared.size,
        "mean_deviation": compared.mean() if compared.size else None,
        "rms_deviation": np.sqrt(np.mean(compared**2)) if compared.size else None,
        "largest_deviation": compared[np.abs(compared).argmax()] if compared.size else None,
        "points": [
            {
                "voltage_V": point.voltage,
                "measured_A_per_m": point.current,
                "computed_A_per_m": point.computed,
                "deviation": point.deviation,
            }
            for point in points
        ],
    }


def measurement_lines(points: Sequence[MeasuredPoint]) -> list[str]:
    """The comparison in words."""
    lines = []
    if (measured := measurement_summary(points)) and measured["compared_points"]:
        lines.append(
            f"Against {measured['compared_points']} measured points: "
            f"{measured['mean_deviation']:+.1%} on average, {measured['largest_deviation']:+.1%} "
            "at worst."
        )
    elif measured:
        lines.append("No measured point lies within the computed voltages.")
    return lines
