"""Where to cut a 3D device, however it lies in space."""

import numpy as np

from corona_fem.output.scenes.surface_mesh import SurfaceMesh
from corona_fem.runtime.arrays import Floats


def tip_axes(
    emitter: SurfaceMesh, peak: Floats, radius: float, collectors: Floats
) -> tuple[Floats, Floats]:
    """The centre of the tip or wire that has this `radius` at `peak`, and three axes as rows.

    The first axis is the way that the tip points. A tooth lies in the plane of the first two, and
    a wire runs along the third. The emitter's values say where it is most active.
    """
    middles, areas = emitter.corners.mean(axis=1), emitter.areas
    sizes, distance = np.linalg.norm(areas, axis=1), np.linalg.norm(middles - peak, axis=1)
    close = distance <= max(3 * radius, distance.min())
    centre = np.average(middles[close], axis=0, weights=sizes[close])
    gap, towards = _way_to(collectors - centre)
    reach = max(min(40 * radius, gap / 2), 3 * radius)

    activity = emitter.values[close].mean(axis=1).clip(0)
    facing = activity @ areas[close] / max(activity @ sizes[close], 1e-300)
    # A wire or a sphere emits all round, and so faces no way of its own.
    heading = _aligned(unit(facing) if np.linalg.norm(facing) > 0.5 else towards, 12)
    around = distance <= max(reach, distance.min())
    special, is_long = _special_axis(middles[around], sizes[around])
    if special is not None and abs(special @ heading) < 0.7:
        if is_long and abs(special @ towards) < 0.7:
            heading = _aligned(towards, 12)
        first = _aligned(unit_across(heading, special), 2)
        return centre, _upright(first, np.cross(special, first))
    first = heading if special is None else special * np.sign(special @ heading)
    # A collector that stands off the tip's axis is cut too.
    sideways = towards if abs(towards @ first) < 0.9 else np.eye(3)[np.abs(first).argmin()]
    return centre, _upright(first, _aligned(unit_across(sideways, first), 12))


def _way_to(places: Floats) -> tuple[float, Floats]:
    """The distance and the direction of the nearest. If they are all round, any will do."""
    distances = np.linalg.norm(places, axis=1)
    mean = places[distances < 1.05 * distances.min()].mean(axis=0)
    is_all_round = np.linalg.norm(mean) < 0.4 * distances.min()
    return float(distances.min()), np.eye(3)[0] if is_all_round else unit(mean)


def _upright(first: Floats, second: Floats) -> Floats:
    """The second axis is up in the pictures, so it points along +x, +y or +z if it can."""
    second = unit_across(second, first)
    second = second * np.sign(second[np.abs(second).argmax()])
    return np.array([first, second, np.cross(first, second)])


def _special_axis(places: Floats, weights: Floats) -> tuple[Floats | None, bool]:
    """The long axis of a needle or a wire, or a blade's thin one, and whether it is long."""
    offsets = places - np.average(places, axis=0, weights=weights)
    (least, middle, most), axes = np.linalg.eigh(offsets.T * weights @ offsets)
    if most <= 1.5 * least:  # A sphere.
        return None, False
    is_long = most * least > middle**2
    return _aligned(axes[:, 2 if is_long else 0], 2), is_long


def _aligned(direction: Floats, degrees: float) -> Floats:
    """Along x, y or z if it is that close to one, since the mesh blurs a device's own axes."""
    nearest = np.abs(direction).argmax()
    if abs(direction[nearest]) < np.cos(np.deg2rad(degrees)):
        return direction
    return np.eye(3)[nearest] * np.sign(direction[nearest])


def unit_across(direction: Floats, other: Floats) -> Floats:
    return unit(direction - (direction @ other) * other)


def unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
