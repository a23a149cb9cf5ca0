"""The paper's law, n = max(n_min, n_ref exp((E − Ē_on) / E_ref))."""

from dataclasses import dataclass

import numpy as np

from corona_fem.injection import surface
from corona_fem.runtime.arrays import Floats

MINIMUM_DENSITY = 1e9


def wright_omega(argument: Floats) -> Floats:
    """The ω with ω + ln ω = argument."""
    from scipy.special import wrightomega  # Runs with other laws need not load SciPy.

    return wrightomega(argument)


@dataclass(frozen=True, eq=False)
class ExponentialSurface(surface.SurfaceLaw):
    """n = max(n_min, n_ref exp((E − Ē_on) / E_ref)) with each node's own parameters."""

    reference_field: Floats
    reference_density: Floats
    minimum_density: float

    def balance(self, state: surface.SurfaceState) -> surface.Balance:
        """n − s ω((n + c (E − Ē_on)) / s + ln(n_ref / s)), with s = c E_ref.

        It has the law's root for any c > 0, and cannot overflow.
        """
        density, field, emits = state.density, state.field, np.isfinite(self.onset_field)
        # Nodes that never emit stay at n_min, so any finite onset field will do for them.
        onset_field = np.where(emits, self.onset_field, 1.0)
        stiffness = surface.FIELD_WEIGHT * state.density_scale / onset_field
        width = stiffness * self.reference_field
        trial = density + stiffness * (field - onset_field)
        omega = wright_omega(trial / width + np.log(self.reference_density / width))
        above_floor = emits & (width * omega > self.minimum_density)
        target = np.where(above_floor, width * omega, self.minimum_density)
        slope = above_floor * omega / (1 + omega)
        return surface.Balance(density - target, 1 - slope, -stiffness * slope)


@dataclass(frozen=True)
class ExponentialLaw:
    """The law with one set of parameters, in V/m and m⁻³, for every convex part of an emitter."""

    onset_field: float
    reference_field: float
    reference_density: float
    minimum_density: float = MINIMUM_DENSITY

    def density(self, field: Floats) -> Floats:
        exponent = np.minimum((field - self.onset_field) / self.reference_field, 600.0)
        return np.maximum(self.minimum_density, self.reference_density * np.exp(exponent))

    def field(self, density: Floats) -> Floats:
        return self.onset_field + self.reference_field * np.log(density / self.reference_density)

    def on_surface(self, shape: surface.EmitterShape) -> ExponentialSurface:
        curvature = shape.curvature
        return ExponentialSurface(
            onset_field=np.where(surface.is_curved(curvature), self.onset_field, np.inf),
            reference_field=np.full_like(curvature, self.reference_field),
            reference_density=np.full_like(curvature, self.reference_density),
            minimum_density=self.minimum_density,
        )
