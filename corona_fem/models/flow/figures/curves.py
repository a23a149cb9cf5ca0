"""Line plots of the wind: its forces and flow rate, each body's drag, and the wake's profile."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from corona_fem.models.flow.quantities import FORCES, WIND, along_heading, is_at_rest, windy_points
from corona_fem.output.plots.canvas import COLOURS, legend, literal, new_figure, shortened
from corona_fem.output.plots.curves import draw_column, draw_columns
from corona_fem.output.plots.measured import draw_measured
from corona_fem.output.text import at
from corona_fem.results import CURVES, FORCE, Chart, Picture, Result, Unit

_MOST_BARS = 12
_FORCES = "Net thrust: the Coulomb force on the gas less the drag of all electrodes and walls."
_BALANCE = " A balance under the device reads the device thrust."
_DRAG = "Drag of each electrode and wall, along the net thrust's axis."
_WAKE = (
    "The wake's profile: the velocity on a line across the flow, behind the device. wake.csv has "
    "every voltage."
)


def charts(result: Result) -> Iterator[Chart]:
    """The forces lead only where the device is judged by them."""
    judged = result.headlines[0].name if result.headlines else "thrust"
    caption = _FORCES + _BALANCE * ("device_thrust" in result)
    section = CURVES if "thrust" in judged else FORCES
    yield Chart("thrust", caption, partial(_forces, result), section)
    if judged == "flow_rate":
        draw = partial(draw_columns, columns=result.headlines[:1])
        yield Chart("flow_rate", "The gas that the fan delivers.", draw)


def _forces(result: Result, panel: Any) -> None:
    light: dict[str, Any] = {"linestyle": "--", "linewidth": 1}
    styles: dict[str, Any] = {
        "net_thrust": {"label": "net thrust", "linewidth": 2, "zorder": 3},
        "drag": {"label": "drag", "marker": "v", **light},
        "coulomb_force": {"label": "Coulomb force", "marker": "^", **light},
        "device_thrust": {"label": "device thrust", "marker": "s", "linewidth": 2},
    }
    for name in (name for name in styles if name in result):
        draw_column(panel, result.column(name), **styles[name])
    draw_measured(panel, result.measurement, "thrust")
    panel.axhline(0, color="grey", linewidth=0.6)
    panel.set_ylabel(result.units.label("Force", FORCE))
    for top in windy_points(result)[-1:]:
        if is_at_rest(result, top) and (push := top.wind.push * result.units.force.factor):
            panel.set_ylim(-0.05 * push, push)  # Or the mesh's noise would fill the panel.
    legend(panel)


def pictures(result: Result) -> Iterator[Picture]:
    moving = [point for point in windy_points(result) if not is_at_rest(result, point)]
    if wakes := [point for point in moving if point.wind.wake.offset.size > 1]:
        figure = wake_figure(wakes, about_axis=result.device.is_axisymmetric)
        yield Picture("wake", _WAKE, figure, WIND)
    if moving:
        yield Picture("drag", _DRAG, drag_figure(moving[-1], result.units.force), FORCES)


def drag_figure(point: Any, unit: Unit) -> Figure:
    drags = [(name, along_heading(point, drag)) for name, drag in point.wind.drags.items()]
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
    panel.set_title(at(point), fontsize=10)
    return figure


def wake_figure(points: Sequence[Any], *, about_axis: bool) -> Figure:
    """At a choice of the voltages, which has the highest."""
    unit, scale = ("m", 1.0) if np.ptp(points[-1].wind.wake.offset) > 2 else ("mm", 1e3)
    across = "Radius" if about_axis else "Distance from the device's axis"
    labels = f"{across} [{unit}]", "Velocity downstream [m/s]"
    figure, (panel,) = new_figure(labels)
    for index in np.unique(np.linspace(0, len(points) - 1, 5).round().astype(int))[::-1]:
        wake, label = points[index].wind.wake, at(points[index])
        steps = np.diff(wake.offset)
        solids = np.flatnonzero(steps > 1.5 * steps.min()) + 1
        curve = np.insert([wake.offset * scale, wake.streamwise_velocity], solids, np.nan, axis=1)
        panel.plot(*curve, label=label)
    if panel.dataLim.ymin < 0.5 * panel.dataLim.ymax:  # Or a fast stream would flatten its wake.
        panel.axhline(0, color="grey", linewidth=0.6)
    panel.margins(x=0)
    if about_axis:
        panel.set_xlim(left=0)
    legend(panel)
    return figure
