"""The `[heat]` table."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from corona_fem.case import units
from corona_fem.case.geometry.mesh_file import Group
from corona_fem.case.sections import Section, within

_Temperature = Annotated[float, BeforeValidator(within(units.TEMPERATURE, 150, 1500, "350 K"))]


class Heat(Section):
    """Surfaces that have no temperature pass no heat."""

    temperatures: dict[Group, _Temperature] = Field(default_factory=dict)
