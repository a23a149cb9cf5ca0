import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import wrightomega
from support import PAPER_LAW, coaxial, solve

from corona_fem import InputError, derive_law
from corona_fem.injection.derived import LawTable, radii_to_derive
from corona_fem.injection.exponential import ExponentialLaw, wright_omega
from corona_fem.injection.kaptzov import KaptzovLaw, peek_field
from corona_fem.physics.gas import Gas

LAW = ExponentialLaw(1.5e7, 1.5e4, 1e15)
WIRE = np.array([2e4])


@given(st.floats(-600, 1e9))
def test_wright_omega(argument):
    assert wright_omega(np.array([argument]))[0] == approx(wrightomega(argument), rel=1e-11, abs=0)


@given(field=st.floats(1.4e7, 1.51e7), scale=st.floats(1e12, 1e18))
def test_the_row_vanishes_on_the_law_for_any_scale(field, scale):
    density = LAW.density(np.array([field]))
    balance = LAW.on_surface(WIRE).balance(density, np.array([field]), scale)
    assert abs(balance.residual[0]) < 1e-9 * density[0]


@pytest.mark.parametrize("law", [LAW, KaptzovLaw(Gas(), 1.5e7)])
@pytest.mark.parametrize("field", [0.0, 1.49e7, 1.51e7, 1e10])
def test_the_row_has_its_derivatives_and_never_overflows(law, field):
    def row(density, field):
        return law.on_surface(WIRE).balance(np.array([density]), np.array([field]), 1e15)

    by_density = (row(2.0001e14, field).residual - row(1.9999e14, field).residual) / 2e10
    by_field = (row(2e14, field + 100).residual - row(2e14, field - 100).residual) / 200
    assert row(2e14, field).by_density == approx(by_density, abs=1e-6)
    assert row(2e14, field).by_field == approx(by_field, rel=1e-5)


def test_peek_field():
    assert peek_field(np.array(0.01), Gas(101325, 298.15)) == approx(3.1e6 * 1.308)


def test_flat_and_concave_parts_do_not_emit():
    curvature = np.array([2e4, 0.0, -2e4])
    for law in (LAW, KaptzovLaw(Gas()), LawTable((derive_law(50e-6),))):
        surface = law.on_surface(curvature)
        target = -surface.balance(np.zeros(3), np.full(3, 5e7), 1e15).residual
        assert target[0] > 1e14
        assert (target[1:] <= 1e9).all()


@pytest.mark.parametrize("radius", [13e-6, 71e-6, 410e-6, 1.5e-3])
def test_interpolated_onset_is_that_of_a_direct_run(radius):
    ladder = radii_to_derive(1 / (radius * np.linspace(0.99, 1.01, 30)))
    table = LawTable(tuple(derive_law(each) for each in ladder))
    assert radius not in ladder
    interpolated = table.on_surface(np.array([1 / radius])).onset_field[0]
    assert interpolated == approx(derive_law(radius).exponential.onset_field, rel=0.003)


def test_a_law_is_never_extrapolated():
    with pytest.raises(InputError, match=r"50 µm.*100 µm"):
        LawTable((derive_law(50e-6),)).on_surface(np.array([1e4]))


def errors(radius, gap, **tables):
    onset = derive_law(radius).exponential.onset_field * radius * np.log1p(gap / radius)
    voltages = [1.1 * onset, *np.linspace(1.5 * onset, min(50e3, 1.5e6 * gap), 3)]
    full = solve(coaxial(radius, gap), voltages, model={"kind": "full_scale"})
    drift = solve(coaxial(radius, gap), voltages, model={"kind": "radial_drift"}, **tables)
    return np.abs(drift.currents / full.currents - 1)


@pytest.mark.parametrize("radius", [50e-6, 100e-6, 300e-6, 500e-6, 700e-6])
def test_one_law_serves_every_gap(radius):
    for gap in (0.05, 0.09):
        near, *above = errors(radius, gap)
        assert near < 0.04
        assert max(above) < 0.015
    for gap in (0.02, 0.03):
        assert errors(radius, gap).max() < 0.03


def test_the_papers_recipe_misses_the_working_range():
    assert 0.24 < errors(50e-6, 0.09, injection={"fit": "paper"})[0] < 0.65


@pytest.mark.parametrize(
    ("radius", "printed"),
    [(50e-6, (3.62, 2.24, 1.41, 1.13, 0.89)), (700e-6, (14.16, 7.36, 3.21, 1.82, 0.56))],
)
def test_the_cost_of_a_soft_law_is_the_appendixs(radius, printed):
    """Each error is taken over the steepest law's, which holds the paper's own grid error."""
    onset = derive_law(radius).exponential.onset_field
    full = solve(coaxial(radius, 0.09), [50e3], model={"kind": "full_scale"}).currents[0]
    found = []
    for slope in (1e-2, 5e-3, 2e-3, 1e-3, 1e-4):
        law = PAPER_LAW | {"onset_field": onset, "reference_field": slope * onset}
        drift = solve(coaxial(radius, 0.09), [50e3], model={"kind": "radial_drift"}, injection=law)
        found.append(100 * (1 - drift.currents[0] / full))
    assert np.array(found) - found[-1] == approx(np.array(printed) - printed[-1], abs=0.8)


def test_the_papers_fit_without_photoionization():
    model = {"kind": "radial_drift", "photoionization": False}
    result = solve(coaxial(300e-6, 0.09), [30e3], model=model, injection={"fit": "paper"})
    fit = result.device.law["laws"][0]["exponential"]
    assert fit["reference_density"] == 1e9
    assert fit["onset_field"] == approx(8.2679e6, rel=0.04)
    assert any("depends on the gap" in warning for warning in result.warnings)


def test_a_thick_wire_in_a_short_gap_warns():
    assert not solve(coaxial(50e-6, 0.09), [30e3], model={"kind": "radial_drift"}).warnings
    result = solve(coaxial(700e-6, 0.02), [30e3], model={"kind": "radial_drift"})
    assert any("electrons from the collector" in warning for warning in result.warnings)
