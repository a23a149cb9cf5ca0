"""Sharing a triangulation out over the MPI ranks as DOLFINx meshes, and refining it there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.geometry.triangulation import (
    CHILD_NODES,
    SIDE_ENDS,
    Electrode,
    MeshPlan,
    Triangulation,
)
from corona_fem.runtime.arrays import Booleans, Floats, Integers, as_pairs
from corona_fem.runtime.backend import MPI, basix, dolfinx, ufl


@dataclass(frozen=True, eq=False)
class ElectrodeFacets:
    """This rank's facets on electrodes. `entities` has the cell of each, and its side.

    A conductor is a connected part of the emitters or of the collectors, whatever its names. The
    last three arrays have a column for each corner, and `order` rises along each electrode.
    """

    entities: Integers
    electrodes: Integers
    conductors: Integers
    positions: Floats
    curvatures: Floats
    order: Floats


@dataclass(frozen=True, eq=False)
class LocalMesh:
    """A DOLFINx mesh in units of `length_unit` [m], and its facets on the named electrodes.

    `boundary` has the cell and the side of every boundary facet, and `pieces` the piece of each.
    Those that are `insulating` belong to no electrode.
    On a refined mesh, cell k is child `children[k]` of the coarser mesh's cell `parents[k]`.
    """

    mesh: Any
    length_unit: float
    electrodes: tuple[Electrode, ...]
    facets: ElectrodeFacets
    boundary: Integers
    pieces: Integers
    insulating: Booleans
    parents: Integers
    children: Integers

    @property
    def dimension(self) -> int:
        """Of the weighted measure: an integral over the gas is in metres to this power."""
        return 2

    def weight(self, position: Any) -> Any:
        """Of the measure: totals are per metre of depth."""
        return 1

    def in_parent(self, points: Floats) -> Floats:
        """Where reference points of each kind of child lie in the parent's reference cell."""
        barycentric = np.column_stack([1 - points.sum(axis=1), points])
        return (barycentric @ CHILD_NODES[:, :3])[..., 1:]


def _facets(cells: Triangulation, conductors: Integers) -> ElectrodeFacets:
    on_electrode = (cells.pieces >= 0) & (cells.boundary.owners[cells.pieces] >= 0)
    piece, spans = cells.pieces[on_electrode], cells.spans[on_electrode]
    position, curvature = cells.boundary.evaluate(np.repeat(piece[:, None], 2, axis=1), spans)
    return ElectrodeFacets(
        entities=np.argwhere(on_electrode),
        electrodes=cells.boundary.owners[piece],
        conductors=conductors[piece],
        positions=as_pairs(position),
        curvatures=curvature,
        order=piece[:, None] + spans,
    )


def _conductors(base: Triangulation) -> Integers:
    """A number for each piece of the boundary, shared by the electrodes' pieces that connect."""
    cell, side = np.nonzero((base.pieces >= 0) & (base.boundary.owners[base.pieces] >= 0))
    ends = base.vertices[cell[:, None], SIDE_ENDS[side]]
    # SciPy's connected_components takes 0.3 s to load, a sixth of a whole small run.
    lowest = np.arange(base.vertex_count)
    while (np.ptp(labels := lowest[ends], axis=1) > 0).any():
        np.minimum.at(lowest, labels.max(axis=1), labels.min(axis=1))
        lowest = lowest[lowest]
    conductors = np.full(base.boundary.owners.size, -1)
    conductors[base.pieces[cell, side]] = np.unique(labels[:, 0], return_inverse=True)[1]
    return conductors


def distribute(plan: MeshPlan, comm: MPI.Intracomm, length_unit: float) -> list[LocalMesh]:
    """The meshes from coarse to fine, with coordinates in `length_unit`. Collective.

    Every rank is given the base mesh. Only its own part of any finer mesh ever exists on it.
    """
    cells, conductors, meshes = plan.base, _conductors(plan.base), []
    mine = cells.vertices if comm.rank == 0 else cells.vertices[:0]
    partitioner = None
    if comm.size > 1:
        partitioner = dolfinx.mesh.create_cell_partitioner(dolfinx.mesh.GhostMode.none, 2)
    topology = _topology(comm, mine, cells.vertex_count, partitioner)
    origins = np.array(topology.original_cell_index)
    for level in range(plan.splits + 1):
        if level:
            topology.create_connectivity(2, 1)
            sides = topology.index_map(1)
            numbers = sides.local_to_global(topology.connectivity(2, 1).array).reshape(-1, 3)
            cells = cells.split(numbers, sides.size_global)
            topology = _topology(comm, cells.vertices, cells.vertex_count, partitioner=None)
            origins = topology.original_cell_index - (comm.exscan(len(cells)) or 0)
        cells = cells.subset(origins)
        mesh = _with_geometry(comm, topology, as_pairs(cells.nodes / length_unit))
        facets = _facets(cells, conductors)
        pieces = cells.pieces[cells.pieces >= 0]
        boundary = np.argwhere(cells.pieces >= 0), pieces, cells.boundary.owners[pieces] < 0
        family = np.divmod(origins, 4)
        meshes.append(LocalMesh(mesh, length_unit, plan.electrodes, facets, *boundary, *family))
    return meshes


# An endless row's cells connect across the seam, but do not share positions there. Only the `cpp`
# layer of DOLFINx takes a topology and a geometry that are made apart.
def _topology(comm: MPI.Intracomm, cells: Integers, vertex_count: int, partitioner: Any) -> Any:
    """DOLFINx's connectivity. Without a partitioner, cells stay on the rank that gives them."""
    share = (vertex_count + comm.rank) // comm.size
    element = dolfinx.cpp.fem.CoordinateElement_float64(dolfinx.mesh.CellType.triangle, 1)
    return dolfinx.cpp.mesh.create_mesh(
        comm, np.ascontiguousarray(cells), element, np.zeros((share, 2)), partitioner, 2
    ).topology


def _with_geometry(comm: MPI.Intracomm, topology: Any, nodes: Floats) -> Any:
    """Each cell gets nodes of its own, so that a cell at a seam lies on one side of it."""
    index_map = dolfinx.common.IndexMap(comm, 6 * len(nodes))
    geometry = dolfinx.cpp.mesh.Geometry_float64(
        index_map,
        np.arange(index_map.size_local, dtype=np.int32).reshape(-1, 6),
        dolfinx.cpp.fem.CoordinateElement_float64(dolfinx.mesh.CellType.triangle, 2),
        nodes.reshape(-1, 2),
        np.arange(*index_map.local_range, dtype=np.int64),
    )
    element = basix.ufl.element("Lagrange", "triangle", 2, shape=(2,))
    mesh = dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry)
    return dolfinx.mesh.Mesh(mesh, ufl.Mesh(element))


def hat_slopes(mesh: Any) -> list[Any]:
    """The gradients of a cell's hat functions, in UFL. They measure it along any direction."""
    inverse = ufl.JacobianInverse(mesh)
    slopes = [inverse[k, :] for k in range(mesh.topology.dim)]
    return [-sum(slopes[1:], slopes[0]), *slopes]


def cell_width(mesh: Any) -> Any:
    """In UFL: about the side of a regular cell that is as large as this one."""
    return abs(ufl.JacobianDeterminant(mesh)) ** (1 / mesh.topology.dim)


def at_vertices(function: Any, change: Callable[[Any], Any]) -> Any:
    """In UFL: the piecewise linear function whose nodal values are `change` of this one's."""
    mesh = function.function_space.mesh
    # FFCx cannot compile CellCoordinate, so a function holds the reference coordinates.
    space = dolfinx.fem.functionspace(mesh, ("DG", 1, (mesh.topology.dim,)))
    place = dolfinx.fem.Function(space)
    place.x.array.reshape(-1, len(place))[space.dofmap.list] = space.element.interpolation_points
    rises = ufl.dot(ufl.grad(function), ufl.Jacobian(mesh))
    first = function - ufl.dot(rises, place)
    others = [place[k] * (change(first + rises[k]) - change(first)) for k in range(len(place))]
    return change(first) + sum(others)
