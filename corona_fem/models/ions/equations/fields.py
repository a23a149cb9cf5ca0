"""The fields of a converged state as plain arrays, for pictures and files."""

from collections.abc import Mapping

import numpy as np

from corona_fem.fem.domain import assign, own
from corona_fem.models.ions.equations.system import DriftEquations
from corona_fem.models.ions.record import SIGN_NAMES, FieldPiece
from corona_fem.physics.constants import ELEMENTARY_CHARGE
from corona_fem.runtime.arrays import Floats


def field_piece(equations: DriftEquations, others: Mapping[str, Floats]) -> FieldPiece:
    """This rank's cells. The field is the mean of its values in the cells around each node.

    `others` are further values at the quadratic nodes.
    """
    domain, scales, geometry = equations.domain, equations.scales, equations.domain.mesh.geometry
    linear, density = domain.function("density", 1), domain.function("density", 2)
    mirror = equations.poles.mirror

    def at_points(values: Floats) -> Floats:
        assign(linear, values)
        density.interpolate(linear)
        return density.x.array[node]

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
    field = np.column_stack([each.x.array[node] for each in equations.laplace.nodal_field()])
    field, volts = field * mirror * scales.field, mirror * scales.voltage
    counts, force, current = {}, np.zeros_like(field), np.zeros_like(field)
    for each in equations.carriers:
        sign = each.sign * mirror
        counts[sign] = at_points(each.nodal_charge()) * scales.density
        charge = sign * ELEMENTARY_CHARGE * counts[sign][:, None]
        force += charge * field
        conducting = ELEMENTARY_CHARGE * at_points(own(each.density)) * scales.density
        current += each.mobility * conducting[:, None] * field
        if equations.carried:
            current += charge * equations.gas_velocity.x.array.reshape(-1, geometry.dim)[node]
    by_sign = {f"{SIGN_NAMES[sign]}_ion_density": each for sign, each in counts.items()}

    return FieldPiece(
        points=positions[first] * scales.length,
        cells=cells.reshape(nodes.shape),
        values={
            "potential": equations.potential.x.array[node] * volts,
            "electric_field": field,
            "ion_density": np.sum([*counts.values()], axis=0),
            **(by_sign if equations.poles.is_bipolar else {}),
            "current_density": current,
            "force_density": force,
            **{name: values[node] for name, values in others.items()},
        },
    )
