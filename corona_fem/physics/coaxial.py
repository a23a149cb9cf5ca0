"""The exact solution for one species of ions drifting from a wire to a coaxial cylinder."""

from dataclasses import dataclass

import numpy as np

from corona_fem.physics.constants import ELEMENTARY_CHARGE, PERMITTIVITY
from corona_fem.runtime.arrays import Floats

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class CoaxialDrift:
    """(r E)² = (a E_a)² + I (r² − a²) / (2π ε μ), from the field and density on the wire."""

    emitter_radius: float
    surface_field: float
    surface_density: float

    def field(self, radius: Floats) -> Floats:
        flux = self.emitter_radius * self.surface_field
        charge = ELEMENTARY_CHARGE * self.surface_density / PERMITTIVITY
        return np.sqrt(flux**2 + charge * flux * (radius**2 - self.emitter_radius**2)) / radius

    def voltage(self, gap: float) -> float:
        span = np.log1p(gap / self.emitter_radius)
        radius = self.emitter_radius * np.exp(span * (_POINTS + 1) / 2)
        return float(span / 2 * _WEIGHTS @ (radius * self.field(radius)))

    def current(self, mobility: float) -> float:
        density = ELEMENTARY_CHARGE * self.surface_density * mobility * self.surface_field
        return 2 * np.pi * self.emitter_radius * density
