"""A measured file beside a computed curve."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from support import coaxial, make_case, write

from corona_fem import InputError, run
from corona_fem.measurement.comparison import measurement_notices, measurement_summary
from corona_fem.measurement.files.readings import read_measurements
from corona_fem.measurement.interpolation import compare
from corona_fem.physics.constants import faint_current
from corona_fem.results.units import PER_METRE, WHOLE

ONSET = 6e3


def townsend(voltage):
    return 2e-12 * voltage * max(voltage - ONSET, 0)


CURVE = [SimpleNamespace(voltage=v, current=townsend(v)) for v in (4e3, 10e3, 20e3)]
ROWS = [(kilovolts, townsend(kilovolts * 1e3) * 1e6 / 1.1) for kilovolts in (10, 15, 18)]


def readings(path, units=(None, None), per_metre=True):
    keys = {"file": path, "voltage_unit": units[0], "current_unit": units[1]}
    case = make_case(coaxial(1e-4, 0.03), measurement=keys)
    return read_measurements(case).readings(per_metre=per_metre)


def compared(folder, rows, header="U [kV],I [uA/m]\n", units=(None, None)):
    path = write(folder / "iv.csv", header + "".join(f"{a},{b}\n" for a, b in rows))
    points = compare(readings(path, units), CURVE, ONSET)
    return measurement_summary(points), " ".join(each.text for each in measurement_notices(points))


def test_points_without_a_corona_are_reported_apart(tmp_path):
    summary, words = compared(tmp_path, [(-0.01, 0), (5, 3), (6.5, 0.01), *ROWS, (25, 900)])
    assert (summary["compared_points"], summary["points_below_onset"]) == (3, 2)
    assert [summary["mean_deviation"], summary["largest_deviation"]] == approx([0.1, 0.1])
    assert [point["below_onset"] for point in summary["points"]] == [True] * 2 + [False] * 5
    assert "onset: 2 measured points from -0.01 to 5 kV, with up to 0.003 mA/m" in words
    assert "or less: the measured point at 6.5 kV" in words
    assert "outside the computed voltages: the measured point at 25 kV" in words


def test_a_reversed_ammeter(tmp_path):
    summary, words = compared(tmp_path, [(7, 2), *((v, -i) for v, i in ROWS)])
    assert (summary["compared_points"], summary["mean_deviation"]) == (3, approx(0.1))
    assert "reversed ammeter" in words
    assert "reversed ammeter" in summary["notes"][0]
    assert compared(tmp_path, ROWS)[0]["notes"] == []


@pytest.mark.parametrize(
    ("units", "scales"), [(("V", "A/m"), (1e3, 1e-6)), (("kV", "uA/m"), (1, 1))]
)
def test_unnamed_columns_with_the_current_first(tmp_path, units, scales):
    rows = np.array(ROWS) * scales
    assert compared(tmp_path, rows, "", units)[0]["mean_deviation"] == approx(0.1)
    with pytest.raises(InputError, match="first column seems to be the current"):
        compared(tmp_path, rows[:, ::-1], "", units)
    named, _ = compared(tmp_path, rows[:, ::-1], "current,voltage\n", units)
    assert named["mean_deviation"] == approx(0.1)


@pytest.mark.parametrize(
    "header",
    [
        "U (kilovolts),I [µA·m⁻¹]",
        "U max 10 [kV],I 2026-10-12 [uA]/m",
        "Ramp 3,7 May\nU_kV,I (uA) per m",
    ],
)
def test_units_in_headers(tmp_path, header):
    assert compared(tmp_path, ROWS, header + "\n")[0]["mean_deviation"] == approx(0.1)


@pytest.mark.parametrize("header", ["I ×10⁻³ [mA/m]", "I/1e-3 mA/m", "I (x1000) [mA/m]"])
def test_a_factor_in_a_header_is_not_overlooked(tmp_path, header):
    with pytest.raises(InputError, match="has a factor"):
        compared(tmp_path, ROWS, f"U [kV],{header}\n")


def test_a_note_is_a_warning_and_is_shown_once(tmp_path, capsys):
    file = write(tmp_path / "lab.csv", "U [kV],I [mA/m]\n12,-0.1\n")
    tables = {"model": {"kind": "radial_drift"}, "injection": {"law": "kaptzov"}}
    case = make_case(coaxial(2e-4, 0.03), [12e3], measurement={"file": file}, **tables)
    assert "reversed ammeter" in run(case, progress=True).warnings[-1]
    assert "".join(capsys.readouterr()).count("reversed ammeter") == 1


def test_a_needles_faint_currents_are_compared(tmp_path):
    path = write(tmp_path / "lab.csv", "voltage_kV,current_uA\n5,0.002\n7,0.0005\n10,0.5\n")
    curve = [SimpleNamespace(voltage=v, current=i) for v, i in ((4e3, 0.0), (10e3, 0.55e-6))]
    measured = readings(path, per_metre=False)
    summary = measurement_summary(compare(measured, curve, ONSET, WHOLE))
    assert (summary["compared_points"], summary["mean_deviation"]) == (1, approx(0.1))
    assert summary["points"][-1]["measured_A"] == approx(0.5e-6)
    assert "with up to 0.002 µA." in summary["notes"][0]
    assert "0.001 µA or less: the measured point at 7 kV" in summary["notes"][1]
    assert WHOLE.least_current == approx(faint_current(per_metre=False), rel=1e-9, abs=0)
    assert PER_METRE.least_current == faint_current(per_metre=True)


@pytest.mark.parametrize(
    ("unit", "length", "words"),
    [("uA/m", {}, "Give it in amperes"), ("uA", {"length": "2 cm"}, "measurement.length: ")],
)
def test_a_needle_has_no_length(tmp_path, unit, length, words):
    file = write(tmp_path / "lab.csv", f"U [kV],I [{unit}]\n8,10\n")
    needle = {"tip_radius": 1e-4, "thickness": 1e-3, "length": 0.01, "gap": 0.015}
    case = make_case({"kind": "needle_to_plane", **needle}, measurement={"file": file, **length})
    with pytest.raises(InputError, match=words):
        run(case, tmp_path / "out")
    assert not (tmp_path / "out/checkpoint").exists()
