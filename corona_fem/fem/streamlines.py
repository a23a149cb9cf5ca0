"""Values at points and along a vector field's lines, on a mesh that the ranks share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corona_fem.runtime.arrays import Floats, Integers
from corona_fem.runtime.backend import MPI, dolfinx

# A line along a wall strays out of the mesh, by no more than this share of a step.
_STRAY = 0.2
# Newton's steps towards a point's place in a curved cell.
_PULL_BACKS = 4


def values_at(functions: Sequence[Any], positions: Floats) -> Floats:
    """The functions' components side by side, or NaN off the mesh. All ranks give all positions."""
    mesh, search = functions[0].function_space.mesh, dolfinx.geometry
    points = np.pad(positions, ((0, 0), (0, 3 - positions.shape[1])))
    near = search.compute_collisions_points(search.bb_tree(mesh, mesh.topology.dim), points)
    cells = search.compute_colliding_cells(mesh, near, points)
    mine = np.flatnonzero(np.diff(cells.offsets))
    sums = np.zeros((len(points), 1 + sum(each.x.block_size for each in functions)))
    if mine.size:
        found = points[mine], cells.array[cells.offsets[mine]]
        values = (each.eval(*found).reshape(mine.size, -1) for each in functions)
        sums[mine] = np.column_stack([np.ones(mine.size), *values])
    mesh.comm.Allreduce(MPI.IN_PLACE, sums)
    return sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], np.nan)


class _Finder:
    """Finds the cell that holds a point, or the nearest if it has strayed out of the mesh.

    DOLFINx's search for the nearest curved tetrahedron takes a hundred times as long.
    """

    def __init__(self, space: Any) -> None:
        self._mesh, self._element = space.mesh, space.element.basix_element
        self._tree = dolfinx.geometry.bb_tree(space.mesh, space.mesh.topology.dim, padding=1e-12)
        nodes, comm = space.mesh.geometry.x, space.mesh.comm
        self._low = np.min(comm.allgather(nodes.min(axis=0, initial=np.inf)), axis=0)
        self._high = np.max(comm.allgather(nodes.max(axis=0, initial=-np.inf)), axis=0)

    def __call__(self, points: Floats) -> tuple[Floats, Integers, Floats]:
        """For each point: its distance from this rank's cells, the cell, and its nodes' weights."""
        geometry, dimension = self._mesh.geometry, self._mesh.topology.dim
        in_box = points.clip(self._low, self._high)
        near = dolfinx.geometry.compute_collisions_points(self._tree, in_box)
        point = np.repeat(np.arange(len(points)), np.diff(near.offsets))
        nodes = geometry.x[geometry.dofmaps[0][near.array], :dimension]
        wanted, place = points[point, :dimension], np.full((point.size, dimension), 0.25)
        for _ in range(_PULL_BACKS):
            table = self._element.tabulate(1, place)[..., 0].transpose(1, 0, 2) @ nodes
            reached, jacobian = table[:, 0], table[:, 1:].transpose(0, 2, 1)
            place += np.linalg.solve(jacobian, (wanted - reached)[..., None])[..., 0]
            barycentric = np.column_stack([1 - place.sum(axis=1), place]).clip(0.0)
            place = barycentric[:, 1:] / barycentric.sum(axis=1, keepdims=True)
        weights = self._element.tabulate(0, place)[0, :, :, 0]
        apart = np.linalg.norm((weights[:, None] @ nodes)[:, 0] - wanted, axis=1)

        found, first = np.unique(point, return_index=True)
        best = np.lexsort((apart, point))[first]
        miss, cells = np.full(len(points), np.inf), np.zeros(len(points), dtype=int)
        shares = np.zeros((len(points), weights.shape[1]))
        miss[found], cells[found], shares[found] = apart[best], near.array[best], weights[best]
        return miss, cells, shares


def values_along_streamlines(
    function: Any, direction: Sequence[Any], starts: Floats, senses: Floats, distances: Floats
) -> Floats:
    """A function's values at `distances` along the lines from this rank's `starts`. Collective.

    `direction` has a function for each component. All are quadratic, as the cells are. A line
    runs against it where its sense is −1. One that has left the mesh gets NaN.
    """
    space, comm = function.function_space, function.function_space.mesh.comm
    find, nodal = _Finder(space), np.column_stack([f.x.array for f in (function, *direction)])
    points, senses = (np.concatenate(comm.allgather(each)) for each in (starts, senses))
    values, going = np.full((len(points), distances.size), np.nan), np.arange(len(points))
    for k, step in enumerate(np.append(np.diff(distances), distances[-1] - distances[-2])):
        miss, cells, weights = find(points)
        least = miss.copy()
        comm.Allreduce(MPI.IN_PLACE, least, op=MPI.MIN)
        mine = (miss == least) & (miss < _STRAY * step)
        sums = np.zeros((len(points), 2 + len(direction)))
        sums[mine, 0] = 1.0
        sums[mine, 1:] = (weights[mine, None] @ nodal[space.dofmap.list[cells[mine]]])[:, 0]
        comm.Allreduce(MPI.IN_PLACE, sums)
        inside = sums[:, 0] > 0
        going, points, sums = going[inside], points[inside], sums[inside]
        values[going, k], heading = sums[:, 1] / sums[:, 0], sums[:, 2:]
        length = np.linalg.norm(heading, axis=1, keepdims=True) + 1e-300
        points[:, : len(direction)] += step * senses[going, None] * heading / length
    first = comm.exscan(len(starts)) or 0
    return values[first : first + len(starts)]
