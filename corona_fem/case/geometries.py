"""The kinds of `[geometry]`. Each makes its own mesh."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Annotated, Any, Literal, Self, cast

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from corona_fem.case import units
from corona_fem.case.bare_lengths import THIN_EMITTER, BareLengths
from corona_fem.case.electrodes import Circle, Shape
from corona_fem.case.sections import (
    Coordinate,
    EmitterRadius,
    File,
    Length,
    LengthUnit,
    Name,
    Potential,
    Radius,
    Section,
    listed,
    tagged,
    within,
)
from corona_fem.case.text import check_file
from corona_fem.errors import InputError
from corona_fem.geometry import layout as layouts
from corona_fem.geometry.importing import LARGEST_FILE, import_mesh
from corona_fem.geometry.meshing import mesh_layout
from corona_fem.geometry.triangulation import Electrode, MeshPlan
from corona_fem.geometry.walls import Walls

MOST_ELECTRODES = 200

_SOME = Field(min_length=1, max_length=MOST_ELECTRODES)
_DomainRadius = Annotated[float, BeforeValidator(within(units.LENGTH, 1e-4, 200.0, "1 m"))]
# The walls of a typical room are this many device sizes away, and at least this far [m].
_ROOM_IN_SIZES, _SMALLEST_ROOM = 5.0, 0.5


class _Geometry(Section):
    _bare: BareLengths = PrivateAttr(default=BareLengths())

    def unit_warnings(self) -> list[str]:
        return []

    def in_room(self) -> "tuple[AnyGeometry, float] | None":
        """A device in open space, put within grounded walls, and their distance from it [m]."""
        return None


class _BuiltIn(_Geometry):
    @model_validator(mode="wrap")
    @classmethod
    def _note_bare_lengths(cls, table: Any, validate: Callable[[Any], Self]) -> Self:
        geometry = validate(table)
        if isinstance(table, Mapping):
            geometry._bare = BareLengths.of(table)
        return geometry

    def unit_warnings(self) -> list[str]:
        if self._bare.found and (radius := self.layout().sharpest_emitter()) < THIN_EMITTER:
            return [self._bare.warning(radius)]
        return []

    def layout(self) -> layouts.Layout:
        raise NotImplementedError

    def flow_layout(self) -> layouts.Layout:
        """The same device, bounded so that the gas can move."""
        return layouts.with_room_for_wakes(self.layout())

    def mesh(self, refinement: float) -> MeshPlan:
        return mesh_layout(self.layout(), refinement)


class Enclosure(Section):
    x: tuple[Coordinate, Coordinate]
    y: tuple[Coordinate, Coordinate]

    @model_validator(mode="before")
    @classmethod
    def _two_walls_each(cls, table: Any) -> Any:
        spans = table.values() if isinstance(table, Mapping) else [table]
        if not isinstance(table, cls) and any(len(listed(span)) != 2 for span in spans):
            raise ValueError(
                'give two walls each way, like { x = ["-1 m", "1 m"], y = ["-1 m", "2 m"] }.'
            )
        return table


class _Surrounded(_BuiltIn):
    """A device that stands in open space, unless one of these keys bounds it."""

    domain_radius: _DomainRadius | None = None
    enclosure: Enclosure | None = None
    ground_plane: Coordinate | None = None

    @model_validator(mode="after")
    def _one_boundary(self) -> Self:
        if self.domain_radius and self._walls():
            raise ValueError(
                "domain_radius is an insulating circle in open space, so it does not go with an "
                'enclosure or a ground_plane. Remove "domain_radius".'
            )
        return self

    def _walls(self) -> Walls | None:
        if self.enclosure is None:
            return None if self.ground_plane is None else Walls(plane=self.ground_plane)
        x, y = self.enclosure.x, self.enclosure.y
        return Walls((min(x), min(y), max(x), max(y)), self.ground_plane)

    def in_room(self) -> "tuple[AnyGeometry, float] | None":
        if self.enclosure or self.domain_radius or (layout := self.layout()).period:
            return None
        left, bottom, right, top = layout.bounds().tolist()
        if self.ground_plane is not None:
            bottom, top = min(bottom, self.ground_plane), max(top, self.ground_plane)
        distance = max(_SMALLEST_ROOM, _ROOM_IN_SIZES * max(right - left, top - bottom))
        # Not validated, since a tall device's room is larger than any that a case may state.
        room = Enclosure.model_construct(
            x=(left - distance, right + distance), y=(bottom - distance, top + distance)
        )
        return cast("AnyGeometry", self.model_copy(update={"enclosure": room})), distance


class _OneWire(_BuiltIn):
    emitter_radius: EmitterRadius

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        for key, least in (("gap", 1.0), ("plate_distance", 2.0), ("wire_spacing", 3.0)):
            if getattr(self, key, 1e9) < least * self.emitter_radius:
                raise ValueError(
                    f"{key} must be at least {least:g} times the emitter_radius, or the electrodes "
                    "nearly touch or overlap. Check both units."
                )
        return self


class Coaxial(_OneWire):
    kind: Literal["coaxial"]
    gap: Length

    def layout(self) -> layouts.Layout:
        return layouts.coaxial(self.emitter_radius, self.gap)


class WireToCylinder(_OneWire, _Surrounded):
    kind: Literal["wire_to_cylinder"]
    collector_radius: Radius
    gap: Length

    def layout(self) -> layouts.Layout:
        return layouts.wire_to_cylinder(
            self.emitter_radius, self.collector_radius, self.gap, self.domain_radius, self._walls()
        )


class WireToPlane(_OneWire):
    kind: Literal["wire_to_plane"]
    gap: Length

    def layout(self) -> layouts.Layout:
        return layouts.wire_to_plane(self.emitter_radius, self.gap)

    def in_room(self) -> "tuple[AnyGeometry, float] | None":
        radius = self.emitter_radius
        wire = Circle.model_construct(
            name="emitter", shape="circle", center=(0.0, self.gap + radius), radius=radius
        )
        return Electrodes(kind="electrodes", emitters=(wire,), ground_plane=0.0).in_room()


class WireDuct(_OneWire):
    kind: Literal["wire_duct"]
    plate_distance: Length
    wire_spacing: Length

    def layout(self) -> layouts.Layout:
        return layouts.wire_duct(self.emitter_radius, self.plate_distance, self.wire_spacing)

    def flow_layout(self) -> layouts.Layout:
        return layouts.endless_duct(self.layout())


def _check_names(names: Sequence[str]) -> None:
    if len(names) > MOST_ELECTRODES:
        raise ValueError(f"there are {len(names)} electrodes, and the limit is {MOST_ELECTRODES}.")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f'the name "{name}" is used twice. Give each electrode its own.')


class Electrodes(_Surrounded):
    kind: Literal["electrodes"]
    emitters: Annotated[tuple[Shape, ...], _SOME, BeforeValidator(listed)]
    collectors: Annotated[tuple[Shape, ...], BeforeValidator(listed)] = ()
    pitch: Length | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names, walls = [shape.name for shape in self.emitters + self.collectors], self._walls()
        _check_names(names)
        if not self.collectors and not walls:
            raise ValueError(
                'the ions need a collector. Add "collectors", an "enclosure" or a "ground_plane".'
            )
        for name in set(names).intersection(walls.names if walls else ()):
            raise ValueError(
                f'the name "{name}" is taken by the grounded surroundings. Rename the electrode.'
            )
        for shape in self.emitters:
            if shape.potential is not None:
                raise ValueError(
                    f'the emitter "{shape.name}" has a potential, but all emitters are at the '
                    "applied voltage. Remove it."
                )
        if self.pitch and self.domain_radius:
            raise ValueError('an endless row has no outer circle. Remove "domain_radius".')
        if self.pitch and walls:
            raise ValueError(
                "an endless row along y would run through an enclosure or a ground_plane. Remove "
                '"pitch" and list every electrode, or remove the walls.'
            )
        return self

    def layout(self) -> layouts.Layout:
        electrodes, outlines = [], []
        for emits, group in ((True, self.emitters), (False, self.collectors)):
            for shape in group:
                electrodes.append(Electrode(shape.name, emits, shape.potential or 0.0))
                try:
                    outlines.append(shape.outline())
                except InputError as error:
                    raise InputError(f'Electrode "{shape.name}": {error}') from None
        return layouts.free_electrodes(
            electrodes,
            outlines,
            pitch=self.pitch,
            domain_radius=self.domain_radius,
            walls=self._walls(),
        )


def _number_as_name(group: Any) -> Any:
    return str(group) if isinstance(group, Integral) and not isinstance(group, bool) else group


def _count_of_copies(count: Any) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,3}(\.0)?", str(count).strip()):
        raise ValueError("must be a whole number from 1 to 9999, such as 2 for half a device.")
    return int(float(count))


Group = Annotated[Name, BeforeValidator(_number_as_name)]


class MeshFile(_Geometry):
    kind: Literal["mesh"]
    file: File
    unit: LengthUnit
    emitters: Annotated[tuple[Group, ...], _SOME, BeforeValidator(listed)]
    collectors: Annotated[tuple[Group, ...], _SOME, BeforeValidator(listed)]
    potentials: dict[Group, Potential] = Field(default_factory=dict)
    copies: Annotated[int, BeforeValidator(_count_of_copies)] = 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_names(self.emitters + self.collectors)
        if self.file.suffix.lower() not in (".geo", ".msh"):
            raise ValueError(f'the file "{self.file.name}" must be a gmsh .geo or .msh file.')
        for name in self.potentials.keys() - set(self.collectors):
            raise ValueError(f'potentials names "{name}", which is not one of the collectors.')
        return self

    def mesh(self, refinement: float, other_groups: Sequence[str] = ()) -> MeshPlan:
        check_file(self.file, LARGEST_FILE)
        electrodes = [Electrode(name, True) for name in self.emitters]
        electrodes += [Electrode(n, False, self.potentials.get(n, 0.0)) for n in self.collectors]
        plan = import_mesh(self.file, self.unit, electrodes, refinement, self.copies, other_groups)
        return replace(plan, notes=(*self._check_size(plan), *plan.notes))

    def _check_size(self, plan: MeshPlan) -> Iterator[str]:
        """A wrong unit makes a device a thousand times too small or too large."""
        curvatures = plan.curvatures()
        for name, gap in plan.gaps().items():
            radius = 1 / max(curvatures[name].max(), 1e-9)
            # Power lines are the largest devices, and their conductors are thinner than this.
            huge = gap > 5.0 and radius > 0.03
            message = (
                f'geometry.unit: it gives "{name}" a radius of {radius:.3g} m and a gap of '
                f"{gap:.3g} m. Check that it is the unit that {self.file.name} is drawn in."
            )
            if not 1e-5 <= gap <= 200.2 or (huge and (plan.width > 5e3 or radius > 1)):
                raise InputError(
                    f"{message} Gaps from 10 µm to 200 m are solved." if not huge else message
                )
            if huge:
                yield message


AnyGeometry = Coaxial | WireToCylinder | WireToPlane | WireDuct | Electrodes | MeshFile
Geometry = Annotated[AnyGeometry, tagged("kind", AnyGeometry)]
