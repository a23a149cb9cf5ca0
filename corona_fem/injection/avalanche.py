"""The photon-spread law: n = s exp((E − E_on) / E_av), with s − ℓ² Δs = n along the surface.

A node's avalanches multiply the seed s, which photons bring it from the avalanches around it.
"""

from dataclasses import dataclass

import numpy as np

from corona_fem.injection.surface import Balance, EmitterShape, SurfaceLaw, SurfaceState
from corona_fem.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class AvalancheSurface(SurfaceLaw):
    avalanche_field: Floats

    def gain(self, field: Floats) -> Floats:
        """n / s."""
        return np.exp((field - self.onset_field) / self.avalanche_field)

    def field(self, gain: Floats) -> Floats:
        return self.onset_field + self.avalanche_field * np.log(gain)

    def balance(self, state: SurfaceState) -> Balance:
        """n ln(n / n*) where n is under the law's n*, and n − n* above. The two join smoothly.

        The first cannot overflow, and the second lets a dark node's density fall in one step.
        """
        density, seed = state.density, state.seed
        excess = np.log(density / seed) - (state.field - self.onset_field) / self.avalanche_field
        wanted = density * np.exp(-np.maximum(excess, 0.0))
        below = np.minimum(excess, 0.0)
        return Balance(
            residual=density - wanted + density * below,
            by_density=1 + below,
            by_field=-wanted / self.avalanche_field,
            by_seed=-wanted / seed,
            inertia=-below,
        )


@dataclass(frozen=True)
class AvalancheLaw:
    """One set of parameters, in V/m and m, for the whole emitter."""

    onset_field: float
    avalanche_field: float
    spreading_length: float

    def on_surface(self, shape: EmitterShape) -> AvalancheSurface:
        ones = np.ones_like(shape.curvature)
        return AvalancheSurface(
            onset_field=self.onset_field * ones,
            avalanche_field=self.avalanche_field * ones,
            spreading_length=self.spreading_length * ones,
        )
