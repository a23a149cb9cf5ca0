"""A structured C-grid around a wire and a symmetric airfoil behind it. Points are x + iy [m].

Conformal maps flatten both bodies onto the axis, where the grid is one of parabolic coordinates
about the wire. So it is orthogonal, has layers on both walls, and widens with the jet.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.fft import dct
from scipy.optimize import brentq

from corona_fem.runtime.arrays import Floats, Integers, Points

# Steps at refinement 1, in the parabolic coordinates over their value at the airfoil's nose.
_WIRE_STEP, _NOSE_STEP, _TAIL_STEP, _WALL_STEP = 0.01, 0.004, 0.01, 0.003
# How much they grow with the distance from there: along the jet, and across it.
_GRADING_ALONG, _GRADING_ACROSS = 0.15, 0.15
_TERMS = 512


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells` has four corners a row, anticlockwise. `on_wall` marks the points on the bodies."""

    points: Points
    cells: Integers
    on_wall: np.ndarray

    def mirrored(self) -> "Grid":
        """With its image below the axis."""
        above = self.points.imag > 0
        image = np.where(above, above.size + above.cumsum() - 1, np.arange(above.size))
        return Grid(
            np.concatenate([self.points, self.points[above].conj()]),
            np.concatenate([self.cells, image[self.cells[:, ::-1]]]),
            np.concatenate([self.on_wall, self.on_wall[above]]),
        )


def _off_slit(points: Points) -> Points:
    """Joukowski's map, inverted: the slit from -1 to 1 opens into the unit circle."""
    return points + np.sqrt(points - 1 + 0j) * np.sqrt(points + 1 + 0j)


def _airfoil_map(surface: Points) -> Callable[[Points], Points]:
    """Theodorsen's map, from around the slit to around the airfoil."""
    # Half the nose's radius behind the nose, Joukowski's map makes the airfoil nearly a circle.
    near_nose = surface[1] - surface[0]
    focus, tail = surface[0].real + near_nose.imag**2 / near_nose.real / 4, surface[-1].real
    middle, half = (tail + focus) / 2, (tail - focus) / 2
    oval = np.log(_off_slit((surface.real + 1j * np.abs(surface.imag) - middle) / half))[::-1]
    angle = turned = np.linspace(0, np.pi, 2 * _TERMS + 1)
    for _ in range(30):
        series = dct(np.interp(turned, oval.imag, oval.real), type=1)[:_TERMS] / (2 * _TERMS)
        series[0] /= 2
        turned = angle + polyval(np.exp(-1j * angle), series).imag

    def around_airfoil(flat: Points) -> Points:
        circle = _off_slit(flat)
        oval = circle * np.exp(polyval(1 / circle, series))
        return middle + half * (oval + 1 / oval) / 2

    return around_airfoil


def _graded(stations: Floats, steps: Floats, grading: float, refinement: float) -> Floats:
    """Nodes that include the stations, with the given step at each."""
    nodes = [stations[:1]]
    for start, end in pairwise(stations):
        fine = np.linspace(start, end, 20001)
        step = (steps + grading * np.abs(fine[:, None] - stations)).min(axis=1)
        count = refinement * np.cumsum(np.diff(fine, prepend=start) / step)
        nodes.append(np.interp(np.linspace(0, count[-1], round(count[-1]) + 1)[1:], count, fine))
    return np.concatenate(nodes)


def upper_half(radius: float, surface: Points, reach: float, refinement: float) -> Grid:
    """The wire is at the origin, and `surface` is the airfoil's upper one, from nose to tail.

    The grid ends at about `reach` upstream and downstream, and twice that to the side.
    """
    around_airfoil, chord = _airfoil_map(surface), np.ptp(surface.real)
    front, back = (
        brentq(lambda flat, x=x: around_airfoil(flat).real - x, -1e3, -1) for x in (-radius, radius)
    )
    center, diameter = (front + back) / 2, back - front
    nose, tail = (
        np.sqrt(end - center + diameter**2 / 4 / (end - center) + diameter) for end in (-1, 1)
    )
    rear, far = np.sqrt(2 * diameter), np.sqrt(2 * reach / chord)
    steps = nose * np.array([_WIRE_STEP, _WIRE_STEP, _NOSE_STEP, _TAIL_STEP, np.inf])
    along = _graded(np.array([0, rear, nose, tail, far]), steps, _GRADING_ALONG, refinement)
    steps = nose * np.array([_WALL_STEP, np.inf])
    across = _graded(np.array([0, far]), steps, _GRADING_ACROSS, refinement)

    parabolic = along[:, None] + 1j * across
    points = around_airfoil(center + diameter / 2 * _off_slit(parabolic**2 / diameter - 1))
    points.imag[points.imag < 1e-4 * radius] = 0.0
    on_wall = np.outer((along <= rear) | ((nose <= along) & (along <= tail)), across == 0)
    index = np.arange(points.size).reshape(points.shape)
    corners = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return Grid(points.ravel(), np.stack(corners, axis=-1).reshape(-1, 4), on_wall.ravel())
