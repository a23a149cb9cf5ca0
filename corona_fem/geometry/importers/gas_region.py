"""Which cells of a user's mesh are gas, and whether they hang together as they seem to."""

from dataclasses import dataclass

import numpy as np
import shapely

from corona_fem.errors import InputError
from corona_fem.geometry.mesh.edge_boundary import EdgeBoundary, chains, successors
from corona_fem.geometry.mesh.electrodes import (
    INSULATING,
    Electrode,
    gas_regions,
    located,
    supply_numbers,
    touching,
)
from corona_fem.geometry.mesh.triangulation import Triangulation, edge_keys
from corona_fem.runtime.arrays import Booleans, Integers, Points, as_pairs

# Boundaries that are closer than this share of an edge's length touch. An arc lies within half
# of that of the polyline through these parameters.
_TOUCHING = 2e-3
_SAMPLES = np.linspace(0.0, 1.0, 13)

_JOIN = (
    "Make the surfaces share their curves: with OpenCASCADE, add "
    "BooleanFragments{Surface{:}; Delete;}{} before the physical groups."
)


@dataclass(frozen=True, eq=False)
class Drawing:
    """A FileMesh's points [m] and triangles, and each electrode's edges as pairs of points."""

    points: Points
    triangles: Integers
    electrodes: tuple[Electrode, ...]
    edges: list[Integers]

    def owners(self, edges: Integers) -> Integers:
        owners, keys = np.full(edges.shape[:-1], INSULATING), edge_keys(edges, self.points.size)
        for index, own in enumerate(self.edges):
            owners[np.isin(keys, edge_keys(own, self.points.size))] = index
        return owners

    def boundary(self, cells: Booleans) -> tuple[EdgeBoundary, Integers, Integers]:
        """The boundary of these cells, with each piece's pair of points and its cell."""
        rows = np.flatnonzero(cells)
        cell, side = np.divmod(outer_sides(self.triangles[rows], self.points.size), 3)
        cell = rows[cell]
        # Each boundary edge runs with the cells on its right.
        edges = np.column_stack([self.triangles[cell, (side + 1) % 3], self.triangles[cell, side]])
        middle = self.triangles[cell, 3 + side]
        middles = np.where(middle >= 0, self.points[middle], self.points[edges].mean(axis=1))
        owners = self.owners(edges)
        order = np.concatenate(chains(successors(edges, self.points), owners))
        edges = edges[order]
        boundary = EdgeBoundary.fit(
            self.electrodes, owners[order], edges, self.points, middles[order]
        )
        return boundary, edges, cell[order]


def sides_of(triangles: Integers) -> Integers:
    """Pairs of points, three for each triangle, with the triangle on their left."""
    return triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)


def outer_sides(triangles: Integers, point_count: int) -> Integers:
    """The rows of `sides_of` that no second triangle shares."""
    keys = edge_keys(sides_of(triangles), point_count)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return first[counts == 1]


def gas_mesh(drawing: Drawing) -> tuple[Triangulation, Booleans, Integers]:
    """The gas, which of the drawing's cells that is, and each boundary piece's pair of points.

    The electrodes cut a mesh into regions. Gas is one between an emitter and an electrode at
    another potential. Any other has no ions: it is the inside of a conductor, or screened by one.
    """
    _check_apart(drawing)
    _check_unfolded(drawing)
    at_emitter, gas = _regions(drawing)
    whole = drawing.boundary(np.ones_like(gas))
    _check_joined(whole[0], at_emitter[whole[2]])
    if not gas.any():
        raise InputError(
            "No meshed surface reaches from an emitter to an electrode at another potential. Cut "
            "each electrode out of the gas, and put all of the gas in a Physical Surface."
        )
    boundary, edges, _ = whole if gas.all() else drawing.boundary(gas)
    _check_cut_out(drawing, gas, boundary, edges)
    _check_clear(boundary)
    boundary.check_fine_enough()
    pieces, spans = np.arange(len(edges)), np.tile([0.0, 1.0], (len(edges), 1))
    corners = drawing.triangles[gas, :3]
    return (
        Triangulation.from_triangles(boundary, drawing.points, corners, edges, pieces, spans),
        gas,
        edges,
    )


def _regions(drawing: Drawing) -> tuple[Booleans, Booleans]:
    """For each cell, whether its region borders an emitter, and whether it is gas."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    sides, count = sides_of(drawing.triangles), len(drawing.triangles)
    keys, owners = edge_keys(sides, drawing.points.size), drawing.owners(sides)
    order = np.argsort(keys)
    shared = (np.diff(keys[order]) == 0) & (owners[order[1:]] == INSULATING)
    neighbours = (order[:-1][shared] // 3, order[1:][shared] // 3)
    graph = coo_array((np.ones(shared.sum(), dtype=bool), neighbours), shape=(count, count))
    region = connected_components(graph, directed=False)[1]
    on = np.flatnonzero(owners >= 0)
    emits = np.array([electrode.emits for electrode in drawing.electrodes])[owners[on]]
    gas = gas_regions(drawing.electrodes, region[on // 3], owners[on])
    return np.isin(region, region[on[emits] // 3]), np.isin(region, gas)


def _check_apart(drawing: Drawing) -> None:
    """Electrodes share no edge, and a point only if they are at one potential."""
    electrodes, points = drawing.electrodes, drawing.points
    edges = np.vstack(drawing.edges)
    owners = np.repeat(np.arange(len(electrodes)), [len(each) for each in drawing.edges])
    last = drawing.owners(edges)
    for edge in np.flatnonzero(last != owners):
        raise InputError(
            f'The groups "{electrodes[owners[edge]].name}" and "{electrodes[last[edge]].name}" '
            f"overlap at {located(points[edges[edge]].mean())}. List each curve once."
        )
    owner_of = np.zeros(points.size, dtype=int)
    owner_of[edges] = owners[:, None]
    differ = supply_numbers(electrodes, owner_of[edges]) != supply_numbers(
        electrodes, owners[:, None]
    )
    for edge, end in np.argwhere(differ):
        point = edges[edge, end]
        raise touching(electrodes[owners[edge]], electrodes[owner_of[point]], points[point])


def _check_clear(boundary: EdgeBoundary) -> None:
    """Electrodes can also touch without having a point in common."""
    lines = shapely.linestrings(as_pairs(_polylines(boundary)))
    kinds = supply_numbers(boundary.electrodes, boundary.owners)
    lengths = shapely.length(lines)
    one, other = shapely.STRtree(lines).query(lines, "dwithin", _TOUCHING * lengths)
    close = shapely.dwithin(lines[one], lines[other], _TOUCHING * lengths[other])
    for pair in np.flatnonzero(close & (kinds[one] > kinds[other]) & (kinds[other] >= 0)):
        first, second = (boundary.electrodes[boundary.owners[k[pair]]] for k in (one, other))
        raise touching(first, second, boundary.nodes[one[pair], 1])


def _check_unfolded(drawing: Drawing) -> None:
    """Two cells that share an edge lie on its two sides."""
    sides = sides_of(drawing.triangles)
    _, first, counts = np.unique(
        sides @ [drawing.points.size, 1], return_index=True, return_counts=True
    )
    for side in first[counts > 1]:
        raise InputError(
            f"Cells lie on top of one another at {located(drawing.points[sides[side]].mean())}. "
            "Give each surface a hole where another one lies inside it."
        )


def _polylines(boundary: EdgeBoundary) -> Points:
    lines = boundary.evaluate(np.arange(len(boundary.nodes))[:, None], _SAMPLES)[0]
    lines[:, [0, -1]] = boundary.nodes[:, [0, -1]]
    return lines


def _is_within(boundary: EdgeBoundary, probes: Points) -> Booleans:
    """By the winding number, since GEOS takes no polygons that touch along a line or overlap."""
    lines = _polylines(boundary)
    rays = np.column_stack([probes, probes + 2 * np.abs(lines).max() + np.abs(probes)])
    tree = shapely.STRtree(shapely.linestrings(as_pairs(lines)))
    probe, piece = tree.query(shapely.linestrings(as_pairs(rays)))
    seen = lines[piece] - probes[probe, None]
    rises = np.diff((seen.imag > 0).astype(int), axis=1)
    crossings = rises * (rises * (seen[:, :-1].conj() * seen[:, 1:]).imag > 0)
    return np.bincount(probe, crossings.sum(axis=1), probes.size) != 0


def _check_joined(boundary: EdgeBoundary, in_gas: Booleans) -> None:
    """Just beyond an insulating edge there is no other cell."""
    start, middle, end = boundary.nodes[in_gas & (boundary.owners == INSULATING)].T
    hidden = middle[_is_within(boundary, middle + 1j * _TOUCHING * (end - start))]
    if hidden.size:
        where = hidden[np.abs(hidden - hidden.mean()).argmin()]
        raise InputError(
            f"Two surfaces of the mesh touch or overlap at {located(where)} without sharing their "
            f"edges, which would put an insulating wall between them. {_JOIN}"
        )


def _check_cut_out(
    drawing: Drawing, gas: Booleans, boundary: EdgeBoundary, edges: Integers
) -> None:
    """Each electrode borders the gas, and nothing else lies within the gas."""
    points, others = drawing.points, drawing.triangles[~gas]
    outside = sides_of(others)
    known = edge_keys(np.vstack([edges, outside]), points.size)
    rim = outer_sides(others, points.size)
    centers = points[others[rim // 3, :3]].mean(axis=1)
    buried = _is_within(boundary, centers)
    for index, (electrode, own) in enumerate(zip(drawing.electrodes, drawing.edges, strict=True)):
        loose = points[own[~np.isin(edge_keys(own, points.size), known)]].mean(axis=1)
        inside = [
            *loose[_is_within(boundary, loose)],
            *centers[buried & (drawing.owners(outside[rim]) == index)],
        ]
        if inside:
            raise InputError(
                f'The group "{electrode.name}" has gas on both sides at {located(inside[0])}. Give '
                "the electrode a thickness, and cut it out of the gas's surface."
            )
        if index not in boundary.owners:
            raise InputError(
                f'The group "{electrode.name}", at {located(points[own[0, 0]])}, does not border '
                "the gas around the emitters. If it should, join it to the gas's surface. "
                "Otherwise remove it from the case."
            )
    for center in centers[buried]:
        raise InputError(f"Two surfaces of the mesh overlap at {located(center)}. {_JOIN}")
