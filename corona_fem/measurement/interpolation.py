"""The computed curve at the measured voltages."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from corona_fem.results import PER_METRE, MeasuredPoint, TotalUnits


def compare(
    measured: Any, points: Sequence[Any], onset: float, units: TotalUnits = PER_METRE, sign: int = 1
) -> tuple[MeasuredPoint, ...]:
    """A case's `Readings` beside its solved `points`, whose voltages have this `sign`."""
    if not measured.points:
        return ()
    solved = sorted((p for p in points if sign * p.voltage > 0), key=lambda p: abs(p.voltage))
    # With the supply on the collectors, the emitters' current opposes the voltage.
    opposes = sign * sum(point.current for point in solved) < -units.least_current
    polarity = -sign if opposes else sign
    start = onset if np.isinf(onset) else sign * onset
    drives = [sign * reading.voltage for reading in measured.points]
    currents = _currents(solved, start, drives)
    kind, forces = balance_forces(solved)
    return tuple(
        MeasuredPoint(
            **asdict(reading) | {"current": sign * polarity * reading.current + 0.0},
            computed=current,
            below_onset=bool(drive <= start),
            units=units,
            computed_thrust=_thrust(solved, forces, drive, current),
            thrust_kind=kind,
            polarity=polarity,
            notes=measured.notes,
        )
        for reading, drive, current in zip(measured.points, drives, currents, strict=True)
    )


def _currents(solved: Sequence[Any], onset: float, drives: Sequence[float]) -> list[float]:
    """I/V is interpolated, since it is nearly linear in V."""
    known = {abs(point.voltage): point.current / abs(point.voltage) for point in solved}
    if known and min(known) < onset < max(known):
        known.setdefault(onset, 0.0)
    voltages, ratios = np.array(sorted(known.items()) or [(np.nan, np.nan)]).T
    return list((drives * np.interp(drives, voltages, ratios, np.nan, np.nan) + 0.0).tolist())


def balance_forces(solved: Sequence[Any]) -> tuple[str | None, list[float]]:
    """The force that is nearest to a balance's reading: its name, and its value at each point."""
    if winds := [point.wind for point in solved if getattr(point, "wind", None)]:
        # Walls take up the net thrust, but a balance under the device does not weigh them.
        kind = "net_thrust" if winds[0].device_thrust is None else "device_thrust"
        return kind, [getattr(point.wind, kind) if point.wind else math.nan for point in solved]
    if solved and hasattr(solved[0], "thrust"):
        return "coulomb_force", [point.thrust for point in solved]
    return None, []


def _thrust(solved: Sequence[Any], forces: Sequence[float], drive: float, current: float) -> float:
    """Thrust is nearly linear in the current, also across the onset and with a stream's drag."""
    if not forces or math.isnan(current):
        return math.nan
    above = next(k for k, point in enumerate(solved) if abs(point.voltage) >= drive)
    if abs(solved[above].voltage) == drive:
        return float(forces[above])
    low, high = solved[above - 1].current, solved[above].current
    share = min(max((current - low) / (high - low), 0.0), 1.0) if high != low else 0.5
    return float(forces[above - 1] + share * (forces[above] - forces[above - 1]))
