"""Electrodes, and which face one another. Ions cross a gap between two on different supplies.

Each piece of a mesh's boundary has an owner: the number of its electrode, or a negative number.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corona_fem.errors import InputError
from corona_fem.runtime.arrays import Booleans, Floats, Integers

# Owners of boundary pieces that belong to no electrode.
INSULATING, SEAM, AXIS = -1, -2, -3


@dataclass(frozen=True)
class Electrode:
    """It is at its `potential` [V] plus its `factor` times the applied voltage."""

    name: str
    emits: bool
    potential: float = 0.0
    voltage_factor: float | None = None

    @property
    def factor(self) -> float:
        """Unless it is given, that of an emitter is 1, and that of a collector 0."""
        return float(self.emits) if self.voltage_factor is None else self.voltage_factor

    @property
    def supply(self) -> tuple[float, float]:
        """Electrodes with the same one are at the same potential at every voltage."""
        return self.potential, self.factor


PAIR = Electrode("emitter", emits=True), Electrode("collector", emits=False)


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


def located(position: complex | Floats) -> str:
    """A point in words, to a tenth of a micrometre."""
    coordinates = np.ravel(position) if np.ndim(position) else (position.real, position.imag)
    return f"({', '.join(f'{round(1e3 * float(each), 4) + 0.0:.6g}' for each in coordinates)}) mm"


def sharp_corner(name: str, position: complex) -> InputError:
    return InputError(
        f'The emitter "{name}" has a sharp corner at {located(position)}, where the field has no '
        'limit. Give it a tip radius: round the corner, or use shape = "blade" with a tip_radius.'
    )


def touching(first: Electrode, second: Electrode, where: complex | Floats) -> InputError:
    one, other = sorted([first.name, second.name])
    return InputError(
        f'The electrodes "{one}" and "{other}" touch at {located(where)}, but their potentials '
        "differ. Leave gas or an insulating boundary between them."
    )
