"""Sharing a triangulation out over the MPI ranks as DOLFINx meshes, and refining it there."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from corona_fem.geometry.triangulation import (
    CHILD_NODES,
    SIDE_ENDS,
    MeshPlan,
    Triangulation,
    quadratic_basis,
)
from corona_fem.runtime.arrays import Floats, Integers, as_pairs
from corona_fem.runtime.backend import MPI, basix, dolfinx, ufl


@cache
def coordinate_element() -> Any:
    return basix.ufl.element("Lagrange", "triangle", 2, shape=(2,))


@dataclass(frozen=True, eq=False)
class LocalMesh:
    """A DOLFINx mesh, and this rank's cells in the same order.

    On a refined mesh, cell k is child `origins[k] % 4` of cell `origins[k] // 4` of the coarser.
    """

    mesh: Any
    cells: Triangulation
    origins: Integers

    def from_parent(self, degree: int, cell: Integers, node: Integers) -> tuple[Integers, Floats]:
        """For nodes of Lagrange cells: the coarser cell, and the weights of that cell's nodes."""
        parent, child = np.divmod(self.origins[cell], 4)
        weights = CHILD_NODES if degree == 1 else quadratic_basis(CHILD_NODES)
        return parent, weights[child, node]

    def facets(self) -> "ElectrodeFacets":
        cell, side = np.nonzero(self.cells.pieces >= 0)
        on_electrode = self.cells.boundary.owners[self.cells.pieces[cell, side]] >= 0
        cell, side = cell[on_electrode], side[on_electrode]
        piece = np.repeat(self.cells.pieces[cell, side, None], 2, axis=1)
        spans = self.cells.spans[cell, side]
        position, curvature = self.cells.boundary.evaluate(piece, spans)
        return ElectrodeFacets(
            cells=cell,
            sides=side,
            electrodes=self.cells.boundary.owners[piece[:, 0]],
            corners=SIDE_ENDS[side],
            positions=as_pairs(position),
            curvatures=curvature,
            order=piece + spans,
        )


@dataclass(frozen=True, eq=False)
class ElectrodeFacets:
    """This rank's facets on electrodes. The last four arrays have a column for each corner.

    `corners` are vertex numbers within the cell, and `order` rises along each electrode.
    """

    cells: Integers
    sides: Integers
    electrodes: Integers
    corners: Integers
    positions: Floats
    curvatures: Floats
    order: Floats


def distribute(plan: MeshPlan, comm: MPI.Intracomm, length_unit: float) -> list[LocalMesh]:
    """The meshes from coarse to fine, with coordinates in `length_unit`. Collective.

    Every rank is given the base mesh. Only its own part of any finer mesh ever exists on it.
    """
    base = plan.base
    mine = base.vertices if comm.rank == 0 else base.vertices[:0]
    partitioner = None
    if comm.size > 1:
        partitioner = dolfinx.mesh.create_cell_partitioner(dolfinx.mesh.GhostMode.none, 2)
    topology = _topology(comm, mine, base.vertex_count, partitioner)
    meshes = [_with_geometry(comm, topology, base, topology.original_cell_index, length_unit)]
    for _ in range(plan.splits):
        topology.create_connectivity(2, 1)
        sides = topology.index_map(1)
        numbers = sides.local_to_global(topology.connectivity(2, 1).array).reshape(-1, 3)
        children = meshes[-1].cells.split(numbers, sides.size_global)
        topology = _topology(comm, children.vertices, children.vertex_count, partitioner=None)
        origins = topology.original_cell_index - (comm.exscan(len(children)) or 0)
        meshes.append(_with_geometry(comm, topology, children, origins, length_unit))
    return meshes


def _topology(comm: MPI.Intracomm, cells: Integers, vertex_count: int, partitioner: Any) -> Any:
    """DOLFINx's connectivity. Without a partitioner, cells stay on the rank that gives them."""
    share = (vertex_count + comm.rank) // comm.size
    element = dolfinx.fem.coordinate_element(dolfinx.mesh.CellType.triangle, 1)
    return dolfinx.cpp.mesh.create_mesh(
        comm, np.ascontiguousarray(cells), element._cpp_object, np.zeros((share, 2)), partitioner, 2
    ).topology


def _with_geometry(
    comm: MPI.Intracomm, topology: Any, source: Triangulation, origins: Integers, length_unit: float
) -> LocalMesh:
    """Each cell gets nodes of its own, so that a cell at a seam lies on one side of it."""
    cells = source.subset(origins)
    count = cells.nodes.size
    index_map = dolfinx.common.IndexMap(comm, count)
    geometry = dolfinx.mesh.create_geometry(
        index_map,
        np.arange(count, dtype=np.int32).reshape(-1, 6),
        dolfinx.fem.coordinate_element(coordinate_element().basix_element),
        (cells.nodes / length_unit).ravel().view(np.float64).reshape(-1, 2),
        np.arange(*index_map.local_range, dtype=np.int64),
    )
    mesh = dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object)
    return LocalMesh(
        dolfinx.mesh.Mesh(mesh, ufl.Mesh(coordinate_element())), cells, np.array(origins)
    )
