"""A given charge density on the whole emitter, whatever the field."""

from dataclasses import dataclass

import numpy as np

from corona_fem.injection.surface import Balance, EmitterShape, SurfaceLaw, SurfaceState
from corona_fem.physics.constants import ELEMENTARY_CHARGE


@dataclass(frozen=True, eq=False)
class FixedSurface(SurfaceLaw):
    density: float

    def balance(self, state: SurfaceState) -> Balance:
        density = state.density
        return Balance(density - self.density, np.ones_like(density), np.zeros_like(density))


@dataclass(frozen=True)
class FixedLaw:
    """`charge_density` is in C/m³."""

    charge_density: float

    def on_surface(self, shape: EmitterShape) -> FixedSurface:
        return FixedSurface(np.zeros_like(shape.curvature), self.charge_density / ELEMENTARY_CHARGE)
