"""Files of every released format must keep opening. Never regenerate the ones in formats/."""

import json
import shutil

import pytest
import pyvista
from pytest import approx
from support import ROOT, column, rows, summary, write

from corona_fem import InputError, load_case, run, run_sweep
from corona_fem.case.law_file import read_law

SAMPLES = ROOT / "tests/formats/1"


@pytest.mark.parametrize("name", ["drift", "radial_drift", "full_scale"])
def test_a_stored_run_resumes_without_solving(tmp_path, name):
    folder = shutil.copytree(SAMPLES / name, tmp_path / name)
    result = run(load_case(SAMPLES / f"{name}.toml"), folder, figures=False)
    assert result.newton_iterations == 0
    assert result.currents == approx(column(SAMPLES / name), rel=1e-11)
    assert summary(SAMPLES / name).keys() <= summary(folder).keys()
    assert rows(SAMPLES / name / "iv.csv")[0].items() <= rows(folder / "iv.csv")[0].items()


def test_a_stored_sweep_resumes_without_solving(tmp_path):
    folder = shutil.copytree(SAMPLES / "sweep", tmp_path / "sweep")
    outcomes = run_sweep(load_case(SAMPLES / "sweep.toml"), folder, figures=False)
    assert [outcome.result.newton_iterations for outcome in outcomes] == [0, 0]


def test_stored_fields_open():
    assert pyvista.read(SAMPLES / "drift/fields.pvd")[0]["potential"].max() == approx(12e3)


def test_a_stored_law_opens():
    (law,) = read_law(SAMPLES / "drift/law.json").laws
    assert law.radius == 2e-4
    assert law.exponential.onset_field == approx(9.4e6, rel=0.02)
    assert len(law.samples.edge_density) > 4
    assert read_law(SAMPLES / "radial_drift/law.json").roughness == 0.9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer corona-fem"),
        ({"laws": []}, "holds no law"),
        ({"laws": [{"radius": 1e-4}]}, "not a usable law"),
        ({"law": "fixed", "charge_density": -1}, "charge_density is -1"),
        ({"law": "magic"}, "not a usable law"),
    ],
)
def test_unusable_laws(tmp_path, change, message):
    document = json.loads((SAMPLES / "drift/law.json").read_text()) | change
    with pytest.raises(InputError, match=message):
        read_law(write(tmp_path / "law.json", json.dumps(document)))
