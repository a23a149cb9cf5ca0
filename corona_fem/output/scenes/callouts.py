"""Labels that point at things in a picture, and keep clear of each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from corona_fem.output.plots.canvas import literal
from corona_fem.runtime.arrays import Booleans

# In pixels of a camera: the width of a letter, and the height of a label.
_LETTER, _HEIGHT = 14.0, 36.0
_OFFSETS = np.outer(np.arange(42, 400, 14), np.exp(2j * np.pi * (np.arange(24) + 4) / 24)).ravel()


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
