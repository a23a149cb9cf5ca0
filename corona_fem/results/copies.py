"""The totals of a whole device, from those of the part of it that was meshed."""

from dataclasses import astuple, replace

from corona_fem.models.ions.record import IonBalance, OperatingPoint
from corona_fem.geometry.mesh.plan import Copies


def whole_device(point: OperatingPoint, copies: Copies) -> OperatingPoint:
    """The surfaces stay those of the meshed part, and the wind is the whole device's already."""
    count = copies.count
    return replace(
        point,
        current=count * point.current,
        collected_current=count * point.collected_current,
        sato_current=count * point.sato_current,
        escaping_current=count * point.escaping_current,
        power=count * point.power,
        force=tuple((copies.forces @ point.force + 0.0).tolist()),
        ion_balances={
            name: IonBalance(*(count * value for value in astuple(each)))
            for name, each in point.ion_balances.items()
        },
        electrode_currents={name: count * each for name, each in point.electrode_currents.items()},
    )
