"""Laws that come from the full-scale model, and their dependence on curvature."""

from dataclasses import dataclass

import numpy as np

from corona_fem.errors import InputError
from corona_fem.injection.exponential import ExponentialLaw, ExponentialSurface
from corona_fem.injection.surface import CollectorFeedback, is_curved
from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Floats

SMALLEST_RADIUS = 2e-6
# The model radiates its photons from the wire's axis. In a thicker wire they would all be
# absorbed before they reach the surface.
LARGEST_RADIUS = 5e-3

# Linear interpolation in log-log between radii this far apart is good to 0.1 % in the field.
_LADDER = np.geomspace(SMALLEST_RADIUS, LARGEST_RADIUS, 24)
# Radii that agree this well share a law: their onset fields differ by 0.05 % at most.
_SAME_RADIUS = 1e-3


@dataclass(frozen=True)
class LawSamples:
    """Full-scale states: the ion density at the ionization layer's edge, and the surface field."""

    gap: float
    voltage: tuple[float, ...]
    current: tuple[float, ...]
    surface_field: tuple[float, ...]
    edge_density: tuple[float, ...]


@dataclass(frozen=True)
class DerivedLaw:
    """The law of one radius in one gas, with all that it was fitted to. Units are SI.

    `feedback_gain` and `avalanche_field` are the parameters of `CollectorFeedback`.
    """

    radius: float
    gas: Gas
    photoionization: bool
    exponential: ExponentialLaw
    ion_mobility: float
    feedback_gain: float
    avalanche_field: float
    ionization_length: float
    samples: LawSamples
    warnings: tuple[str, ...] = ()


def _rounded(radius: float) -> float:
    return float(f"{radius:.4g}")


def radii_to_derive(curvature: Floats) -> list[float]:
    """The radii whose laws cover an emitter's nodes: each arc's own, and a ladder elsewhere."""
    radii = np.array([_rounded(1 / k) for k in curvature[is_curved(curvature, LARGEST_RADIUS)]])
    values, counts = np.unique(radii, return_counts=True)
    shared = counts >= radii.size / 8
    above = np.clip(np.searchsorted(_LADDER, values[~shared]), 1, _LADDER.size - 1)
    return sorted({_rounded(r) for r in (*values[shared], *_LADDER[above], *_LADDER[above - 1])})


@dataclass(frozen=True)
class LawTable:
    """Derived laws in order of radius. Each node gets the law of its own radius of curvature."""

    laws: tuple[DerivedLaw, ...]

    def _interpolate(self, radii: Floats, values: list[float]) -> Floats:
        known = np.log([law.radius for law in self.laws])
        return np.exp(np.interp(np.log(radii), known, np.log(np.maximum(values, 1e-300))))

    def ion_mobility(self, radius: float) -> float:
        mobilities = [law.ion_mobility for law in self.laws]
        return float(self._interpolate(np.array(radius), mobilities))

    def _check_covers(self, curvature: Floats) -> None:
        low, high = self.laws[0].radius, self.laws[-1].radius
        radii = 1 / curvature[is_curved(curvature, LARGEST_RADIUS)]
        outside = radii[(radii < low * (1 - _SAME_RADIUS)) | (radii > high * (1 + _SAME_RADIUS))]
        if outside.size:
            span = f"{low * 1e6:.4g}" + (f" to {high * 1e6:.4g}" if high > low else "")
            raise InputError(
                f"injection: the law holds for a radius of {span} µm, but an emitter has a radius "
                f'of curvature of {outside[0] * 1e6:.4g} µm. Use law = "derived", or make a law '
                "for that radius with `corona-fem law`."
            )

    def on_surface(self, curvature: Floats) -> ExponentialSurface:
        self._check_covers(curvature)
        radii = 1 / np.maximum(curvature, 1 / LARGEST_RADIUS)
        fits = [law.exponential for law in self.laws]
        return ExponentialSurface(
            emits=is_curved(curvature, LARGEST_RADIUS),
            anchor_field=self._interpolate(radii, [fit.onset_field for fit in fits]),
            reference_field=self._interpolate(radii, [fit.reference_field for fit in fits]),
            reference_density=self._interpolate(radii, [fit.reference_density for fit in fits]),
            minimum_density=fits[0].minimum_density,
            feedback=CollectorFeedback(
                self._interpolate(radii, [law.feedback_gain for law in self.laws]),
                self._interpolate(radii, [law.avalanche_field for law in self.laws]),
            ),
        )
