"""What all figures share: their look, their framing, and saving them."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from corona_fem.runtime.arrays import Points
from corona_fem.runtime.storage import atomic_path

EMITTER_COLOUR, COLLECTOR_COLOUR = "#c8371f", "#4b5563"


def new_figure(
    *labels: tuple[str, str], size: tuple[float, float] = (6.4, 4.4)
) -> tuple[Figure, list[Any]]:
    """A figure with a panel for each pair of axis labels. It needs no screen and no pyplot."""
    figure = Figure(figsize=(size[0] * len(labels), size[1]), layout="constrained")
    FigureCanvasAgg(figure)
    panels = list(figure.subplots(1, len(labels), squeeze=False)[0])
    for panel, (across, up) in zip(panels, labels, strict=True):
        panel.set(xlabel=across, ylabel=up)
        panel.grid(alpha=0.25)
    return figure, panels


def literal(text: str) -> str:
    """A user's name as matplotlib must get it: no mathematics, and not hidden from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    with atomic_path(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(temporary, dpi=130, format="png", metadata={"Software": None})


@dataclass(frozen=True)
class View:
    """A rectangle of the plane, in metres."""

    center: complex
    width: float
    height: float

    @classmethod
    def around(cls, surfaces: Iterable[Points], emitters: Sequence[Points], gap: float) -> "View":
        """The device and its plume, without the far ends of a plane or of the open space."""
        sources = np.concatenate(emitters)
        middle = sources.mean()
        reach = np.abs(sources - middle).max()
        points = np.concatenate(list(surfaces))
        distance = np.abs(points - middle)
        points = points[
            distance < reach + (2 * gap if distance.max() > reach + 30 * gap else 30 * gap)
        ]
        low, high = (
            complex(points.real.min(), points.imag.min()),
            complex(points.real.max(), points.imag.max()),
        )
        width, height = (high - low).real + gap, (high - low).imag + gap
        return cls((low + high) / 2, max(width, 0.8 * height), max(height, 0.7 * width))

    @classmethod
    def close_to(cls, tip: complex, radius: float) -> "View":
        return cls(tip, 16 * radius, 12 * radius)

    @property
    def unit(self) -> tuple[str, float]:
        return ("µm", 1e-6) if self.width < 2e-3 and abs(self.center) < 2e-3 else ("mm", 1e-3)

    @property
    def labels(self) -> tuple[str, str]:
        return f"x [{self.unit[0]}]", f"y [{self.unit[0]}]"

    @property
    def limits(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in the view's unit."""
        x, y, unit = self.center.real, self.center.imag, self.unit[1]
        across, up = self.width / 2, self.height / 2
        return (x - across) / unit, (x + across) / unit, (y - up) / unit, (y + up) / unit

    def frame(self, panel: Any) -> None:
        panel.set(xlim=self.limits[:2], ylim=self.limits[2:], aspect="equal")
        panel.ticklabel_format(useOffset=False)
        panel.locator_params(nbins=6)
        panel.grid(visible=False)
