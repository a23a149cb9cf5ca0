"""The sharp points of a 3D model's cones, found before it is meshed."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.errors import InputError
from corona_fem.runtime.arrays import Floats

# A point whose gap is within this many of the least is a tip.
_TIP_GAP = 1.1


@dataclass(frozen=True, eq=False)
class Apex:
    """`length` is that of a curve on the cone that runs into it."""

    surface: int
    point: Floats
    length: float

    def __str__(self) -> str:
        where = ", ".join(f"{each:.6g}" for each in self.point.round(9) + 0.0)
        return f"a sharp point at ({where}) in the model"


def find_apexes(model: Any) -> Iterator[Apex]:
    """Where the curvature grows as one over the distance from a curve's end."""
    for _, surface in model.getEntities(2):
        if model.getType(2, surface) in ("Plane", "Discrete surface"):
            continue
        for _, curve in model.getBoundary([(2, surface)], combined=False, oriented=False):
            ends = np.ravel(model.getParametrizationBounds(1, curve))
            for start, end in (ends, ends[::-1]):
                along = start + (end - start) * np.array([0.0, 1e-5, 1e-4, 0.5])
                point, _, near, middle = np.reshape(model.getValue(1, curve, along), (-1, 3))
                places = model.reparametrizeOnSurface(1, curve, along[1:3], surface)
                nearer, further = np.abs(model.getCurvature(2, surface, places))
                if nearer > 7 * further and further * np.linalg.norm(near - point) > 0.02:
                    yield Apex(surface, point, 2 * float(np.linalg.norm(middle - point)))


def blunted(apexes: Sequence[Apex]) -> Callable[..., float]:
    """For gmsh: sizes by curvature that stop shrinking within a tenth of each cone's length."""
    points = np.array([apex.point for apex in apexes])
    reaches = 0.1 * np.array([apex.length for apex in apexes])

    def size_at(_dimension: int, _tag: int, x: float, y: float, z: float, size: float) -> float:
        shares = np.linalg.norm(points - [x, y, z], axis=1) / reaches
        share, largest = float(shares.min()), 0.2 * float(reaches[shares.argmin()])
        if share < 1e-3:
            return largest
        return size if share > 1 else min(size / share, largest)

    return size_at


def check_rounded(apexes: Sequence[Apex], emitters: Sequence[Floats], targets: Any) -> None:
    """Refuse a sharp tip among the apexes of emitters at one potential, given as rough faces.

    `targets` is a KDTree of the electrodes at any other.
    """
    tips = np.vstack(emitters).reshape(-1, 3)
    for apex in apexes:
        if targets.query(apex.point)[0] < _TIP_GAP * targets.query(tips)[0].min():
            raise InputError(
                f"An emitter has {apex}, where the field has no limit. Round it with the real "
                "tip's radius."
            )


@contextmanager
def blaming_apexes(model: Any) -> Iterator[None]:
    """gmsh's faces fold over around a slender cone's point, and its error does not say where."""
    try:
        yield
    except Exception as error:  # gmsh raises nothing more specific
        for apex in find_apexes(model):
            if re.search(rf"surface {apex.surface}\b", str(error)):
                raise InputError(
                    f"gmsh cannot mesh the cone that has {apex}. Round the point, or cut it off."
                ) from None
        raise
