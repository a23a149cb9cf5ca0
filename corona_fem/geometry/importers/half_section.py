"""A user's drawing as the half section of a device that turns about the x axis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.importers.gmsh_cells import GmshMesh
from corona_fem.geometry.mesh import BoundaryFacets, EdgeBoundary
from corona_fem.geometry.mesh.electrodes import INSULATING, located
from corona_fem.results import Notice
from corona_fem.runtime.arrays import Booleans, Floats, as_pairs

# Points that are nearer to an axis than this share of the drawing's size lie on it.
_ON_AXIS = 1e-9


def above_axis(file: GmshMesh) -> GmshMesh:
    """A copy in which the points on the axis lie exactly on it. No cell may lie below it."""
    points, corners = file.points.copy(), file.points[file.cells[:, :3]]
    level = _ON_AXIS * np.linalg.norm(corners, axis=-1).max()
    if (lowest := corners[..., 1].min()) < -level:
        raise InputError(
            f"geometry.axisymmetric: the drawing turns about the x axis, but {file.source} reaches "
            f"down to y = {1e3 * lowest:.4g} mm. Draw only the half with y ≥ 0, and with the axis "
            "along x."
        )
    points[np.abs(points[:, 1]) <= level, 1] = 0.0
    return replace(file, points=points)


def along_axis(nodes: Floats) -> Booleans:
    """Which of the edges with these nodes lie on the x axis."""
    return (np.abs(nodes[..., 1]) <= _ON_AXIS * np.linalg.norm(nodes, axis=-1).max()).all(axis=1)


def check_axis(boundary: EdgeBoundary) -> None:
    """No electrode lies along the axis, and no emitter meets it in a sharp point."""
    axis, after = along_axis(as_pairs(boundary.nodes)), boundary.following
    for piece in np.flatnonzero(axis & (boundary.owners != INSULATING))[:1]:
        raise InputError(
            f'The electrode "{boundary.electrodes[boundary.owners[piece]].name}" lies along the '
            f"axis at {located(boundary.nodes[piece, 1])}, where it has no surface. The drawing "
            "turns about the x axis: draw it that way, and leave the axis out of the group."
        )
    boundary.refuse_corners(boundary.obtuse_at_end & (axis | axis[after]))


def axis_warnings(boundary: BoundaryFacets, axisymmetric: bool) -> Iterator[Notice]:
    """An emitter that an axis cuts in half may be meant to turn about that axis."""
    on_x, on_y = (_emitter_ends_on_axis(boundary, k) for k in (1, 0))
    if axisymmetric and on_y.size and not on_x.size:
        yield Notice(
            "emitter_turns_into_ring",
            f"An emitter is cut by the y axis at {located(on_y[0])}, but the drawing turns about "
            "the x axis, which makes it a ring. If it is a needle or a sphere, draw it along x.",
        )
    elif not axisymmetric and (on_x.size or on_y.size):
        axis, end, remedy = (
            ("x", on_x[0], "") if on_x.size else ("y", on_y[0], "draw it along x and ")
        )
        yield Notice(
            "emitter_cut_by_axis",
            f"An emitter is cut by the {axis} axis at {located(end)}, and is solved as half of a "
            f"long blade or wire. If it is a needle or a sphere, {remedy}set geometry.axisymmetric "
            "= true. If the axis is a line of symmetry, copies = 2 gives the totals of the whole "
            "device.",
        )


def _emitter_ends_on_axis(boundary: BoundaryFacets, across: int) -> Floats:
    """Where emitters end on the axis at which this coordinate is 0, if all lies on one side."""
    nodes, corners = boundary.nodes, boundary.corners
    heights, size = nodes[..., across], np.linalg.norm(nodes, axis=-1).max()
    axis = along_axis(nodes[..., [1 - across, across]]) & (boundary.owners == INSULATING)
    axis &= heights.min() * heights.max() >= -_ON_AXIS * size**2
    return nodes[axis, :2][np.isin(corners[axis], corners[boundary.emits])]
