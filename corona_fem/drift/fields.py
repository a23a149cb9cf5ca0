"""The fields of a converged state as plain arrays, for pictures and files."""

from typing import Any

import numpy as np

from corona_fem.drift.solution import FieldPiece
from corona_fem.drift.space import POTENTIAL
from corona_fem.drift.system import DriftSystem
from corona_fem.physics.constants import ELEMENTARY_CHARGE


def field_piece(system: DriftSystem, state: Any, mobility: float) -> FieldPiece:
    """This rank's cells. The field is the mean of its values in the cells around each node."""
    space, scales, geometry = system.space, system.scales, system.space.mesh.geometry
    space.load(state)
    nodes = space.spaces[POTENTIAL].dofmap.list
    reference = space.spaces[POTENTIAL].element.interpolation_points
    gradient = space.gradient(space.potential, reference)
    field = -scales.field * np.column_stack(
        [space.node_mean(POTENTIAL, nodes, gradient[..., k]) for k in range(geometry.dim)]
    )
    hats = space.density.function_space.element.basix_element.tabulate(0, reference)[0, :, :, 0]
    density = space.density.x.array[space.density.function_space.dofmap.list] @ hats.T

    # A node on the seam of an endless row is two points, one at each of its positions.
    positions = geometry.x[geometry.dofmaps[0].ravel(), : geometry.dim]
    typical = np.empty((len(field), geometry.dim))
    typical[nodes.ravel()] = positions
    elsewhere = np.linalg.norm(positions - typical[nodes.ravel()], axis=1) > 1e-6
    _, first, cells = np.unique(
        2 * nodes.ravel() + elsewhere, return_index=True, return_inverse=True
    )
    node = nodes.ravel()[first]
    ions = density.ravel()[first] * scales.density
    force = ELEMENTARY_CHARGE * ions[:, None] * field[node]
    return FieldPiece(
        points=positions[first] * scales.length,
        cells=cells.reshape(nodes.shape),
        values={
            "potential": space.potential.x.array[node] * scales.voltage,
            "electric_field": field[node],
            "ion_density": ions,
            "current_density": mobility * force,
            "force_density": force,
        },
    )
