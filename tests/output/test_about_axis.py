"""The tables and pictures of a drawing that turns about the x axis."""

import numpy as np
import pytest
from matplotlib.tri import Triangulation
from pytest import approx
from support import circle, column, electrodes, make_case, rows, summary, write

from corona_fem import run, run_sweep
from corona_fem.models.ions.figures.fields import Pictures
from corona_fem.models.ions.figures.surfaces import collector_figure
from corona_fem.output.report import overview
from corona_fem.output.scenes.stream_function import stream_function

NEEDLE = {
    "kind": "needle_to_plane",
    "tip_radius": 1e-4,
    "thickness": 1e-3,
    "length": 0.01,
    "gap": 0.015,
}
LAW = {"law": "avalanche", "onset_field": 15e6, "avalanche_field": 95e4, "spreading_length": 45e-6}


@pytest.fixture(scope="module")
def needle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("needle")
    return folder, run(make_case(NEEDLE, [7e3], injection=LAW), folder)


def test_totals_are_the_whole_devices(needle):
    folder, result = needle
    table, about = rows(folder / "iv.csv")[0], summary(folder)
    assert list(table)[:4] == ["voltage_V", "current_A", "power_W", "thrust_N"]
    assert list(result.to_dataframe()) == list(table)
    assert not [name for name in table if name.endswith("_per_m")]
    assert 5e-6 < float(table["current_collector_A"]) < 2e-5
    assert (about["space"], about["totals"]) == ("axisymmetric", "whole device")
    assert about["electrodes"]["emitter"]["current_A"] == result.currents[0]
    assert f"{result.currents[0] * 1e6:.4g} µA at 7 kV" in repr(result)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Current [µA]" in page
    assert "per metre" not in page.lower()
    current, thrust = (panel.lines[0].get_ydata()[-1] for panel in result.plot().axes[:2])
    assert (current, thrust) == approx((1e6 * result.currents[0], 1e3 * result.thrusts[0]))


def test_a_stored_run_is_compared_with_its_own_table(needle, tmp_path):
    folder, result = needle
    file = write(tmp_path / "lab.csv", (folder / "iv.csv").read_text())
    again = run(make_case(NEEDLE, [7e3], measurement={"file": file}, injection=LAW), folder)
    assert (again.newton_iterations, again.space) == (0, "axisymmetric")
    assert again.measurement[0].deviation == approx(0, abs=1e-9)
    assert summary(folder)["measurement"]["points"][0]["measured_A"] == approx(result.currents[0])


def test_the_pictures_have_both_halves_and_equal_currents_between_paths(needle):
    folder, result = needle
    pictures = Pictures(folder, result)
    assert [each.closed for each in pictures.scene.drawn_outlines] == [True, False]
    panel = collector_figure(result, pictures.outlines).axes[0]
    assert panel.get_xlabel() == "Radius [mm]"
    radius, density = np.array(panel.lines[0].get_data())[:, :-1] / 1e3
    within = np.cumsum(2 * np.pi * radius * density * np.gradient(radius)) / result.currents[0]
    assert within[-1] == approx(1, rel=0.03)

    paths = dict(pictures.figures())["ion_density"].axes[0].collections[-1].get_segments()
    landings = np.sort([path[np.argmax(path[:, 0]), 1] for path in paths]) / 1e3
    assert landings == approx(-landings[::-1])
    shares = np.interp(landings[landings > 0], radius, within)
    assert shares == approx(np.arange(0.5, 12) / 12, abs=0.03)


def test_the_stream_function_is_stokess():
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(0, 1, 9), np.linspace(-1, 1, 17)))
    # A flow towards a stagnation point, which has a divergence if it is taken for a plane one.
    stream = stream_function(Triangulation(x, y), -2 * x + 1j * y, about_axis=True)
    assert stream == approx(-x * y * np.abs(y), abs=1e-6)


def test_a_sweep_keeps_planar_and_whole_devices_apart(tmp_path):
    geometry = electrodes([circle("ball", 0, 0, 2e-4)], [circle("target", 0.015, 0, 0.005)])
    sweep = {"geometry.axisymmetric": [False, True]}
    outcomes = run_sweep(make_case(geometry, [14e3], sweep=sweep, injection=LAW), tmp_path)
    planar, whole = (outcome.result.currents[0] for outcome in outcomes)
    first, second = rows(tmp_path / "sweep.csv")
    assert (float(first["current_A_per_m"]), first["current_A"]) == (approx(planar), "")
    assert (second["current_A_per_m"], float(second["current_A"])) == ("", approx(whole))
    assert column(tmp_path / second["folder"], "current_A") == approx(whole)
    table = overview.sweep_table(outcomes)
    shown = dict(zip(table.header, table.rows[1], strict=True))
    assert shown["Current [mA/m]"] == ""
    assert float(shown["Current [µA]"]) == approx(whole * 1e6, rel=1e-3)
    assert {path.name for path in tmp_path.glob("*.png")} == {"sweep.png", "sweep_planar.png"}
