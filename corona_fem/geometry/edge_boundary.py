"""The boundary of an imported mesh, and its curvature, recovered from the edges alone."""

from dataclasses import dataclass

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.triangulation import Electrode, sharp_corner
from corona_fem.runtime.arrays import Booleans, Floats, Integers, Points

# Between straight edges, a sharper turn is a corner; a gentler one samples a smooth curve.
_STRAIGHT_CORNER = np.radians(31.0)
# Between curved edges the tangent has no reason to jump at all.
_CURVED_CORNER = np.radians(10.0)
# One curved edge of an emitter may turn by this much: eight to a circle.
_WIDEST_TURN = np.radians(46.0)


def walk_order(edges: Integers, owners: Integers) -> Integers:
    """The directed edges in the order of a walk along each owner's part of the boundary."""
    leaving = {
        (start, owner): k for k, (start, owner) in enumerate(zip(edges[:, 0], owners, strict=True))
    }
    following = [leaving.get(key, -1) for key in zip(edges[:, 1], owners, strict=True)]
    heads = sorted(set(range(len(edges))) - set(following))
    order: dict[int, None] = {}
    for edge in (*heads, *range(len(edges))):
        while edge >= 0 and edge not in order:
            order[edge] = None
            edge = following[edge]
    return np.array(list(order))


def _circle_curvature(first: Points, second: Points, third: Points) -> Floats:
    """The curvature of the circle through three points: exact for any spacing on a circle."""
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = np.angle((third - second) / (second - first))
        return np.nan_to_num(
            np.where(np.abs(turn) < 1e-9, 0, 2 * np.sin(turn) / np.abs(third - first))
        )


@dataclass(frozen=True, eq=False)
class EdgeBoundary:
    """Each piece is one quadratic edge. `nodes` are its start, middle and end.

    `curvatures` are those at its start and end.
    """

    electrodes: tuple[Electrode, ...]
    owners: Integers
    nodes: Points
    curvatures: Floats

    def evaluate(self, piece: Integers, parameter: Floats) -> tuple[Points, Floats]:
        t = parameter
        weights = np.stack([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)], axis=-1)
        ends = self.curvatures[piece]
        curvature = ends[..., 0] * (1 - t) + ends[..., 1] * t
        return (weights * self.nodes[piece]).sum(axis=-1), curvature

    @classmethod
    def fit(
        cls,
        electrodes: tuple[Electrode, ...],
        owners: Integers,
        edges: Integers,
        ends: Points,
        middles: Points,
    ) -> "EdgeBoundary":
        """Bend the edges of a first-order mesh onto the smooth curve that its vertices sample."""
        start, end = ends.T
        own = np.arange(len(edges))
        leaving = dict(zip(zip(edges[:, 0], owners, strict=True), own, strict=True))
        after = np.array([leaving.get(key, -1) for key in zip(edges[:, 1], owners, strict=True)])
        before = np.full_like(after, -1)
        before[after[after >= 0]] = own[after >= 0]

        bulging = _circle_curvature(start, middles, end)
        is_curved = np.isin(owners, owners[np.abs(bulging * (end - start)) > 1e-6])
        half_turn = np.angle((end - middles) / (middles - start))
        kink = np.angle((end - start)[after] / (end - start)) - half_turn - half_turn[after]
        limit = np.where(is_curved, _CURVED_CORNER, _STRAIGHT_CORNER)
        corner = (after >= 0) & (np.abs(kink) > limit)
        _check_emitters(electrodes, owners, end, corner, ~is_curved, 2 * half_turn)

        # The curvature at the end of each edge, then at its start.
        smooth = (after >= 0) & ~corner
        at_end = np.where(
            is_curved,
            _circle_curvature(middles, end, middles[after]),
            _circle_curvature(start, end, end[after]),
        )
        smooth_start = (before >= 0) & smooth[before]
        at_start = at_end[before]
        fallback = np.where(is_curved, bulging, np.where(smooth, at_end, at_start * smooth_start))
        at_start, at_end = (
            np.where(smooth_start, at_start, fallback),
            np.where(smooth, at_end, fallback),
        )

        # The harmonic mean keeps an edge straight if either of its ends is.
        product = np.maximum(at_start * at_end, 0.0)
        bend = np.divide(2 * product, at_start + at_end, out=0 * product, where=product > 0)
        half_angle = np.arcsin(np.clip(bend * np.abs(end - start) / 2, -0.5, 0.5))
        bent = (start + end) / 2 - 0.5j * (end - start) * np.tan(half_angle / 2)
        nodes = np.column_stack([start, np.where(is_curved, middles, bent), end])
        return cls(electrodes, owners, nodes, np.column_stack([at_start, at_end]))


def _check_emitters(
    electrodes: tuple[Electrode, ...],
    owners: Integers,
    ends: Points,
    corner: Booleans,
    straight: Booleans,
    turn: Floats,
) -> None:
    for index, electrode in enumerate(electrodes):
        mine = owners == index
        if not electrode.emits:
            continue
        polygon = straight[mine].all() and corner[mine].mean() > 0.5
        if polygon or np.abs(turn[mine]).max() > _WIDEST_TURN:
            raise InputError(
                f'The mesh is too coarse on the emitter "{electrode.name}": its {mine.sum()} edges '
                "do not follow a smooth curve. Use 32 edges to a full circle, and give any sharp "
                "corner a tip radius."
            )
        if corner[mine].any():
            raise sharp_corner(electrode.name, ends[mine & corner][0])
