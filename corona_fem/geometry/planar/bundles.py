"""Bundles of conductors with another pole nearby, as on a power line.

Each conductor of a bundle sends out a narrow beam of ions. Those of two poles cross the gap side
by side, and cells that smear them into one another make them recombine.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from corona_fem.geometry.planar.curves import polyline
from corona_fem.geometry.planar.layout import Layout
from corona_fem.results import Notice
from corona_fem.runtime.arrays import as_pairs

# A bundle's conductors are nearer to one another than this share of the way to the other pole.
_CLOSE = 0.1


def pole_spacing(layout: Layout) -> float | None:
    """From a bundle to the nearest emitter that the voltage drives the other way, if any."""
    pairs = zip(layout.electrodes, layout.holes, strict=False)
    emitters = [(each.factor, outline) for each, outline in pairs if each.emits]
    factors = np.array([factor for factor, _ in emitters])
    if factors.min() >= 0 or factors.max() <= 0:
        return None
    lines = np.array([shapely.LineString(as_pairs(polyline(each))) for _, each in emitters])
    distances = shapely.distance(lines[:, None], lines) + np.diag(np.full(lines.size, np.inf))
    signs = np.outer(factors, factors)
    fellow = np.where(signs > 0, distances, np.inf).min(axis=1)
    opposite = np.where(signs < 0, distances, np.inf).min(axis=1)
    bundled = opposite[fellow < _CLOSE * opposite]
    return float(bundled.min()) if bundled.size else None


def bundle_notes(layout: Layout, refinement: float) -> Iterator[Notice]:
    if refinement < 2 and pole_spacing(layout):
        yield Notice(
            "bundle_underresolved",
            "The conductors of a bundle send out narrow beams of ions, which the cells smear. The "
            "current may be some per cent too high, and its peak density on the ground a tenth too "
            "low. Compare with mesh.refinement = 2.",
        )
