"""gmsh's elements of any shape, cut into triangles and tetrahedra.

In 3D each is cut from its lowest-numbered corner, so neighbours cut the face between them alike:
Dompierre et al., 8th International Meshing Roundtable (1999).
"""

import numpy as np

from corona_fem.geometry.mesh.cells import EDGES
from corona_fem.geometry.mesh.triangulation import triangle_areas
from corona_fem.runtime.arrays import Floats, Integers, Points

# By the number of corners: the faces of gmsh's pyramid, prism and hexahedron.
_FACES = {
    5: [[0, 1, 2, 3], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    6: [[0, 1, 2], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    8: [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}


def as_simplices(
    elements: Integers, places: Floats, corners: int, plane: Points | None = None
) -> Integers:
    """Each one's corners and the middles of its edges, in Basix's order. A missing middle is -1.

    `elements` are of one type, whose nodes lie at these `places` of the reference element. For the
    cells of a drawing, `plane` has the positions of all nodes.
    """
    dimension = places.shape[1]
    rows: Integers
    local: Integers
    if corners == dimension + 1:
        rows, local = np.arange(len(elements)), np.tile(np.arange(corners), (len(elements), 1))
    elif plane is not None:
        rows, local = np.arange(len(elements)).repeat(2), _halves(plane[elements[:, :4]])
    elif dimension == 2:
        rows, local = _triangles(elements, np.arange(len(elements)), [0, 1, 2, 3])
    else:
        rows, local = _tetrahedra(elements, corners)
    halfway = (places[:corners, None] + places[:corners]) / 2
    is_there = np.abs(halfway[:, :, None] - places).max(axis=-1) < 1e-9
    middle = np.where(is_there.any(axis=-1), is_there.argmax(axis=-1), -1)
    ends = local[:, EDGES[dimension + 1]]
    nodes = np.hstack([local, middle[ends[..., 0], ends[..., 1]]])
    return np.where(nodes >= 0, elements[rows[:, None], nodes], -1)


def _halves(corners: Points) -> Integers:
    """A flat quadrilateral is cut along the diagonal that leaves the smaller half larger."""
    cuts = np.array([[[0, 1, 2], [2, 3, 0]], [[1, 2, 3], [3, 0, 1]]])
    areas = triangle_areas(corners[:, cuts])
    smaller = (np.sign(areas[:, :1].sum(axis=-1, keepdims=True)) * areas).min(axis=-1)
    return cuts[(smaller[:, 1] > 1.001 * smaller[:, 0]).astype(int)].reshape(-1, 3)


def _triangles(elements: Integers, rows: Integers, face: list[int]) -> tuple[Integers, Integers]:
    """Of one face of these elements: each triangle's row, and which corners it has."""
    lowest = elements[rows][:, face].argmin(axis=1)
    fan = np.array([[0, k, k + 1] for k in range(1, len(face) - 1)])
    local = np.array(face)[(lowest[:, None, None] + fan) % len(face)]
    return rows.repeat(len(fan)), local.reshape(-1, 3)


def _tetrahedra(elements: Integers, corners: int) -> tuple[Integers, Integers]:
    apex, rows, local = elements[:, :corners].argmin(axis=1), [], []
    for face in _FACES[corners]:
        own, bases = _triangles(elements, np.flatnonzero(~np.isin(apex, face)), face)
        rows.append(own)
        local.append(np.column_stack([apex[own], bases]))
    return np.concatenate(rows), np.vstack(local)
