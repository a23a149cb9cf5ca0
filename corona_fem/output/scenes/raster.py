"""Which triangle each pixel sees. Matplotlib's 3D axes sort whole triangles, and get that wrong."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corona_fem.runtime.arrays import Booleans, Floats, Integers, as_points

# Triangles are taken in batches of about this many pixels, which bounds the memory.
_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class Raster:
    """For each pixel, the nearest `triangle` or -1, and the `weights` of its corners there."""

    triangle: Integers
    weights: Floats

    @property
    def seen(self) -> Integers:
        """The triangles of the pixels that are not empty."""
        return self.triangle[self.triangle >= 0]


def rasterize(
    corners: Floats, shape: tuple[int, int], keep: Callable[[Floats], Booleans] | None = None
) -> Raster:
    """`corners` are columns, rows and nearness. `keep` says which such points are to be seen.

    A triangle takes every pixel that it touches, so that a thin wire does not vanish.
    """
    height, width = shape
    nearest, triangle = np.full(height * width, -np.inf), np.full(height * width, -1)
    weights = np.zeros((height * width, 3))
    low = np.floor(corners[..., :2].min(axis=1)).clip(0, [width, height])
    high = np.floor(corners[..., :2].max(axis=1) + 1).clip(0, [width, height])
    seen = np.flatnonzero((high > low).all(axis=1))
    batches = (high - low)[seen].prod(axis=1).cumsum() // _BATCH
    for batch in np.split(seen, np.flatnonzero(np.diff(batches)) + 1):
        owner, row = _ranges(batch, low[batch, 1], high[batch, 1])
        left, right = _span(corners[owner], row)
        line, column = _ranges(np.arange(row.size), left.clip(0, width), right.clip(0, width))
        owner, row = owner[line], row[line]
        shares = _weights(corners[owner], column, row)
        points = np.einsum("pc,pck->pk", shares, corners[owner])
        pixel, nearness = row * width + column, points[:, 2]
        if keep:
            nearness = np.where(keep(points), nearness, -np.inf)
        np.maximum.at(nearest, pixel, nearness)
        won = (nearness == nearest[pixel]) & np.isfinite(nearness)
        triangle[pixel[won]], weights[pixel[won]] = owner[won], shares[won]
    return Raster(triangle.reshape(shape), weights.reshape(*shape, 3))


def _ranges(owners: Integers, starts: Floats, stops: Floats) -> tuple[Integers, Integers]:
    """Each whole number from a start up to its stop, beside its owner."""
    counts = (stops - starts).clip(0).astype(int)
    offsets = np.repeat(starts.astype(int) - counts.cumsum() + counts, counts)
    return owners.repeat(counts), offsets + np.arange(counts.sum())


def _span(corners: Floats, row: Integers) -> tuple[Floats, Floats]:
    """The first column that each triangle touches in its row, and the one after the last."""
    x, y = corners[..., 0], corners[..., 1] - row[:, None]
    run, rise = np.roll(x, -1, axis=1) - x, np.roll(y, -1, axis=1) - y
    touches = (np.minimum(y, y + rise) <= 1) & (np.maximum(y, y + rise) >= 0)
    rise = np.where(rise == 0, 1e-30, rise)
    ends = np.array([x + run * ((edge - y) / rise).clip(0, 1) for edge in (0, 1)])
    left = np.where(touches, ends.min(axis=0), np.inf).min(axis=1)
    right = np.where(touches, ends.max(axis=0), -np.inf).max(axis=1)
    return np.floor(left), np.floor(right + 1)


def _weights(corners: Floats, column: Integers, row: Integers) -> Floats:
    """Barycentric ones. A point beside a triangle gets those of the nearest point on its rim."""
    arms = as_points(corners) - (column + 0.5 + 1j * (row + 0.5))[:, None]
    areas = (np.roll(arms, -1, axis=1).conj() * np.roll(arms, -2, axis=1)).imag
    inside = (areas > 0).all(axis=1) | (areas < 0).all(axis=1)
    weights = np.zeros_like(areas)
    weights[inside] = areas[inside] / areas[inside].sum(axis=1, keepdims=True)
    beside = np.flatnonzero(~inside)
    start = arms[beside]
    side = np.roll(start, -1, axis=1) - start
    along = (-(start.conj() * side).real / (np.abs(side) ** 2 + 1e-30)).clip(0, 1)
    best = np.abs(start + along * side).argmin(axis=1)
    share = along[np.arange(best.size), best]
    weights[beside, best], weights[beside, (best + 1) % 3] = 1 - share, share
    return weights
