"""What every picture of one voltage's fields starts from: the gas, its solids, and a view."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.models.flow.quantities import is_at_rest
from corona_fem.models.ions.record import OperatingPoint
from corona_fem.output.files.paraview import step_path
from corona_fem.output.plots.canvas import View
from corona_fem.output.scenes.drawings import draw_electrodes, draw_walls
from corona_fem.output.scenes.outlines import both_halves, find_outlines, insulating_walls
from corona_fem.output.scenes.stored_fields import StoredFields
from corona_fem.results.result import Result
from corona_fem.runtime.arrays import as_points

# Enough periods of an endless row to see that it is one, and not so many that they blur.
_PERIODS = (2.4, 7.0)


class Scene:
    """Raises OSError if the folder does not hold the point's fields.

    About an axis, `outlines` are those of the meshed half, and all else has both halves.
    """

    def __init__(self, folder: Path, result: Result, point: OperatingPoint) -> None:
        self.result, self.point = result, point
        geometry = result.case["geometry"]
        self.period = geometry.get("wire_spacing", 0) + 1j * geometry.get("pitch", 0)
        self.about_axis = result.device.is_axisymmetric
        path = step_path(folder, point.voltage)
        self.fields = StoredFields(path, self.period, about_axis=self.about_axis)
        self.surfaces = {name: as_points(s.position) for name, s in point.surfaces.items()}
        closed = self.period.real if "flow" in result.case else 0.0
        cells = self.fields.cells
        meshed = cells[cells.imag.mean(axis=1) > 0] if self.about_axis else cells
        self.outlines = self.drawn_outlines = find_outlines(meshed, self.surfaces, closed)
        if self.about_axis:
            self.surfaces = {name: both_halves(each) for name, each in self.surfaces.items()}
            self.drawn_outlines = find_outlines(cells, self.surfaces)
        self.view = self.repeated(View.of_device(self.surfaces, result.device, cells))
        self._walls = []
        if point.wind and geometry["kind"] == "mesh" and not is_at_rest(result, point):
            self._walls = insulating_walls(cells, self.fields.at_rest(), self.drawn_outlines)

    def repeated(self, view: View) -> View:
        """Over some periods, if the device is an endless row."""
        if not self.period:
            return view
        periods = float(np.clip(max(view.width, view.height) / 1.2 / abs(self.period), *_PERIODS))
        extent: Any = {"width" if self.period.real else "height": periods * abs(self.period)}
        return replace(view, **extent)

    def draw_solids(self, panel: Any, view: View) -> None:
        draw_walls(panel, view, self._walls)
        shifts = self.fields.shifts(view)
        draw_electrodes(panel, view, self.drawn_outlines, self.result.device, shifts)
