"""Users' own geometry: a gmsh script (.geo) or mesh (.msh) with named physical groups."""

import shutil
import tempfile
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.edge_boundary import EdgeBoundary, walk_order
from corona_fem.geometry.gmsh_session import gmsh_model, merge, node_coordinates
from corona_fem.geometry.triangulation import (
    INSULATING,
    MOST_CELLS,
    SIDE_ENDS,
    Electrode,
    MeshPlan,
    Triangulation,
    edge_keys,
    split_refinement,
)
from corona_fem.runtime.arrays import Integers, Points, as_points

LARGEST_FILE = 1 << 30

_TRIANGLES = {2: 3, 9: 6}  # gmsh's element types, and their node counts
# A script that sets no sizes still gets a mesh that follows its curves. At gmsh's usual precision,
# that takes minutes on the circles of its built-in kernel.
_SCRIPT_DEFAULTS = {
    "Mesh.MeshSizeFromCurvature": 32,
    "Mesh.LcIntegrationPrecision": 1e-5,
    "Mesh.MeshSizeFactor": 1,
}
# A cell on an emitter may be this many radii of curvature thick.
_THICKEST_CELL = 1.5


def import_mesh(
    path: Path, unit: float, electrodes: Sequence[Electrode], refinement: float = 1.0
) -> MeshPlan:
    """Read a 2D mesh whose lengths are in `unit` [m]. Unnamed boundaries are insulating."""
    is_script = path.suffix.lower() == ".geo"
    splits = int(np.ceil(np.log2(refinement) - 1e-9))
    if is_script:
        refinement, splits = split_refinement(refinement)
    elif refinement < 1:
        raise InputError(f"mesh.refinement: {path.name} cannot be coarsened. Use 1 or more.")

    with gmsh_model(_SCRIPT_DEFAULTS) as gmsh:
        try:
            _run_script(gmsh, path, refinement) if is_script else _read_mesh(gmsh, path)
        except InputError:
            raise
        except Exception as error:  # gmsh raises nothing more specific
            raise InputError(f"gmsh cannot read {path}: {error}") from error
        row_of, coordinates = node_coordinates(gmsh)
        triangles = _triangles(gmsh, path, row_of)
        groups = [_group_edges(gmsh, path, electrode.name, row_of) for electrode in electrodes]
    extent = np.ptp(coordinates[triangles.ravel()], axis=0)
    if extent[2] > 1e-9 * extent.max():
        raise InputError(f"{path.name} does not lie in a plane z = constant. Draw it in x and y.")

    points = as_points(coordinates[:, :2] * unit)
    mesh = _triangulation(points, triangles, tuple(electrodes), groups)
    _check_cells(mesh, splits)
    return MeshPlan(mesh, splits)


def _run_script(gmsh: Any, path: Path, refinement: float) -> None:
    merge(gmsh, path)
    _refuse_volumes(gmsh, path)
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
    gmsh.option.setNumber("Mesh.MeshSizeFactor", factor / refinement)
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(2)


def _read_mesh(gmsh: Any, path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(64)
    # gmsh would run anything else as a script, and also an options file that lies beside it.
    if not start.startswith(b"$MeshFormat"):
        raise InputError(f"{path.name} is not a gmsh mesh. Save it in format 2.2 or 4.1.")
    with tempfile.TemporaryDirectory() as folder:
        merge(gmsh, shutil.copyfile(path, Path(folder) / "mesh.msh"))
    _refuse_volumes(gmsh, path)


def _refuse_volumes(gmsh: Any, path: Path) -> None:
    if gmsh.model.getEntities(3):
        groups = [gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups(3)]
        named = f' (group "{groups[0]}")' if any(groups) else ""
        raise InputError(
            f"{path.name} is a 3D model{named}, and only 2D cross-sections are solved. Draw the "
            "section in the x-y plane."
        )


def _triangles(gmsh: Any, path: Path, row_of: Any) -> Integers:
    kinds, _, nodes = gmsh.model.mesh.getElements(2)
    if len(kinds) == 0:
        raise InputError(
            f"{path.name} has no triangles. Give the gas a Physical Surface, or gmsh saves only "
            "the curves."
        )
    if len(kinds) > 1 or kinds[0] not in _TRIANGLES:
        names = ", ".join(gmsh.model.mesh.getElementProperties(kind)[0] for kind in kinds)
        raise InputError(f"{path.name} holds {names}. Mesh it with triangles of order 1 or 2.")
    triangles = row_of(nodes[0]).reshape(-1, _TRIANGLES[kinds[0]])
    if path.suffix.lower() == ".geo" and gmsh.model.getPhysicalGroups(2):
        # As when gmsh saves a mesh, surfaces outside the physical groups are no part of it.
        surfaces = {
            surface
            for group in gmsh.model.getPhysicalGroups(2)
            for surface in gmsh.model.getEntitiesForPhysicalGroup(*group)
        }
        kept = [gmsh.model.mesh.getElementsByType(kinds[0], tag)[1] for tag in sorted(surfaces)]
        triangles = row_of(np.concatenate(kept)).reshape(-1, triangles.shape[1])
    if len(triangles) > MOST_CELLS:
        raise InputError(f"{path.name} has more than {MOST_CELLS:,} cells, which is the limit.")
    # Format 2.2 repeats an element for each group that it is in.
    return triangles[np.unique(np.sort(triangles[:, :3]), axis=0, return_index=True)[1]]


def _group_edges(gmsh: Any, path: Path, name: str, row_of: Any) -> Integers:
    groups = {
        gmsh.model.getPhysicalName(*group) or str(group[1]): group
        for group in gmsh.model.getPhysicalGroups(1)
    }
    if name not in groups:
        known = ", ".join(f'"{each}"' for each in groups) or "none"
        hint = "".join(f' Did you mean "{each}"?' for each in get_close_matches(name, groups, 1))
        raise InputError(
            f'{path.name} has no physical curve "{name}", or it is empty.{hint} Its physical '
            f"curves are: {known}."
        )
    edges = [
        row_of(nodes).reshape(len(tags), -1)[:, :2]
        for entity in gmsh.model.getEntitiesForPhysicalGroup(*groups[name])
        for _, tags, nodes in zip(*gmsh.model.mesh.getElements(1, entity), strict=True)
    ]
    if not edges:
        raise InputError(f'The group "{name}" in {path.name} is empty. Put its curves in it.')
    return np.vstack(edges)


def _triangulation(
    points: Points, triangles: Integers, electrodes: tuple[Electrode, ...], groups: list[Integers]
) -> Triangulation:
    corners = triangles[:, :3]
    keys = edge_keys(corners[:, SIDE_ENDS], points.size)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    cell, side = np.divmod(first[counts == 1], 3)

    # Each boundary edge runs with the gas on its right.
    edges = corners[cell[:, None], SIDE_ENDS[side]]
    start, end = points[edges].T
    gas_is_left = ((end - start).conj() * (points[corners[cell, side]] - start)).imag > 0
    edges[gas_is_left] = edges[gas_is_left, ::-1]
    middles = (start + end) / 2
    if triangles.shape[1] == 6:
        middles = points[triangles[cell, np.array([4, 5, 3])[side]]]

    owners = np.full(len(edges), INSULATING)
    for index, (electrode, group) in enumerate(zip(electrodes, groups, strict=True)):
        wanted = edge_keys(group, points.size)
        if not np.isin(wanted, keys[cell, side]).all():
            raise InputError(
                f'The group "{electrode.name}" is not all on the boundary of the gas. Cut each '
                "electrode out of the meshed surface."
            )
        mine = np.isin(keys[cell, side], wanted)
        touched = np.isin(edges, edges[mine]).any(axis=1) & (owners >= 0)
        for other in (electrodes[k] for k in np.unique(owners[touched])):
            same = (other.emits, other.potential) == (electrode.emits, electrode.potential)
            if not same or (owners[mine] >= 0).any():
                raise InputError(
                    f'The groups "{other.name}" and "{electrode.name}" overlap or touch. Leave gas '
                    "or an insulating curve between them."
                )
        owners[mine] = index

    order = walk_order(edges, owners)
    edges = edges[order]
    boundary = EdgeBoundary.fit(electrodes, owners[order], edges, points[edges], middles[order])
    pieces = np.arange(len(edges))
    spans = np.tile([0.0, 1.0], (len(edges), 1))
    return Triangulation.from_triangles(boundary, points, corners, edges, pieces, spans)


def _check_cells(mesh: Triangulation, splits: int) -> None:
    cell, side = np.nonzero(mesh.pieces >= 0)
    piece = mesh.pieces[cell, side]
    middle, curvature = mesh.boundary.evaluate(piece, np.full(piece.size, 0.5))
    thickness = np.abs(mesh.nodes[cell, side] - middle) * curvature / 2**splits
    for index, electrode in enumerate(mesh.boundary.electrodes):
        worst = thickness[mesh.boundary.owners[piece] == index].max()
        if electrode.emits and worst > _THICKEST_CELL:
            raise InputError(
                f'The mesh is too coarse on the emitter "{electrode.name}": a cell there is '
                f"{worst:.2g} radii thick. Use cells of 0.2 radii, growing by a quarter of the "
                "distance."
            )
    if mesh.is_tangled():
        raise InputError("Some of the mesh's curved cells are inside out. Refine it at its curves.")
