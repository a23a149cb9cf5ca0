"""Which tetrahedra of a mesh are gas, and whether the mesh means what it seems to."""

from collections.abc import Sequence

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.mesh import face_shapes
from corona_fem.geometry.mesh.electrodes import (
    INSULATING,
    Electrode,
    gas_regions,
    located,
    supply_numbers,
    touching,
)
from corona_fem.geometry.mesh.tetrahedra import FACE_CORNERS, face_keys, linked, outer_faces
from corona_fem.runtime.arrays import Booleans, Floats, Integers

_JOIN = (
    "Make the volumes share their surfaces: with OpenCASCADE, add "
    "BooleanFragments{Volume{:}; Delete;}{} before the physical groups."
)


def find_gas(
    points: Floats, cells: Integers, electrodes: Sequence[Electrode], faces: Sequence[Integers]
) -> tuple[Booleans, Integers]:
    """Which cells are gas, and the owners of their faces. `faces` has each electrode's corners.

    As in the plane, gas is a region between an emitter and an electrode at another potential.
    """
    _check_apart(points, electrodes, faces)
    keys = face_keys(cells[:, FACE_CORNERS])
    owners = np.full(keys.shape, INSULATING)
    for index, own in enumerate(faces):
        owners[np.isin(keys, face_keys(own))] = index
    regions = _regions(keys, owners)
    cell, face = np.nonzero(owners >= 0)
    gas = np.isin(regions, gas_regions(electrodes, regions[cell], owners[cell, face]))
    _check_joined(points, cells, owners, gas)
    if not gas.any():
        raise InputError(
            "No meshed volume reaches from an emitter to an electrode at another potential. Cut "
            "each electrode out of the gas, as with BooleanDifference, and put all of the gas in "
            "a Physical Volume."
        )
    _check_cut_out(points, cells[gas], owners[gas], electrodes)
    _check_no_overlap(points[cells[:, :4]], regions, gas)
    return gas, owners[gas]


def _check_apart(
    points: Floats, electrodes: Sequence[Electrode], faces: Sequence[Integers]
) -> None:
    """Electrodes share no face, and a point only if they are at one potential."""
    kinds = supply_numbers(electrodes, np.arange(len(electrodes)))
    owner_of, seen = np.full(len(points), -1), dict[int, Integers]()
    for index, own in enumerate(faces):
        earlier = owner_of[own]
        for point in own[(earlier >= 0) & (kinds[earlier] != kinds[index])][:1]:
            raise touching(electrodes[owner_of[point]], electrodes[index], points[point])
        seen[index] = face_keys(own)
        for other in np.unique(earlier[earlier >= 0]):
            for shared in own[np.isin(seen[index], seen[other])][:1]:
                raise InputError(
                    f'The groups "{electrodes[other].name}" and "{electrodes[index].name}" overlap '
                    f"at {located(points[shared].mean(axis=0))}. List each surface once."
                )
        owner_of[own] = index


def _regions(keys: Integers, owners: Integers) -> Integers:
    order = np.argsort(keys.ravel())
    shared = (np.diff(keys.ravel()[order]) == 0) & (owners.ravel()[order[1:]] == INSULATING)
    return linked(len(keys), order[:-1][shared] // 4, order[1:][shared] // 4)


def _check_no_overlap(corners: Floats, regions: Integers, gas: Booleans) -> None:
    """A volume that was never cut out of the gas would be dropped without a word."""
    spans = corners[:, 1:] - corners[:, :1]
    sizes, low, high = np.abs(np.linalg.det(spans)), corners.min(axis=1), corners.max(axis=1)
    for region in np.unique(regions[~gas]):
        center = corners[np.where(regions == region, sizes, -1.0).argmax()].mean(axis=0)
        near = gas & (sizes > 0) & ((low <= center) & (center <= high)).all(axis=1)
        shares = np.linalg.solve(spans[near].swapaxes(1, 2), (center - corners[near, 0])[..., None])
        if ((shares.min(axis=1) > -1e-9) & (shares.sum(axis=1) < 1 + 1e-9)).any():
            raise InputError(f"Two volumes of the mesh overlap at {located(center)}. {_JOIN}")


def _check_joined(points: Floats, cells: Integers, owners: Integers, gas: Booleans) -> None:
    """No insulating face lies back to back with another."""
    from scipy.spatial import KDTree

    cell, face = outer_faces(cells)
    corners = points[cells[cell[:, None], FACE_CORNERS[face]]]
    centers, inner = corners.mean(axis=1), points[cells[cell, face]]
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    size = np.linalg.norm(normal, axis=1) ** 0.5
    normal = face_shapes.unit(normal * ((inner - centers) * normal).sum(axis=1, keepdims=True))
    # A thin slab's two walls are close too, but have their cells between them.
    near_enough = np.minimum(2e-3 * size, ((inner - centers) * normal).sum(axis=1) / 2)
    suspects = np.flatnonzero((owners[cell, face] == INSULATING) & (gas[cell] | ~gas.any()))
    distance, near = KDTree(centers).query(centers[suspects], k=4)
    apart = np.abs(((centers[near] - centers[suspects, None]) * normal[near]).sum(axis=-1))
    opposed = (normal[near] * normal[suspects, None]).sum(axis=-1) < -0.99
    hidden = opposed & (apart < near_enough[near]) & (distance < 0.5 * size[near])
    for index in suspects[hidden.any(axis=1)][:1]:
        raise InputError(
            f"Two volumes of the mesh touch at {located(centers[index])} without sharing their "
            f"faces, which would put an insulating wall between them. {_JOIN}"
        )


def _check_cut_out(
    points: Floats, cells: Integers, owners: Integers, electrodes: Sequence[Electrode]
) -> None:
    """Each electrode borders the gas, and on one side only."""
    inner, outer = owners.copy(), outer_faces(cells)
    inner[outer] = INSULATING
    for cell, face in np.argwhere(inner >= 0)[:1]:
        where = located(points[cells[cell, FACE_CORNERS[face]]].mean(axis=0))
        raise InputError(
            f'The group "{electrodes[inner[cell, face]].name}" has gas on both sides at {where}. '
            "Give the electrode a thickness, and cut it out of the gas's volume."
        )
    for index in np.setdiff1d(np.arange(len(electrodes)), owners[outer]):
        raise InputError(
            f'The electrode "{electrodes[index].name}" does not border the gas around the '
            "emitters. If it should, cut it out of the gas's volume. Otherwise remove it from the "
            "case."
        )
