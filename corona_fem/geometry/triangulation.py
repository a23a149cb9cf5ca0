"""Curved triangles as plain arrays: what meshing and import make, and what the ranks share out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from corona_fem.errors import InputError
from corona_fem.runtime.arrays import Booleans, Floats, Integers, Points, as_pairs

# Owners of boundary pieces that belong to no electrode.
INSULATING, SEAM = -1, -2

MOST_CELLS = 5_000_000

# Side k of a triangle is opposite vertex k, as in Basix.
SIDE_ENDS = np.array([[1, 2], [0, 2], [0, 1]])

# The six nodes, in barycentric coordinates, and the nodes that the four children have as vertices.
NODES = np.vstack([np.eye(3), np.eye(3)[SIDE_ENDS].mean(axis=1)])
_CHILDREN = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]])
# Each child's six nodes in its parent's barycentric coordinates.
CHILD_NODES = NODES @ NODES[_CHILDREN]


def shape_values(barycentric: Floats) -> Floats:
    """The weights of a curved cell's six nodes at these places in it."""
    on_sides = 4 * barycentric[..., SIDE_ENDS].prod(axis=-1)
    return np.concatenate([barycentric * (2 * barycentric - 1), on_sides], axis=-1)


@dataclass(frozen=True)
class Electrode:
    """Emitters are at the applied voltage. A collector is at its `potential` [V]."""

    name: str
    emits: bool
    potential: float = 0.0


class Boundary(Protocol):
    """The true boundary of the gas, as numbered pieces in the order of a walk along it."""

    @property
    def electrodes(self) -> tuple[Electrode, ...]: ...

    @property
    def owners(self) -> Integers:
        """The electrode of each piece, or INSULATING or SEAM."""

    def evaluate(self, piece: Integers, parameter: Floats) -> tuple[Points, Floats]:
        """Position [m] and curvature [1/m] at parameters from 0 to 1 along these pieces."""


def located(position: complex) -> str:
    """A point in words, to a tenth of a micrometre."""
    x, y = (round(1e3 * float(each), 4) + 0.0 for each in (position.real, position.imag))
    return f"({x:.6g}, {y:.6g}) mm"


def sharp_corner(name: str, position: complex) -> InputError:
    return InputError(
        f'The emitter "{name}" has a sharp corner at {located(position)}, where the field has no '
        'limit. Give it a tip radius: round the corner, or use shape = "blade" with a tip_radius.'
    )


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Every array has one row per cell, so any subset of the cells is a triangulation too.

    `vertices` holds the connectivity and `nodes` the six positions. They are separate because
    the two seams of an endless row share vertices but not positions. A side on the boundary has
    the number of its piece in `pieces` (others have -1), and its ends' parameters in `spans`.
    """

    boundary: Boundary
    vertex_count: int
    vertices: Integers
    nodes: Points
    pieces: Integers
    spans: Floats

    @classmethod
    def from_triangles(
        cls,
        boundary: Boundary,
        points: Points,
        triangles: Integers,
        edges: Integers,
        edge_pieces: Integers,
        edge_spans: Floats,
    ) -> "Triangulation":
        """Straight triangles, bent onto the boundary along `edges`, which are pairs of points."""
        sides = triangles[:, SIDE_ENDS]
        keys, wanted = edge_keys(edges, points.size), edge_keys(sides, points.size)
        order = np.argsort(keys)
        match = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), keys.size - 1)]
        same_way = (sides[..., 0] == edges[match, 0])[..., None]
        used, vertices = np.unique(triangles, return_inverse=True)
        return cls(
            boundary=boundary,
            vertex_count=used.size,
            vertices=vertices.reshape(-1, 3).astype(np.int64),
            nodes=points[triangles] @ NODES.T,
            pieces=np.where(keys[match] == wanted, edge_pieces[match], -1).astype(np.int32),
            spans=np.where(same_way, edge_spans[match], edge_spans[match, ::-1]),
        ).fitted()

    def __len__(self) -> int:
        return len(self.vertices)

    def subset(self, cells: Integers) -> "Triangulation":
        return replace(
            self,
            vertices=self.vertices[cells],
            nodes=self.nodes[cells],
            pieces=self.pieces[cells],
            spans=self.spans[cells],
        )

    def fitted(self) -> "Triangulation":
        """A copy whose boundary sides have their middle node on the true boundary."""
        cell, side = np.nonzero(self.pieces >= 0)
        nodes = self.nodes.copy()
        middle = self.spans[cell, side].mean(axis=-1)
        nodes[cell, 3 + side] = self.boundary.evaluate(self.pieces[cell, side], middle)[0]
        return replace(self, nodes=nodes)

    def split(self, side_numbers: Integers, side_count: int) -> "Triangulation":
        """Cut each cell in four. Cell c gives cells 4c to 4c + 3, laid out as CHILD_NODES.

        `side_numbers` numbers the sides of the whole mesh, so each rank can split its own part.
        Inner sides stay straight, since bent ones would ripple the field on the emitters. Only
        the layers on a wall, whose inner sides are bent already, keep following it.
        """
        nodes = self.nodes[:, _CHILDREN].reshape(-1, 3) @ NODES.T
        start, end = np.moveaxis(self.nodes[:, SIDE_ENDS], -1, 0)
        bent = np.abs(self.nodes[:, 3:] - (start + end) / 2) > 1e-6 * np.abs(end - start)
        layered = (bent & (self.pieces < 0)).any(axis=1)
        curved = self.nodes[layered] @ shape_values(CHILD_NODES).reshape(-1, 6).T
        nodes[layered.repeat(4)] = curved.reshape(-1, 6)
        six = np.hstack([self.vertices, self.vertex_count + side_numbers])
        pieces = np.full((len(self), 4, 3), -1, dtype=np.int32)
        spans = np.zeros((len(self), 4, 3, 2))
        for side, ends in enumerate(SIDE_ENDS):
            # A corner child keeps its parent's orientation, and half of two of its sides.
            for end, child in enumerate(ends):
                pieces[:, child, side] = self.pieces[:, side]
                spans[:, child, side, end] = self.spans[:, side, end]
                spans[:, child, side, 1 - end] = self.spans[:, side].mean(axis=-1)
        return Triangulation(
            boundary=self.boundary,
            vertex_count=self.vertex_count + side_count,
            vertices=six[:, _CHILDREN].reshape(-1, 3),
            nodes=nodes,
            pieces=pieces.reshape(-1, 3),
            spans=spans.reshape(-1, 3, 2),
        ).fitted()

    def surface(self, electrode: int, splits: int = 0) -> tuple[Points, Floats]:
        """Positions and curvatures of an electrode's vertices, as they are after some splits."""
        on_it = (self.pieces >= 0) & (self.boundary.owners[self.pieces] == electrode)
        share = np.linspace(0.0, 1.0, 2**splits + 1)
        parameter = self.spans[on_it] @ np.array([1 - share, share])
        return self.boundary.evaluate(np.repeat(self.pieces[on_it], share.size), parameter.ravel())

    def boundary_sides(self, chosen: Booleans) -> tuple[Integers, Integers, Points]:
        """The cell, the side and the two ends of each side on the chosen pieces."""
        cell, side = np.nonzero((self.pieces >= 0) & chosen[self.pieces])
        return cell, side, self.nodes[cell[:, None], SIDE_ENDS[side]]

    def is_tangled(self) -> bool:
        """Whether a curved side turns part of its cell inside out."""
        corners = self.nodes[:, :3]
        small = self.nodes[:, _CHILDREN]
        orientation = triangle_areas(corners)[:, None] * triangle_areas(small)
        return bool((orientation <= 0).any())


def triangle_areas(corners: Points) -> Floats:
    """Twice the area of each, which is positive if its corners run anticlockwise."""
    return ((corners[..., 1] - corners[..., 0]).conj() * (corners[..., 2] - corners[..., 0])).imag


def edge_keys(pairs: Integers, point_count: int) -> Integers:
    """One number for each pair of points, whichever way round it is."""
    return pairs.min(axis=-1).astype(np.int64) * point_count + pairs.max(axis=-1)


@dataclass(frozen=True, eq=False)
class Copies:
    """A device is `count` copies of its mesh. The matrix `forces` sums their force.

    It is mirrored in these `pieces` of the boundary.
    """

    count: int = 1
    forces: Floats = field(default_factory=lambda: np.eye(2))
    pieces: Booleans = field(default_factory=lambda: np.zeros(1, dtype=bool))


@dataclass(frozen=True, eq=False)
class MeshPlan:
    """A base mesh, and how often its cells are cut in four once the ranks have shared it out.

    `notes` tell the user how their own mesh was understood, where they may have meant otherwise.
    `groups` has the boundary's pieces for each physical curve that was asked for.
    """

    base: Triangulation
    splits: int
    notes: tuple[str, ...] = ()
    copies: Copies = Copies()
    groups: Mapping[str, Booleans] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.cell_count > MOST_CELLS:
            raise InputError(
                f"mesh.refinement: the mesh would have {self.cell_count:,} cells, and the limit is "
                f"{MOST_CELLS:,}. Lower the refinement."
            )

    @property
    def cell_count(self) -> int:
        return len(self.base) * 4**self.splits

    @property
    def electrodes(self) -> tuple[Electrode, ...]:
        return self.base.boundary.electrodes

    def grid(self) -> tuple[Floats, Integers]:
        """The base mesh's nodes as rows of (x, y), and the six of each cell."""
        nodes, cells = np.unique(self.base.nodes, return_inverse=True)
        return as_pairs(nodes), cells.reshape(self.base.nodes.shape)

    def surfaces(self) -> dict[str, tuple[Floats, Floats]]:
        """Each electrode's vertices in the base mesh as rows of (x, y), and the curvature there."""
        found = {each.name: self.base.surface(index) for index, each in enumerate(self.electrodes)}
        return {name: (as_pairs(points), bend) for name, (points, bend) in found.items()}

    @property
    def width(self) -> float:
        return float(np.ptp(self.base.nodes.real))

    @property
    def shifts(self) -> Points:
        """To the neighbouring periods of an endless row, and to this one."""
        return np.unique(getattr(self.base.boundary, "period", 0j) * np.arange(-1, 2))

    def curvatures(self) -> dict[str, Floats]:
        """The curvature at the nodes of each emitter."""
        return {
            electrode.name: self.base.surface(index, self.splits)[1]
            for index, electrode in enumerate(self.electrodes)
            if electrode.emits
        }

    def gaps(self) -> dict[str, float]:
        """The distance from each emitter to the nearest collector."""
        surfaces = [self.base.surface(index)[0] for index in range(len(self.electrodes))]
        collectors = np.concatenate(
            [points for e, points in zip(self.electrodes, surfaces, strict=True) if not e.emits]
        )
        collectors = np.add.outer(self.shifts, collectors).ravel()
        return {
            electrode.name: float(min(np.abs(collectors - point).min() for point in points))
            for electrode, points in zip(self.electrodes, surfaces, strict=True)
            if electrode.emits
        }


def split_refinement(refinement: float) -> tuple[float, int]:
    """A refinement as one of at most 2 for gmsh, which is serial, and a number of splits."""
    splits = max(0, int(np.ceil(np.log2(refinement) - 1e-9)) - 1)
    return refinement / 2**splits, splits
