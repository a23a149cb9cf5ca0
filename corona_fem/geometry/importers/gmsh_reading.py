"""The cells and physical groups of a gmsh script (.geo) or mesh (.msh), as gmsh reads them.

dolfinx.io.gmsh is no help here: it takes one cell type, and one group for each curve.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.importers.gmsh_volumes import VolumeMesh, physical_groups, volume_mesh
from corona_fem.geometry.importers.script_copy import mentions, quiet_copy, script_texts
from corona_fem.geometry.importers.solid_script import is_solid, mesh_volumes
from corona_fem.geometry.mesh.electrodes import Electrode
from corona_fem.geometry.mesh.gmsh_session import Group, gmsh_model, merge, node_coordinates
from corona_fem.geometry.mesh.plan import split_refinement, splits_for
from corona_fem.geometry.mesh.triangulation import triangle_areas
from corona_fem.runtime.arrays import Integers, Points, as_points

# At gmsh's usual precision, sizes from curvature take minutes on its built-in kernel's circles.
_OPTIONS = {"Mesh.LcIntegrationPrecision": 1e-5, "General.NoPopup": 1}
# If an edge of a physical curve turns by more than this, the script has left the sizes to us.
_WIDEST_TURN = np.radians(24.0)
_BY_CURVATURE = {"Mesh.MeshSizeFromCurvature": 32, "Mesh.LcIntegrationPrecision": 1e-3}
# With more boundary edges than this, a mesh may be over the limit, so coarser ones are tried first.
_MANY_EDGES = 2000


@dataclass(frozen=True, eq=False)
class FileMesh:
    """In the file's unit. A triangle lists its corners anticlockwise, and then the points in the
    middle of the sides that start at them, or -1. It is still to be split `splits` times.
    """

    points: Points
    triangles: Integers
    groups: tuple[Group, ...]
    splits: int
    refinement: float


def is_script(path: Path) -> bool:
    return path.suffix.lower() == ".geo"


def too_many_cells(subject: str, most_cells: int) -> InputError:
    return InputError(
        f"{subject} gives more than {most_cells:,} cells, which is the limit. Use larger cells, "
        "in the file's own unit, or a lower mesh.refinement."
    )


def read_file(
    path: Path,
    electrodes: Sequence[Electrode],
    refinement: float,
    most_cells: int,
    if_solid: InputError | None,
    scratch: Path,
) -> FileMesh | VolumeMesh:
    """`if_solid` is raised for a 3D model, before it is meshed."""
    with gmsh_model(_OPTIONS) as gmsh:
        step = "read"
        try:
            if not is_script(path):
                _read_mesh(gmsh, path, scratch)
            script = _Script(gmsh, path, most_cells, scratch) if is_script(path) else None
            if not is_solid(gmsh.model, electrodes):
                if script:
                    return script.drawing(refinement)
                return _contents(gmsh, path, most_cells, 1.0, splits_for(refinement))
            if if_solid:
                raise if_solid
            if not script:
                return _volumes(gmsh, path, splits_for(refinement))
            step = "mesh"
            return script.volumes(electrodes, refinement)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # gmsh raises nothing more specific
            reason = str(error).replace(str(scratch / "copy"), "")
            raise InputError(f"gmsh cannot {step} {path}: {reason}") from error


def _read_mesh(gmsh: Any, path: Path, scratch: Path) -> None:
    with path.open("rb") as file:
        start = file.read(64)
    # gmsh would run anything else as a script, and also an options file that lies beside it.
    if not start.startswith(b"$MeshFormat"):
        raise InputError(f"{path.name} is not a gmsh mesh. Save it in format 2.2 or 4.1.")
    (scratch / "mesh.msh").symlink_to(path.absolute())
    merge(gmsh, scratch / "mesh.msh")


def _volumes(gmsh: Any, path: Path, splits: int) -> VolumeMesh:
    if not len(gmsh.model.mesh.getElementTypes(3)):
        raise InputError(
            f"{path.name} is a 3D model without tetrahedra. Give the gas a Physical Volume, and "
            "mesh it with gmsh -3."
        )
    volumes = [tag for _, tag in gmsh.model.getEntities(3)]
    return volume_mesh(gmsh, volumes, physical_groups(gmsh.model), 1.0, splits)


class _Script:
    """A script that has been run, and can be meshed at several sizes."""

    def __init__(self, gmsh: Any, path: Path, most_cells: int, scratch: Path) -> None:
        self._gmsh, self._path, self._most_cells = gmsh, path, most_cells
        self._texts = script_texts(path)
        merge(gmsh, quiet_copy(path, self._texts, scratch / "copy"))
        self._factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
        # With threads, the mesh would differ from run to run.
        for name in ("General.NumThreads", *(f"Mesh.MaxNumThreads{k}D" for k in (1, 2, 3))):
            gmsh.option.setNumber(name, 1)

    def volumes(self, electrodes: Sequence[Electrode], refinement: float) -> VolumeMesh:
        says = partial(mentions, self._texts)
        return mesh_volumes(self._gmsh, self._path, says, electrodes, refinement)

    def drawing(self, refinement: float) -> FileMesh:
        """Meshed with smaller sizes if the script lets all of them shrink, or else to be split."""
        model = self._gmsh.model
        if strays := model.getEntities(3):
            # Surfaces that are in a physical group stay, since the drawing may be a face of one.
            faces = model.getBoundary(strays, combined=False, oriented=False)
            model.removeEntities(strays)
            model.removeEntities(
                [k for k in faces if not len(model.getPhysicalGroupsForEntity(*k))]
            )
        merged = any(model.getType(*each) == "Discrete surface" for each in model.getEntities(2))
        edits = mentions(self._texts, r"\b(RefineMesh|RecombineMesh|Coherence\s+Mesh)\b")
        if merged or (edits and self._count(2)):
            if merged:
                model.mesh.generate(2)
            return self._result(1.0, splits_for(refinement))

        if not mentions(self._texts, r"FromCurvature\b") and self._curves_are_coarse():
            for name, value in _BY_CURVATURE.items():
                self._gmsh.option.setNumber(name, value)
        self._generate(1.0)
        cells, edges = self._count(2), self._edges_by_curve()
        plain = self._result(1.0, splits_for(refinement))
        layers = any(
            model.mesh.field.getType(k) == "BoundaryLayer" for k in model.mesh.field.list()
        )
        scale, splits = split_refinement(refinement)
        if scale == 1 or (layers and scale > 1):
            return plain
        self._generate(scale)
        if scale < 1:
            return self._result(scale, 0) if self._count(2) < cells else plain
        # Transfinite curves and extruded layers keep their counts.
        stuck = (self._edges_by_curve() <= edges) & (edges * (scale - 1) >= 2)
        if stuck.any() or self._count(2) < cells * scale**1.5:
            return plain
        return self._result(scale, splits)

    def _result(self, scale: float, splits: int) -> FileMesh:
        if self._count(2) > self._most_cells:
            raise too_many_cells(self._path.name, self._most_cells)
        self._gmsh.model.mesh.setOrder(2)
        return _contents(self._gmsh, self._path, self._most_cells, scale, splits)

    def _count(self, dimension: int, tag: int = -1) -> int:
        return sum(map(len, self._gmsh.model.mesh.getElements(dimension, tag)[1]))

    def _edges_by_curve(self) -> Integers:
        return np.array([self._count(*curve) for curve in self._gmsh.model.getEntities(1)])

    def _mesh_anew(self, dimension: int, scale: float) -> int:
        self._gmsh.option.setNumber("Mesh.MeshSizeFactor", self._factor / scale)
        self._gmsh.model.mesh.clear()
        self._gmsh.model.mesh.generate(dimension)
        return self._count(dimension)

    def _generate(self, scale: float) -> None:
        """Mesh the surfaces, unless coarser meshes foretell that the cells would be too many."""
        if (edges := self._mesh_anew(1, scale)) > _MANY_EDGES:
            coarsening, coarser, coarse = 4 * edges / _MANY_EDGES, 0, 0
            with suppress(Exception):  # Cells that are too large for the shapes foretell nothing.
                coarser, coarse = (self._mesh_anew(2, scale / coarsening / k) for k in (2, 1))
            if coarse > 3.5 * coarser and coarse * coarsening**2 > 1.5 * self._most_cells:
                raise too_many_cells(self._path.name, self._most_cells)
        self._mesh_anew(2, scale)

    def _curves_are_coarse(self) -> bool:
        model = self._gmsh.model
        self._mesh_anew(1, 1.0)
        model.mesh.setOrder(2)
        row_of, coordinates = node_coordinates(self._gmsh)
        for group in model.getPhysicalGroups(1):
            for curve in model.getEntitiesForPhysicalGroup(*group):
                for nodes in _elements(self._gmsh, row_of, 1, curve):
                    start, end, middle = as_points(coordinates)[nodes].T
                    turns = 2 * np.angle((end - middle) * (middle - start).conj())
                    if np.abs(turns).max() > _WIDEST_TURN:
                        return True
        return False


def _elements(gmsh: Any, row_of: Any, dimension: int, entity: int) -> list[Integers]:
    """For each type of element: the corners, and then the sides' middles, which may be -1."""
    blocks = []
    for kind, tags, nodes in zip(*gmsh.model.mesh.getElements(dimension, entity), strict=True):
        _, _, order, _, _, corners = gmsh.model.mesh.getElementProperties(kind)
        width = 3 if dimension == 1 else 2 * corners
        block = row_of(nodes).reshape(len(tags), -1)[:, : width if order == 2 else corners]
        blocks.append(np.pad(block, ((0, 0), (0, width - block.shape[1])), constant_values=-1))
    return blocks


def _as_triangles(cells: Integers, points: Points) -> Integers:
    """A quadrilateral is cut along the diagonal that leaves the smaller half larger."""
    if cells.shape[1] == 8:
        padded = np.pad(cells, ((0, 0), (0, 1)), constant_values=-1)
        one = padded[:, [[0, 1, 2, 4, 5, 8], [2, 3, 0, 6, 7, 8]]]
        other = padded[:, [[1, 2, 3, 5, 6, 8], [3, 0, 1, 7, 4, 8]]]
        halves = triangle_areas(points[np.stack([one, other])])
        smaller = (np.sign(halves[0].sum(axis=1, keepdims=True)) * halves).min(axis=-1)
        better = smaller[1] > 1.001 * smaller[0]
        cells = np.where(better[:, None, None], other, one).reshape(-1, 6)
    return np.where(triangle_areas(points[cells])[:, None] < 0, cells[:, [0, 2, 1, 5, 4, 3]], cells)


def _contents(gmsh: Any, path: Path, most_cells: int, scale: float, splits: int) -> FileMesh:
    model, (row_of, coordinates) = gmsh.model, node_coordinates(gmsh)
    points = as_points(coordinates)
    entities = {
        group: model.getEntitiesForPhysicalGroup(*group) for group in model.getPhysicalGroups()
    }
    # As when gmsh saves a mesh, surfaces outside the physical groups are no part of it.
    grouped = {tag for (dimension, _), tags in entities.items() if dimension == 2 for tag in tags}
    surfaces = sorted(
        grouped if is_script(path) and grouped else (k for _, k in model.getEntities(2))
    )
    blocks = [
        (surface, _as_triangles(cells, points))
        for surface in surfaces
        for cells in _elements(gmsh, row_of, 2, surface)
    ]
    for surface in set(surfaces) - {surface for surface, _ in blocks} if is_script(path) else ():
        raise InputError(
            f"gmsh cannot mesh surface {surface} of {path.name}. Check that its curve loops do "
            "not cross."
        )
    if not blocks:
        raise InputError(
            f"{path.name} has no cells. Give the gas a Physical Surface, or gmsh saves only the "
            "curves."
        )
    triangles = np.vstack([cells for _, cells in blocks])
    surface_of = np.concatenate([np.full(len(cells), surface) for surface, cells in blocks])
    # Format 2.2 repeats an element for each group that it is in.
    _, kept, row = np.unique(
        np.sort(triangles[:, :3]), axis=0, return_index=True, return_inverse=True
    )
    if len(kept) > most_cells:
        raise too_many_cells(path.name, most_cells)
    extent = np.ptp(coordinates[triangles[:, :3].ravel()], axis=0)
    if extent[2] > 1e-9 * extent.max():
        raise InputError(
            f"{path.name} does not lie in a plane z = constant. Draw it in x and y, or for "
            "a 3D device give the gas a Physical Volume."
        )

    groups = []
    for (dimension, number), tags in entities.items():
        if dimension == 1:
            edges = [block for tag in tags for block in _elements(gmsh, row_of, 1, tag)]
            members = np.vstack([np.empty((0, 3), dtype=np.int64), *edges])[:, :2]
        elif dimension == 2:
            members = np.unique(row.ravel()[np.isin(surface_of, tags)])
        else:
            continue
        name = model.getPhysicalName(dimension, number) or str(number)
        groups.append(Group(name, number, dimension, members))
    return FileMesh(points, triangles[kept], tuple(groups), splits, scale * 2**splits)
