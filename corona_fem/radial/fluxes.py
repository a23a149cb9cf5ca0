"""The Scharfetter-Gummel flux, written with the mean density of an edge.

Between two nodes the flux is constant and the density exponential. With the potential drop Δ
along the edge, a species of charge sign z, mobility μ and temperature θ [V] has

    r Γ = μ (z Δ n̄ − θ (n_outer − n_inner)) / ln(r_outer / r_inner),
    n̄ = W(z Δ / θ) n_inner + (1 − W) n_outer.

This equals the usual form with Bernoulli functions. It also yields n̄, which is second-order
accurate at any Péclet number; the nodal densities are first-order where drift dominates. So the
models take their space charge and their ionization rate from n̄.
"""

import numpy as np

from corona_fem.runtime.arrays import Floats


def inner_weight(peclet: Floats) -> tuple[Floats, Floats]:
    """W(P) = 1/2 + (coth(P/2) − 2/P)/2 and its derivative."""
    small = np.abs(peclet) < 1e-2
    safe = np.where(small, 1.0, peclet)
    coth, inverse, square = 1 / np.tanh(safe / 2), 1 / safe, peclet * peclet
    weight = 0.5 + np.where(small, peclet * (1 / 12 - square / 720), coth / 2 - inverse)
    slope = np.where(small, 1 / 12 - square / 240, (1 - coth * coth) / 4 + inverse * inverse)
    return weight, slope
