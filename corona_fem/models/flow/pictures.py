"""Pictures of the gas's speed, streamlines and pressure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from scipy.spatial import KDTree

from corona_fem.models.flow.quantities import is_at_rest
from corona_fem.models.flow.record import Wind
from corona_fem.output.plots.canvas import View, area_quantiles, colour_bar, new_map
from corona_fem.output.scenes.scene import Scene
from corona_fem.output.scenes.stream_function import stream_function, welded
from corona_fem.runtime.arrays import Floats, Points, as_pairs, as_points

# Without the end on which the streamlines would vanish.
_SPEED_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))
_STREAMLINES = 24
# A duct or a box is shown whole, unless it is this many times the size of the device's view.
_WHOLE = 3.5


def wind_figures(scene: Scene) -> Iterator[tuple[str, Figure]]:
    """Gas at rest has no streamlines, and below the onset no pressure either."""
    point, at_rest = scene.point, is_at_rest(scene.result, scene.point)
    if point.wind is None or (at_rest and not scene.result.is_lit(point)):
        return
    view = _view(scene, point.wind)
    mesh, values = scene.fields.triangles(view)
    if not at_rest:
        yield "velocity", _speed(scene, point.wind, view, mesh, as_points(values["velocity"]))
    yield "pressure", _pressure(scene, view, mesh, values["pressure"])


def _view(scene: Scene, wind: Wind) -> View:
    """The device, and its wake as far as the line of the wake's profile."""
    view, gas = scene.view, scene.fields.cells.ravel()
    if scene.period.real:
        return view
    whole = View.around(gas, 0.05 * view.width).cropped(gas)
    if not scene.period and max(whole.width, whole.height) < _WHOLE * max(view.width, view.height):
        return whole
    shown = view.center + np.array([-0.5, 0.5]) * complex(view.width, view.height)
    if wind.wake.offset.size:
        behind = as_points(wind.wake.position)[np.abs(wind.wake.offset).argmin()]
        behind = behind.real if scene.about_axis else behind
        shown = np.append(shown, view.center + 1.25 * (behind - view.center))
    return scene.repeated(View.around(shown, 0.0).cropped(gas))


def _shaded(
    scene: Scene, view: View, mesh: Triangulation, values: Floats, **style: Any
) -> tuple[Figure, Any, Any]:
    figure, (panel,) = new_map(view, colour_bar=True)
    shades = panel.tripcolor(mesh, values, shading="gouraud", **style)
    scene.draw_solids(panel, view)
    panel.set_title(f"{scene.point.voltage / 1e3:.4g} kV", fontsize=10)
    return figure, panel, shades


def _speed(scene: Scene, wind: Wind, view: View, mesh: Triangulation, velocity: Points) -> Figure:
    mesh, velocity = welded(mesh, velocity)
    seen = _in_view(view, mesh)
    scale = Normalize(0.0, np.abs(velocity[seen]).max())
    if scene.about_axis:  # The peak at a needle's tip would leave its jet in the dark.
        scale.vmax = area_quantiles(mesh, np.abs(velocity), [0.999])[0]
    figure, panel, shades = _shaded(
        scene, view, mesh, np.abs(velocity), cmap=_SPEED_COLOURS, norm=scale
    )
    colour_bar(panel, shades, label="Speed [m/s]", extend="max" if scene.about_axis else "neither")
    stream = stream_function(mesh, velocity, about_axis=scene.about_axis)
    # An even number keeps the lines off the axis and the bodies of a symmetric device.
    count = 2 * round(_STREAMLINES / 2 * np.clip(1.2 * view.height / view.width, 0.5, 1))
    levels = stream[seen].min() + np.ptp(stream[seen]) * np.arange(0.5, count) / count
    lines = panel.tricontour(
        mesh, stream, levels=levels, colors="white", linewidths=0.45, linestyles="solid", alpha=0.8
    )
    _draw_arrows(panel, view, [line for level in lines.allsegs for line in level], mesh, velocity)
    if wind.wake.offset.size:
        line = as_points(wind.wake.position)
        if scene.about_axis:
            line = np.concatenate([line[::-1].conj(), line])
        for shift in scene.fields.shifts(view) if scene.period.imag else (0,):
            panel.plot(*view.xy(line + shift), color="#ff9f6e", linestyle="--", linewidth=0.8)
    return figure


def _in_view(view: View, mesh: Triangulation) -> Any:
    return view.holds(view.points(mesh.x, mesh.y))


def _draw_arrows(
    panel: Any, view: View, lines: list[Floats], mesh: Triangulation, velocity: Points
) -> None:
    """One on each streamline, a part of the way along what is seen of it."""
    nodes, places = KDTree(np.column_stack([mesh.x, mesh.y])), []
    for number, line in enumerate(lines):
        path = view.points(*line.T)
        steps = np.abs(np.diff(path)) * view.holds(path[1:]) * view.holds(path[:-1])
        if steps.sum() > 0.15 * view.width:
            share = (0.3, 0.7)[number % 2]
            places.append(as_points(line)[np.searchsorted(steps.cumsum(), share * steps.sum())])
    if places:
        at = np.array(places)
        heading = np.exp(1j * np.angle(velocity[nodes.query(as_pairs(at))[1]]))
        panel.quiver(
            at.real, at.imag, heading.real, heading.imag, color="white", pivot="mid", zorder=2,
            units="inches", scale=18, width=0.01, headwidth=4.5, headlength=5.5, headaxislength=4.5,
        )  # fmt: skip


def _pressure(scene: Scene, view: View, mesh: Triangulation, pressure: Floats) -> Figure:
    """The scale leaves out the peak at a wire, which is smaller than a pixel."""
    reach = float(area_quantiles(mesh, np.abs(pressure), [0.998])[0]) or 1.0
    unit, factor = ("Pa", 1.0) if reach > 0.1 else ("mPa", 1e3)
    values, scale = (
        pressure.clip(-reach, reach) * factor,
        Normalize(-reach * factor, reach * factor),
    )
    figure, panel, shades = _shaded(scene, view, mesh, values, cmap="coolwarm", norm=scale)
    colour_bar(panel, shades, label=f"Pressure [{unit}]", extend="both")
    return figure
