"""Users' own geometry: a gmsh script (.geo) or mesh (.msh) with physical groups."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.importers.gas_region import Drawing, gas_mesh, outer_sides, sides_of
from corona_fem.geometry.importers.gmsh_process import read_isolated
from corona_fem.geometry.importers.gmsh_reading import FileMesh, is_script
from corona_fem.geometry.importers.half_section import (
    above_axis,
    axis_pieces,
    half_section_note,
    sharp_rims,
    wrong_axis_note,
)
from corona_fem.geometry.importers.solid_import import solid_plan
from corona_fem.geometry.mesh.edge_boundary import EdgeBoundary, chains
from corona_fem.geometry.mesh.electrodes import INSULATING, Electrode, collecting, gaps_at, located
from corona_fem.geometry.mesh.gmsh_session import groups_named, no_such_group
from corona_fem.geometry.mesh.mirrors import Facets, find_copies
from corona_fem.geometry.mesh.plan import AnyPlan, MeshPlan, Space
from corona_fem.geometry.mesh.triangulation import Triangulation, edge_keys
from corona_fem.results.notice import Notice
from corona_fem.runtime.arrays import Booleans, Integers, as_pairs

LARGEST_FILE = 1 << 30

# A cell on an emitter may be this many radii of curvature thick.
_THICKEST_CELL = 1.5
# An unnamed boundary within this many gaps of an emitter does more than stand for open space.
_NEAR = 2.5


def import_mesh(
    path: Path,
    unit: float,
    electrodes: Sequence[Electrode],
    refinement: float = 1.0,
    copies: int = 1,
    other_groups: Sequence[str] = (),
    *,
    axisymmetric: bool = False,
    if_solid: InputError | None = None,
) -> AnyPlan:
    """Read a mesh whose lengths are in `unit` [m]. Boundaries that are no electrode insulate.

    `other_groups` are those that the case names for the flow. `if_solid` refuses a 3D model.
    """
    if refinement < 1 and not is_script(path):
        raise InputError(f"mesh.refinement: {path.name} cannot be coarsened. Use 1 or more.")
    if axisymmetric:
        if_solid = InputError(
            f"geometry.axisymmetric: {path.name} is a 3D model already. Remove the key, or draw "
            "the half section in x and y."
        )
    file = read_isolated(path, electrodes, refinement, if_solid)
    if isinstance(file, FileMesh):
        plan = _drawn_plan(file, path, unit, electrodes, copies, other_groups, axisymmetric)
    else:
        plan = solid_plan(file, path, unit, electrodes, copies)
    if np.isclose(file.refinement, refinement):
        return plan
    parts = "four" if isinstance(file, FileMesh) else "eight"
    note = Notice(
        "refinement_rounded",
        f"The cells of {path.name} can only be cut in {parts}, "
        f"so mesh.refinement = {refinement:g} acts as {file.refinement:g}.",
        "note",
    )
    return replace(plan, notes=(*plan.notes, note))


def _drawn_plan(
    file: FileMesh,
    path: Path,
    unit: float,
    electrodes: Sequence[Electrode],
    copies: int,
    other_groups: Sequence[str],
    axisymmetric: bool,
) -> AnyPlan:
    groups = [_group_edges(file, path, electrode.name) for electrode in electrodes]
    drawing = Drawing(file.points * unit, file.triangles, tuple(electrodes), groups)
    mesh, gas, edges = gas_mesh(above_axis(drawing, path) if axisymmetric else drawing)
    boundary = mesh.boundary
    assert isinstance(boundary, EdgeBoundary)
    if axisymmetric:
        axis, corners = axis_pieces(boundary), list(sharp_rims(boundary))
    else:
        boundary.check_no_corners()
        axis, corners = np.zeros(len(edges), dtype=bool), []
    _check_cells(mesh, file.splits)
    whole, notes = find_copies(_facets(boundary, edges, axisymmetric), copies)
    whole = whole.about_axis(axis) if axisymmetric else whole

    others = {name: _boundary_pieces(file, path, name, edges) for name in other_groups}
    unexplained = (boundary.owners == INSULATING) & ~whole.pieces
    unexplained &= ~np.any(list(others.values()), axis=0)
    notes += _left_out(file, gas, edges, unexplained)
    curves = [group.members for group in file.groups if group.dimension == 1]
    count = file.points.size
    named = np.isin(edge_keys(edges, count), edge_keys(np.vstack([*curves, *groups]), count))
    notes += _unnamed(boundary, unexplained & ~named)
    notes += [*corners, *_emitter_ends(boundary)]
    if axisymmetric:
        notes += wrong_axis_note(boundary)
    elif copies == 1:
        notes += half_section_note(boundary)
    space = Space.AXISYMMETRIC if axisymmetric else Space.PLANAR
    return MeshPlan(mesh, file.splits, tuple(notes), whole, others, space)


def _facets(boundary: EdgeBoundary, edges: Integers, axisymmetric: bool) -> Facets:
    """About the axis, only a plane across it can be a mirror."""
    step, insulating = boundary.nodes[:, 2] - boundary.nodes[:, 0], boundary.owners == INSULATING
    normals = as_pairs(1j * step / np.abs(step))
    candidates = insulating & ((np.abs(normals[:, 1]) < 1e-3) | (not axisymmetric))
    collects = collecting(boundary.electrodes, boundary.owners)
    return Facets(as_pairs(boundary.nodes), edges, normals, candidates, boundary.emits, collects)


def _boundary_pieces(file: FileMesh, path: Path, name: str, edges: Integers) -> Booleans:
    count = file.points.size
    pieces = np.isin(edge_keys(edges, count), edge_keys(_group_edges(file, path, name), count))
    if not pieces.any():
        raise InputError(
            f'flow: the group "{name}" does not lie on the boundary of the gas. Cut the body out '
            "of the gas, or remove the group from [flow]."
        )
    return pieces


def _group_edges(file: FileMesh, path: Path, name: str) -> Integers:
    """Those of the physical curve with this name or number, or else of the surface's outline."""
    if (edges := groups_named(file.groups, 1, name)).size:
        return edges
    # A surface that is all of the mesh is the gas.
    if 0 < (rows := groups_named(file.groups, 2, name)).size < len(file.triangles):
        cells = file.triangles[rows]
        return sides_of(cells)[outer_sides(cells, file.points.size)]
    raise no_such_group(file.groups, 1, name, path)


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
        raise InputError(
            "Some cells on the mesh's curves are so thin that the curve bulges right through them. "
            "Use more edges along the curves, or a thicker first layer of cells."
        )


def _left_out(
    file: FileMesh, gas: Booleans, edges: Integers, unexplained: Booleans
) -> Iterator[Notice]:
    """What becomes of each physical group that the case does not list."""
    count = file.points.size
    insulating = edge_keys(edges[unexplained], count)
    inner = np.setdiff1d(edge_keys(sides_of(file.triangles[gas]), count), edge_keys(edges, count))
    for group in (each for each in file.groups if each.dimension == 1):
        keys = edge_keys(group.members, count)
        if np.isin(keys, insulating).any():
            yield Notice(
                "unlisted_boundary",
                f'The physical curve "{group.name}" is not among the emitters or collectors, so '
                "it is insulating. If it is an electrode, list it.",
            )
        elif np.isin(keys, inner).any():
            yield Notice(
                "unlisted_group_in_gas",
                f'The physical curve "{group.name}" is not among the emitters or collectors, and '
                "has cells on both sides, so it counts as gas. If it is an electrode, list it.",
            )
    surfaces = [g for g in file.groups if g.dimension == 2 and gas[g.members].any()]
    if len({group.members[gas[group.members]].tobytes() for group in surfaces}) > 1:
        names = ", ".join(f'"{group.name}"' for group in surfaces)
        yield Notice(
            "regions_count_as_gas",
            f"The physical surfaces {names} all count as gas. If one is a conductor, list it as an "
            "electrode. Solid dielectrics are not modelled.",
        )


def _unnamed(boundary: EdgeBoundary, unnamed: Booleans) -> Iterator[Notice]:
    """Of the boundary that is in no group: each hole in the gas, and the nearest other part."""
    from scipy.spatial import KDTree

    start, middle, end = boundary.nodes.T
    emits, pairs = boundary.emits, as_pairs(middle)
    distance = KDTree(pairs[emits]).query(pairs)[0]
    owners = boundary.owners
    gap = gaps_at(boundary.electrodes, pairs, owners, pairs[emits], owners[emits]).min()
    near = unnamed & (distance < _NEAR * gap)
    for run in chains(boundary.following, unnamed):
        closed = boundary.following[run[-1]] == run[0]
        if unnamed[run[0]] and closed and (start[run].conj() * end[run]).imag.sum() > 0:
            near[run], center = False, np.average(middle[run], weights=np.abs(end - start)[run])
            yield Notice(
                "unnamed_hole",
                f"The hole in the gas around {located(center)} is in no physical "
                "curve, so it is insulating. If it is an electrode, put it in one and list that.",
            )
    if near.any():
        yield Notice(
            "unnamed_boundary",
            f"The boundary at {located(middle[near][distance[near].argmin()])} is close to an "
            "emitter and in no physical curve, so it is insulating. If it is an electrode, put it "
            'in one and list that. If it is a line of symmetry, "copies" gives the totals of the '
            "whole device.",
        )


def _emitter_ends(boundary: EdgeBoundary) -> Iterator[Notice]:
    """An insulating boundary mirrors an emitter, which makes a corner unless they meet squarely."""
    for piece in np.flatnonzero(boundary.juts_at_end)[:1]:
        emitter = boundary.electrodes[boundary.emitters_at_end[piece]]
        yield Notice(
            "emitter_meets_insulator",
            f'The emitter "{emitter.name}" meets an insulating boundary at an obtuse angle at '
            f"{located(boundary.nodes[piece, 2])}. The field has no limit there, so the onset "
            "depends on the mesh. List all of the emitter's curves, or round its tip.",
        )
