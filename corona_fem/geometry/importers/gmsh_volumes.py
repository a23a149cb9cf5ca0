"""The tetrahedra of a gmsh model, with its groups of faces and cells."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.mesh.gmsh_session import Group, node_coordinates
from corona_fem.geometry.mesh.plan import MOST_CELLS
from corona_fem.geometry.mesh.simplices import as_simplices
from corona_fem.runtime.arrays import Floats, Integers

# By a group's dimension, number and name: the tags of its entities.
type Entities = Mapping[tuple[int, int, str], Sequence[int]]


@dataclass(frozen=True, eq=False)
class VolumeMesh:
    """In the model's unit. A cell has ten points in Basix's order, or only its four corners.

    It is still to be split `splits` times.
    """

    points: Floats
    cells: Integers
    groups: tuple[Group, ...]
    splits: int
    refinement: float


def physical_groups(model: Any) -> Entities:
    return {
        (dimension, tag, model.getPhysicalName(dimension, tag) or str(tag)): (
            model.getEntitiesForPhysicalGroup(dimension, tag)
        )
        for dimension, tag in model.getPhysicalGroups()
    }


def _simplices(gmsh: Any, row_of: Any, dimension: int, tag: int) -> Integers:
    blocks: list[Integers] = [np.empty((0, 10 if dimension == 3 else 6), dtype=np.int64)]
    for kind, tags, nodes in zip(*gmsh.model.mesh.getElements(dimension, tag), strict=True):
        *_, places, corners = gmsh.model.mesh.getElementProperties(kind)
        elements = row_of(nodes).reshape(len(tags), -1)
        blocks.append(as_simplices(elements, np.reshape(places, (-1, dimension)), corners))
    return np.vstack(blocks)


def has_group(entities: Entities, dimension: int, name: str) -> bool:
    return any(key[0] == dimension and name in (key[2], str(key[1])) for key in entities)


def surface_faces(gmsh: Any, groups: Iterable[Sequence[int]]) -> list[Floats]:
    """For each group of surfaces, the positions of its quadratic triangles' nodes."""
    row_of, points = node_coordinates(gmsh)
    return [points[_stacked(gmsh, row_of, 2, tags)] for tags in groups]


def _stacked(gmsh: Any, row_of: Any, dimension: int, tags: Sequence[int]) -> Integers:
    empty = np.empty((0, 10 if dimension == 3 else 6), dtype=np.int64)
    return np.vstack([empty, *(_simplices(gmsh, row_of, dimension, tag) for tag in tags)])


def volume_mesh(
    gmsh: Any, volumes: Sequence[int], entities: Entities, scale: float, splits: int
) -> VolumeMesh:
    """Of these volumes, which were meshed at a refinement of `scale`."""
    row_of, points = node_coordinates(gmsh)
    blocks = [_simplices(gmsh, row_of, 3, tag) for tag in volumes]
    cells, volume_of = np.vstack(blocks), np.repeat(volumes, [len(each) for each in blocks])
    # Format 2.2 repeats an element for each group that it is in.
    _, kept, row = np.unique(np.sort(cells[:, :4]), axis=0, return_index=True, return_inverse=True)
    if len(kept) > MOST_CELLS:
        raise InputError(
            f"The mesh has {len(kept):,} tetrahedra, and the limit is {MOST_CELLS:,}. Use larger "
            "cells, or mesh only the part that the device's symmetry leaves."
        )
    # With the corners first, the numbers of a face's three fit into one integer.
    order = np.argsort(~np.isin(np.arange(len(points)), cells[:, :4]), kind="stable")
    number = np.argsort(order)
    groups = []
    for (dimension, tag, name), tags in entities.items():
        if dimension == 2:
            groups.append(Group(name, tag, 2, number[_stacked(gmsh, row_of, 2, tags)[:, :3]]))
        elif dimension == 3:
            groups.append(Group(name, tag, 3, np.unique(row.ravel()[np.isin(volume_of, tags)])))
        elif dimension == 1:
            groups.append(Group(name, tag, 1, np.empty(0, dtype=np.int64)))
    cells = number[cells[kept, : 10 if (cells >= 0).all() else 4]]
    return VolumeMesh(points[order], cells, tuple(groups), splits, scale * 2**splits)
