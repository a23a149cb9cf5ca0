"""The smooth surface that the flat faces of a first-order mesh sample."""

import numpy as np

from corona_fem.geometry.mesh.cells import SIDE_ENDS, facet_keys, linked, shared_facets
from corona_fem.geometry.mesh.face_shapes import dot, unit
from corona_fem.runtime.arrays import Booleans, Floats, Integers

# Between flat faces, a sharper turn is an edge; a gentler one samples a smooth surface.
# Up to the second angle, it is an edge only if it goes on at both ends.
_FLAT_EDGE, _LONE_EDGE = np.radians([44.0, 60.0])
# The cosine of the angle between faces in one plane, and the largest where one is square to a wall.
_COPLANAR, _SQUARE = 1 - 1e-10, 0.45


def bulges(corners: Floats, vertices: Integers, kinds: Integers) -> Floats:
    """How far the middle of each face's sides is from that surface.

    A surface runs on through faces of one kind. Those of a negative kind are insulating.
    """
    flat = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    pairs = shared_facets(facet_keys(vertices[:, SIDE_ENDS]).ravel())
    one, other = (pairs // 3).T
    cosines = dot(flat[one], flat[other])
    in_plane = _in_planes(flat, vertices, pairs[cosines > _COPLANAR] // 3)
    least = np.where(in_plane[one] & in_plane[other], _COPLANAR, np.cos(_FLAT_EDGE))
    smooth = (kinds[one] == kinds[other]) & (cosines > least)
    gentle = (kinds[one] == kinds[other]) & (least < _COPLANAR) & (cosines > np.cos(_LONE_EDGE))
    tips = vertices[:, SIDE_ENDS].reshape(-1, 2)[pairs[:, 0]]
    for _ in range(3):
        edges_at = np.bincount(tips[~smooth].ravel(), minlength=vertices.max() + 1)
        smooth |= gentle & (edges_at[tips] == 1).any(axis=1)
    fans, edges = _fans(vertices, pairs[smooth]), pairs[~smooth]

    # These weights are exact on a sphere: Max, J. Graphics Tools 4 (1999) 1.
    ahead, behind = (np.roll(corners, k, axis=1) - corners for k in (-1, 1))
    weighted = np.cross(ahead, behind) / (dot(ahead, ahead) * dot(behind, behind))[..., None]
    normal = np.zeros((fans.max() + 1, 3))
    np.add.at(normal, fans, weighted)
    normal[fans[in_plane]] = flat[in_plane, None]
    side, wall = np.vstack([edges, edges[:, ::-1]]).T
    square = (kinds[wall // 3] < 0) & (np.abs(dot(flat[side // 3], flat[wall // 3])) < _SQUARE)
    side, wall = side[square], wall[square]
    normal, cut = unit(normal), fans[side[:, None] // 3, SIDE_ENDS[side % 3]]
    is_bent = dot(normal[cut], flat[side // 3, None]).min(axis=1) < _COPLANAR
    normal = _along_mirrors(normal, cut[is_bent], flat[wall[is_bent] // 3])

    at_ends, ends = normal[fans[:, SIDE_ENDS]], corners[:, SIDE_ENDS]
    offsets = (dot(ends - ends[:, :, ::-1], at_ends)[..., None] * at_ends).sum(axis=2) / 8
    # The cubic with these normals is flatter than the circle by this factor.
    cosine = np.maximum(np.linalg.norm(at_ends.mean(axis=2), axis=-1, keepdims=True), 0.7)
    offsets = (offsets * 2 / (cosine * (1 + cosine))).reshape(-1, 3)
    offsets[edges] = _on_both(offsets[edges], unit(at_ends.sum(axis=2)).reshape(-1, 3)[edges])
    return offsets.reshape(-1, 3, 3)


def _in_planes(flat: Floats, vertices: Integers, coplanar: Integers) -> Booleans:
    """The faces of plane patches with a vertex inside. A cylinder's strips have none."""
    total = np.zeros((vertices.max() + 1, 3))
    np.add.at(total, vertices, flat[:, None])
    inside = np.linalg.norm(total, axis=1) > _COPLANAR * np.bincount(vertices.ravel())
    patches = linked(len(flat), coplanar)
    return np.isin(patches, patches[inside[vertices].any(axis=1)])


def _fans(vertices: Integers, joined: Integers) -> Integers:
    """A number for each face's corner, shared by those that the `joined` pairs of sides connect."""
    ends = 3 * (joined // 3)[..., None] + SIDE_ENDS[joined % 3]
    ends = np.take_along_axis(ends, vertices.ravel()[ends].argsort(axis=-1), axis=-1)
    return linked(vertices.size, ends.swapaxes(1, 2).reshape(-1, 2)).reshape(-1, 3)


def _along_mirrors(normal: Floats, fans: Integers, planes: Floats) -> Floats:
    """A fan that planes of symmetry cut off leans to the side that is left. This rights it."""
    cut, number = np.unique(fans, return_inverse=True)
    spread = np.zeros((cut.size, 3, 3))
    np.add.at(spread, number.reshape(-1, 2), (planes[:, :, None] * planes[:, None])[:, None])
    across = np.linalg.pinv(spread, rcond=1e-3, hermitian=True) @ spread
    righted = normal.copy()
    righted[cut] -= (across @ normal[cut, :, None])[..., 0]
    return np.where(dot(righted, normal)[:, None] > 0.5, unit(righted), normal)


def _on_both(offsets: Floats, normals: Floats) -> Floats:
    """A side on an edge bulges with each of its two surfaces, and stays on the other."""
    others = normals[:, ::-1]
    cosine = dot(normals, others)[..., None]
    slide = (others - cosine * normals) / np.maximum(1 - cosine**2, 0.1)
    return (offsets - dot(offsets, others)[..., None] * slide).sum(axis=1, keepdims=True)
