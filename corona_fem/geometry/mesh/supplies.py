"""Which electrodes face one another. Ions cross a gap between two that differ in their supply."""

from collections.abc import Sequence

import numpy as np

from corona_fem.geometry.mesh.triangulation import Electrode
from corona_fem.runtime.arrays import Booleans, Floats, Integers


def supply_numbers(electrodes: Sequence[Electrode], owners: Integers) -> Integers:
    """For each owner, a number shared by all electrodes at its potential. Insulators get -1."""
    supplies = [electrode.supply for electrode in electrodes]
    return np.array([*map(supplies.index, supplies), -1])[owners]


def collecting(electrodes: Sequence[Electrode], owners: Integers) -> Booleans:
    """For each owner, whether it is at another potential than some emitter."""
    emitting = {each.supply for each in electrodes if each.emits}
    return np.array([*(bool(emitting - {each.supply}) for each in electrodes), False])[owners]


def gas_regions(electrodes: Sequence[Electrode], regions: Integers, owners: Integers) -> Integers:
    """Those that border an emitter and an electrode at another potential.

    The arrays have the region and the electrode of each side that lies on one.
    """
    pairs = np.unique(np.column_stack([regions, supply_numbers(electrodes, owners)]), axis=0)
    bordered, potentials = np.unique(pairs[:, 0], return_counts=True)
    emits = np.array([each.emits for each in electrodes])[owners]
    return np.intersect1d(bordered[potentials > 1], regions[emits])


def gaps_at(
    electrodes: Sequence[Electrode], nodes: Floats, owners: Integers, points: Floats, on: Integers
) -> Floats:
    """From `points`, which are `on` these electrodes, to the nearest node at another potential.

    `nodes` has one or more for each of the `owners`.
    """
    from scipy.spatial import KDTree

    kinds, own = supply_numbers(electrodes, owners), supply_numbers(electrodes, on)
    gaps = np.empty(len(points))
    for kind in np.unique(own):
        facing = nodes[(kinds >= 0) & (kinds != kind)].reshape(-1, points.shape[1])
        gaps[own == kind] = KDTree(facing).query(points[own == kind])[0]
    return gaps
