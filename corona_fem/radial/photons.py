"""The photon loop with the wire's shadow, which the paper's line source leaves out."""

from copy import copy

import numpy as np

from corona_fem.physics.photoionization import ring_kernel
from corona_fem.radial.coefficients import ELECTRON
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
    """ℓ from 1/k₁ = 1 + ℓ²/R², where k₁ is the loop gain for cos θ over the mean's.

    On a negative wire, the ions' loop at the surface takes part, and it spreads far less.
    """
    loop = OpenLoop(equations, ignition_voltage)
    if equations.polarity > 0:
        gain = _first_harmonic(equations, *loop.photon_loop())
    else:
        radiated, yields = loop.both_loops()
        photons = _first_harmonic(equations, radiated, yields) if equations.photoionization else 0.0
        diffused = _after_diffusion(equations, ignition_voltage, radiated)
        weakened = np.array([[photons], [1.0]]) * diffused * loop.matrix
        gain = np.linalg.eigvals(weakened).real.max() / np.linalg.eigvals(loop.matrix).real.max()
    return float(equations.grid.radii[0] * np.sqrt(1 / gain - 1))


def _after_diffusion(equations: FullScaleEquations, voltage: float, radiated: Floats) -> float:
    """What is left of cos θ once electrons have diffused sideways, on their way to ionize.

    The ions then return along the field lines, and hardly diffuse.
    """
    grid, terms = equations.grid, equations.at(equations.uncharged_state(voltage))
    steps = terms.coefficients.temperature[ELECTRON] / terms.field * np.diff(grid.radii)
    half_variance = np.append(0.0, np.cumsum(steps / grid.midpoints**2))
    return float(np.exp(-half_variance) @ radiated / radiated.sum())


def _first_harmonic(equations: FullScaleEquations, radiated: Floats, yields: Floats) -> float:
    """What the photons pass on of cos θ, over what they pass on of the mean."""
    grid = equations.grid
    rings, shares = _sources(equations, radiated)
    # Halfway between the sources, since the kernel has no limit on one.
    targets = slice(_STRIDE // 2, None, _STRIDE)
    kernel = ring_kernel(grid.radii[0], rings, grid.radii[targets], equations.gas, harmonics=2)
    mean, first = (yields * grid.volumes)[targets] @ kernel @ shares
    return float(first / mean)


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
