"""No output replaces or removes a file that the case reads."""

import shutil

import pytest
from support import ROOT, TINY_CASE, TUBE_CASE, column, contents, invoke, tube_script, write

from corona_fem import InputError, load_case, run, run_sweep

MEASURED = "U [kV],I [mA/m]\n12,0.9\n"
OUTLINE = """
[geometry]
kind = "electrodes"
emitters = [{name = "wire", shape = "circle", center = [0, 0], radius = "0.2 mm"}]
collectors = [{name = "bar", shape = "outline", file = "mesh.json", unit = "mm"}]
[voltage]
values = ["12 kV"]
"""


def measuring(file):
    return f'{TINY_CASE}[measurement]\nfile = "{file}"\n'


def case_in(folder, text):
    return load_case(write(folder / "case.toml", text))


def show_mesh(file, folder, overwrite):
    invoke("mesh", file, "-o", folder, *["--overwrite"] * overwrite)


def refused(root, command, case, folder):
    before = contents(root)
    for overwrite in (False, True):
        with pytest.raises(InputError, match="is an input of this case"):
            command(case, folder, overwrite=overwrite)
    assert contents(root) == before


@pytest.mark.parametrize(
    "name",
    ["iv.csv", "surfaces.csv", "law.json", "iv.png", "fields/1V-0.vtu", "checkpoint/case.json"],
)
def test_a_measurement_with_the_name_of_an_output(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    write(tmp_path / name, MEASURED)
    refused(tmp_path, run, case_in(tmp_path, measuring(name)), tmp_path)


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
@pytest.mark.parametrize(("original", "twin"), [("lab.csv", "iv.csv"), ("iv.csv", "lab.csv")])
def test_a_measurement_behind_a_link(tmp_path, link, original, twin):
    getattr(tmp_path / twin, link)(write(tmp_path / original, MEASURED))
    refused(tmp_path, run, case_in(tmp_path, measuring("lab.csv")), tmp_path)


def test_a_measurement_in_a_linked_folder(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "out").symlink_to("lab")
    write(tmp_path / "lab/iv.csv", MEASURED)
    refused(tmp_path, run, case_in(tmp_path, measuring("lab/iv.csv")), tmp_path / "out")


def test_the_case_file_itself(tmp_path):
    case = write(tmp_path / "summary.json", TINY_CASE)
    with pytest.raises(InputError, match="is an input"):
        invoke("run", case, "-o", tmp_path, "--overwrite")
    assert case.read_text() == TINY_CASE


@pytest.mark.parametrize(
    "line", ['Include "mesh.vtu";', 'Include StrCat(CurrentDirectory, "/mesh.vtu");']
)
def test_a_file_that_a_script_includes_by_way_of_another(tmp_path, line):
    tube_script(tmp_path)
    write(tmp_path / "sizes.geo", f"// The tube's radius\n{line}\n")
    write(tmp_path / "mesh.vtu", "tube = 30;\n")
    refused(tmp_path, show_mesh, write(tmp_path / "case.toml", TUBE_CASE), tmp_path)


def test_an_outline(tmp_path):
    write(tmp_path / "mesh.json", "20 -5\n30 -5\n30 5\n20 5\n")
    refused(tmp_path, show_mesh, write(tmp_path / "case.toml", OUTLINE), tmp_path)


def test_the_input_of_any_design(tmp_path):
    write(tmp_path / "lab.csv", MEASURED)
    write(tmp_path / "sweep.csv", MEASURED)
    text = measuring("lab.csv") + '[sweep]\nmeasurement.file = ["sweep.csv", "lab.csv"]\n'
    refused(tmp_path, run_sweep, case_in(tmp_path, text), tmp_path)


def test_overwriting_spares_inputs_that_it_need_not_replace(tmp_path):
    """A sweep writes no iv.csv of its own, and this one drops the design that holds the other."""
    folder = shutil.copytree(ROOT / "tests/formats/1/sweep", tmp_path / "out")
    design, other = sorted(folder.glob("designs/*"))
    files = [write(folder / "iv.csv", MEASURED), write(design / "iv.csv", MEASURED)]
    text = measuring(files[0]) + f'[sweep]\nmeasurement.file = ["{files[1]}"]\n'
    (outcome,) = run_sweep(case_in(tmp_path, text), folder, figures=False, overwrite=True)
    assert outcome.result.measurement
    assert [file.read_text() for file in files] == [MEASURED] * 2
    assert list(design.iterdir()) == [files[1]]
    assert not other.exists()


@pytest.mark.parametrize("name", ["out/law.json", "linked.json"])
def test_a_case_may_read_the_law_in_its_output_folder(tmp_path, name):
    (tmp_path / "out").mkdir()
    law = shutil.copy(ROOT / "tests/formats/1/radial_drift/law.json", tmp_path / "out/law.json")
    (tmp_path / "linked.json").hardlink_to(law)
    before = law.read_bytes()
    case = case_in(tmp_path, TINY_CASE.replace('"kaptzov"', f'"file"\npath = "{name}"'))
    for overwrite in (False, True):
        run(case, tmp_path / "out", figures=False, overwrite=overwrite)
        assert column(tmp_path / "out") > 0
        assert law.read_bytes() == before


def test_python_protects_the_case_file_too(tmp_path):
    refused(tmp_path, run, load_case(write(tmp_path / "summary.json", TINY_CASE)), tmp_path)
