"""Closed electrode outlines, anticlockwise about the origin, in metres."""

import re
from itertools import pairwise

import numpy as np
import shapely

from corona_fem.errors import InputError
from corona_fem.geometry.planar.curves import Arc, Line, Outline, Spline, polyline
from corona_fem.runtime.arrays import Booleans, Floats, Points, as_pairs, as_points

# In a list of points, a sharper turn than this is meant as a corner.
_POLYGON_CORNER = np.radians(35.0)
# Airfoil tables have few points on the nose, and no corner except at the trailing edge.
_AIRFOIL_CORNER = np.radians(100.0)
# Over an outline's half length: tables round their points to about this.
_SLIVER = 1e-3


def ellipse(semi_axes: tuple[float, float]) -> Outline:
    return (Arc(0j, semi_axes),)


def circle(radius: float) -> Outline:
    return ellipse((radius, radius))


def _hull(front: complex, front_radius: float, back: complex, back_radius: float) -> Outline:
    """Two circles on the x axis, the front one to the right, and their common tangents."""
    angle = float(np.arccos((back_radius - front_radius) / (front - back).real))
    upper = np.exp(1j * angle)
    lower = upper.conjugate()
    return (
        Arc(front, (front_radius, front_radius), (-angle, angle)),
        Line(front + front_radius * upper, back + back_radius * upper),
        Arc(back, (back_radius, back_radius), (angle, 2 * np.pi - angle)),
        Line(back + back_radius * lower, front + front_radius * lower),
    )


def blade(length: float, thickness: float, tip_radius: float) -> Outline:
    """A wedge with its rounded tip at the origin, pointing along +x, and a round back."""
    if length <= 1.001 * max(thickness, 2 * tip_radius):
        raise InputError("length must be greater than the thickness and the tip's diameter.")
    return _hull(-tip_radius, tip_radius, thickness / 2 - length, thickness / 2)


def plate(length: float, thickness: float) -> Outline:
    """A plate along x, centred on the origin, with semicircular edges."""
    if length <= 1.001 * thickness:
        raise InputError("length must be greater than the thickness.")
    reach = (length - thickness) / 2
    return _hull(reach, thickness / 2, -reach, thickness / 2)


def naca(digits: str) -> Outline:
    """A NACA four-digit airfoil of unit chord along +x, with a closed trailing edge."""
    camber, position, thickness = int(digits[0]) / 100, int(digits[1]) / 10, int(digits[2:]) / 100
    if thickness == 0 or (camber > 0 and position == 0):
        raise InputError(f'NACA {digits} is no airfoil. Use a code such as "0012" or "2412".')
    root = np.sin(np.linspace(np.pi / 2, -np.pi / 2, 301))
    x = root**2
    polynomial = np.polyval([-0.1036, 0.2843, -0.3516, -0.1260, 0.0], x)
    half = 5 * thickness * (0.2969 * root + np.sign(root) * polynomial)
    extent = np.where(x < position, position, 1 - position)
    mean_line = x + 1j * camber * (1 - ((x - position) / extent) ** 2)
    tangent = 1 - 2j * camber * (x - position) / extent**2
    return (Spline.through(mean_line + 1j * half * tangent / np.abs(tangent)),)


def _polygon(points: Points) -> shapely.Polygon:
    return shapely.Polygon(as_pairs(points))


def signed_area(points: Points) -> float:
    """The area of a polygon, which is positive if its points run anticlockwise."""
    return float((points.conj() * np.roll(points, -1)).imag.sum() / 2)


def through_points(pairs: Floats, *, airfoil: bool = False) -> Outline:
    """Splines through points in either direction, broken at the corners."""
    points = as_points(pairs)
    size = np.abs(points - points.mean()).max()
    points = points[np.abs(points - np.roll(points, 1)) > 1e-9 * size]
    if points.size < 3 or abs(signed_area(points - points[0])) <= 1e-9 * size**2:
        raise InputError("an outline needs three or more points that enclose an area.")
    points = _without_slivers(points, size)
    points = points if signed_area(points - points[0]) > 0 else points[::-1]
    sides = np.roll(points, -1) - points
    sharp = np.abs(np.angle(sides / np.roll(sides, 1)))
    limit = np.full(points.size, _POLYGON_CORNER)
    if airfoil:
        limit[points.real < points.real.mean()] = _AIRFOIL_CORNER
    # A side much longer than a neighbour is straight, and a spline would bulge along it.
    lengths = np.abs(sides)
    straight = (lengths > 8 * np.minimum(np.roll(lengths, 1), np.roll(lengths, -1))) & (not airfoil)
    breaks = (sharp > limit) | straight | np.roll(straight, 1)

    # At a thin trailing edge, the splines may cross though the points do not. Straight sides
    # take their place there.
    outline = _splines(points, breaks)
    while _polygon(points).is_valid and not breaks.all():
        reason = shapely.is_valid_reason(_polygon(polyline(outline)[:-1]))
        fault = re.search(r"\[(\S+) (\S+)\]", reason)
        if fault is None:
            break
        distances = np.abs(points - complex(float(fault[1]), float(fault[2])))
        breaks[np.where(breaks, np.inf, distances).argmin()] = True
        outline = _splines(points, breaks)
    return outline


def _without_slivers(points: Points, size: float) -> Points:
    """Where two sides touch or cross by a rounding error, the outline ends where they meet."""
    if (whole := _polygon(points)).is_valid:
        return points
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(whole)))
    body, *rest = sorted(parts, key=lambda part: -part.area)
    thin = all(part.area <= _SLIVER * size * part.length / 2 for part in rest)
    if not thin or sum(part.length for part in rest) > 0.1 * body.length or body.interiors:
        return points
    return as_points(shapely.get_coordinates(body))[:-1]


def _splines(points: Points, breaks: Booleans) -> Outline:
    if not breaks.any():
        return (Spline.through(np.append(points, points[0]), closed=True),)
    twice, starts = np.tile(points, 2), np.flatnonzero(breaks)
    runs = [twice[start : end + 1] for start, end in pairwise([*starts, starts[0] + points.size])]
    return tuple(Line(*run) if run.size == 2 else Spline.through(run) for run in runs)
