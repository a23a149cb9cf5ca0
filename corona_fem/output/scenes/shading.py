"""Shading a panel by the potential, the field or the ion density."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import CenteredNorm, ListedColormap, LogNorm, Normalize, SymLogNorm
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.tri import Triangulation

from corona_fem.output.plots.canvas import area_quantiles, colour_bar
from corona_fem.runtime.arrays import Floats

# Without the ends on which the field lines would vanish.
_POTENTIAL_COLOURS, _FIELD_COLOURS, _ION_COLOURS = (
    ListedColormap(colormaps[name](np.linspace(0, end, 256)))
    for name, end in (("YlOrRd", 0.7), ("viridis", 0.87), ("inferno", 0.87))
)
_SIGNED_COLOURS = ListedColormap(colormaps["RdBu_r"](np.linspace(0.12, 0.88, 256)))
# Potentials get the colours of both signs if the lesser reaches this share of the greater.
_BOTH_SIGNS = 0.2
# The most that a logarithmic scale's top is over its bottom.
_SPAN = 300.0

# Panels that share a colour bar, each with its triangles and the values on them in SI units.
type Maps = Sequence[tuple[Any, Triangulation, Floats]]


def shade_potential(maps: Maps) -> None:
    everywhere = np.concatenate([potential for _, _, potential in maps]) / 1e3
    low, high = np.round([everywhere.min(), everywhere.max()], 2)
    levels = np.array(MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(low, high))
    # Rounding errors about an electrode's own potential would be drawn as equipotentials.
    slack = 1e-4 * (levels[1] - levels[0])
    colours: dict[str, Any] = {"cmap": _POTENTIAL_COLOURS}
    if min(-low, high) > _BOTH_SIGNS * max(-low, high):
        colours = {"cmap": _SIGNED_COLOURS, "norm": CenteredNorm(0.0, max(-low, high))}
    elif -low > high:
        colours = {"cmap": _POTENTIAL_COLOURS.reversed()}
    lines = {"colors": "#7f2704", "linewidths": 0.3, "linestyles": "solid", "zorder": 1}
    for panel, mesh, potential in maps:
        values = (potential / 1e3).clip(levels[0] + slack, levels[-1] - slack)
        bands = panel.tricontourf(mesh, values, levels=levels, **colours)
        panel.tricontour(mesh, values, levels=levels, **lines)
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
    colour_bar(panel, bands, label="Potential [kV]", tall=len(maps) > 1, ticks=ticks)


def shade_field(maps: Maps) -> None:
    strengths = [(panel, mesh, np.linalg.norm(field, axis=1)) for panel, mesh, field in maps]
    _shade(strengths, 1e3, "Electric field [kV/m]", _FIELD_COLOURS)


def shade_ions(maps: Maps, span: float = _SPAN) -> None:
    power = int(np.log10(max((_colour_scale(maps, 1.0).vmax or 0) / 10, 1.0)))
    _shade(maps, 10.0**power, f"Ion density [$10^{{{power}}}$/m³]", _ION_COLOURS, span)


def net_density(values: Mapping[str, Floats]) -> Floats:
    return values["positive_ion_density"] - values["negative_ion_density"]


def shade_net_charge(maps: Maps, span: float = _SPAN / 3) -> None:
    """Of the net density. The scale is logarithmic for either sign, and linear about zero."""
    reach = max(area_quantiles(mesh, np.abs(each), [0.999])[0] for _, mesh, each in maps)
    power = int(np.log10(max(reach / 10, 1.0)))
    top = max(reach / 10.0**power, 1.0)
    norm = SymLogNorm(top / span, linscale=0.6, vmin=-top, vmax=top)
    for panel, mesh, each in maps:
        values = np.clip(each / 10.0**power, -top, top)
        shades = panel.tripcolor(mesh, values, shading="gouraud", cmap=_SIGNED_COLOURS, norm=norm)
    decades = [each for each in (0.01, 0.1, 1, 10, 100) if top / span <= each <= top]
    scale: dict[str, Any] = {"ticks": [0, *decades, *(-each for each in decades)], "format": "%g"}
    label = f"Net ion density [$10^{{{power}}}$/m³]"
    colour_bar(panel, shades, label=label, tall=len(maps) > 1, extend="both", **scale)


def _shade(maps: Maps, unit: float, label: str, colours: Any, span: float = _SPAN) -> None:
    norm = _colour_scale(maps, unit, span)
    for panel, mesh, each in maps:
        values = np.clip(each / unit, norm.vmin, norm.vmax)
        shades = panel.tripcolor(mesh, values, shading="gouraud", cmap=colours, norm=norm)
    scale: dict[str, Any] = {"extend": "max"}
    if isinstance(norm, LogNorm):
        ticks = LogLocator(subs=(1, 2, 5) if values.max() < 50 * values.min() else (1, 3))
        scale = {"extend": "both", "ticks": ticks, "format": "%g"}
    colour_bar(panel, shades, label=label, tall=len(maps) > 1, **scale)


def _colour_scale(maps: Maps, unit: float, span: float = _SPAN) -> Normalize:
    """Spans the values of most of the area, since the peak at a wire is smaller than a pixel."""
    ranges = [area_quantiles(mesh, values / unit, [0.05, 0.9998]) for _, mesh, values in maps]
    low, high = np.min(ranges), np.max(ranges)
    if low < high / 10 and high > 0:
        return LogNorm(max(low, high / span), high)
    return Normalize(0.0, high if high > 0 else 1.0)
