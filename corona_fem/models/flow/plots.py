"""Plots of the wind: the drag on each body, the wake's profile, and the curves of a flow sweep."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from corona_fem.models.flow.quantities import (
    along_thrust,
    compared_thrust,
    is_at_rest,
    is_duct,
    solves_flow,
    stream_of,
    value_of,
    windy_points,
)
from corona_fem.output.plots.canvas import COLOURS, MARKERS, PANEL, literal, new_figure, shortened
from corona_fem.output.report.overview import design_name
from corona_fem.results.result import Outcome, Result, shared_units
from corona_fem.results.units import Unit
from corona_fem.runtime.arrays import Floats, as_points

_MOST_BARS, _MOST_LABELS = 12, 20

# By their labels: the places of the points, in the axes' units.
type Curves = dict[str, list[tuple[float, float]]]


def wind_plots(result: Result) -> Iterator[tuple[str, Figure]]:
    moving = [point for point in windy_points(result) if not is_at_rest(result, point)]
    if moving:
        yield "drag", drag_figure(moving[-1], result.units.force)
    if wakes := [point for point in moving if point.wind.wake.offset.size > 1]:
        yield "wake", wake_figure(wakes, about_axis=result.device.is_axisymmetric)


def drag_figure(point: Any, unit: Unit) -> Figure:
    drags = [(name, along_thrust(point.wind, drag)) for name, drag in point.wind.drags.items()]
    drags.sort(key=lambda each: -abs(each[1]))
    if len(drags) > _MOST_BARS:
        rest = drags[_MOST_BARS - 1 :]
        drags[_MOST_BARS - 1 :] = [(f"{len(rest)} others", sum(drag for _, drag in rest))]
    figure, (panel,) = new_figure((unit.heading("Drag"), ""))
    lengths = [drag * unit.factor for _, drag in drags]
    bars = panel.barh(range(len(drags)), lengths, 0.6, color=COLOURS[1])
    panel.bar_label(bars, fmt="%.3g", padding=3, fontsize=8.5)
    panel.set_yticks(range(len(drags)), [literal(shortened(name)) for name, _ in drags])
    panel.axvline(0, color="black", linewidth=0.6)
    panel.use_sticky_edges = min(drag for _, drag in drags) >= 0
    panel.margins(x=0.2)
    panel.locator_params(axis="x", nbins=6)
    spare = max(4 - len(drags), 0) / 2 + 0.6
    panel.set_ylim(len(drags) - 1 + spare, -spare)
    panel.tick_params(axis="y", length=0)
    panel.set_title(f"{point.voltage / 1e3:.4g} kV", fontsize=10)
    return figure


def wake_figure(points: Sequence[Any], *, about_axis: bool) -> Figure:
    """At a choice of the voltages, which has the highest."""
    unit, scale = ("m", 1.0) if np.ptp(points[-1].wind.wake.offset) > 2 else ("mm", 1e3)
    across = "Radius" if about_axis else "Distance from the device's axis"
    labels = f"{across} [{unit}]", "Velocity downstream [m/s]"
    figure, (panel,) = new_figure(labels)
    for index in np.unique(np.linspace(0, len(points) - 1, 5).round().astype(int))[::-1]:
        wake, label = points[index].wind.wake, f"{points[index].voltage / 1e3:.4g} kV"
        steps = np.diff(wake.offset)
        solids = np.flatnonzero(steps > 1.5 * steps.min()) + 1
        curve = np.insert([wake.offset * scale, wake.streamwise_velocity], solids, np.nan, axis=1)
        panel.plot(*curve, label=label)
    if panel.dataLim.ymin < 0.5 * panel.dataLim.ymax:  # Or a fast stream would flatten its wake.
        panel.axhline(0, color="grey", linewidth=0.6)
    panel.margins(x=0)
    if about_axis:
        panel.set_xlim(left=0)
    panel.legend(fontsize=8.5, frameon=False).set_in_layout(False)
    return figure


def flow_sweep_figures(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, Figure]]:
    """A fan curve if the back pressure or a duct's inflow varies, and else thrust in flight."""
    solved = [
        (each, each.result) for each in outcomes if each.result and solves_flow(each.result.case)
    ]
    results = [result for _, result in solved]
    ducts, units = any(map(is_duct, results)), shared_units(results)
    rate, force = units.flow_rate, units.force
    pressures = {result.case["flow"].get("back_pressure") for result in results}
    streams = np.array([stream_of(result.case) for result in results])
    varies = {"back_pressure": len(pressures) > 1, "velocity": len(np.unique(streams, axis=0)) > 1}
    if varies["back_pressure"] or (ducts and varies["velocity"]):
        keys = ("back_pressure", "velocity") if ducts else ("back_pressure",)
        curves = _curves(
            solved,
            keys,
            lambda _, p: (value_of(p, "flow_rate") * rate.factor, value_of(p, "pressure_rise")),
        )
        if curves:
            yield (
                "fan_curve",
                _curve_figure((rate.heading("Flow rate"), "Pressure rise [Pa]"), curves),
            )
    if varies["velocity"] and not ducts and any(map(windy_points, results)):
        heading = next(p.wind.heading for result in results for p in windy_points(result)[::-1])
        label, speeds = _flight_axis(streams, heading)
        quantity = compared_thrust(results)
        curves = _curves(
            solved, ("velocity",), lambda k, p: (speeds[k], value_of(p, quantity) * force.factor)
        )
        thrust = force.heading(quantity.replace("_", " ").capitalize())
        yield "flight", _curve_figure((label, thrust), curves)


def _flight_axis(streams: Floats, heading: Sequence[float]) -> tuple[str, Floats]:
    """Its label, and each stream's place on it. A stream against the wind has a negative speed."""
    vectors = as_points(streams)
    fastest = vectors[np.abs(vectors).argmax()]
    axis, tolerance = fastest / abs(fastest), 0.01 * abs(fastest)
    if np.abs((vectors / axis).imag).max() < tolerance:
        backwards = (complex(*heading) / axis).real < -0.1
        return "Flight speed [m/s]", (vectors / axis).real * (-1 if backwards else 1)
    if np.ptp(np.abs(vectors)) < tolerance:
        return "Direction of the stream from +x [deg]", np.angle(vectors, deg=True)
    for index, name in enumerate("xy"):
        if np.ptp(streams[:, 1 - index]) == 0:
            return f"Stream along {name} [m/s]", streams[:, index]
    return "Flight speed [m/s]", np.abs(vectors)


def _curves(
    solved: Sequence[tuple[Outcome, Result]],
    keys: Sequence[str],
    place: Callable[[int, Any], tuple[float, float]],
) -> Curves:
    """One for each voltage, and each combination of the values other than these keys of [flow]."""
    curves: Curves = {}
    along = tuple(f"flow.{key}" for key in keys)
    for index, (outcome, result) in enumerate(solved):
        others = {
            key: value
            for key, value in outcome.values.items()
            if not key.lower().replace("-", "_").startswith((*along, "voltage."))
        }
        name = design_name(replace(outcome, values=others))
        for point in windy_points(result):
            label = f"{point.voltage / 1e3:.5g} kV" + f", {name}" * bool(name)
            curves.setdefault(label, []).append(place(index, point))
    return curves


def _curve_figure(labels: tuple[str, str], curves: Curves) -> Figure:
    named = len(curves) <= _MOST_LABELS
    columns = int(np.clip(75 // (max(map(len, curves)) + 9), 1, 5))
    rows = -(-len(curves) // columns) * named
    figure, (panel,) = new_figure(labels, size=(5.0, PANEL[1] + 0.2 * rows))
    for number, (label, places) in enumerate(curves.items()):
        colour = COLOURS[number % len(COLOURS)]
        panel.plot(
            *np.array(sorted(places)).T,
            color=colour if named else colormaps["viridis"](number / len(curves)),
            marker=MARKERS[number % len(MARKERS)],
            markersize=3.5,
            label=literal(label),
        )
    panel.axhline(0, color="grey", linewidth=0.6)
    if named:
        figure.legend(loc="outside lower center", ncols=columns, fontsize=8.5, frameon=False)
    return figure
