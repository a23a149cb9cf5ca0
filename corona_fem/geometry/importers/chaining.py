"""One closed outline from the loose curves of a drawing, in any order and direction."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.planar.curves import Curve, Line, Outline, Part, Spline, place, polyline
from corona_fem.geometry.planar.shapes import circle, signed_area
from corona_fem.runtime.arrays import Floats, Points

# Over the drawing's size: ends this close are joined, since files round their numbers.
_GAP = 1e-4
# Over the radius: the usual four Bézier curves miss their circle by 2.7e-4.
_ROUNDNESS = 4e-4
# A curve that was exported as short lines turns by less than this between them.
_FACET_ANGLE = np.radians(12.0)
_PROBES = np.array([0.0, 0.25, 0.5, 0.75, 1.0])


def _turns(points: Points) -> Floats:
    chords = np.diff(points)
    return np.abs(np.angle(chords[1:] * chords[:-1].conj()))


def traced(position: Callable[[Floats], Points], start: float, end: float) -> list[Curve]:
    """Cubic splines along any curve, such as a NURBS, broken where it has a kink."""
    parameter = np.linspace(start, end, 257)
    points = position(parameter)
    shortest = 1e-7 * np.abs(np.diff(points)).sum()
    for _ in range(30):
        bent = np.pad(_turns(points) > np.radians(1.0), 1)
        coarse = np.flatnonzero((bent[1:] | bent[:-1]) & (np.abs(np.diff(points)) > shortest))
        if coarse.size == 0:
            break
        middle = (parameter[coarse] + parameter[coarse + 1]) / 2
        parameter = np.insert(parameter, coarse + 1, middle)
        points = np.insert(points, coarse + 1, position(middle))
    points = points[np.append(True, np.abs(np.diff(points)) > 1e-3 * shortest)]
    kinks = 1 + np.flatnonzero(_turns(points) > np.radians(2.0))
    runs = [points[a : b + 1] for a, b in pairwise([0, *kinks, points.size - 1])]
    return [Spline.through(run) for run in runs if run.size > 2]


def closed_outline(curves: Sequence[Curve]) -> Outline:
    """The curves joined end to end, anticlockwise. They must make exactly one loop."""
    probes = np.array([curve(_PROBES) for curve in curves]).reshape(-1, _PROBES.size)
    if not np.isfinite(probes).all():
        raise InputError("it has a coordinate that is not a finite number. Export it again.")
    size = max(np.ptp(probes.real), np.ptp(probes.imag)) if curves else 0.0
    if size == 0:
        raise InputError("it has no lines, arcs or splines. Draw the outline with those.")
    chains = _chains(curves, probes, size)
    ends = [(chain[0](_PROBES)[0], chain[-1](_PROBES)[-1]) for chain in chains]
    loose = [(start, end) for start, end in ends if abs(start - end) > _GAP * size]
    if loose:
        places = " and ".join(map(_place, loose[0]))
        if len(loose) < len(chains):
            raise InputError(
                f"besides a closed outline, it has a curve with loose ends at {places}. Keep only "
                "the electrode's outline in the file."
            )
        raise InputError(
            f"its outline is open, with loose ends at {places}. Close it, and remove any curve "
            "that is no part of it."
        )
    if len(chains) > 1:
        raise InputError(
            f"it has {len(chains)} closed outlines, such as through {_place(ends[0][0])} and "
            f"{_place(ends[1][0])}. Give each electrode its own file, without holes or a frame."
        )

    # A line that only closes a rounding error would count as two corners.
    outline = tuple(
        curve
        for curve in _facets_smoothed(chains[0])
        if not isinstance(curve, Line) or abs(curve.end - curve.start) > _GAP * size
    )
    points = polyline(outline) if outline else np.zeros(1, dtype=complex)
    if abs(area := signed_area(points - points[0])) <= 1e-9 * size**2:
        raise InputError("its outline encloses no area. Draw the electrode with its thickness.")
    return _as_circle(points) or (outline if area > 0 else tuple(map(_reversed, outline[::-1])))


def _place(point: complex) -> str:
    return f"({point.real + 0:.6g}, {point.imag + 0:.6g})"


def _reversed(curve: Curve) -> Curve:
    return Line(curve.end, curve.start) if isinstance(curve, Line) else Part(curve, 1.0, 0.0)


def _chains(curves: Sequence[Curve], probes: Points, size: float) -> list[list[Curve]]:
    """Each chain grows by the nearest free end. Dots and second copies of a curve are left out."""
    ends = probes[:, [0, -1]].copy()
    free = np.abs(probes - probes[:, :1]).max(axis=1) > 1e-7 * size
    chains = []

    def take(index: int) -> Curve:
        near = np.flatnonzero(np.abs(probes[:, 2] - probes[index, 2]) <= 1e-7 * size)
        for same in (probes[index], probes[index, ::-1]):
            free[near[np.abs(probes[near] - same).max(axis=1) <= 1e-7 * size]] = False
        return curves[index]

    while free.any():
        first = int(free.argmax())
        chain, (head, tail) = [take(first)], ends[first]
        for _ in ("forwards", "backwards"):
            while free.any():
                distances = np.where(free[:, None], np.abs(ends - tail), np.inf)
                index, side = divmod(int(distances.argmin()), 2)
                nearest = distances[index, side]
                if nearest > _GAP * size or nearest >= abs(head - tail):
                    break
                chain.append(_reversed(take(index)) if side else take(index))
                tail = ends[index, 1 - side]
            if abs(head - tail) <= _GAP * size:
                break
            chain, head, tail = list(map(_reversed, chain[::-1])), tail, head
        chains.append(chain)
    return chains


def _facets_smoothed(chain: list[Curve]) -> list[Curve]:
    """Splines in place of four or more like lines that each turn a little from the one before."""
    sides = np.array([c.end - c.start if isinstance(c, Line) else np.nan for c in chain], complex)
    with np.errstate(invalid="ignore"):
        ratio = sides / np.roll(sides, 1)
    turn = np.abs(np.angle(ratio))
    # Joint k comes before curve k. A lone bend between straight runs is a corner, however slight.
    smooth = (turn < _FACET_ANGLE) & (np.abs(np.log(np.abs(ratio))) < np.log(4))
    gentle = np.where(smooth, turn, 0.0)
    smooth &= turn <= 4 * np.maximum(np.roll(gentle, 1), np.roll(gentle, -1)) + np.radians(0.5)
    starts = np.array([curve(_PROBES)[0] for curve in chain])
    if smooth.all():
        return [Spline.through(np.append(starts, starts[0]), closed=True)]
    order = np.roll(np.arange(len(chain)), -int(smooth.argmin()))
    runs = np.split(order, np.flatnonzero(~smooth[order])[1:])
    curves: list[Curve] = []
    for run in runs:
        if run.size >= 4:
            curves.append(Spline.through(np.append(starts[run], starts[run[-1]] + sides[run[-1]])))
        else:
            curves += [chain[index] for index in run]
    return curves


def _as_circle(points: Points) -> Outline | None:
    """A wire gets the same mesh and law, whichever way its circle was drawn."""
    offsets = points - points.mean()
    terms = np.column_stack([2 * offsets.real, 2 * offsets.imag, np.ones(points.size)])
    x, y, _ = np.linalg.lstsq(terms, np.abs(offsets) ** 2)[0]
    radii = np.abs(offsets - complex(x, y))
    if np.ptp(radii) > _ROUNDNESS * radii.mean():
        return None
    return place(circle(float(radii.mean())), points.mean() + complex(x, y))
