"""A measurement's points, drawn onto a panel that has the computed curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corona_fem.output.plots.canvas import COLOURS, MARKERS, literal
from corona_fem.results import MeasuredPoint, by_source

# Squares come first, since the computed curve has circles.
_SHAPES = MARKERS[1:]
_LONGEST_NAME = 28


def draw_measured(panel: Any, points: Sequence[MeasuredPoint], quantity: str = "current") -> None:
    """The "current" or the "thrust" in the result's units, against kilovolts.

    Each file has its own shape, which is filled on a falling branch beside a rising one. Grey
    crosses are below the computed onset. The legend gets no more entries than it can show.
    """
    known = [point for point in points if np.isfinite(getattr(point, quantity))]
    if not known:
        return
    unit = known[0].units.current if quantity == "current" else known[0].units.force

    def draw(some: Sequence[MeasuredPoint], label: str | None, **style: Any) -> None:
        if some:
            values = [(p.voltage / 1e3, getattr(p, quantity) * unit.factor) for p in some]
            size = 5 if len(known) < 100 else 2.5
            panel.plot(*np.transpose(values), ls="none", ms=size, mew=0.8, label=label, **style)

    lit, sources = [point for point in known if not point.below_onset], list(by_source(points))
    both = len({point.branch for point in lit}) > 1
    series = sorted({(sources.index(p.source), both and p.branch == "falling") for p in lit})
    # Of the legend's entries, two are kept for the onset's line and the points below it.
    room = len(COLOURS) - 1 - len(panel.get_legend_handles_labels()[1])
    named = len(sources) > 1 and len(series) <= room
    labelled = set()
    for index, falling in series:
        own = [p for p in lit if p.source == sources[index]]
        own = [p for p in own if not both or (p.branch == "falling") == falling]
        label = _short(sources[index]) if named else "measured"
        label += f", {own[0].branch}" * (both and room > 1)
        draw(
            own,
            None if label in labelled else label,
            marker=_SHAPES[index % len(_SHAPES)] if named else _SHAPES[0],
            color="black",
            markerfacecolor="#00000066" if falling else "none",
        )
        labelled.add(label)
    # These lie on the panel's edge, which would cut them in half.
    below = [point for point in known if point.below_onset]
    unclipped = {"clip_on": False, "in_layout": False}
    draw(below, "measured, below onset", marker="x", color="dimgrey", **unclipped)


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2
    return literal(name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}")
