"""The heat does not act back on the gas. These warnings say where that would matter."""

from collections.abc import Iterator, Sequence

import numpy as np

from corona_fem.case.schema import Case
from corona_fem.models.heat.air import natural_convection
from corona_fem.output.text import at
from corona_fem.physics.gas import Gas
from corona_fem.results import Notice, Point, Result

# Changes of the absolute temperature that are worth a warning: where the corona burns, whose
# onset and mobility follow the density, and at a surface, whose heat hardly does.
_AT_CORONA, _AT_SURFACE = 0.05, 0.3
# The two kinds of convection add up as cubes, so from this ratio on buoyancy adds a tenth.
_BUOYANT = 0.7


def notices(case: Case, result: Result) -> Iterator[Notice]:
    if not (points := [point for point in result.rising if point.heat]):
        return
    gas = case.gas.state()
    lit = [point for point in points if result.is_lit(point)] or points[-1:]
    worst = max(lit, key=lambda point: abs(point.heat.corona_warming))
    if abs(warming := worst.heat.corona_warming) > _AT_CORONA * gas.temperature:
        local = gas.temperature + warming
        yield Notice(
            "warm_corona",
            f"At {at(worst)} the gas round the corona is at {local:.0f} K, so its density differs "
            f"by {gas.temperature / local - 1:+.0%}. The current and the wind leave that out. Run "
            "the case again with that gas.temperature, to see how far they could move.",
        )
    for name, temperature in case.table("heat").temperatures.items():
        yield from _surface_notices(name, temperature, gas, points, result.device.is_planar)
    worst = max(points, key=lambda point: abs(point.heat.stabilization_effect))
    if abs(effect := worst.heat.stabilization_effect) > 0.01:
        yield Notice(
            "heat_stabilization",
            "The viscosity that is added to keep slow and far air steady changes the heat by "
            f"{effect:+.1%} at {at(worst)}. Take that as its least uncertainty.",
        )
    worst = max(points, key=lambda point: point.heat.energy_imbalance)
    if (imbalance := worst.heat.energy_imbalance) > 0.01:
        text = f"The energy imbalance is {imbalance:.1%} at {at(worst)}. Raise mesh.refinement."
        yield Notice("energy_imbalance", text)


def _surface_notices(
    name: str, temperature: float, gas: Gas, points: Sequence[Point], is_planar: bool
) -> Iterator[Notice]:
    if not (excess := temperature - gas.temperature):
        return
    if abs(excess) > _AT_SURFACE * gas.temperature:
        yield Notice(
            "surface_density",
            f'On "{name}" the density of the gas differs by '
            f"{gas.temperature / temperature - 1:+.0%}, but the flow takes it as uniform. Take "
            "that surface's heat as an estimate, and add its radiation, which is left out.",
        )
    # It is likened to the cylinder, or the sphere, that has its area.
    size = points[0].heat.areas[name] / np.pi
    natural = natural_convection(gas, size if is_planar else size**0.5, excess)
    forced = {point: abs(point.heat.transfer_coefficients[name]) for point in points}
    for last in [point for point in points if natural > _BUOYANT * forced[point]][-1:]:
        yield Notice(
            "buoyancy",
            f'At {at(last)} the wind gives "{name}" a transfer coefficient of only '
            f"{forced[last]:.3g} W/(m²·K). Buoyancy, which is left out, could give it "
            f"{natural:.2g} by itself, so the real heat may be higher. Blow harder to be sure.",
        )
