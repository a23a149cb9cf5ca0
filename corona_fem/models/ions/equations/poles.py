"""Which sign of ion each emitter gives off."""

from dataclasses import dataclass

import numpy as np

from corona_fem.models.ions.equations.laplace import LaplaceField
from corona_fem.physics.gas import Gas
from corona_fem.runtime.backend import MPI

# No surface emits in a weaker field than this [V/m], at 1 atm.
_HARMLESS_FIELD = 2e6


@dataclass(frozen=True)
class Poles:
    """`signs` has that of each emitting conductor, and `voltage_sign` that of the applied voltage.

    The equations are written for positive ions, so they see a device that has only negative
    emitters in a `mirror`, with every potential reversed.
    """

    signs: tuple[int, ...]
    voltage_sign: int = 1

    @property
    def mirror(self) -> int:
        return max(self.signs)

    @property
    def is_bipolar(self) -> bool:
        return min(self.signs) != max(self.signs)


def poles_at(laplace: LaplaceField, voltage: float, voltage_sign: int, gas: Gas) -> Poles:
    """A conductor has the sign of its strongest field without ions.

    Where that is too weak to light, it has the sign that a higher voltage would give it.
    """
    nodes = laplace.nodes
    fields = (
        voltage * laplace.field_per_volt + laplace.bias_field,
        voltage_sign * laplace.field_per_volt,
    )
    extremes = np.zeros((2, 2, nodes.emitting_conductors.size))
    for field, (outwards, inwards) in zip(fields, extremes, strict=True):
        np.maximum.at(outwards, nodes.conductor_index, field)
        np.maximum.at(inwards, nodes.conductor_index, -field)
    laplace.domain.comm.Allreduce(MPI.IN_PLACE, extremes, op=MPI.MAX)
    now, later = np.where(extremes[:, 0] >= extremes[:, 1], 1, -1)
    is_decided = extremes[0].max(axis=0) > _HARMLESS_FIELD * gas.relative_density
    return Poles(tuple(np.where(is_decided, now, later).tolist()), voltage_sign)
