"""Which signs of ion a run has, and what becomes of each."""

from dataclasses import asdict

from corona_fem.models.ions.record import IonBalance
from corona_fem.results import Point, Result

SIGN_NAMES = {1: "positive", -1: "negative"}


def has_both_signs(result: Result) -> bool:
    """At one and the same voltage."""
    return any(getattr(point, "ion_balances", None) for point in result.points)


def has_negative_ions(result: Result) -> bool:
    """Fixed potentials can make an emitter negative at the lower voltages alone."""
    if -1 in result.device.emitter_signs.values() or has_both_signs(result):
        return True
    return result.device.is_split and any(point.current < 0 for point in result.points)


def balances(point: Point) -> dict[str, dict[str, float]]:
    """By the sign's name, and then by the ions' fate. Some voltages may have only one sign."""
    found = point.ion_balances
    if not found:
        totals = point.current, point.collected_current, 0.0, point.escaping_current
        found = {SIGN_NAMES[-1 if point.current < 0 else 1]: IonBalance(*map(abs, totals))}
    none = IonBalance(0.0, 0.0, 0.0, 0.0)
    return {name: asdict(found.get(name, none)) for name in SIGN_NAMES.values()}


def pole_current(result: Result, point: Point, sign: int) -> float:
    """Out of the emitters that have this sign at the highest voltage."""
    emitters = (name for name in result.onset_voltages if result.device.sign_of(name) == sign)
    return sum(point.electrode_currents[name] for name in emitters)
