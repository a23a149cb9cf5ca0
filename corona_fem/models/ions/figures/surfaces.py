"""The current density along the outlines of a drawing's electrodes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import Akima1DInterpolator

from corona_fem.output.plots.canvas import from_zero, legend, line_style, literal, new_figure
from corona_fem.output.scenes.outlines import Outline
from corona_fem.output.text import at
from corona_fem.results import Point, Result
from corona_fem.results.units import current_density_unit
from corona_fem.runtime.arrays import Floats

_EMITTED, _COLLECTED = "Emitted current density", "Collected current density"
# The plots end where the current density has fallen to this share of its peak.
_FAINT = 5e-3

# An electrode's name, distances and current densities.
type Curve = tuple[str, Floats, Floats]


def _surface_figure(across: str, up: str, curves: Sequence[Curve], point: Point) -> Figure:
    """An electrode's curves share a colour and an entry of the legend."""
    peak = max(np.abs(density).max() for _, _, density in curves)
    unit = current_density_unit(10 * peak, largest=1.0 if up == _EMITTED else 1e-3)
    figure, (panel,) = new_figure((across, unit.heading(up)))
    for number, name in enumerate(dict.fromkeys(name for name, _, _ in curves)):
        pieces = [
            np.c_[[x, y * unit.factor], [np.nan] * 2] for each, x, y in curves if each == name
        ]
        panel.plot(*np.hstack(pieces), label=literal(name), **line_style(number) | {"marker": ""})
    panel.set_title(at(point), fontsize=10)
    from_zero(panel)
    legend(panel, least=2)
    return figure


def emission_figure(result: Result, outlines: Sequence[Outline]) -> Figure:
    top, curves = result.rising[-1], []
    emitters = [each for each in outlines if each.name in result.onset_voltages]
    # All of a needle's flank faces one way, so its direction would not tell places apart.
    if result.device.is_axisymmetric:
        for each in emitters:
            density = top.surfaces[each.name].current_density[each.nodes].clip(0)
            curves.append((each.name, *_unrolled(each, density, about_axis=True)))
        return _profile_figure("Distance along the emitter", _EMITTED, curves, top)
    for each in emitters:
        angle = np.rad2deg(np.unwrap(np.angle(each.normals)))
        density = top.surfaces[each.name].current_density[each.nodes]
        curves += [(each.name, angle + turn, density) for turn in (-360, 0, 360)]
    figure = _surface_figure("Direction of the surface normal from +x [deg]", _EMITTED, curves, top)
    figure.axes[0].set(xlim=(-180, 180), xticks=range(-180, 181, 90))
    return figure


def collector_figure(result: Result, outlines: Sequence[Outline]) -> Figure:
    """With two poles, the negative ions' current is negative."""
    top, curves, about_axis = result.rising[-1], [], result.device.is_axisymmetric
    collectors = [each for each in outlines if each.name not in result.onset_voltages]
    by_radius = about_axis and all(map(_is_across_axis, collectors))
    for each in collectors:
        surface = top.surfaces[each.name]
        sign = -surface.outward if top.ion_balances else 1
        density = (sign * surface.current_density.clip(0))[each.nodes]
        if by_radius:
            radii, nodes = np.unique(each.vertices.imag, return_index=True)
            curves.append((each.name, *_smoothed(radii, density[nodes])))
        else:
            curves.append((each.name, *_unrolled(each, density, about_axis=about_axis)))
    across = "Radius" if by_radius else "Distance along the collector"
    return _profile_figure(across, _COLLECTED, curves, top)


def _profile_figure(across: str, up: str, curves: Sequence[Curve], point: Point) -> Figure:
    peak = max(np.abs(density).max() for _, _, density in curves)
    seen = np.concatenate([along[np.abs(density) >= _FAINT * peak] for _, along, density in curves])
    unit, scale = ("m", 1.0) if np.ptp(seen) > 4 else ("mm", 1e-3)
    if np.ptp(seen) < 5e-4 and up == _EMITTED:
        unit, scale = "µm", 1e-6
    scaled = [(name, along / scale, density) for name, along, density in curves]
    figure = _surface_figure(f"{across} [{unit}]", up, scaled, point)
    if np.ptp(seen) > 0:
        figure.axes[0].set_xlim(seen.min() / scale, seen.max() / scale)
    return figure


def _is_across_axis(outline: Outline) -> bool:
    return bool(np.ptp(outline.curve.real) < 1e-6 * np.ptp(outline.curve.imag))


def _unrolled(outline: Outline, density: Floats, *, about_axis: bool) -> tuple[Floats, Floats]:
    """The distance along the outline, and the current density, also between the nodes.

    Distances count from the busier end on the axis, or else from the current's centre.
    """
    along = outline.arc_length
    if about_axis and (ends := outline.ends_on_axis):
        if max(ends, key=lambda end: abs(density[end])) == 0:
            return _smoothed(along, density)
        return _smoothed(along[-1] - along[::-1], density[::-1])
    if outline.closed:  # It is cut open opposite the current's centre.
        turns = np.exp(2j * np.pi * along / along[-1])
        centre = np.angle(np.trapezoid(np.abs(density) * turns, along)) / (2 * np.pi) * along[-1]
        shifted = (along[:-1] - centre + along[-1] / 2) % along[-1]
        along, nodes = np.unique(shifted, return_index=True)
        density = density[nodes]
    elif (span := outline.curve[-1] - outline.curve[0]).real + span.imag < 0:
        along, density = -along[::-1], density[::-1]  # So that it counts along +x or +y.
    if (size := np.abs(density)).any():
        along = along - np.trapezoid(along * size, along) / np.trapezoid(size, along)
    return _smoothed(along, density)


def _smoothed(along: Floats, density: Floats) -> tuple[Floats, Floats]:
    fine = np.interp(np.arange(8 * along.size - 7) / 8, range(along.size), along)
    values = Akima1DInterpolator(along, density, method="makima")(fine)
    return fine, values.clip(0) if density.min() >= 0 else values
