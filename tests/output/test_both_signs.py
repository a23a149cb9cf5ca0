"""What the user sees of negative corona, of two poles and of a split supply."""

import json

import numpy as np
import pytest
import pyvista
from pytest import approx
from seen import Page, draw, paths, saved_figures, states
from shared_runs import toml
from support import (
    MAIN,
    circle,
    coaxial,
    column,
    electrodes,
    invoke,
    make_case,
    rows,
    summary,
    write,
)

from corona_fem import Case, run, run_sweep
from corona_fem.models.ions.split_supply import onset_notes
from corona_fem.results.device import Device

EVEN = {"law": "avalanche", "onset_field": 12e6, "avalanche_field": 6e5, "spreading_length": 7e-5}
QUICK = {"injection": EVEN, "mesh": {"refinement": 0.5}}
SIGNS = ("positive", "negative")
# Two wires and no collector. The fixed potential reverses both at the lower voltages.
WIRES = [circle("a", 0, 0, 1e-4), circle("b", 0.03, 0, 1e-4, potential=15e3, voltage_factor=0)]
PAIR = {"geometry": electrodes(WIRES, [], domain_radius=0.1), "voltage": {"values": [0, 30e3]}}
PAIR |= QUICK


def test_a_negative_run_in_a_stream_is_shown_as_the_mirror_of_the_positive_one(tmp_path):
    wind = {"model": "uniform", "velocity": [0, 30]}
    cases = [make_case(MAIN, [sign * 15e3, sign * 4e3], flow=wind, **QUICK) for sign in (1, -1)]
    results, maps = [], []
    for case, name in zip(cases, SIGNS, strict=True):
        with saved_figures(tmp_path / name) as figures:
            results.append(run(case, tmp_path / name))
        maps.append(figures["ion_density"])
    plus, minus = results
    shown = Page(minus._repr_html_()).text
    assert states(shown, -15, -plus.onset_voltage / 1e3, -1e3 * plus.currents[0])
    assert states(shown, 1e3 * plus.thrusts[0])
    assert [each._repr_html_().count("Trichel") for each in (plus, minus)] == [0, 1]

    one, other = (each.plot().axes for each in (plus, minus))
    assert other[0].lines[0].get_xydata()[::-1] == approx(-one[0].lines[0].get_xydata(), abs=1e-9)
    assert other[0].viewLim.get_points() == approx(-one[0].viewLim.get_points())
    assert other[2].get_ylim() == approx(one[2].get_ylim())
    lab = {"file": write(tmp_path / "lab.csv", "U [kV],I [mA/m]\n-16,-1\n")}
    case = make_case(MAIN, [-15e3, -4e3], flow=wind, measurement=lab, **QUICK)
    measured = run(case, tmp_path / "negative", figures=False)
    assert measured.plot().axes[0].get_ylim() == approx((0, -1.06))

    one, other = (np.concatenate(paths(each)) for each in maps)
    assert other == approx(one, rel=1e-3, abs=1e-3)

    assert "outward" not in rows(tmp_path / "positive/surfaces.csv")[0]
    codes = [{each["code"] for each in summary(tmp_path / sign)["notices"]} for sign in SIGNS]
    assert "trichel_pulses" in codes[1] - codes[0]
    surfaces = rows(tmp_path / "negative/surfaces.csv")
    directions = {(row["electrode"], row["outward"]) for row in surfaces}
    assert directions == {("emitter", "-1"), ("collector", "1")}


@pytest.fixture(scope="module")
def pair(store):
    return store.run("pair", Case(**PAIR))


def test_each_sign_has_its_balance(pair):
    folder, result = pair.folder, pair.result
    assert result.currents[0] == approx(result.currents[1], rel=0.01)
    assert column(folder, "current_a_A_per_m") == approx(result.currents * [-1, 1], rel=0.01)
    for sign in SIGNS:
        emitted, *fates = (
            column(folder, f"{sign}_ions_{fate}_A_per_m")
            for fate in ("emitted", "collected", "recombined", "escaping")
        )
        assert sum(fates) == approx(emitted, rel=0.01)
        assert summary(folder)["ion_balances"][sign]["emitted_A_per_m"] == approx(emitted[1])
    assert all(map(result.is_lit, result.points))


def test_the_report_of_two_poles(pair, tmp_path):
    folder = pair.copy(tmp_path).folder
    figures = draw(pair.case, folder)
    page = Page(folder / "report.html").text
    assert page.count("Trichel") == 1
    assert "net ion density" in page.lower()
    assert "collectors" not in figures
    shades = figures["ion_density"].axes[0].collections[0]
    assert shades.norm.vmin == -shades.norm.vmax == approx(shades.get_array().min())
    # No line is drawn twice: all start at the positive wire.
    assert max(abs(line[0]) for line in paths(figures["electric_field"])) < 1


def test_a_split_supply_is_explained(pair, tmp_path):
    folder, result = pair.folder, pair.result
    onset, b = result.onset_voltages["b"], summary(folder)["electrodes"]["b"]
    assert (b["polarity"], b["onset_potential_V"], b["potential_V"]) == ("negative", 15e3, 15e3)
    assert b["onset_span_V"] == approx(onset - 15e3)
    with saved_figures(tmp_path):
        preview, _ = invoke("mesh", write(tmp_path / "pair.toml", toml(PAIR)), "-o", tmp_path)
    for lines in summary(folder)["notes"], pair.out.splitlines(), preview.splitlines():
        (sentence,) = (each for each in lines if '"b"' in each and "negative" in each)
        # The applied voltage, the wire's potential, and the difference between the poles.
        assert states(sentence, onset / 1e3, 15, onset / 1e3 - 15)
    assert json.loads((tmp_path / "mesh.json").read_text())["onsets"]["b"].items() <= b.items()


@pytest.mark.parametrize(
    ("onset", "word", "figures"),
    [(np.inf, "never", []), (0.0, "alone", [0]), (-2e3, "alone", [-2])],
)
def test_onsets_that_the_voltage_does_not_reach(onset, word, figures):
    supply = {"wire": (9e3, 1.0), "rod": (0.0, 0.0)}
    (note,) = onset_notes(Device({"wire": onset}, 1e7, 1, 1, supply=supply))
    assert word in note.text
    assert states(note.text, *figures)


def test_all_times_have_the_same_arrays_where_an_emitter_changes_sign(tmp_path):
    rod = circle("rod", 0.04, 0, 0.01, potential=12e3)
    device = electrodes([circle("wire", 0, 0, 1e-4)], [rod], domain_radius=0.1)
    for voltages in [24e3], [0, 24e3]:
        result = run(make_case(device, voltages, **QUICK), tmp_path, figures=False)
    low, high = (pyvista.read(tmp_path / f"fields/{each}V.pvtu") for each in (0, 24000))
    assert low.point_data.keys() == high.point_data.keys()
    for grid, (own, other) in (high, SIGNS), (low, SIGNS[::-1]):
        assert np.array_equal(grid[f"{own}_ion_density"], grid["ion_density"])
        assert not grid[f"{other}_ion_density"].any()
    assert "Trichel" in summary(tmp_path)["notes"][-1]
    bottom, top = result.plot().axes[0].get_ylim()
    assert bottom == approx(-top, rel=1e-3)


def test_a_sweep_of_the_negative_radial_models(tmp_path, capsys):
    kinds = {"model.kind": ["full_scale", "radial_drift"]}
    case = make_case(coaxial(300e-6, 0.02), [-14e3, -20e3], sweep=kinds)
    with saved_figures(tmp_path) as figures:
        outcomes = run_sweep(case, tmp_path, progress=True)
    assert capsys.readouterr().out.count("Trichel") == 1
    assert Page(tmp_path / "report.html").text.count("Trichel") == 1
    panel = figures["sweep"].axes[0]
    assert (panel.xaxis_inverted(), panel.yaxis_inverted()) == (True, True)

    full, drift = (each.result for each in outcomes)
    # The samples are on the law that the drift model takes from another gap.
    (law,) = drift.device.law["laws"]
    assert full.samples.surface_field == approx([law["exponential"]["onset_field"]] * 2, rel=0.01)
    assert 0 < full.samples.edge_density[0] < full.samples.edge_density[1]
    alone = make_case(coaxial(300e-6, 0.02), [-20e3], model={"kind": "full_scale"})
    field = draw(alone, tmp_path / "alone")["profiles"].axes[1]
    assert field.get_ylim() == approx((0, -1.06e-6 * full.points[1].surface_field), rel=0.01)
