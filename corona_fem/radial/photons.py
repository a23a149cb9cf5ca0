"""The photon loop with the wire's shadow, which the paper's line source leaves out."""

from copy import copy

import numpy as np

from corona_fem.physics.photoionization import ring_kernel
from corona_fem.radial.equations import FullScaleEquations
from corona_fem.radial.onset import OpenLoop, find_ignition
from corona_fem.runtime.arrays import Floats

# Photons from the axis of a thick wire would be absorbed before they reach its surface. Between
# these radii [m], their source passes from the axis to where the avalanches are.
_THICK_WIRES = (5e-3, 10e-3)
# The loop's integrals need only every so many nodes.
_STRIDE = 4


def _sources(equations: FullScaleEquations, radiated: Floats) -> tuple[Floats, Floats]:
    """The rings that radiate, and their shares."""
    radii, radiated = equations.grid.radii[::_STRIDE], radiated[::_STRIDE]
    bright = radiated > 1e-6 * radiated.max()
    return radii[bright], radiated[bright] / radiated[bright].sum()


def spreading_length(equations: FullScaleEquations, ignition_voltage: float) -> float:
    """ℓ from 1/k₁ = 1 + ℓ²/R², where k₁ is the photon loop's gain for cos θ over the mean's."""
    grid = equations.grid
    radiated, yields = OpenLoop(equations, ignition_voltage).photon_loop()
    rings, shares = _sources(equations, radiated)
    # Halfway between the sources, since the kernel has no limit on one.
    targets = slice(_STRIDE // 2, None, _STRIDE)
    kernel = ring_kernel(grid.radii[0], rings, grid.radii[targets], equations.gas, harmonics=2)
    mean, first = (yields * grid.volumes)[targets] @ kernel @ shares
    return float(grid.radii[0] * np.sqrt(mean / first - 1))


def with_photon_source(equations: FullScaleEquations) -> FullScaleEquations:
    """For a thick wire, equations whose photons come from its avalanches at the ignition."""
    grid = equations.grid
    share = float(np.interp(np.log(grid.radii[0]), np.log(_THICK_WIRES), (0.0, 1.0)))
    if share == 0 or not equations.photoionization:
        return equations
    # Any thin layer gives nearly the same kernel, so one correction of the surface's is enough.
    thick, rings, shares = copy(equations), grid.radii[:1], np.ones(1)
    for final in (False, True):
        kernel = ring_kernel(grid.radii[0], rings, grid.midpoints, equations.gas)[0] @ shares
        absorption = equations.pair_source * np.interp(grid.radii, grid.midpoints, kernel)
        thick.absorption = absorption**share * equations.absorption ** (1 - share)
        if not final:
            radiated, _ = OpenLoop(thick, find_ignition(thick).voltage).photon_loop()
            rings, shares = _sources(thick, radiated)
    return thick
