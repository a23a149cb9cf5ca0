"""The fields of a converged state as plain arrays, for pictures and files."""

from collections.abc import Mapping

import numpy as np

from corona_fem.drift.solution import FieldPiece
from corona_fem.drift.system import DriftEquations
from corona_fem.physics.constants import ELEMENTARY_CHARGE
from corona_fem.runtime.arrays import Floats


def field_piece(equations: DriftEquations, others: Mapping[str, Floats]) -> FieldPiece:
    """This rank's cells. The field is the mean of its values in the cells around each node.

    `others` are further values at the quadratic nodes.
    """
    domain, scales, geometry = equations.domain, equations.scales, equations.domain.mesh.geometry
    density = domain.function("density", 2)
    density.interpolate(equations.density)

    # A node on the seam of an endless row is two points, one at each of its positions.
    nodes = domain.space(2).dofmap.list
    positions = geometry.x[geometry.dofmaps[0].ravel(), : geometry.dim]
    typical = np.empty((density.x.array.size, geometry.dim))
    typical[nodes.ravel()] = positions
    elsewhere = np.linalg.norm(positions - typical[nodes.ravel()], axis=1) > 1e-6
    _, first, cells = np.unique(
        2 * nodes.ravel() + elsewhere, return_index=True, return_inverse=True
    )
    node = nodes.ravel()[first]
    field = np.column_stack([each.x.array[node] for each in equations.device.nodal_field()])
    ions = density.x.array[node] * scales.density
    force = ELEMENTARY_CHARGE * ions[:, None] * field * scales.field
    current = equations.mobility * force
    if equations.carried:
        wind = equations.gas_velocity.x.array.reshape(-1, geometry.dim)[node]
        current += ELEMENTARY_CHARGE * ions[:, None] * wind
    return FieldPiece(
        points=positions[first] * scales.length,
        cells=cells.reshape(nodes.shape),
        values={
            "potential": equations.potential.x.array[node] * scales.voltage,
            "electric_field": field * scales.field,
            "ion_density": ions,
            "current_density": current,
            "force_density": force,
            **{name: values[node] for name, values in others.items()},
        },
    )
