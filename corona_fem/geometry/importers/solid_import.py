"""Users' own 3D geometry: the tetrahedra and physical groups of a gmsh script or mesh."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.importers.gas_volume import curved_cells
from corona_fem.geometry.importers.gmsh_volumes import VolumeMesh
from corona_fem.geometry.importers.volume_regions import find_gas
from corona_fem.geometry.mesh.electrodes import INSULATING, Electrode, collecting, located
from corona_fem.geometry.mesh.emitter_checks import BoundaryFaces
from corona_fem.geometry.mesh.face_shapes import normals
from corona_fem.geometry.mesh.gmsh_session import groups_named, no_such_group
from corona_fem.geometry.mesh.mirrors import Facets, find_copies
from corona_fem.geometry.mesh.plan import MeshPlan, Space
from corona_fem.geometry.mesh.tetrahedra import FACE_CORNERS, Tetrahedra, face_keys, outer_faces
from corona_fem.results.notice import Notice
from corona_fem.runtime.arrays import Booleans, Integers

# An unnamed boundary within this many gaps of an emitter does more than stand for open space.
_NEAR = 1.0


def solid_plan(
    file: VolumeMesh, path: Path, unit: float, electrodes: Sequence[Electrode], copies: int
) -> MeshPlan[Tetrahedra]:
    faces = [_group_faces(file, path, electrode.name) for electrode in electrodes]
    gas, owners = find_gas(file.points * unit, file.cells, electrodes, faces)
    mesh, surface, notes = curved_cells(file.points * unit, file.cells[gas], electrodes, owners)
    insulating, outward = surface.owners == INSULATING, -normals(surface.faces)[:, 3]
    collects = collecting(electrodes, surface.owners)
    facets = Facets(surface.faces, surface.vertices, outward, insulating, surface.emits, collects)
    whole, doubts = find_copies(facets, copies)
    notes += [
        *doubts,
        *_left_out(file, surface, insulating & ~whole.pieces),
        *_taken_for_gas(file, gas, surface),
    ]
    return MeshPlan(mesh, file.splits, tuple(notes), whole, space=Space.SOLID)


def _group_faces(file: VolumeMesh, path: Path, name: str) -> Integers:
    """Those of the physical surface with this name or number, or else of the volume's boundary."""
    if (faces := groups_named(file.groups, 2, name)).size:
        return faces
    # A volume that is all of the mesh is the gas.
    if 0 < (rows := groups_named(file.groups, 3, name)).size < len(file.cells):
        cell, face = outer_faces(file.cells[rows])
        return file.cells[rows[cell, None], FACE_CORNERS[face]]
    if rows.size:
        raise InputError(
            f'The physical volume "{name}" is all that {path.name} has cells in. Put the gas in a '
            "Physical Volume of its own, and list only electrodes."
        )
    if any(group.dimension == 1 and group.name == name for group in file.groups):
        raise InputError(
            f'{path.name} is a 3D model, in which the physical curve "{name}" has no surface. Cut '
            "the electrode out of the gas, and put its faces in a Physical Surface. If the file "
            "is a drawing in the plane, remove its volumes."
        )
    raise no_such_group(file.groups, 2, name, path)


def _left_out(file: VolumeMesh, surface: BoundaryFaces, unexplained: Booleans) -> Iterator[Notice]:
    """What becomes of the surfaces that the case does not list."""
    from scipy.spatial import KDTree

    keys, unnamed = face_keys(surface.vertices), unexplained.copy()
    for group in (each for each in file.groups if each.dimension == 2):
        members = np.isin(keys, face_keys(group.members))
        unnamed &= ~members
        if (members & unexplained).any():
            yield Notice(
                "unlisted_boundary",
                f'The physical surface "{group.name}" is not among the emitters or collectors, so '
                "it is insulating. If it is an electrode, list it.",
            )
    centers = surface.faces[:, 3:].mean(axis=1)
    # A hole is a part of the boundary that is closed in itself, with the gas outside it.
    part = surface.parts(np.ones_like(unnamed))[surface.vertices[:, 0]]
    for index in np.setdiff1d(part[unnamed], part[~unnamed]):
        own = part == index
        center = centers[own].mean(axis=0)
        if np.linalg.det(surface.faces[own, :3] - center).sum() > 0:
            unnamed &= ~own
            yield Notice(
                "unnamed_hole",
                f"The hole in the gas around {located(center)} is in no physical surface, so it "
                "is insulating. If it is an electrode, put it in one and list that.",
            )
    distance = KDTree(centers[surface.emits]).query(centers[unnamed])[0]
    if (
        distance < _NEAR * surface.gaps(centers[surface.emits], surface.owners[surface.emits]).min()
    ).any():
        yield Notice(
            "unnamed_boundary",
            f"The boundary at {located(centers[unnamed][distance.argmin()])} is close to an "
            "emitter and in no physical surface, so it is insulating. If it is an electrode, put "
            'it in one and list that. If it is a plane of symmetry, "copies" gives the totals of '
            "the whole device.",
        )


def _taken_for_gas(file: VolumeMesh, gas: Booleans, surface: BoundaryFaces) -> Iterator[Notice]:
    """What becomes of the groups inside the gas."""
    keys, outer = face_keys(file.cells[gas][:, FACE_CORNERS]), face_keys(surface.vertices)
    for group in (each for each in file.groups if each.dimension == 2):
        if np.isin(np.setdiff1d(face_keys(group.members), outer), keys).any():
            yield Notice(
                "unlisted_group_in_gas",
                f'The physical surface "{group.name}" is not among the emitters or collectors, and '
                "has cells on both sides, so it counts as gas. If it is an electrode, list it.",
            )
    volumes = [g for g in file.groups if g.dimension == 3 and gas[g.members].any()]
    if len({group.members[gas[group.members]].tobytes() for group in volumes}) > 1:
        names = ", ".join(f'"{group.name}"' for group in volumes)
        yield Notice(
            "regions_count_as_gas",
            f"The physical volumes {names} all count as gas. If one is a conductor, list it as an "
            "electrode. Solid dielectrics are not modelled.",
        )
