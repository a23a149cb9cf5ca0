import sys
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from pytest import approx
from support import MAIN, circle, coaxial, column, electrodes, make_case, rows, summary, write

from corona_fem import run, run_sweep
from corona_fem.measurement.tables import measurement_tables
from corona_fem.models.ions import text as headlines
from corona_fem.models.ions.figures import curves as plots
from corona_fem.output.report import overview
from corona_fem.output.report.writing import write_report, write_sweep_report

QUICK = {"mesh": {"refinement": 0.5}, "injection": {"law": "kaptzov"}}
NAMES = ['<script>alert("x")</script> & $\\frac$', '=1+1, "[/bold]"', "_ä/../b"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(html if isinstance(html, str) else html.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_names_stay_text(tmp_path, capsys):
    wires = [circle(NAMES[0], 0, 0.01, 5e-5), circle(NAMES[1], 0, -0.01, 5e-5)]
    case = make_case(
        electrodes(wires, [circle(NAMES[2], 0.04, 0, 0.01)]), [15e3], mesh={"refinement": 0.5}
    )
    result = run(case, tmp_path, progress=True)
    assert "[/bold]" in capsys.readouterr().out

    page = Page(tmp_path / "report.html")
    for each in (page, Page(result._repr_html_())):
        assert "script" not in each.tags
        assert all(name in each.text for name in NAMES)
    assert len(page.sources) == len(list(tmp_path.glob("*.png"))) == 10
    assert all(source.startswith("data:image/png;base64,") for source in page.sources)
    headline = page.text[: page.text.index("Curves")]
    for number in (result.onset_voltage / 1e3, result.currents[0] * 1e3, result.thrusts[0] * 1e3):
        assert f"{number:#.4g}".rstrip("0") in headline
    for name in ("ion_density", "ion_density_emitter", "electric_field", "potential"):
        pixels = imread(tmp_path / f"{name}.png")[..., :3]
        assert len(np.unique(pixels[300:600, 400:800].reshape(-1, 3), axis=0)) > 50
        # No label is cut off.
        assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 1

    assert all(f"current_{name}_A_per_m" in rows(tmp_path / "iv.csv")[0] for name in NAMES)
    assert {row["electrode"] for row in rows(tmp_path / "surfaces.csv")} == {
        NAMES[0],
        "'" + NAMES[1],
        NAMES[2],
    }
    assert all(
        ElementTree.parse(path).getroot().tag == "VTKFile" for path in tmp_path.glob("fields/*")
    )


def test_the_numbers_are_written_where_pyvista_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvista", None)
    for name in ("pictures", "scene", "stored_fields"):
        monkeypatch.delitem(sys.modules, f"corona_fem.output.{name}", raising=False)
    result = run(make_case(coaxial(1e-4, 0.03), [15e3], **QUICK), tmp_path)
    assert "no pictures of the fields" in result.warnings[-1]
    assert summary(tmp_path)["warnings"] == list(result.warnings)
    assert column(tmp_path) == approx(result.currents)
    text = Page(tmp_path / "report.html").text
    assert "pyvista" in text
    assert "forces on the gas cancel" in text
    assert "Thrust at" not in text


@pytest.mark.parametrize("model", ["drift", "radial_drift", "full_scale"])
def test_a_result_in_a_notebook(tmp_path, model):
    geometry = MAIN if model == "drift" else coaxial(1e-4, 0.03)
    tables = QUICK if model == "drift" else {"model": {"kind": model}}
    result = run(make_case(geometry, [15e3, 12e3], **tables), tmp_path, figures=False)
    stored = pandas.read_csv(tmp_path / "iv.csv", dtype=float)
    pandas.testing.assert_frame_equal(result.to_dataframe(), stored, rtol=1e-10, atol=0)

    figure = result.plot()
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines[0].get_ydata() == approx(result.currents[::-1] * 1e3)
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    shown = Page(result._repr_html_())
    assert shown.tags.count("tr") == 3
    assert f"{result.currents[0] * 1e3:.4g}" in shown.text
    assert f"{result.currents[0] * 1e3:.4g} mA/m at 15 kV" in repr(result)
    assert len(repr(result)) < 100

    failed = replace(result, points=(), failure="No <steady> state.")
    assert failed.to_dataframe().shape == (0, 3)
    assert not failed.plot().axes[0].lines[0].get_xdata().size
    assert "No <steady> state." in Page(failed._repr_html_()).text
    assert "not all converged" in repr(failed)
    assert write_report(tmp_path, failed) == ()


def test_a_run_below_the_onset_says_so():
    result = run(make_case(MAIN, [3e3], **QUICK))
    assert "faint background" in Page(result._repr_html_()).text
    assert not any("Thrust" in label for label, _, _ in headlines.key_figures(result))
    assert result.plot().axes[0].get_xlim()[1] > result.onset_voltage / 1e3


def test_a_measurement_stands_beside_the_curve(tmp_path):
    data = write(tmp_path / "data.csv", "voltage [kV],current [mA/m]\n12,1\n30,9\n")
    tables = {"model": {"kind": "radial_drift"}, "measurement": {"file": data}}
    result = run(make_case(coaxial(1e-4, 0.03), [5e3, 12e3], **tables), figures=False)
    inside, outside = measurement_tables(result.measurement)[0].rows
    assert inside[3] == f"{result.currents[1] / 1e-3 - 1:+.1%}"
    assert outside == ["30", "9.000", "", ""]
    computed, measured, _ = result.plot().axes[0].lines
    assert measured.get_xydata() == approx(np.array([[12, 1], [30, 9]]))
    assert computed.get_xydata()[1] == approx([result.onset_voltage / 1e3, 0])


def test_a_sweep_names_its_designs_with_units(tmp_path):
    sweep = {"geometry.emitter_radius": ["50 um", "1 mm"], "gas.pressure": ["0.8 bar"]}
    case = make_case(coaxial(1e-4, 0.03), [20e3], model={"kind": "radial_drift"}, sweep=sweep)
    write_sweep_report(tmp_path, run_sweep(case))
    page = Page(tmp_path / "report.html")
    assert "1: emitter_radius = 50 µm, gas.pressure = 80 kPa" in page.text
    assert "2: emitter_radius = 1 mm" in page.text
    assert len(page.sources) == len(list(tmp_path.glob("sweep.png"))) == 1


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("geometry.collectors[0].center", [0.045, 0.0], "[45 mm, 0 m]"),
        ("geometry.emitters.0.center.1", -0.01, "-10 mm"),
        ("geometry.ground_plane", -21.0, "-21 m"),
        ("voltage.start", 6e3, "6 kV"),
        ("voltage.points", 15, "15"),
        ("injection.onset_field", 1.5e7, "15 MV/m"),
        ("injection.charge_density", 3.57e-5, "3.57e-05 C/m³"),
        ("injection.reference_density", 1e9, "1e+09 1/m³"),
        ("mesh.refinement", 0.5, "0.5"),
    ],
)
def test_inputs_are_shown_with_their_units(key, value, text):
    assert overview.with_unit(key, value) == text


def derived(radius=5e-5, **more):
    return {
        "radius": radius,
        "exponential": {"onset_field": 15e6, "reference_field": 8e3, "reference_density": 3e15},
        "avalanche_field": 9.7e5,
        "ion_mobility": 2e-4,
        "ionization_length": 3e-5,
        "samples": {"surface_field": [15.01e6, 14.99e6], "edge_density": [1e13, 1e16]},
        **more,
    }


@pytest.mark.parametrize("more", [{}, {"spreading_length": 0.0}])
def test_a_local_law_shows_its_fit(more):
    document = {"law": "derived", "laws": [derived(**more)]}
    table = dict(overview.law_table(document).rows)
    assert table["Reference field [kV/m]"] == "8"
    assert not any(label.startswith(("Avalanche", "Spreading")) for label in table)
    field, density = plots.law_figure(document).axes[0].lines[0].get_data()
    assert density == approx(3e15 * np.exp((field - 15) * 1e6 / 8e3), rel=1e-6)


def test_a_law_with_spreading_holds_the_field_at_the_onset():
    law = derived(spreading_length=4.3e-5)
    document = {"law": "derived", "roughness": 0.8, "laws": [law]}
    given = {"law": "avalanche", "onset_field": 12e6, "avalanche_field": 9.7e5}
    for each in (document, given | {"spreading_length": 4.3e-5}):
        table = dict(overview.law_table(each).rows)
        assert table["Onset field [MV/m]"] == "12"
        assert (table["Avalanche field [kV/m]"], table["Spreading length [µm]"]) == ("970", "43")
        assert not any(label.startswith("Reference") for label in table)
    smooth, rough, _ = plots.law_figure(document).axes[0].lines
    assert smooth.get_xdata() == approx(15)
    assert rough.get_xdata() == approx(12)


def test_a_law_for_many_radii_has_a_row_for_each():
    laws = [derived(radius, spreading_length=radius) for radius in np.geomspace(1e-5, 5e-3, 25)]
    table = overview.law_table({"law": "derived", "laws": laws})
    assert (len(table.rows), table.rows[0][0], table.rows[-1][0]) == (25, "10", "5000")
