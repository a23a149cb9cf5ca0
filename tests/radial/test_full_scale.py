from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import ROOT, coaxial, convergence_order, solve

from corona_fem import NotConvergedError
from corona_fem.physics.constants import ELEMENTARY_CHARGE
from corona_fem.physics.gas import Gas
from corona_fem.radial.coefficients import SIGNS
from corona_fem.radial.continuation import fold_reason, trace
from corona_fem.radial.equations import PHOTONS, VOLTAGE, FullScaleEquations, nodal
from corona_fem.radial.fluxes import inner_weight
from corona_fem.radial.full_scale import FullScaleModel
from corona_fem.radial.grid import graded_grid
from corona_fem.radial.onset import OpenLoop
from corona_fem.radial.steady import SteadySolver

AIR = Gas()


def model(radius, gap, gas=AIR, photons=True, refinement=1.0):
    grid = graded_grid(radius, gap, gas, refinement)
    return FullScaleModel(FullScaleEquations(grid, gas, photoionization=photons))


def lit_state(full_scale, voltage):
    solver = SteadySolver(full_scale.equations)
    return list(trace(solver, full_scale.ignition, full_scale._onset_state, [voltage]))[-1].state


@given(st.floats(-300, 300).filter(lambda value: abs(value) > 1e-6))
def test_the_flux_is_scharfetter_gummel(peclet):
    weight = inner_weight(np.array([peclet]))[0][0]
    assert peclet * weight + 1 == approx(-peclet / np.expm1(-peclet), abs=1e-10)


@pytest.mark.parametrize(
    ("radius", "with_photons", "without"),
    [(50e-6, 15.33, 19.86), (300e-6, 8.37, 9.62), (700e-6, 6.80, 7.46)],
)
def test_onset_fields(radius, with_photons, without):
    for photons, field in ((True, with_photons), (False, without)):
        onset = model(radius, 0.09, photons=photons).onset
        assert onset.current == approx(1e-6, rel=2e-3)
        assert onset.surface_field == approx(field * 1e6, rel=0.005)


@pytest.mark.parametrize("method", ["ramp", "continuation"])
@pytest.mark.parametrize(
    ("radius", "gap", "voltages", "currents", "length"),
    [
        (700e-6, 0.1035, [30e3, 40e3, 50e3], [0.1854, 0.7083, 1.477], 142e-6),
        (50e-6, 0.02, [8e3, 15e3, 25e3], [0.7425, 4.604, 15.29], 34e-6),
    ],
)
def test_reference_currents(method, radius, gap, voltages, currents, length):
    result = solve(coaxial(radius, gap), voltages, model={"kind": "full_scale", "method": method})
    assert result.currents * 1e3 == approx(currents, rel=0.02)
    assert result.ionization_length == approx(length, rel=0.05)


def test_second_order_in_the_grid():
    models = [model(50e-6, 0.09, refinement=refinement) for refinement in (0.5, 1, 2)]
    assert convergence_order([each.ignition.field for each in models]) == approx(2, abs=0.15)
    currents = [each.curve([20e3]).points[0].current for each in models]
    assert convergence_order(currents) == approx(2, abs=0.15)


@pytest.mark.parametrize(("photons", "held"), list(product([True, False], [VOLTAGE, PHOTONS])))
def test_the_jacobian_agrees_with_finite_differences(photons, held):
    full_scale = model(300e-6, 0.02, Gas(8e4, 400.0), photons, refinement=0.2)
    equations, rng = full_scale.equations, np.random.default_rng(1)
    state = lit_state(full_scale, 1.5 * full_scale.ignition.voltage)
    nodal(state)[1:] *= rng.uniform(0.5, 1.5, nodal(state)[1:].shape)
    jacobian, free = equations.at(state).jacobian(), PHOTONS + VOLTAGE - held

    for unknown in range(6):
        direction = np.zeros_like(state)
        if unknown == 0:
            nodal(direction)[0] = np.gradient(nodal(state)[0]) * rng.normal(
                size=len(nodal(state)[0])
            )
        elif unknown < 5:
            nodal(direction)[unknown] = nodal(state)[unknown] * rng.normal(
                size=len(nodal(state)[0])
            )
        else:
            direction[free] = state[free]
        ahead, behind = (
            equations.at(state + step * direction).residual() for step in (1e-5, -1e-5)
        )
        differences = (ahead - behind) / 2e-5

        padded = np.pad(nodal(direction), ((0, 0), (1, 1)))
        shifted = np.stack([padded[:, :-2], padded[:, 1:-1], padded[:, 2:]])
        border = jacobian.by_photons * direction[PHOTONS] + jacobian.by_voltage * direction[VOLTAGE]
        exact = np.einsum("kabi,kbi->ai", jacobian.blocks, shifted) + nodal(border)
        size = np.abs(exact).max(axis=1, keepdims=True) + 1e-5 * np.abs(nodal(ahead)).max(
            axis=1, keepdims=True
        )
        assert (np.abs(nodal(differences) - exact) <= 1e-4 * size + 1e-7).all()
        last = jacobian.photon_row @ direction[:PHOTONS] + direction[PHOTONS]
        assert differences[-1] == approx(last, rel=1e-5, abs=1e-9 * state[PHOTONS])


def test_the_current_is_the_same_through_every_edge():
    full_scale = model(50e-6, 0.05)
    terms = full_scale.equations.at(lit_state(full_scale, 20e3))
    assert 2 * np.pi * ELEMENTARY_CHARGE * SIGNS @ terms.flux == approx(terms.current(), rel=1e-6)


def test_the_current_ignites_where_the_loop_gain_is_one():
    full_scale = model(100e-6, 0.05)
    ignition = full_scale.ignition.voltage
    assert OpenLoop(full_scale.equations, ignition).gain()[0] == approx(1, abs=1e-6)
    voltages = [0.5 * ignition, 0.995 * ignition, full_scale.onset.voltage]
    dark, nearly, onset = full_scale.curve(voltages, method="ramp").points
    assert dark.current < nearly.current < 1e-10
    assert onset.current == approx(1e-6, rel=0.01)


@pytest.mark.parametrize(
    ("radius", "atmospheres", "temperature"), list(product([10e-6, 2e-3], [0.1, 2], [220, 600]))
)
@pytest.mark.parametrize("photons", [True, False])
def test_both_methods_agree_or_refuse_over_the_whole_range(
    radius, atmospheres, temperature, photons
):
    full_scale = model(
        radius, 0.09, Gas(atmospheres * 101325, temperature), photons, refinement=0.5
    )
    voltages = full_scale.ignition.voltage * np.array([0.9, 1.1, 1.5, 3.0])
    steady, ramped = (
        full_scale.curve(voltages, method=method) for method in ("continuation", "ramp")
    )
    currents = [point.current for point in steady.points]
    assert [point.current for point in ramped.points] == approx(currents, rel=0.005, abs=1e-12)
    if not photons and (radius, atmospheres, temperature) in ((10e-6, 0.1, 220), (2e-3, 2, 220)):
        # These jump from darkness to a glow, so both methods must stop at the ignition.
        assert full_scale.onset.voltage < full_scale.ignition.voltage
        assert steady.stop_reason == ramped.stop_reason == fold_reason(full_scale.ignition.voltage)
        assert len(currents) == 1
    else:
        assert max(currents) > 1e-6
    for curve in (steady, ramped):
        assert (
            len(curve.points) == 4
            or "folds" in curve.stop_reason
            or "breakdown" in curve.stop_reason
        )


@pytest.mark.parametrize("method", ["ramp", "continuation"])
def test_breakdown_keeps_the_points_before_it(method):
    with pytest.raises(NotConvergedError, match=r"breakdown|folds") as caught:
        solve(
            coaxial(50e-6, 0.02), [20e3, 40e3, 60e3], model={"kind": "full_scale", "method": method}
        )
    assert list(caught.value.result.voltages) == [20e3, 40e3]


@pytest.mark.parametrize("gap", [0.01, 0.09, 0.5])
def test_the_lowest_voltages(gap):
    result = solve(coaxial(50e-6, gap), [0, 0.5, 1, 3, 10, 100, 1000], model={"kind": "full_scale"})
    assert result.currents[0] == 0
    assert (np.diff(result.currents) > -1e-16).all()
    assert result.currents[-1] < 1e-11


def test_the_collectors_electrons_matter_only_in_short_gaps():
    def gain(gap):
        grid = graded_grid(700e-6, gap, AIR)
        distant = FullScaleEquations(grid, AIR, photoionization=True, distant_collector=True)
        near, far = (
            each.curve([30e3]).points[0] for each in (model(700e-6, gap), FullScaleModel(distant))
        )
        return near.current / far.current - 1

    assert abs(gain(0.09)) < 0.001
    assert gain(0.02) > 0.06


def test_against_zheng():
    measurement = {"file": ROOT / "cases/data/zheng2015_coaxial.csv"}
    result = solve(
        coaxial(700e-6, 0.1035),
        [30e3, 40e3, 50e3],
        model={"kind": "full_scale"},
        measurement=measurement,
    )
    deviations = {point.voltage: point.deviation for point in result.measurement}
    assert np.isnan(deviations[24e3])
    assert [deviations[v] for v in (30e3, 40e3, 50e3)] == approx([-0.17, -0.03, -0.03], abs=0.01)
