import pytest
from pytest import approx
from support import PAPER_LAW, coaxial, convergence_order, solve

from corona_fem.physics.coaxial import CoaxialDrift
from corona_fem.physics.constants import ELEMENTARY_CHARGE

RADIAL = {"kind": "radial_drift"}


@pytest.mark.parametrize(("radius", "gap", "density"), [(50e-6, 0.02, 1e16), (700e-6, 0.1, 1e14)])
def test_exact_solution(radius, gap, density):
    exact = CoaxialDrift(radius, 1.2e7, density)
    fixed = {"law": "fixed", "charge_density": density * ELEMENTARY_CHARGE}
    (point,) = solve(
        coaxial(radius, gap), [exact.voltage(gap)], model=RADIAL, injection=fixed
    ).points
    assert point.current == approx(exact.current(2e-4), rel=1e-3)
    assert point.field == approx(exact.field(point.radii), rel=1e-3)


def test_second_order_in_the_grid():
    currents = [
        solve(
            coaxial(50e-6, 0.02),
            [20e3],
            model=RADIAL,
            injection=PAPER_LAW,
            mesh={"refinement": each},
        ).currents[0]
        for each in (0.25, 0.5, 1)
    ]
    assert convergence_order(currents) == approx(2, abs=0.2)


def test_the_floor_matters_only_below_the_onset():
    low, high = (
        solve(
            coaxial(50e-6, 0.02),
            [0, 3e3, 10e3],
            model=RADIAL,
            injection=PAPER_LAW | {"minimum_density": floor},
        ).currents
        for floor in (1e8, 1e10)
    )
    assert high[1] / low[1] == approx(100, rel=1e-3)
    assert high[2] == approx(low[2], rel=1e-6)
    assert abs(low[0]) < 1e-15
