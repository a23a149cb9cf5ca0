"""A view of solids from afar, drawn without a screen or OpenGL, and labels that point into it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.ndimage import distance_transform_edt

from corona_fem.output.plots.canvas import literal
from corona_fem.output.scenes.drawings import HALO
from corona_fem.output.scenes.raster import Raster, rasterize
from corona_fem.runtime.arrays import Booleans, Floats

# Rows and columns of pixels.
_SHAPE = (660, 840)
_MIDDLE = np.array([_SHAPE[1], _SHAPE[0], 0]) / 2
_INK = "#374151"
# In pixels: the width of a letter, and the height of a label.
_LETTER, _HEIGHT = 14.0, 36.0
_OFFSETS = np.outer(np.arange(42, 400, 14), np.exp(2j * np.pi * (np.arange(24) + 4) / 24)).ravel()


@dataclass(frozen=True, eq=False)
class Camera:
    """The rows of `axes` point right, up and at the eye. A pixel is `pixel` metres wide."""

    axes: Floats
    centre: Floats
    pixel: float

    @classmethod
    def framing(cls, points: Floats, eye: Floats, up: Floats, fill: float = 0.82) -> Self:
        """The points take up this share of the picture."""
        right = np.cross(up, eye)
        axes = np.array([right, np.cross(eye, right), eye])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        seen = points.reshape(-1, 3) @ axes.T
        low, high = seen.min(axis=0), seen.max(axis=0)
        return cls(axes, (low + high) / 2 @ axes, ((high - low)[:2] / _SHAPE[::-1]).max() / fill)

    def pixels(self, points: Floats) -> Floats:
        """The column, the row and the nearness of each point."""
        return (points - self.centre) @ self.axes.T / self.pixel + _MIDDLE

    def points(self, pixels: Floats) -> Floats:
        return self.centre + self.pixel * (pixels - _MIDDLE) @ self.axes

    def look(self, corners: Floats, keep: Callable[[Floats], Booleans] | None = None) -> Raster:
        """Look at triangles, or only at those of their points that are to be kept."""
        kept = (lambda pixels: keep(self.points(pixels))) if keep else None
        return rasterize(self.pixels(corners), _SHAPE, kept)

    def paint(self, raster: Raster, corners: Floats, colours: Floats, darkest: float) -> Floats:
        """A picture on white, lit from beside the eye, from the colours of the pixels in use."""
        normals = np.cross(*np.moveaxis(corners[:, 1:] - corners[:, :1], 1, 0)) @ self.axes.T
        lit = np.copysign(1, normals[:, 2]) * (normals @ [-0.3, 0.5, 0.81])
        light = (lit / (np.linalg.norm(normals, axis=1) + 1e-300)).clip(0, 1)[raster.seen, None]
        picture = np.ones((*_SHAPE, 3))
        picture[raster.triangle >= 0] = colours[:, :3] * (darkest + (1 - darkest) * light)
        return picture

    def show(self, panel: Any, picture: Floats) -> None:
        """Draw the picture, with a scale bar and the axes. The panel's coordinates are pixels."""
        height, width = _SHAPE
        panel.imshow(picture, origin="lower", extent=(0, width, 0, height))
        panel.set(xlim=(0, width), ylim=(0, height))
        panel.set_axis_off()
        text = {"color": _INK, "fontsize": 8, "ha": "center", "path_effects": HALO}
        for name, direction in zip("xyz", self.axes[:2].T, strict=True):
            line = 62 + np.outer(direction, [0, 38])
            panel.plot(*line, color=_INK, linewidth=0.8, path_effects=HALO)
            place = line[:, 1] + 14 * direction / max(np.linalg.norm(direction), 1e-9)
            panel.text(*place, name, va="center", **text)
        most = width / 4 * self.pixel
        power = 10 ** np.floor(np.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= 1.001 * most)
        unit, size = ("µm", 1e-6) if length < 9e-4 else ("mm", 1e-3) if length < 0.9 else ("m", 1)
        ends = width - 20 - np.array([length / self.pixel, 0])
        panel.plot(ends, [14, 14], color=_INK, linewidth=1.5, solid_capstyle="butt")
        panel.text(ends.mean(), 22, f"{length / size:.3g} {unit}", va="bottom", **text)


def anchor(seen: Booleans) -> complex:
    """The pixel of a thing that is nearest to its middle, and clear of its rim if it can be."""
    rows, columns = np.nonzero(seen)
    corner = rows.min(), columns.min()
    part = np.pad(seen[corner[0] : rows.max() + 1, corner[1] : columns.max() + 1], 1)
    depth = distance_transform_edt(part)[rows - corner[0] + 1, columns - corner[1] + 1]
    places = columns + 0.5 + 1j * (rows + 0.5)
    inner = places[depth >= min(depth.max() / 2, 12)]
    return complex(inner[np.abs(inner - places.mean()).argmin()])


def call_out(panel: Any, anchors: Mapping[str, complex], colours: Mapping[str, Any]) -> None:
    """Each label takes the nearest place that covers no other label, and no anchor."""
    taken = np.array(list(anchors.values()))
    widths = np.zeros(taken.size)
    right, top = panel.get_xlim()[1], panel.get_ylim()[1]
    for text, point in anchors.items():
        places, width = point + _OFFSETS, _LETTER * (len(text) + 1.6)
        apart = places[:, None] - taken
        heights = np.where(widths > 0, _HEIGHT, 0.75 * _HEIGHT)
        covers = (np.abs(apart.real) < (width + widths) / 2 + 4) & (np.abs(apart.imag) < heights)
        outside = np.abs(places.real - right / 2) > (right - width) / 2
        outside |= np.abs(places.imag - top / 2) > (top - _HEIGHT) / 2
        place = places[(covers.sum(axis=1) + 100 * outside).argmin()]
        taken, widths = np.append(taken, place), np.append(widths, width)
        line = np.array([point, place])
        panel.plot(line.real, line.imag, "k-o", linewidth=0.5, markersize=1.5, markevery=[0])
        frame = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": colours[text], "lw": 1.0}
        panel.text(
            place.real, place.imag, literal(text), ha="center", va="center", fontsize=7.5,
            bbox=frame, in_layout=False,
        )  # fmt: skip
