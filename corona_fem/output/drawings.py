"""Drawings of the electrodes and of the mesh."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from corona_fem.output.canvas import COLLECTOR_COLOUR, EMITTER_COLOUR, View, literal, new_figure
from corona_fem.output.results import Device, Result
from corona_fem.runtime.arrays import Floats, Points, as_points

_MOST_NAMES = 24


def surface_points(result: Result) -> dict[str, Points]:
    surfaces = result.rising[-1].surfaces
    return {name: as_points(surface.position) for name, surface in surfaces.items()}


def device_view(surfaces: Mapping[str, Points], device: Device) -> View:
    emitters = [surfaces[name] for name in device.onset_voltages]
    return View.around(surfaces.values(), emitters, min(device.gaps.values()))


def _outline(points: Points) -> Points:
    """The nodes as a line: closed if they go all round, and broken between separate parts."""
    points = np.append(points, points[0])
    steps = np.abs(np.diff(points))
    jumps = steps > 4 * np.maximum(np.roll(steps, 1), np.roll(steps, -1))
    return np.insert(points, np.flatnonzero(jumps) + 1, np.nan)


def _name_electrodes(
    panel: Any, view: View, surfaces: Mapping[str, Points], device: Device
) -> None:
    for name, points in surfaces.items():
        emits = name in device.onset_voltages
        colour = EMITTER_COLOUR if emits else COLLECTOR_COLOUR
        seen = points[np.abs(points - view.center) < view.width / 2]
        seen = (seen if seen.size else points) / view.unit[1]
        top = seen[(seen.imag - 0.1 * np.abs(seen.real - seen.real.mean())).argmax()]
        if emits and np.abs(points - points.mean()).max() < view.width / 200:
            panel.plot(top.real, top.imag, "o", color=colour, markersize=4)
        if len(surfaces) <= _MOST_NAMES:
            panel.annotate(
                literal(name), (top.real, top.imag), xytext=(0, 5), textcoords="offset points",
                color=colour, ha="center", fontsize="small",
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
            )  # fmt: skip


def geometry_figure(result: Result) -> Figure:
    surfaces = surface_points(result)
    view = device_view(surfaces, result.device)
    figure, (panel,) = new_figure(view.labels)
    for name, points in surfaces.items():
        line = _outline(points) / view.unit[1]
        colour = EMITTER_COLOUR if name in result.onset_voltages else COLLECTOR_COLOUR
        panel.plot(line.real, line.imag, color=colour)
    _name_electrodes(panel, view, surfaces, result.device)
    view.frame(panel)
    panel.set_title("Emitters (red) and collectors (grey)")
    return figure


def mesh_figure(
    nodes: Points, splits: int, surfaces: Mapping[str, Points], tip: View, device: Device
) -> Figure:
    """`nodes` holds the six nodes of each cell."""
    whole = device_view(surfaces, device)
    figure, panels = new_figure(whole.labels, tip.labels, size=(6.4, 5.0))
    for panel, view in zip(panels, (whole, tip), strict=True):
        near = nodes[np.abs(nodes - view.center).min(axis=1) < 2 * view.width]
        lines = np.column_stack(
            [near[:, [0, 5, 1, 3, 2, 4, 0]], np.full(len(near), np.nan)]
        ).ravel()
        panel.plot(lines.real / view.unit[1], lines.imag / view.unit[1], "C0", linewidth=0.3)
        view.frame(panel)
    _name_electrodes(panels[0], whole, surfaces, device)
    panels[0].set_title(
        f"{device.cells:,} cells" + (f": each one shown is {4**splits}" * bool(splits))
    )
    panels[1].set_title("Close to the emitter that lights first")
    return figure


def tip_view(points: Points, curvature: Floats) -> View:
    """About the centre of a wire, or the sharpest point of another emitter."""
    sharpest = points[curvature > 0.98 * curvature.max()]
    if curvature.max() <= 0:
        return View.close_to(points.mean(), np.abs(points - points.mean()).max() / 4)
    radius = 1 / curvature.max()
    return View.close_to(sharpest[np.abs(sharpest - sharpest[0]) < 2.5 * radius].mean(), radius)
