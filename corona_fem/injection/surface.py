"""What a drift model needs from an injection law."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from corona_fem.runtime.arrays import Booleans, Floats

# A surface less curved than this [m] counts as flat, whatever rounding makes of its curvature.
_FLAT_RADIUS = 1.0


def is_curved(curvature: Floats, largest_radius: float = _FLAT_RADIUS) -> Booleans:
    """Where a surface is convex enough to emit."""
    return curvature * largest_radius > 1 - 1e-6


class Balance(NamedTuple):
    """A residual [m⁻³] that vanishes where the law holds, and its derivatives."""

    residual: Floats
    by_density: Floats
    by_field: Floats


@dataclass(frozen=True, eq=False)
class CollectorFeedback:
    """How electrons that survive the way from the collector lower the field that a corona needs.

    They add `gain` e^(−ψ) to the loop gain, where ψ = ∫ η ds along the field line, and the
    avalanche grows e-fold with each `avalanche_field`. Only short gaps and thin air let any by.
    """

    gain: Floats
    avalanche_field: Floats

    def relief(self, attachment_depth: Floats) -> Floats:
        """By how much [V/m] the emitter's field may be lower."""
        return self.avalanche_field * np.log1p(self.gain * np.exp(-attachment_depth))


class SurfaceLaw(Protocol):
    """A law at the nodes of an emitter's surface."""

    @property
    def onset_field(self) -> Floats:
        """The field [V/m] at which each node starts to emit: infinite where it never does."""

    @property
    def feedback(self) -> CollectorFeedback | None: ...

    def balance(self, density: Floats, field: Floats, density_scale: float) -> Balance:
        """The law as an equation for Newton's method.

        `density_scale` is ε V / (q L²) for a gap L: the density that halves the field, roughly.
        """


class InjectionLaw(Protocol):
    def on_surface(self, curvature: Floats) -> SurfaceLaw:
        """The law at nodes with these curvatures [1/m], positive where convex."""
