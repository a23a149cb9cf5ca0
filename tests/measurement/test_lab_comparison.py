"""Thrust, repeats and negative coronas beside a computed curve, in figures, tables and plots."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from support import coaxial, make_case, summary, write

from corona_fem import run
from corona_fem.measurement.comparison import measurement_lines, measurement_summary
from corona_fem.measurement.files.branches import branches
from corona_fem.measurement.files.readings import Reading, Readings
from corona_fem.measurement.interpolation import compare
from corona_fem.measurement.repeats import hysteresis, scatter
from corona_fem.measurement.topic import MOST_ROWS, measurement_tables
from corona_fem.output.plots.canvas import legend, new_figure
from corona_fem.output.plots.measured import draw_measured

ONSET = 6e3
UP = np.arange(8e3, 21e3, 2e3)


def townsend(voltage):
    return np.sign(voltage) * 2e-12 * abs(voltage) * max(abs(voltage) - ONSET, 0)


def curve(sign=1, wind=lambda force: None):
    points = [(v, townsend(v), 150 * abs(townsend(v))) for v in sign * np.array([4e3, 1e4, 2e4])]
    return [SimpleNamespace(voltage=v, current=i, thrust=f, wind=wind(f)) for v, i, f in points]


def sweep(voltages, factors=1.0, source="a.csv"):
    """The thrust is 0.8 of the Coulomb force."""
    factors = np.broadcast_to(factors, len(voltages))
    return [
        Reading(v, f * townsend(v), 120 * abs(townsend(v)), source, *marks)
        for v, f, marks in zip(voltages, factors, branches(voltages), strict=True)
    ]


def beside(readings, points=None, sign=1):
    measured = Readings(tuple(sorted(readings, key=lambda each: abs(each.voltage))), ())
    return compare(measured, points or curve(sign), sign * ONSET, sign=sign)


@pytest.mark.parametrize("sign", [1, -1])
def test_either_polarity_with_its_median_and_its_points_below_the_onset(sign):
    points = beside(sweep(sign * np.array([5e3, 8e3, 1e4, 15e3]), [1, 1.25, 1, 1 / 1.1]), sign=sign)
    found = measurement_summary(points)
    keys = "mean_deviation", "median_miss", "largest_deviation"
    assert [found[key] for key in keys] == approx([-0.1 / 3, 0.1, -0.2])
    assert [point["voltage_V"] for point in found["below_onset"]] == [sign * 5e3]
    assert points[2].computed == approx(sign * 8e-5)
    assert "a median miss of 10.0%" in measurement_lines(points)[0]


def test_a_supply_on_the_collectors():
    opposed = [SimpleNamespace(voltage=p.voltage, current=-p.current) for p in curve(-1)]
    points = beside(sweep(-UP), opposed, sign=-1)
    assert [point.deviation for point in points] == approx([0] * len(UP), abs=1e-12)
    assert points[0].current > 0
    assert "a radial model has none" in measurement_summary(points)["notes"][0]


@pytest.mark.parametrize(
    ("wind", "kind", "deviation"),
    [
        (lambda f: None, "coulomb_force", 0.25),
        (lambda f: SimpleNamespace(net_thrust=0.8 * f, device_thrust=None), "net_thrust", 0),
        (lambda f: SimpleNamespace(net_thrust=0, device_thrust=0.4 * f), "device_thrust", -0.5),
    ],
)
def test_the_thrust_that_a_balance_reads(wind, kind, deviation):
    points = beside(sweep(UP), curve(wind=wind))
    assert [point.thrust_deviation for point in points] == approx([deviation] * len(UP))
    found = measurement_summary(points)
    assert found["thrust"]["compared_with"] == kind
    assert any("less the drag" in note for note in found["notes"]) == (kind == "coulomb_force")
    assert kind.replace("_", " ") in measurement_lines(points)[1].lower()


def test_a_streams_drag_and_a_flow_that_was_not_found():
    def wind(force):
        return (
            SimpleNamespace(net_thrust=force - 0.01, device_thrust=None) if force < 0.05 else None
        )

    points = beside(sweep([8e3, 1e4, 15e3]), curve(wind=wind))
    expected = [150 * townsend(8e3) - 0.01, 150 * townsend(1e4) - 0.01, np.nan]
    assert [point.computed_thrust for point in points] == approx(expected, nan_ok=True)
    assert "no flow was found: the measured point at 15" in measurement_summary(points)["notes"][0]


def test_scatter_gives_back_the_noise_of_sweeps_at_other_voltages():
    random = np.random.default_rng(1)
    voltages = np.concatenate([UP + 300 * (k % 2) for k in range(40)])
    points = beside(sweep(voltages, random.normal(1, 0.03, len(voltages))))
    assert scatter(points).typical == approx(0.03, rel=0.15)
    assert scatter(points, "thrust").largest == approx(0, abs=1e-12)
    assert hysteresis(points) is None
    assert scatter(beside(sweep(UP))) is None


@pytest.mark.parametrize(("factor", "significant"), [(1.08, True), (1.01, False)])
def test_hysteresis(factor, significant):
    loop = sweep([*UP, *(UP[::-1] - 1e3)], np.repeat([1, factor], len(UP)))
    points = beside(loop)
    assert (hysteresis(points).mean, scatter(points)) == (approx(factor - 1), None)
    notes = " ".join(measurement_summary(points)["notes"])
    assert ("8.0% higher on the way down" in notes) == significant
    another_day = sweep(UP, 1.3, "b.csv")
    assert hysteresis(beside(loop + another_day)).mean == approx(factor - 1)


def lab():
    other = [replace(each, thrust=np.nan) for each in sweep(UP[:3], 1.25, "_b$.csv")]
    return beside(sweep([5e3, 1e4, 15e3, 2e4, 15e3, 1e4]) + other)


def test_the_tables():
    current, thrust, below, files = measurement_tables(lab())
    assert current.header[:3] == ["Voltage [kV]", "File", "Branch"]
    assert current.rows[0] == ["8", "_b$.csv", "rising", "0.04000", "0.03200", "-20.0%"]
    assert (len(current.rows), len(thrust.rows)) == (8, 5)
    assert thrust.title == "Measured thrust and computed Coulomb force"
    assert below.rows == [["5", "a.csv", "rising", "0", "0"]]
    assert files.rows[-1] == ["a.csv", "thrust", "5", "+25.0%", "+25.0%", "25.0%"]
    logged = measurement_tables(beside(sweep(np.linspace(8e3, 2e4, 2 * MOST_ROWS))))[0]
    assert (len(logged.rows), logged.title[-19:]) == (MOST_ROWS, "(200 of 400 points)")


def test_the_plots():
    _, (current, thrust, crowded) = new_figure(*[("", "")] * 3)
    draw_measured(current, lab())
    assert [(line.get_label(), len(line.get_xdata())) for line in current.lines] == [
        ("\u200b_b\\$.csv, rising", 3),
        ("a.csv, rising", 3),
        ("a.csv, falling", 2),
        ("measured, below onset", 1),
    ]
    draw_measured(thrust, lab(), "thrust")
    assert thrust.lines[0].get_xydata()[0] == approx([10, 9.6])
    draw_measured(crowded, beside([each for k in range(12) for each in sweep(UP, 1, f"{k}.csv")]))
    legend(crowded)
    assert [text.get_text() for text in crowded.get_legend().texts] == ["measured"]


def test_a_negative_run_behind_a_ballast(tmp_path):
    device = coaxial(2e-4, 0.03), [-12e3, -15e3]
    tables = {"model": {"kind": "radial_drift"}, "injection": {"law": "kaptzov"}}
    amperes = -0.2 * run(make_case(*device, **tables)).currents
    rows = [(3e3, 0), *zip([12.0001e3, 14.9999e3] + 1e7 * amperes, amperes, strict=True)]
    file = write(tmp_path / "lab.csv", "U [V],I [A]\n" + "".join(f"{v},{i}\n" for v, i in rows))
    keys = {"file": file, "length": 0.2, "ballast": "10 MΩ"}
    run(make_case(*device, measurement=keys, **tables), tmp_path / "out", figures=False)
    found = summary(tmp_path / "out")["measurement"]
    assert (found["compared_points"], found["points_below_onset"]) == (2, 1)
    assert found["median_miss"] < 1e-4
    assert "magnitudes" in found["notes"][0]
