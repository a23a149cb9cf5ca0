"""What the columns of a lab's file mean: thrust, ballast, signs and branches."""

import math

import numpy as np
import pytest
from lab_files import read, thrusts, values, workbook
from pytest import approx
from support import make_case, write

from corona_fem import InputError
from corona_fem.measurement.files.branches import branches
from corona_fem.measurement.files.readings import read_measurements

GRAM = 9.80665e-3


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("Thrust [g]", GRAM / 0.2),
        ("balance (gf)", GRAM / 0.2),
        ("Schub in mg", 1e-3 * GRAM / 0.2),
        ("F/mN", 1e-3 / 0.2),
        ("THRUST [N]", 1 / 0.2),
        ("net_thrust_mN_per_m", 1e-3),
        ("T [g·m⁻¹]", GRAM),
    ],
)
def test_a_thrust_is_found(csv, header, size):
    text = f"U [kV],{header},I [uA],T [°C],N\n8,,1,20,1\n10,2,25,20,2\n11,-,30,20,3\n12,4,50,20,4\n"
    found = read(csv(text), length=0.2)
    assert thrusts(found) == approx([math.nan, 2 * size, math.nan, 4 * size], nan_ok=True)
    assert found.notes == ()


def test_rows_without_a_thrust_may_end_early(csv):
    found = read(csv("U [kV],I [uA],F [mN]\n10,25\n12.5,50,3\n"), per_metre=False)
    assert thrusts(found) == approx([math.nan, 3e-3], nan_ok=True)
    with pytest.raises(InputError, match="shifted"):
        read(csv("note,U [kV],I [uA],F [mN]\n10,25,2\nok,12.5,50,3\n"), per_metre=False)


def test_the_net_thrust_of_our_own_table(csv):
    text = "voltage_V,current_A_per_m,thrust_N_per_m,net_thrust_N_per_m\n1e4,1e-4,0.02,0.015\n"
    assert thrusts(read(csv(text))) == [0.015]


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("F1 [mN/m],F2 [mN/m]", ("1,1", "9,9"), "may be the thrust"),
        ("mass [g]", ("3", "3"), "may be the thrust"),
        ("T_g", ("20", "21"), "may be the thrust"),
        ("thrust", ("1", "9"), "no known unit"),
        ("thrust x1000 [N/m]", ("1", "9"), "has a factor"),
        ("thrust [mN/m]", ("1", "#DIV/0!"), 'line 3: "#DIV/0!" is not a number'),
        ("thrust [mN]", ("1", "9"), "measurement.length"),
        ("balance [g/m]", ("152.3", "150.1"), "not tared"),
    ],
)
def test_an_unclear_thrust_is_a_note(csv, header, cells, words):
    path = csv(f"U [kV],I [uA/m],{header}\n8,10,{cells[0]}\n12,250,{cells[1]}\n")
    found = read(path)
    assert values(found)[:, 1] == approx([10e-6, 250e-6])
    assert np.isnan(thrusts(found)).all()
    assert found.notes[0].startswith("No thrust is compared") and words in found.notes[0]
    assert read(path, thrust_column=False).notes == ()
    if "may be" not in words:
        with pytest.raises(InputError, match=words):
            read(path, thrust_column=3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("U[kV] I[uA] net thrust[mN] P[W]\n10 25 3 0.25\n", "more names"),
        ("U[kV] I[uA] F[mN] P[W]\n10 25 3 0.25\n12 50 0.6\n", "line 3: a value is missing"),
    ],
)
def test_spaces_shift_no_other_column_into_the_thrust(csv, text, words):
    found = read(csv(text), per_metre=False)
    assert np.isnan(thrusts(found)).all()
    assert words in found.notes[0]


def test_a_negative_thrust_is_turned_only_in_still_air(csv):
    path = csv("U [kV],I [uA/m],thrust [mN/m]\n10,125,-4\n12.5,250,-9\n")
    assert thrusts(read(path)) == [4e-3, 9e-3]
    assert "thrusts are negative" in read(path).notes[0]
    pair = {"kind": "wire_to_cylinder", "emitter_radius": 5e-5, "collector_radius": 5e-3}
    flying = make_case(pair | {"gap": 0.03}, measurement={"file": path}, flow={"velocity": [5, 0]})
    assert thrusts(read_measurements(flying).readings(per_metre=True)) == [-4e-3, -9e-3]


@pytest.mark.parametrize(
    "ballast", ["10 MOhm", "10 MΩ", "10 M\u2126", "10MOHM", "10 megohms", "10M", "10000k", 1e7]
)
def test_a_ballast_takes_its_share(csv, ballast):
    for text in "U [kV],I [uA]\n10,50\n", "U [kV],I [uA/m]\n10,-250\n":
        (point,) = read(csv(text), ballast=ballast, length="20 cm").points
        assert (point.voltage, point.supply_voltage) == (9500, 10e3)
        assert point.current == approx(250e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ballast": "10 mOhm"}, "milliohms"),
        ({"ballast": "10 mΩ"}, "milliohms"),
        ({"ballast": 10}, "A bare number is in ohm"),
        ({"ballast": "10 kV"}, "unit of resistance"),
        ({"ballast": "10 MOhm"}, r"whole current.*measurement\.length"),
        ({"ballast": "1 GOhm", "length": 0.2}, "line 2: the ballast of 1000 MΩ would take 50 kV"),
    ],
)
def test_a_ballast_that_cannot_be(csv, keys, message):
    with pytest.raises(InputError, match=message):
        read(csv("U [kV],I [uA/m]\n10,250\n"), **keys)


@pytest.mark.parametrize("row", ["-10,-50", "-10,50", "10,50", "10,-50"])
def test_a_negative_corona(csv, row):
    found = read(csv(f"U [kV],I [uA]\n{row}\n"), -1e4, per_metre=False, ballast="10 MOhm")
    assert values(found) == approx(np.array([[-9500, -50e-6]]))
    assert ["magnitudes" in note for note in found.notes] == [True] * (row != "-10,-50")


def test_a_file_has_one_polarity(csv):
    with pytest.raises(InputError, match="line 3: the voltages have both signs"):
        read(csv("U [kV],I [uA/m]\n-12,-50\n10,20\n"), -1e4)


@pytest.mark.parametrize(
    ("voltages", "marks"),
    [
        ([10], "r1"),
        ([10, 12, 14, 12, 10, 12, 14], "r1 r1 r1 f2 f2 r3 r3"),
        ([10, 12, 14, 10, 12, 14], "r1 r1 r1 r2 r2 r2"),
        ([-14, -12, -10, -14, -12], "f1 f1 f1 f2 f2"),
        ([10, 10.02, 9.99, 12.01, 12], "r1 r1 r1 r1 r1"),
    ],
)
def test_sweeps_and_branches(voltages, marks):
    assert [f"{branch[0]}{sweep}" for branch, sweep in branches(voltages)] == marks.split()


@pytest.mark.parametrize("seed", range(24))
def test_any_way_of_keeping_a_curve_gives_it_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    sign, length, ballast = random.choice([1, -1]), random.uniform(0.1, 1), random.uniform(0, 2e7)
    voltage = np.sort(random.uniform(7e3, 20e3, 8))
    current = 2e-12 * voltage * (voltage - 6e3)
    thrust = np.where(random.random(8) < 0.3, np.nan, 150 * current)
    sizes = [
        {"kV": 1e3, "V": 1},
        {"µA": 1e-6 / length, "mA": 1e-3 / length, "mA/m": 1e-3},
        {"g": GRAM / length, "mN": 1e-3 / length, "N/m": 1},
    ]
    units = [str(random.choice(list(each))) for each in sizes]
    written = [voltage + ballast * current * length, current, thrust]
    signs = [random.choice([1, sign]), *random.choice([1, -1], 2)]
    columns = [s * w / size[u] for s, w, size, u in zip(signs, written, sizes, units, strict=True)]
    names = ["Voltage", "Current", "Thrust"]
    header = [[f"{n} [{u}]" for n, u in zip(names, units, strict=True)]]
    body = [[None if np.isnan(x) else float(x) for x in row] for row in np.transpose(columns)]
    rows = (header if random.random() < 0.5 else [names, units]) + body[:: random.choice([1, -1])]
    order = random.permutation(3)
    rows = [["Rig 2"], *([row[k] for k in order] for row in rows)]
    if seed % 2:
        path = workbook(tmp_path / "a.xlsx", iv=rows)
    else:
        text = "\n".join(";".join(str(cell or "") for cell in row) for row in rows)
        path = write(tmp_path / "a.csv", text.replace(".", random.choice([".", ","])))
    found = read(path, sign * 1e4, length=length, ballast=ballast)
    assert values(found, ("voltage", "current", "thrust")) == approx(
        np.transpose([sign * voltage, sign * current, thrust]), rel=1e-9, nan_ok=True
    )
