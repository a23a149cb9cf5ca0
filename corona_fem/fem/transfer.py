"""Carrying a function to the next finer mesh, whose cells are on their parents' ranks."""

from typing import Any

import numpy as np

from corona_fem.geometry.mesh.distribution import LocalMesh


def prolong(coarse: Any, fine: Any, mesh: LocalMesh) -> None:
    """Give the Lagrange function `fine`, on `mesh`, the values of `coarse`."""
    element = coarse.function_space.element
    points = mesh.in_parent(element.interpolation_points)
    values = coarse.x.array.reshape(-1, coarse.x.block_size)[coarse.function_space.dofmap.list]
    result, nodes = fine.x.array.reshape(-1, fine.x.block_size), fine.function_space.dofmap.list
    for child, places in enumerate(points):
        weights = element.basix_element.tabulate(0, np.ascontiguousarray(places))[0, :, :, 0]
        # A node on a side must get nothing from off it: a dark emitter's density is near 1e-20.
        weights = np.round(weights, 12)
        cells = mesh.children == child
        result[nodes[cells]] = weights @ values[mesh.parents[cells]]
    fine.x.scatter_forward()
