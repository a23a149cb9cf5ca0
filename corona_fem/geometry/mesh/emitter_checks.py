"""Whether solid emitters are round, and the cells of a 3D mesh small enough on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.mesh import face_shapes
from corona_fem.geometry.mesh.electrodes import Electrode, gaps_at, located
from corona_fem.geometry.mesh.tetrahedra import linked
from corona_fem.results.notice import Notice
from corona_fem.runtime.arrays import Booleans, Floats, Integers

# A side on an emitter may turn by this much [rad], and a cell on a tip be this many radii thick.
WIDEST_TURN, _THICKEST_CELL = 1.3, 2.5
# A sharp edge whose gap is within this many of its conductor's least is taken for a tip.
_FOREMOST = 1.02


@dataclass(frozen=True, eq=False)
class BoundaryFaces:
    """The boundary's faces as `face_shapes` takes them, with their corners' numbers and owners."""

    electrodes: tuple[Electrode, ...]
    faces: Floats
    vertices: Integers
    owners: Integers

    @property
    def emits(self) -> Booleans:
        return np.array([*(each.emits for each in self.electrodes), False])[self.owners]

    def gaps(self, points: Floats, on: Integers) -> Floats:
        """From points `on` these electrodes to the nearest one at another potential."""
        return gaps_at(self.electrodes, self.faces, self.owners, points, on)

    def sharp_vertices(self) -> Integers:
        """Of all electrodes, since an emitter may have an edge in common with a collector."""
        insulating = self.owners < 0
        return face_shapes.sharp_vertices(self.faces, self.vertices, ~insulating, insulating)

    def parts(self, chosen: Booleans) -> Integers:
        """For each vertex, a number shared by all that the chosen faces connect."""
        own = self.vertices[chosen]
        return linked(self.vertices.max() + 1, own[:, :2], own[:, 1:])


def sharp_edges(surface: BoundaryFaces) -> Iterator[Notice]:
    vertices, first = np.unique(surface.vertices[surface.emits], return_index=True)
    points, owners = (
        surface.faces[surface.emits, :3].reshape(-1, 3)[first],
        surface.owners[surface.emits],
    )
    gaps, conductor = (
        surface.gaps(points, owners[first // 3]),
        surface.parts(surface.emits)[vertices],
    )
    names = [surface.electrodes[owner].name for owner in owners[first // 3]]
    is_sharp = np.isin(vertices, surface.sharp_vertices())
    return edges_behind_tips(names, points, gaps, conductor, is_sharp)


def edges_behind_tips(
    names: Sequence[str], points: Floats, gaps: Floats, conductor: Integers, is_sharp: Booleans
) -> Iterator[Notice]:
    """Refuse a sharp tip. Edges further back are in most drawings, and are only noted.

    The arguments describe points on the emitters. It goes by conductor, so a holder's edges are
    behind the tips of its needles.
    """
    least = np.full(conductor.max() + 1, np.inf)
    np.minimum.at(least, conductor, gaps)
    behind = np.where(is_sharp, gaps / least[conductor], np.inf)
    if behind.min() == np.inf:
        return
    worst = int(behind.argmin())
    name, where = names[worst], located(points[worst])
    if behind[worst] < _FOREMOST:
        raise InputError(
            f'The emitter "{name}" has a sharp point or edge at {where}, where the field has no '
            "limit. Round it with the real tip's radius. If it is round, use smaller cells there: "
            "a quarter of the radius."
        )
    yield Notice(
        "sharp_edge_behind_tip",
        f'The emitter "{name}" has a sharp edge or point behind its tip, at {where}. Whether a '
        "corona starts there depends on the mesh. If the emitting surface includes it, round it.",
    )


def check_fine_enough(surface: BoundaryFaces, curvatures: Floats, opposite: Floats) -> None:
    """`opposite` has the corner of each face's cell that is off the face."""
    sharpness, turns = curvatures.sum(axis=1), face_shapes.side_turns(surface.faces).max(axis=1)
    height = ((opposite - surface.faces[:, 3]) * face_shapes.normals(surface.faces)[:, 3]).sum(
        axis=1
    )
    # The curvature has no limit at a sharp point, so no mesh would do there.
    rounded = surface.emits & ~np.isin(surface.vertices, surface.sharp_vertices()).any(axis=1)
    conductor = surface.parts(surface.emits)[surface.vertices[:, 0]]
    for index in np.unique(conductor[rounded]):
        own = rounded & (conductor == index)
        tip = own & (sharpness > 0.5 * sharpness[own].max())
        is_coarse = tip & ((turns > WIDEST_TURN) | (height * curvatures[:, 0] > _THICKEST_CELL))
        for face in np.flatnonzero(is_coarse)[:1]:
            name = surface.electrodes[surface.owners[face]].name
            raise InputError(
                f'The mesh is too coarse on the emitter "{name}" at '
                f"{located(surface.faces[face, 3])}. Use cells of a quarter of its radius, growing "
                "by a third of the distance."
            )
