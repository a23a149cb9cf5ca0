"""Measurements as labs keep them: workbooks, chosen columns and rows, thrust, ballast, signs."""

import hashlib
import json
import math
import re
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook
from pytest import approx
from support import coaxial, make_case, write

from corona_fem import InputError, load_case
from corona_fem.case.schema import resolved
from corona_fem.measurement.files.branches import branches
from corona_fem.measurement.files.readings import read_measurements
from corona_fem.study.designs import designs
from corona_fem.study.store.identity import identity
from corona_fem.study.store.input_files import input_files
from corona_fem.study.sweep import _label

GRAM = 9.80665e-3
HEADER = ["U [kV]", "I [uA/m]"]
ROWS = [[10, 125], [12.5, 250]]
EXPECTED = np.array([[10e3, 125e-6], [12.5e3, 250e-6]])


def case_with(measurement, voltage=1e4, **tables):
    return make_case(coaxial(1e-4, 0.03), [voltage], measurement=measurement, **tables)


def read(file, voltage=1e4, per_metre=True, **keys):
    return read_measurements(case_with({"file": file, **keys}, voltage)).readings(
        per_metre=per_metre
    )


def values(readings, names=("voltage", "current")):
    return np.array([[getattr(point, name) for name in names] for point in readings.points])


def thrusts(readings):
    return [point.thrust for point in readings.points]


@pytest.fixture
def csv(tmp_path):
    return lambda text: write(tmp_path / "lab.csv", text)


def workbook(path, hidden=(), **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edit_sheet(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet], count = re.subn(pattern, replacement, members[sheet])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)


SHEETS = {
    "titles": [["Rig 2"], ["Gap", 20, "mm"], [], HEADER, *ROWS, [], ["Noted by A."]],
    "row of units": [["Voltage", "Current"], ["kV", "µA/m"], *ROWS],
    "text": [HEADER, ["10", " 125 "], ["12,5", 250]],
    "gaps": [[], [None, "U\n[kV]", None, "I [uA/m]"], *([None, v, None, i] for v, i in ROWS)],
    "repeated header": [HEADER, ROWS[0], [], ["Run 2"], HEADER, ["# noisy", 1, 1], ROWS[1]],
}


@pytest.mark.parametrize("name", SHEETS)
def test_workbooks_as_people_fill_them(tmp_path, name):
    assert values(read(workbook(tmp_path / "a.xlsx", iv=SHEETS[name]))) == approx(EXPECTED)


def test_a_workbooks_numbers_and_its_texts_have_their_own_decimal_marks(tmp_path):
    path = workbook(tmp_path / "a.xlsx", iv=[HEADER, ["10,5", 1.125], [12.125, 2.5]])
    assert values(read(path)) == approx(np.array([[10.5e3, 1.125e-6], [12.125e3, 2.5e-6]]))
    with pytest.raises(InputError, match=r'sheet "iv", row 2: "1,125" may have a decimal comma'):
        read(workbook(path, iv=[HEADER, [10.5, "1,125"], [12, 2.5]]))


def test_formulas_give_their_stored_values(tmp_path):
    def saved(*stored):
        path = workbook(tmp_path / "a.xlsx", iv=[HEADER, [10, "=A2*12.5"], [12.5, "=A3*20"]])
        if left := list(stored):
            edit_sheet(path, r"</f><v ?/>|</f><v></v>", lambda _: f"</f><v>{left.pop(0)}</v>")
        return path

    assert values(read(saved(125, 250))) == approx(EXPECTED)
    for stored in (), (0, 0):
        with pytest.raises(InputError, match=r"row 2: the formula in column 2 has no stored value"):
            read(saved(*stored))


def test_a_wrong_size_in_a_workbook_loses_no_rows(tmp_path):
    path = workbook(tmp_path / "a.xlsx", iv=[HEADER, *ROWS])
    edit_sheet(path, 'ref="A1:B3"', 'ref="A1:B2"')
    assert values(read(path)) == approx(EXPECTED)


def test_the_choice_of_a_sheet(tmp_path, csv):
    other, setup = [HEADER, [20, 900]], [["T", "RH"], [20, 50]]
    path = workbook(tmp_path / "a.xlsx", ["old"], old=other, setup=setup, iv=[HEADER, *ROWS])
    assert values(read(path)) == approx(EXPECTED)
    assert '"iv" is read' in read(path).notes[0]
    assert values(read(path, sheet=2)) == approx(EXPECTED)
    assert values(read(path, sheet="OLD"))[0, 0] == 20e3
    with pytest.raises(InputError, match=r'no sheet "new".*"old", "setup", "iv"'):
        read(path, sheet="new")
    with pytest.raises(InputError, match=r'measurement\.sheet to one of: "a", "b"'):
        read(workbook(path, a=other, b=other))
    with pytest.raises(InputError, match=r'may mean "2" or "1"'):
        read(workbook(path, **{"2": other, "1": other}), sheet=2)
    with pytest.raises(InputError, match="has no sheets"):
        read(csv("U [kV],I [uA/m]\n10,1\n"), sheet=1)


def test_files_that_are_no_workbooks(tmp_path):
    whole = workbook(tmp_path / "a.xlsx", iv=[HEADER, *ROWS]).read_bytes()
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "")
    for content, message in [
        (whole[: len(whole) // 2], "is damaged"),
        (b"", "is damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), r"old Excel workbook \(\.xls\)"),
        ((tmp_path / "a.ods").read_bytes(), "OpenDocument"),
    ]:
        (tmp_path / "b.xlsx").write_bytes(content)
        with pytest.raises(InputError, match=message):
            read(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match='no rows with two or more numbers on "iv"'):
        read(workbook(tmp_path / "a.xlsx", iv=[HEADER]))
    text = write(tmp_path / "logger.xls", "U [kV]\tI [uA/m]\n10\t125\n12.5\t250\n")
    assert values(read(text)) == approx(EXPECTED)


WIDE = "U set [kV],U [kV],I emitter [mA/m],I collector [uA/m]\n11,10,9,125\n13,12.5,9,250\n"


@pytest.mark.parametrize(
    ("voltage", "current"), [("U", "collector"), (2, 4), ("B", "D"), ("u (kv)", "I_Collector")]
)
def test_keys_pick_columns(csv, voltage, current):
    chosen = read(csv(WIDE), voltage_column=voltage, current_column=current)
    assert values(chosen) == approx(EXPECTED)


def test_curves_side_by_side_may_end_early_but_have_no_holes(csv):
    header, keys = "U [kV],I [uA/m]," * 2 + "\n", {"voltage_column": "C", "current_column": "D"}
    assert values(read(csv(header + "8,1,10,125\n9,2,12.5,250\n10,3,,\n"), **keys)) == approx(
        EXPECTED
    )
    with pytest.raises(InputError, match="line 3: a value is missing"):
        read(csv(header + "8,1,10,125\n9,2,,\n10,3,12.5,250\n"), **keys)


def test_keys_pick_columns_without_a_header(csv):
    keys = {"voltage_unit": "kV", "current_unit": "uA/m", "thrust_unit": "mN/m"}
    chosen = read(csv("125,3,10\n250,7,12.5\n"), voltage_column=3, thrust_column=2, **keys)
    assert values(chosen) == approx(EXPECTED)
    assert thrusts(chosen) == [3e-3, 7e-3]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, r"could each be the voltage.*voltage_column"),
        ({"voltage_column": 2, "current_column": "I"}, r'fits the columns 3 "I emitter'),
        ({"voltage_column": "Spannung"}, r'no column "Spannung".*1 "U set \[kV\]"'),
        ({"voltage_column": 5}, r'no column "5"'),
        ({"voltage_column": 0}, "a number from 1"),
        ({"voltage_column": 2, "current_column": "B"}, "the same column"),
        ({"voltage_column": 3, "voltage_unit": "kV", "current_column": 4}, "is not a voltage"),
        ({"voltage_column": 2, "current_column": 4, "thrust_unit": "g"}, "thrust_column"),
    ],
)
def test_keys_that_pick_nothing_clear(csv, keys, message):
    with pytest.raises(InputError, match=message):
        read(csv(WIDE), **keys)


LONG = "gap_mm,wire,U [kV],I [uA/m]\n" + "".join(
    f"{gap},{wire},{v},{v * 100 / gap}\n"
    for gap, wire in ((10, "Steel"), (20.0, "Steel"), (25, "Gold"))
    for v in (8, 10, 12)
)


@pytest.mark.parametrize(
    "where", [{"gap_mm": 20}, {"Gap": "20 mm"}, {"wire": "steel", "A": [20, 20.0]}]
)
def test_rows_of_a_long_table(csv, where):
    chosen = read(csv(LONG), where=where)
    assert values(chosen)[:, 1] == approx([40e-6, 50e-6, 60e-6])
    assert chosen.notes == ()


def test_a_long_table_without_a_clear_choice(csv):
    everything = read(csv(LONG))
    assert len(everything.points) == 9
    assert '"gap_mm" parts the rows into 3 curves (10, 20.0, 25)' in everything.notes[0]
    for where in {"gap": 30}, {"gap": "20 cm"}:
        with pytest.raises(InputError, match=r"no row has gap = .*one of: 10, 20.0, 25"):
            read(csv(LONG), where=where)


def test_a_label_on_the_first_row_of_its_block(csv):
    text = "gap,U [kV],I [uA/m]\n10,10,1\n,12,2\n20,10,125\n,12.5,250\n"
    assert values(read(csv(text), where={"gap": 20})) == approx(EXPECTED)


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


def test_several_files_and_tables(tmp_path):
    for name in "a.csv", "b.csv":
        write(tmp_path / name, "U [kV],up [uA],down [uA]\n10,25,-26\n")
    text = """
        geometry = { kind = "coaxial", emitter_radius = 1e-4, gap = 0.03 }
        voltage = { values = [1e4] }
        [[measurement]]
        file = ["a.csv", "b.csv"]
        current_column = "up"
        [[measurement]]
        file = "a.csv"
        current_column = "down"
        ballast = "1 MΩ"
        [sweep]
        "measurement.1.ballast" = [0, "10 MΩ"]
    """
    case = load_case(write(tmp_path / "case.toml", text))
    assert {tmp_path / "a.csv", tmp_path / "b.csv"} <= input_files(case)
    plan = [design.case for design in designs(case)]
    assert _label(plan[0], measured=True) != _label(plan[1], measured=True)
    found = read_measurements(plan[1]).readings(per_metre=False)
    assert [(point.source, point.voltage) for point in found.points] == [
        ("a.csv, down", 9740),
        ("a.csv, up", 1e4),
        ("b.csv", 1e4),
    ]
    assert found.notes[0].startswith("a.csv, down: The measured currents are negative")
    with pytest.raises(InputError, match=r'measurement\[1\]: unknown key "balast"'):
        case_with([{"file": "a.csv"}, {"file": "b.csv", "balast": 1e6}])
    with pytest.raises(InputError, match="listed twice"):
        case_with({"file": ["a.csv", "a.csv"]})


def test_a_sweep_over_the_rows(csv):
    case = case_with({"file": csv(LONG)}, sweep={"measurement.where.gap": [10, 25]})
    data = [read_measurements(design.case) for design in designs(case)]
    assert [each.readings(per_metre=True).points[0].current for each in data] == [80e-6, 32e-6]


def test_stored_tables_and_labels_keep_their_form():
    case = case_with({"file": "a.csv", "length": 0.2})
    assert resolved(case)["measurement"] == {"file": str(case.measurement.file), "length": 0.2}
    keys = {"file": "a.csv", "length": 0.2, "voltage_unit": None, "current_unit": None}
    content = json.dumps([identity(case), [1e4], keys], sort_keys=True)
    assert _label(case, measured=True) == hashlib.sha256(content.encode()).hexdigest()[:12]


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
