import numpy as np
import pytest
from pytest import approx
from support import circle, electrodes, make_case, write

from corona_fem import InputError
from corona_fem.case.measurement import read_measurement
from corona_fem.case.outline_file import read_outline
from corona_fem.geometry import shapes
from corona_fem.geometry.curves import corners, polyline

MEASURED = [(10e3, 1.25e-4), (12.5e3, 2.5e-4)]
TABLES = {
    "ours": "voltage_V,current_A_per_m,current_wire_A_per_m\n10000,1.25e-4,9\n12500,2.5e-4,9\n",
    "brackets": "U [kV],I (µA)\n10,25\n12.5,50\n",
    "german": "Messung 3; 20.12.2026\n\nU [kV];I [µA]\n10,0;25\n;\n12,5;50\n\n",
    "tabs and swapped": "I/uA\tU/kV\r\n50\t12,5\r\n25\t10\r\n",
    "capitals": "VOLTAGE (KV),CURRENT (MA/M)\n10,0.125\n12.5,0.25\n",
    "row of units": "Voltage,Current\nkV,mA\n10,0.025\n12.5,0.05\n",
    "units in cells": "10 kV,25 uA\n12500 V,0.05 mA\n",
    "spaces and comments": "# run 3\n# U [kV]   I [uA]\n 10    25\n 12.5  50  # noisy\n",
    "quoted commas": 'U in kV,I in mA\n"10,0","0,025"\n"12,5","0,05"\n',
    "thousands": "U [V];I [µA]\n10.000,0;25\n12.500,0;50\n",
    "excel": "sep=;\n;U [kV];I [µA];Note\n;10;25;ok\n;12.5;50;hiss\nEnd of data\n",
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", TABLES)
def test_measurements_as_people_save_them(tmp_path, name, encoding):
    (tmp_path / "iv.csv").write_bytes(TABLES[name].encode(encoding))
    assert np.array(read_measurement(tmp_path / "iv.csv", 0.2, None, None)) == approx(
        np.array(MEASURED)
    )


@pytest.mark.parametrize(
    "text", ["10,125\n12.5,250\n", "I,U\n125,10\n250,12.5\n", "V,I\n10,125\n12.5,250\n"]
)
def test_units_from_the_case(tmp_path, text):
    path = write(tmp_path / "iv.csv", text)
    assert np.array(read_measurement(path, None, "kV", "uA/m")) == approx(np.array(MEASURED))
    with pytest.raises(InputError, match=r"voltage has no unit.*voltage_unit"):
        read_measurement(path, None, None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("U [kV],I [uA]\n10,25\n", r"measurement\.length"),
        ("U [mv],I [uA/m]\n10,25\n", "mV or MV"),
        ("U [V];I [uA/m]\n10,000;25\n12,500;50\n", r"line 2.*decimal comma or a thousands comma"),
        ("U [V];I [uA/m]\n10.000;25\n12.500;50\n", "thousands separators"),
        ("U [kV],I [uA/m]\n10,25\n11,oops\n12,50\n", r'line 3.*"oops"'),
        ("U [kV],I [uA/m]\nNaN,25\n12,50\n", r'line 2.*"NaN"'),
        ("U [kV],I [uA/m]\nN/A,25\n12,50\n", r'line 2.*"N/A"'),
        ("U [kV],I [uA/m]\n10,25\n#DIV/0!,50\n", r'line 3.*"#DIV/0!"'),
        ("U [kV],I [uA/m]\n10,25\n12,\n", r"line 3.*missing"),
        ("U [kV],I [uA/m]\n10,25\n12,5,50\n", r"line 3.*more numbers"),
        ("U [kV],I [uA/m]\n-10,25\n", "only positive corona|Only positive corona"),
        ("U [kV],I1 [uA/m],I2 [uA/m]\n10,25,26\n", "could each be the current"),
        ("nothing here\n", "no rows"),
    ],
)
def test_ambiguous_measurements(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_measurement(write(tmp_path / "iv.csv", text), None, None, None)


AIRFOIL = shapes.naca("2412")[0]
UPPER = AIRFOIL(0.5 - 0.5 * np.linspace(0, 1, 35) ** 2)
LOWER = AIRFOIL(0.5 + 0.5 * np.linspace(0, 1, 35) ** 2)


def lines(points, pattern="{:.7f}  {:.7f}"):
    return "".join(pattern.format(point.real, point.imag) + "\n" for point in points)


SELIG = np.concatenate([UPPER[::-1], LOWER[1:]])
AIRFOIL_FILES = {
    "selig": "NACA 2412\n" + lines(SELIG),
    "lednicer": "NACA 2412\n  35.  35.\n\n" + lines(UPPER) + "\n" + lines(LOWER),
    "per cent, lednicer": "Foil\n35 35\n" + lines(100 * UPPER) + lines(100 * LOWER),
    "spreadsheet": "Foil\r\ny;x\r\n" + lines(SELIG, "{1:.7f};{0:.7f}").replace(".", ","),
    "untitled": lines(SELIG[::-1], "{:.7f}\t{:.7f}"),
}


@pytest.mark.parametrize("name", AIRFOIL_FILES)
def test_airfoil_files(tmp_path, name):
    (tmp_path / "foil.dat").write_bytes(AIRFOIL_FILES[name].encode("utf-16"))
    foil = {"name": "f", "shape": "outline", "file": tmp_path / "foil.dat", "chord": "1 m"}
    outline = (
        make_case(electrodes([circle("w", -1, 0, 1e-4)], [foil])).geometry.collectors[0].outline()
    )
    points, exact = polyline(outline), polyline((AIRFOIL,))
    assert corners(outline) == approx([1.0], abs=1e-3)
    assert [points.imag.max(), points.imag.min()] == approx(
        [exact.imag.max(), exact.imag.min()], rel=0.005
    )


def test_an_outline_needs_a_unit(tmp_path):
    square = "0,0\n10,0\n10,10\n0,10\n"
    assert read_outline(write(tmp_path / "a.csv", "x [mm],y [mm]\n" + square))[1] == 1e-3
    shape = {"name": "box", "shape": "outline", "file": write(tmp_path / "b.csv", square)}
    with pytest.raises(InputError, match=r'"box".*no unit'):
        make_case(electrodes([circle("w", -1, 0, 1e-4)], [shape])).geometry.layout()
