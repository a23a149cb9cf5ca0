"""Values at points and along a vector field's lines, on a mesh that the ranks share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import MPI, dolfinx

# A line along a wall strays out of the mesh, by no more than this share of a step.
_STRAY = 0.2


def values_at(functions: Sequence[Any], positions: Floats) -> Floats:
    """The functions' components side by side, or NaN off the mesh. All ranks give all positions."""
    mesh, search = functions[0].function_space.mesh, dolfinx.geometry
    points = np.pad(positions, ((0, 0), (0, 3 - positions.shape[1])))
    near = search.compute_collisions_points(search.bb_tree(mesh, mesh.topology.dim), points)
    cells = search.compute_colliding_cells(mesh, near, points)
    mine = np.flatnonzero(np.diff(cells.offsets))
    sums = np.zeros((len(points), 1 + sum(each.x.block_size for each in functions)))
    if mine.size:
        values = (each.eval(points[mine], cells.array[cells.offsets[mine]]) for each in functions)
        sums[mine] = np.column_stack(
            [np.ones(mine.size), *(v.reshape(mine.size, -1) for v in values)]
        )
    mesh.comm.Allreduce(MPI.IN_PLACE, sums)
    return sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], np.nan)


def values_along_streamlines(
    function: Any, direction: Sequence[Any], starts: Floats, distances: Floats
) -> Floats:
    """A function's values at `distances` along the lines from this rank's `starts`. Collective.

    `direction` has a function for each component. A line that has left the mesh gets NaN.
    """
    mesh, search = function.function_space.mesh, dolfinx.geometry
    comm, dimension = mesh.comm, mesh.topology.dim
    cells = np.arange(mesh.topology.index_map(dimension).size_local, dtype=np.int32)
    trees = search.bb_tree(mesh, dimension), search.create_midpoint_tree(mesh, dimension, cells)
    points = np.concatenate(comm.allgather(starts))
    values, going = np.full((len(points), distances.size), np.nan), np.arange(len(points))
    for k, step in enumerate(np.append(np.diff(distances), distances[-1] - distances[-2])):
        nearest = search.compute_closest_entity(*trees, mesh, points)
        miss = search.squared_distance(mesh, dimension, nearest, points)
        least = miss.copy()
        comm.Allreduce(MPI.IN_PLACE, least, op=MPI.MIN)
        mine = (miss == least) & (miss < (_STRAY * step) ** 2)
        sums = np.zeros((len(points), 2 + len(direction)))
        sums[mine, 0] = 1.0
        for column, each in enumerate((function, *direction), start=1):
            sums[mine, column] = each.eval(points[mine], nearest[mine]).ravel()
        comm.Allreduce(MPI.IN_PLACE, sums)
        inside = sums[:, 0] > 0
        going, points, sums = going[inside], points[inside], sums[inside]
        values[going, k], heading = sums[:, 1] / sums[:, 0], sums[:, 2:]
        length = np.linalg.norm(heading, axis=1, keepdims=True) + 1e-300
        points[:, : len(direction)] += step * heading / length
    first = comm.exscan(len(starts)) or 0
    return values[first : first + len(starts)]
