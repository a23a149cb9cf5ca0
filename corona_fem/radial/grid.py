"""The radial finite-volume grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class RadialGrid:
    """Nodes from the wire to the collector. Each edge is split between its two nodes' volumes.

    Volumes and fluxes are per radian and per metre of wire.
    """

    radii: Floats

    @cached_property
    def log_spacing(self) -> Floats:
        return np.diff(np.log(self.radii))

    @cached_property
    def midpoints(self) -> Floats:
        return np.sqrt(self.radii[:-1] * self.radii[1:])

    @cached_property
    def half_volumes(self) -> Floats:
        """The inner and the outer part of each edge, with shape (2, edges)."""
        return np.diff([self.radii[:-1] ** 2, self.midpoints**2, self.radii[1:] ** 2], axis=0) / 2

    @cached_property
    def volumes(self) -> Floats:
        return sum_at_nodes(self.half_volumes)

    @cached_property
    def unit_potential(self) -> Floats:
        """The potential without space charge, for 1 V on the wire."""
        return np.log(self.radii[-1] / self.radii) / np.log(self.radii[-1] / self.radii[0])

    @property
    def voltage_per_field(self) -> float:
        """The voltage that gives the wire a surface field of 1 V/m without space charge."""
        return float(self.radii[0] * np.log(self.radii[-1] / self.radii[0]))


def sum_at_nodes(halves: Floats) -> Floats:
    """Add what each edge gives to its two nodes: shape (2, ..., edges) to (..., nodes)."""
    total = np.zeros((*halves.shape[1:-1], halves.shape[-1] + 1))
    total[..., :-1] = halves[0]
    total[..., 1:] += halves[1]
    return total


def graded_grid(emitter_radius: float, gap: float, gas: Gas, refinement: float = 1.0) -> RadialGrid:
    """A grid that resolves the ionization layer, the drift region and the cathode.

    Nodes are equally spaced in a smooth function of the radius, so a `refinement` of 2 halves
    every cell. Cells shrink like the square root of the distance to a wall, which keeps the
    walls' first-order terms within the second-order error of the rest.
    """
    layer_thickness = np.sqrt(emitter_radius * 25e-6 / gas.relative_density)
    attachment_length = 50e-6 / gas.relative_density

    def node_count(distance: Floats) -> Floats:
        return (
            120 * np.arcsinh(np.sqrt(distance / layer_thickness))
            + 15 * distance / gap
            - 10 * np.arcsinh(np.sqrt((gap - distance) / attachment_length))
        )

    first, last = node_count(np.array([0.0, gap]))
    cells = max(8, round(round(last - first) * refinement))
    wanted = np.linspace(first, last, cells + 1)
    low, high = np.zeros_like(wanted), np.full_like(wanted, gap)
    for _ in range(50):
        middle = (low + high) / 2
        short = node_count(middle) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    low[-1] = gap
    return RadialGrid(emitter_radius + low)
