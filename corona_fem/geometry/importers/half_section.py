"""A user's drawing as the half section of a device that turns about the x axis."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.importers.gas_region import Drawing
from corona_fem.geometry.mesh.edge_boundary import EdgeBoundary, chains
from corona_fem.geometry.mesh.electrodes import INSULATING, gaps_at, located, sharp_corner
from corona_fem.geometry.mesh.emitter_checks import edges_behind_tips
from corona_fem.results.notice import Notice
from corona_fem.runtime.arrays import Booleans, Points, as_pairs

# Nearer points are on the axis. It is over the drawing's size.
_ON_AXIS = 1e-9


def above_axis(drawing: Drawing, path: Path) -> Drawing:
    """With the points on the axis exactly on it."""
    points = drawing.points.copy()
    heights = points.imag[drawing.triangles[:, :3]]
    level = _ON_AXIS * np.abs(points[drawing.triangles[:, :3]]).max()
    if heights.min() < -level:
        raise InputError(
            f"geometry.axisymmetric: the drawing turns about the x axis, but {path.name} reaches "
            f"down to y = {1e3 * heights.min():.4g} mm. Draw only the half with y ≥ 0, and with "
            "the axis along x."
        )
    points.imag[np.abs(points.imag) <= level] = 0.0
    return replace(drawing, points=points)


def axis_pieces(boundary: EdgeBoundary) -> Booleans:
    """No electrode lies along the axis, and no emitter meets it in a sharp point."""
    axis, after = _along_axis(boundary.nodes), boundary.following
    for piece in np.flatnonzero(axis & (boundary.owners != INSULATING))[:1]:
        raise InputError(
            f'The electrode "{boundary.electrodes[boundary.owners[piece]].name}" lies along the '
            f"axis at {located(boundary.nodes[piece, 1])}, where it has no surface. The drawing "
            "turns about the x axis: draw it that way, and leave the axis out of the group."
        )
    for piece in np.flatnonzero(boundary.juts_at_end & (axis | axis[after]))[:1]:
        emitter = boundary.electrodes[boundary.emitters_at_end[piece]]
        raise sharp_corner(emitter.name, boundary.nodes[piece, 2])
    return axis


def sharp_rims(boundary: EdgeBoundary) -> Iterator[Notice]:
    """Corners count as in 3D, since most needles have a shoulder where the cone meets the shank."""
    emits, conductor = boundary.emits, np.empty(boundary.owners.size, dtype=int)
    for index, run in enumerate(chains(boundary.following, emits)):
        conductor[run] = index
    # The pieces that end on an emitter.
    chosen = emits | emits[boundary.following]
    conductor = np.where(emits, conductor, conductor[boundary.following])[chosen]
    points, owners = as_pairs(boundary.nodes[chosen, 2]), boundary.emitters_at_end[chosen]
    gaps = gaps_at(boundary.electrodes, as_pairs(boundary.nodes), boundary.owners, points, owners)
    names = [boundary.electrodes[owner].name for owner in owners]
    return edges_behind_tips(names, points, gaps, conductor, boundary.ends_in_corner[chosen])


def half_section_note(boundary: EdgeBoundary) -> Iterator[Notice]:
    """For a drawing that is solved in the plane, though it may be meant to turn."""
    if _cuts_emitter(boundary, boundary.nodes):
        yield Notice(
            "emitter_cut_by_axis",
            "An emitter is cut by the x axis, and is solved as half of a long blade or wire. If it "
            "is a needle or a sphere, set geometry.axisymmetric = true. If the axis is a line of "
            "symmetry, copies = 2 gives the totals of the whole device.",
        )
    elif _cuts_emitter(boundary, 1j * boundary.nodes):
        yield Notice(
            "emitter_cut_by_axis",
            "An emitter is cut by the y axis, and is solved as half of a long blade or wire. If it "
            "is a needle or a sphere, draw it along x and set geometry.axisymmetric = true. If the "
            "axis is a line of symmetry, copies = 2 gives the totals of the whole device.",
        )


def wrong_axis_note(boundary: EdgeBoundary) -> Iterator[Notice]:
    """For a drawing that turns about x, though it may be meant to turn about y."""
    nodes = boundary.nodes
    if _cuts_emitter(boundary, 1j * nodes) and not _cuts_emitter(boundary, nodes):
        yield Notice(
            "emitter_turns_into_ring",
            "An emitter is cut by the y axis, but the drawing turns about the x axis, which makes "
            "it a ring. If it is a needle or a sphere, draw it along x.",
        )


def _cuts_emitter(boundary: EdgeBoundary, nodes: Points) -> bool:
    """Whether an emitter ends on the real axis of these nodes, and they lie on one side of it."""
    axis = _along_axis(nodes) & (boundary.owners == INSULATING)
    emits, after = boundary.emits, boundary.following
    is_half = nodes.imag.min() * nodes.imag.max() >= -_ON_AXIS * np.abs(nodes).max() ** 2
    return bool(is_half and ((axis & emits[after]) | (emits & axis[after])).any())


def _along_axis(nodes: Points) -> Booleans:
    return (np.abs(nodes.imag) <= _ON_AXIS * np.abs(nodes).max()).all(axis=1)
