import numpy as np
import pytest
from pytest import approx
from support import MAIN, PAPER_LAW, ROOT, circle, electrodes, make_case, solve

from benchmarks import campaign
from corona_fem import NotConvergedError, derive_law, load_case, run
from corona_fem.drift import continuation
from corona_fem.drift.forms import FAR_LOSS
from corona_fem.injection.kaptzov import peek_field
from corona_fem.physics.gas import Gas


def shipped(name):
    return load_case(ROOT / f"cases/{name}.toml").geometry


def test_the_middle_wire_is_dark_and_then_lit():
    result = solve(shipped("shielded_array"), [13e3, 25e3])
    low, high = result.points
    assert low.electrode_currents["middle"] < 1e-4 * low.current
    assert low.emitting_shares["middle"] == 0 < low.emitting_shares["upper"]
    assert high.electrode_currents["middle"] > 0.01 * high.current
    assert high.emitting_shares["middle"] > 0
    assert high.electrode_currents["upper"] == approx(high.electrode_currents["lower"], rel=0.01)
    assert result.onset_voltages["middle"] > result.onset_voltages["upper"]


def test_each_wire_has_the_law_of_its_radius():
    wires = [circle("thin", 0, 0.02, 30e-6), circle("thick", 0, -0.02, 120e-6)]
    (point,) = solve(
        electrodes(wires, [circle("c", 0.045, 0, 0.015)]), [22e3], mesh={"refinement": 0.7}
    ).points
    for name, radius in (("thin", 30e-6), ("thick", 120e-6)):
        assert point.surfaces[name].field.max() == approx(
            derive_law(radius).exponential.onset_field, rel=0.004
        )


def test_a_blade_emits_from_its_tip_and_not_its_sides():
    coarse, fine = (
        solve(shipped("blade"), [28e3], mesh={"refinement": each}).points[0] for each in (1, 1.6)
    )
    surface = coarse.surfaces["blade"]
    assert surface.ion_density[surface.curvature == 0] == approx(1e9)
    assert surface.position[surface.ion_density.argmax()] == approx([0, 0], abs=1e-6)
    assert coarse.current == approx(fine.current, rel=0.005)


def test_a_blades_onset_field_is_that_of_its_tip():
    result = solve(shipped("blade"), [0], mesh={"refinement": 0.5}, injection={"law": "kaptzov"})
    assert result.onset_field == approx(float(peek_field(np.array(10e-6), Gas())))


def test_an_endless_row_does_not_depend_on_where_it_is_cut():
    def row(shift, copies):
        wires = [circle(f"w{k}", 0, shift + 0.03 * k, 50e-6) for k in range(copies)]
        foil = {"shape": "naca", "code": "2412", "chord": 0.06, "rotation": "-35 deg"}
        foils = [
            foil | {"name": f"f{k}", "leading_edge": [0.02, 0.005 + 0.03 * k]}
            for k in range(copies)
        ]
        return solve(
            electrodes(wires, foils, pitch=0.03 * copies), [14e3], injection=PAPER_LAW
        ).points[0]

    one, two = row(0.0, 1), row(0.06, 2)
    assert two.current == approx(2 * one.current, rel=0.005)
    assert np.array(two.force) == approx(2 * np.array(one.force), abs=0.01 * one.thrust)
    assert one.current_imbalance < 0.001


def test_a_collectors_potential_adds_to_the_voltage():
    def device(potential):
        return electrodes(
            [circle("w", 0, 0, 50e-6)], [circle("c", 0.04505, 0, 0.015, potential=potential)]
        )

    grounded, biased = solve(device(0), [15e3]), solve(device("-10 kV"), [5e3])
    assert biased.currents == approx(grounded.currents, rel=1e-5)
    assert biased.points[0].power == approx(grounded.points[0].power, rel=1e-4)
    assert biased.onset_voltage == approx(grounded.onset_voltage - 10e3, rel=1e-6)


def test_a_repelling_collector_takes_no_ions():
    collectors = [
        circle("c", 0.04, 0, 0.01),
        circle("repeller", -0.03, 0, 0.005, potential="18 kV"),
    ]
    (point,) = solve(electrodes([circle("w", 0, 0, 50e-6)], collectors), [16e3]).points
    assert point.electrode_currents["repeller"] < 1e-4 * point.current
    assert point.current_imbalance < 0.005


@pytest.mark.parametrize("seed", [1, 8, 9, 14])
def test_campaign_devices(seed):
    record = campaign.solve(seed)
    assert not record["failures"]
    assert len(record["points"]) == 5
    assert max(point["current_imbalance"] for point in record["points"]) < campaign.IMBALANCE
    assert max(point["undershoot"] for point in record["points"]) < campaign.UNDERSHOOT
    if seed == 9:
        fine = campaign.solve(seed, 2.0, [1.2 * record["onset"]])
        assert np.abs(campaign.mesh_changes(record, fine)).max() < campaign.MESH_CHANGE


def test_newton_finds_its_way_through_a_tamed_far_field(monkeypatch):
    """Cold starts are made to fail, unless the far field is relaxed."""
    case, converge = make_case(MAIN, [10e3], mesh={"refinement": 0.6}), continuation._converge
    direct = run(case)

    def only_warm(newton, state, strategy, *more):
        allowed = strategy.damping < 1 or newton.space.far_loss.value > FAR_LOSS
        return allowed and converge(newton, state, strategy, *more)

    monkeypatch.setattr(continuation, "_converge", only_warm)
    assert run(case).currents == approx(direct.currents, rel=1e-5)

    def only_relaxed(newton, *arguments):
        return newton.space.far_loss.value > FAR_LOSS and converge(newton, *arguments)

    monkeypatch.setattr(continuation, "_converge", only_relaxed)
    assert "faster loss" in run(case).warnings[0]

    monkeypatch.setattr(continuation, "_converge", lambda *_: False)
    with pytest.raises(NotConvergedError, match="no steady state at 10 kV") as caught:
        run(case)
    assert caught.value.result.points == ()
