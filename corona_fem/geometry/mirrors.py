"""The lines of symmetry of a mesh that is a part of its device, and what they do to the force."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely

from corona_fem.errors import InputError
from corona_fem.geometry.edge_boundary import EdgeBoundary
from corona_fem.geometry.triangulation import INSULATING, Copies, located
from corona_fem.runtime.arrays import Booleans, Points, as_pairs, as_points

# Angles [rad] that differ by less than this are equal, and so are lengths, in the mesh's size.
_ANGLE, _LENGTH = 1e-3, 1e-6


@dataclass(frozen=True, eq=False)
class _Mirror:
    """A straight insulating boundary with all of the mesh on one side. `normal` points outwards.

    The lower its `rank`, the likelier it is a line of symmetry rather than a wall.
    """

    pieces: Booleans
    normal: complex
    ends: Points
    rank: tuple[bool, bool, float, float]

    def __str__(self) -> str:
        return f"the line from {located(self.ends[0])} to {located(self.ends[1])}"


def _mirrors(boundary: EdgeBoundary) -> Iterator[_Mirror]:
    nodes, owners, emits = boundary.nodes, boundary.owners, boundary.emits
    corners = as_pairs(nodes.ravel())
    hull = as_points(shapely.get_coordinates(shapely.multipoints(corners).convex_hull))
    step, size = nodes[:, 2] - nodes[:, 0], np.abs(hull - hull[0]).max()
    unused = (owners == INSULATING) & (np.abs(boundary.turns) < _ANGLE)
    for piece in np.argsort(-np.abs(step)):
        normal, origin = 1j * step[piece] / abs(step[piece]), nodes[piece, 0]
        if not unused[piece] or ((hull - origin) / normal).real.max() > _LENGTH * size:
            continue
        depth = -((nodes - origin) / normal).real
        pieces = (
            unused
            & (depth.max(axis=1) < _LENGTH * size)
            & (np.abs(np.angle(step / step[piece])) < _ANGLE)
        )
        unused &= ~pieces
        meets = (
            pieces[boundary.following] | np.isin(np.arange(len(nodes)), boundary.following[pieces])
        ) & (owners >= 0)
        along = (nodes[pieces] / normal).imag.ravel()
        ends = nodes[pieces].ravel()[[along.argmin(), along.argmax()]]
        distance = round(float(depth[emits].min() / size), 9)
        rank = (not (meets & emits).any(), not (meets & ~emits).any(), distance, -np.ptp(along))
        yield _Mirror(pieces, normal, ends, rank)


def _choices(mirrors: list[_Mirror], count: int) -> Iterator[tuple[_Mirror, ...]]:
    """The sets of lines in which the mesh can be mirrored into `count` copies."""
    if count == 2:
        yield from combinations(mirrors, 1)
        return
    for pair in combinations(mirrors, 2):
        angle = _angle(*pair)
        if angle < _ANGLE or abs(angle - 2 * np.pi / count) < _ANGLE:
            yield pair
        elif abs(angle - np.pi / 2) < _ANGLE and count % 4 == 0:
            # A row of cells, each of four quarters.
            yield from (
                (*pair, third)
                for third in mirrors
                if _angle(pair[0], third) < _ANGLE or _angle(pair[1], third) < _ANGLE
            )


def _angle(one: _Mirror, other: _Mirror) -> float:
    """Of the sector between two lines, which is 0 if they are parallel."""
    return float(np.pi - abs(np.angle(one.normal / other.normal)))


def find_copies(boundary: EdgeBoundary, count: int) -> tuple[Copies, list[str]]:
    """How `count` copies of a mesh add up, and any doubt."""
    if count == 1:
        return Copies(), []
    mirrors = sorted(_mirrors(boundary), key=lambda mirror: mirror.rank)
    # Only a line of symmetry would cut an emitter in two.
    cutting = {mirror for mirror in mirrors if not mirror.rank[0]}
    choices = sorted(
        _choices(mirrors, count),
        key=lambda lines: (len(cutting - set(lines)), sorted(each.rank for each in lines)[::-1]),
    )
    if not choices:
        raise _impossible(mirrors, count)
    chosen = choices[0]
    normal = as_pairs(np.array(chosen[0].normal))
    across = np.outer(normal, normal)
    # Mirror images in parallel lines cancel in pairs. Those around a point all cancel.
    forces = count * (np.eye(2) - across) + count % 2 * across
    if len(chosen) > 1 and max(_angle(*pair) for pair in combinations(chosen, 2)) > _ANGLE:
        forces = np.zeros((2, 2))
    notes = []
    if len(choices) > 1 and cutting != set(chosen):
        notes.append(
            f"For copies = {count} the mesh is mirrored in {' and '.join(map(str, chosen))}. Its "
            "other straight insulating boundaries could be meant too, which would change the force."
        )
    return Copies(count, forces, np.any([each.pieces for each in chosen], axis=0)), notes


def _impossible(mirrors: list[_Mirror], count: int) -> InputError:
    if not mirrors:
        return InputError(
            "geometry.copies: the mesh has no straight insulating boundary to be mirrored in, so "
            'it is a whole device. Remove "copies".'
        )
    possible = [str(k) for k in range(2, 361) if any(_choices(mirrors[:8], k))]
    return InputError(
        f"geometry.copies: {count} mirror images of this mesh do not fit together. Its straight "
        f"insulating boundaries allow {' or '.join(possible[:6])}."
    )
