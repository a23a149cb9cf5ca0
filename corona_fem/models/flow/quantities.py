"""What the tables and plots say of the wind. A value is NaN where no flow was found."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from corona_fem.models.flow.record import Wind
from corona_fem.models.ions.record import OperatingPoint
from corona_fem.results.result import Result
from corona_fem.results.units import TotalUnits

# Only to judge what speed is negligible [J/(kg·K)].
_GAS_CONSTANT = 287.0
# The gas is at rest below this speed [m/s], or this share of the speed that its forces could give.
_LEAST_SPEED, _LEAST_SHARE = 1e-3, 0.05
# A net thrust below this share of the drag is a rounding error.
_ROUNDING = 1e-6


def solves_flow(case: Mapping[str, Any]) -> bool:
    return "flow" in case and case["flow"]["model"] != "uniform"


def stream_of(case: Mapping[str, Any]) -> tuple[float, ...]:
    return tuple(case.get("flow", {}).get("velocity", (0.0, 0.0)))


def windy_points(result: Result) -> list[Any]:
    """Those with a flow, in order of voltage."""
    return [point for point in result.rising if getattr(point, "wind", None)]


def has(result: Result, quantity: str) -> bool:
    """Whether the device has a `pressure_rise`, or a `device_force`."""
    return any(getattr(point.wind, quantity) is not None for point in windy_points(result))


def is_duct(result: Result) -> bool:
    """Whether the case's velocity is an inflow. An endless row flies in a free stream."""
    return has(result, "pressure_rise") and "pitch" not in result.case["geometry"]


def compared_thrust(results: Sequence[Result]) -> str:
    """The name of the thrust that is nearest to a balance's reading, and that all designs have."""
    if not results or not all(solves_flow(result.case) for result in results):
        return "thrust"
    on_balance = [has(result, "device_thrust") for result in results if windy_points(result)]
    return "device_thrust" if on_balance and all(on_balance) else "net_thrust"


def _exact(point: OperatingPoint, quantity: str) -> float:
    value = getattr(point.wind, quantity) if point.wind else None
    return np.nan if value is None else float(value)


def value_of(point: OperatingPoint, quantity: str) -> float:
    """For people to read: where walls take up the whole force, the net thrust is just 0."""
    value = _exact(point, quantity)
    is_noise = quantity == "net_thrust" and abs(value) < _ROUNDING * abs(total_drag(point))
    return 0.0 if is_noise else value


def along_thrust(wind: Wind, force: tuple[float, ...]) -> float:
    return float(np.dot(force, wind.heading))


def coulomb_force(point: OperatingPoint) -> float:
    """Along the net thrust, so that it is the sum of that and the drag."""
    return along_thrust(point.wind, point.force) if point.wind else point.thrust


def total_drag(point: OperatingPoint) -> float:
    return along_thrust(point.wind, point.wind.drag) if point.wind else np.nan


def is_at_rest(result: Result, point: OperatingPoint) -> bool:
    """As below the onset, or in a tube, where pressure balances the force but for mesh errors."""
    if point.wind is None or any(stream_of(result.case)):
        return False
    gas = result.case["gas"]
    density = gas["pressure"] / (_GAS_CONSTANT * gas["temperature"])
    pressure = abs(point.current) / (result.device.ion_mobility or np.inf)
    if not result.device.is_planar:  # The current spreads over a width of about one gap.
        pressure /= min(result.device.gaps.values())
    return point.wind.max_velocity < _LEAST_SPEED + _LEAST_SHARE * (pressure / density) ** 0.5


def _wind_totals(units: TotalUnits) -> dict[str, Callable[[Any], float]]:
    return {
        units.force.key("net_thrust"): lambda point: point.wind.net_thrust,
        "net_thrust_per_power_N_per_W": lambda point: point.net_thrust_per_power,
        units.force.key("drag_x"): lambda point: point.wind.drag[0],
        units.force.key("drag_y"): lambda point: point.wind.drag[1],
        "max_velocity_m_per_s": lambda point: point.wind.max_velocity,
        units.flow_rate.key("flow_rate"): lambda point: point.wind.flow_rate,
        units.power.key("jet_power"): lambda point: point.wind.jet_power,
        "jet_efficiency": lambda point: point.jet_efficiency,
        "momentum_imbalance": lambda point: point.wind.momentum_imbalance,
    }


def flow_totals(result: Result, point: OperatingPoint) -> dict[str, float]:
    """By their names in iv.csv. Every point of a result has the same ones, in the same order."""
    if "flow" not in result.case:
        return {}
    units = result.units
    totals = {units.current.key("escaping_current"): point.escaping_current}
    if solves_flow(result.case):
        always = _wind_totals(units)
        totals |= {name: get(point) if point.wind else np.nan for name, get in always.items()}
        some = {
            "pressure_rise_Pa": "pressure_rise",
            units.force.key("device_thrust"): "device_thrust",
        }
        totals |= {name: _exact(point, q) for name, q in some.items() if has(result, q)}
    if has(result, "device_force"):
        force = point.wind.device_force if point.wind else None
        named = zip("xyz", force or (np.nan, np.nan), strict=False)
        totals |= {units.force.key(f"device_force_{axis}"): value for axis, value in named}
    return totals


def body_drags(result: Result, point: OperatingPoint) -> dict[str, dict[str, float]]:
    """By the body's name, and then by the axis."""
    bodies = next((each.wind.drags for each in windy_points(result)), ())
    drags = point.wind.drags if point.wind else dict.fromkeys(bodies, (np.nan, np.nan))
    return {name: dict(zip("xyz", drag, strict=False)) for name, drag in drags.items()}
