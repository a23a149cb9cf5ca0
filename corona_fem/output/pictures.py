"""Pictures of the device and of its fields at the highest voltage."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.tri import Triangulation

from corona_fem.output.canvas import View, area_quantiles, colour_bar, new_map
from corona_fem.output.drawings import name_electrodes, tip_view
from corona_fem.output.results import Result
from corona_fem.output.scene import Scene
from corona_fem.output.wind_values import stream_of
from corona_fem.runtime.arrays import Floats, Points, as_pairs

_GAS = "#eaf3fb"
# Without the ends on which the field lines would vanish.
_POTENTIAL_COLOURS, _FIELD_COLOURS, _ION_COLOURS = (
    ListedColormap(colormaps[name](np.linspace(0, end, 256)))
    for name, end in (("YlOrRd", 0.7), ("viridis", 0.87), ("inferno", 0.87))
)
_LINES = 24


class Pictures:
    """Raises OSError if the folder does not hold the result's fields."""

    def __init__(self, folder: Path, result: Result) -> None:
        self._device, self._top = result.device, result.rising[-1]
        self.scene = scene = Scene(folder, result, self._top)
        self._fields, self._surfaces, self.outlines = scene.fields, scene.surfaces, scene.outlines
        self._view = view = scene.view
        self._line_count = _LINES * len(self._device.onset_voltages) ** 0.5
        if scene.period:
            self._line_count *= 1.6 / view.periods(scene.period)
        if "flow" in result.case and (mobility := self._device.ion_mobility):
            stream = None if self._top.wind else complex(*stream_of(result.case))
            self._fields.carry_ions(mobility, stream)
        shifts = self._fields.shifts(view)
        curves = [as_pairs(each.curve + shift) for each in self.outlines for shift in shifts]
        self._metal = shapely.multilinestrings([shapely.LineString(curve) for curve in curves])

    def figures(self) -> Iterator[tuple[str, Figure]]:
        view, top = self._view, self._top
        field_lines, ion_paths = self._lines(of_ions=False), self._lines(of_ions=True)
        mesh, values = self._fields.triangles(view)
        yield "geometry", self._geometry(mesh)
        yield "potential", self._potential(mesh, values["potential"] / 1e3, field_lines)
        field = np.linalg.norm(values["electric_field"], axis=1) / 1e3
        label = "Electric field [kV/m]"
        yield "electric_field", self._shaded(view, mesh, field, label, _FIELD_COLOURS, field_lines)
        yield "ion_density", self._ions(view, mesh, values["ion_density"], ion_paths)

        busiest = max(
            (each for each in self.outlines if each.name in self._device.onset_voltages),
            key=lambda each: each.integral(top.surfaces[each.name].current_density)[-1],
        )
        close = tip_view(busiest.vertices, top.surfaces[busiest.name].curvature[busiest.nodes])
        close = close.cropped(self._fields.cells)
        mesh, values = self._fields.triangles(close)
        yield "ion_density_emitter", self._ions(close, mesh, values["ion_density"], ion_paths)

    def _geometry(self, mesh: Triangulation) -> Figure:
        """With a second panel of the surroundings, where some electrode lies out of view."""
        gas, center = {self._view: mesh}, self._view.center
        if unseen := [p for p in self._surfaces.values() if not self._view.holds(p).any()]:
            reach = max(np.abs(points - center).min() for points in unseen)
            points = np.concatenate(list(self._surfaces.values()))
            wide = View.around(points[np.abs(points - center) < 3 * reach], reach / 10)
            wide = wide.cropped(self._fields.cells)
            gas[wide] = self._fields.triangles(wide)[0]
        figure, panels = new_map(*gas)
        for panel, (view, triangles) in zip(panels, gas.items(), strict=True):
            panel.tricontourf(triangles, np.zeros(triangles.x.size), levels=[-1, 1], colors=_GAS)
            self.scene.draw_solids(panel, view)
            name_electrodes(panel, view, self.outlines, self._device)
        return figure

    def _potential(self, mesh: Triangulation, potential: Floats, lines: list[Points]) -> Figure:
        figure, (panel,) = new_map(self._view, colour_bar=True)
        low, high = np.round([potential.min(), potential.max()], 2)
        levels = np.array(MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(low, high))
        # Rounding errors about an electrode's own potential would be drawn as equipotentials.
        slack = 1e-4 * (levels[1] - levels[0])
        potential = potential.clip(levels[0] + slack, levels[-1] - slack)
        bands = panel.tricontourf(mesh, potential, levels=levels, cmap=_POTENTIAL_COLOURS)
        panel.tricontour(mesh, potential, levels=levels, colors="#7f2704", linewidths=0.3, zorder=1)
        self._draw_lines(panel, self._view, lines, color="#08306b")
        colour_bar(panel, bands, label="Potential [kV]", ticks=MaxNLocator(6, steps=[1, 2, 5, 10]))
        return figure

    def _ions(self, view: View, mesh: Triangulation, ions: Floats, paths: list[Points]) -> Figure:
        power = int(np.log10(max((_colour_scale(mesh, ions).vmax or 0) / 10, 1.0)))
        label = f"Ion density [$10^{{{power}}}$/m³]"
        return self._shaded(view, mesh, ions / 10.0**power, label, _ION_COLOURS, paths)

    def _shaded(
        self, view: View, mesh: Any, values: Floats, label: str, colours: Any, lines: list[Points]
    ) -> Figure:
        figure, (panel,) = new_map(view, colour_bar=True)
        norm = _colour_scale(mesh, values)
        values = np.clip(values, norm.vmin, norm.vmax)
        shades = panel.tripcolor(mesh, values, shading="gouraud", cmap=colours, norm=norm)
        self._draw_lines(panel, view, lines, color="white", alpha=0.7)
        scale: dict[str, Any] = {"extend": "max"}
        if isinstance(norm, LogNorm):
            ticks = LogLocator(subs=(1, 2, 5) if values.max() < 50 * values.min() else (1, 3))
            scale = {"extend": "both", "ticks": ticks, "format": "%g"}
        colour_bar(panel, shades, label=label, **scale)
        return figure

    def _draw_lines(self, panel: Any, view: View, lines: list[Points], **style: Any) -> None:
        shifts = self._fields.shifts(view)
        paths = [np.column_stack(view.xy(line + shift)) for line in lines for shift in shifts]
        panel.add_collection(LineCollection(paths, linewidth=0.45, **style))
        self.scene.draw_solids(panel, view)
        panel.set_title(f"{self._top.voltage / 1e3:.4g} kV", fontsize=10)

    def _lines(self, *, of_ions: bool) -> list[Points]:
        """Field lines with the same flux, or the same current, between any two neighbours.

        The current is counted on the collectors, since a tip may emit from a single node, unless
        the gas carries much of it past them.
        """
        from_emitters = not of_ions or self._top.escaping_current > 0.1 * self._top.current
        sources, seeds = [], []
        for each in self.outlines:
            if (each.name in self._device.onset_voltages) == from_emitters:
                surface = self._top.surfaces[each.name]
                density = surface.current_density if of_ions else surface.field
                sources.append((each, each.integral(density), density[each.nodes].argmin()))
        total = sum(flux[-1] for _, flux, _ in sources) or np.inf
        for each, flux, least in sources:
            if count := 2 * round(self._line_count * flux[-1] / total / 2):
                # Counting from the least keeps the picture of a symmetric device symmetric.
                at = np.arange(0.5, count) / count * flux[-1] + flux[least] * each.closed
                in_gas = each.vertices + 0.1 * np.gradient(each.arc_length) * each.normals
                seeds += list(np.interp(at % flux[-1], flux, in_gas))
        if not seeds:
            return []
        lines = self._fields.field_lines(np.array(seeds), 20 * self._view.width, of_ions=of_ions)
        return [self._landed(line) for line in lines]

    def _landed(self, line: Points) -> Points:
        """The tracer stops up to a step short of an electrode."""
        rest = shapely.shortest_line(shapely.Point(line[-1].real, line[-1].imag), self._metal)
        near = rest.length < 3 * np.abs(np.diff(line[-2:])).sum()
        return np.append(line, complex(*rest.coords[1])) if near else line


def _colour_scale(mesh: Triangulation, values: Floats) -> Normalize:
    """Spans the values of most of the area, since the peak at a wire is smaller than a pixel."""
    low, high = area_quantiles(mesh, values, [0.05, 0.9998])
    if low < high / 10 and high > 0:
        return LogNorm(max(low, high / 300), high)
    return Normalize(0.0, high if high > 0 else 1.0)
