"""The tables of `[[geometry.emitters]]` and `[[geometry.collectors]]`."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from corona_fem.case import units
from corona_fem.case.outline_file import MOST_POINTS, read_outline
from corona_fem.case.sections import (
    Angle,
    EmitterRadius,
    File,
    Length,
    LengthUnit,
    Name,
    Point,
    Potential,
    Radius,
    Section,
    tagged,
)
from corona_fem.errors import InputError
from corona_fem.geometry import shapes
from corona_fem.geometry.curves import Outline, place


class _Electrode(Section):
    name: Name
    potential: Potential | None = None


class Circle(_Electrode):
    shape: Literal["circle"]
    center: Point
    radius: Radius

    def outline(self) -> Outline:
        return place(shapes.circle(self.radius), complex(*self.center))


class Ellipse(_Electrode):
    shape: Literal["ellipse"]
    center: Point
    semi_axes: tuple[Radius, Radius]
    rotation: Angle = 0.0

    def outline(self) -> Outline:
        return place(shapes.ellipse(self.semi_axes), complex(*self.center), self.rotation)


class Blade(_Electrode):
    shape: Literal["blade"]
    tip: Point
    tip_radius: EmitterRadius
    length: Length
    thickness: Length
    rotation: Angle = 0.0

    def outline(self) -> Outline:
        blade = shapes.blade(self.length, self.thickness, self.tip_radius)
        return place(blade, complex(*self.tip), self.rotation)


class Plate(_Electrode):
    shape: Literal["plate"]
    center: Point
    length: Length
    thickness: Length
    rotation: Angle = 0.0

    def outline(self) -> Outline:
        plate = shapes.plate(self.length, self.thickness)
        return place(plate, complex(*self.center), self.rotation)


def _four_digits(code: Any) -> str:
    text = f"{code:04d}" if isinstance(code, int) else str(code)
    if not (match := re.fullmatch(r"(?:naca)?[ -]?([0-9]{4})", text.strip().lower())):
        raise ValueError(f'"{code}" is not a four-digit NACA code, such as "0012".')
    return match[1]


class Naca(_Electrode):
    shape: Literal["naca"]
    code: Annotated[str, BeforeValidator(_four_digits)]
    leading_edge: Point
    chord: Length
    rotation: Angle = 0.0

    def outline(self) -> Outline:
        return place(shapes.naca(self.code), complex(*self.leading_edge), self.rotation, self.chord)


class FreeOutline(_Electrode):
    shape: Literal["outline"]
    file: File | None = None
    points: (
        Annotated[tuple[tuple[float | str, float | str], ...], Field(max_length=MOST_POINTS)] | None
    ) = None
    chord: Length | None = None
    unit: LengthUnit | None = None
    position: Point = (0.0, 0.0)
    rotation: Angle = 0.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.points is None):
            raise ValueError('give either "file" or "points".')
        if self.chord is not None and self.unit is not None:
            raise ValueError('give either "chord", to scale an airfoil, or "unit".')
        return self

    def outline(self) -> Outline:
        if self.file is not None:
            points, unit = read_outline(self.file)
            if self.unit and unit and self.unit != unit:
                raise InputError(
                    f"the unit differs from the one in the header of {self.file.name}."
                )
            if not (self.chord or self.unit or unit):
                raise InputError(
                    f'{self.file.name} has no unit. Give "chord" for an airfoil, or else "unit".'
                )
            points = points * (self.unit or unit or 1.0)
        else:
            points = np.array([complex(*map(self._in_metres, pair)) for pair in self.points or ()])
        if points.size < 3 or np.ptp(points.real) == 0:
            raise InputError("an outline needs three or more points that enclose an area.")
        if self.chord is not None:
            points = (points - points.real.min()) * self.chord / np.ptp(points.real)
        if np.abs(points).max() > 10:
            raise InputError(
                f'it reaches {np.abs(points).max():.3g} m. Give its "unit", such as "mm".'
            )
        outline = shapes.through_points(points, airfoil=self.chord is not None)
        return place(outline, complex(*self.position), self.rotation)

    def _in_metres(self, value: float | str) -> float:
        try:
            return units.to_si(value, units.LENGTH) * (
                1.0 if isinstance(value, str) else self.unit or 1.0
            )
        except ValueError as error:
            raise InputError(f"points: {error}") from None


AnyShape = Circle | Ellipse | Blade | Plate | Naca | FreeOutline
Shape = Annotated[AnyShape, tagged("shape", AnyShape)]
