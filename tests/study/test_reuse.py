"""A stored point is reused only for the same mesh and code, and no outdated picture stays."""

import json
import shutil
import sys

import pytest
from pytest import approx
from seen import saved_figures, warnings_on
from support import (
    ROOT,
    TINY_CASE,
    TUBE_CASE,
    column,
    contents,
    finish,
    invoke,
    start,
    summary,
    tube_script,
    write,
)

from corona_fem import InputError, load_case, run, run_sweep
from corona_fem.case.geometry.mesh_file import MeshFile


def solve(folder, text):
    return run(load_case(write(folder / "case.toml", text)), folder / "out", figures=False)


def with_more(text):
    return text.replace('"12 kV"', '"12 kV", "13 kV"')


@pytest.mark.parametrize("then", [TUBE_CASE, with_more(TUBE_CASE)], ids=["rerun", "extended"])
def test_an_edit_of_an_included_file_is_seen(tmp_path, monkeypatch, then):
    tube_script(tmp_path)
    wide = solve(tmp_path, TUBE_CASE)
    before = contents(tmp_path / "out")
    write(tmp_path / "sizes.geo", "tube = 20;\n")
    made, mesh = [], MeshFile.mesh
    monkeypatch.setattr(MeshFile, "mesh", lambda *given: made.append(1) or mesh(*given))
    narrow = solve(tmp_path, then)
    assert len(made) == 1
    assert narrow.currents[0] > 2 * wide.currents[0]
    assert narrow.currents == approx(run(load_case(tmp_path / "case.toml")).currents, rel=1e-9)
    assert warnings_on(narrow, "previous-1")
    assert contents(tmp_path / "out/previous-1") == before

    write(tmp_path / "sizes.geo", "tube = 20;  // The same mesh.\n")
    assert solve(tmp_path, then).newton_iterations == 0


def test_a_sweep_sees_it_too(tmp_path):
    tube_script(tmp_path)
    case = load_case(write(tmp_path / "case.toml", TUBE_CASE + "[sweep]\ngas.pressure = [1e5]\n"))
    (wide,) = run_sweep(case, tmp_path / "out", figures=False)
    picture = write(tmp_path / "out/sweep.png", "")
    run_sweep(case, tmp_path / "out", figures=False)
    assert picture.exists()
    write(tmp_path / "sizes.geo", "tube = 20;\n")
    (narrow,) = run_sweep(case, tmp_path / "out", figures=False)
    assert narrow.result.currents > 2 * wide.result.currents
    assert not picture.exists()


def test_the_preview_sees_it_too(tmp_path):
    tube_script(tmp_path)
    preview = "mesh", write(tmp_path / "case.toml", TUBE_CASE), "-o", tmp_path / "out"
    with saved_figures(tmp_path):
        invoke(*preview)
    solve(tmp_path, TUBE_CASE)
    assert len(list(tmp_path.glob("out/mesh.*"))) == 3
    write(tmp_path / "sizes.geo", "tube = 20;\n")
    with pytest.raises(InputError, match="another mesh"):
        invoke(*preview)
    solve(tmp_path, TUBE_CASE)
    assert not list(tmp_path.glob("out/mesh.*"))


def test_without_a_stored_digest_the_date_of_an_included_file_decides(tmp_path):
    tube_script(tmp_path)
    solve(tmp_path, TUBE_CASE)
    path = tmp_path / "out/checkpoint/case.json"
    record = json.loads(path.read_text()) | {"format_version": 1, "corona_fem": "0.1.0"}
    del record["mesh"], record["code"]
    write(path, json.dumps(record))
    assert solve(tmp_path, TUBE_CASE).newton_iterations == 0
    write(tmp_path / "sizes.geo", "tube = 20;\n")
    assert solve(tmp_path, TUBE_CASE).newton_iterations > 0


def test_changed_code_with_the_same_version_number(tmp_path):
    text = TINY_CASE + '[model]\nkind = "radial_drift"\n'
    shutil.copytree(ROOT / "corona_fem", tmp_path / "corona_fem")
    with (tmp_path / "corona_fem/injection/kaptzov.py").open("a") as source:
        source.write("\n_peek = peek_field\npeek_field = lambda *given: 0.9 * _peek(*given)\n")
    command = "run", write(tmp_path / "case.toml", text), "--no-figures", "-o", "out"
    finish(start(sys.executable, "-m", "corona_fem", *command, cwd=tmp_path))
    theirs = column(tmp_path / "out")

    opened = solve(tmp_path, text)
    assert opened.currents == approx(theirs, rel=1e-11)
    assert warnings_on(opened, "another build")
    assert solve(tmp_path, with_more(text)).currents[0] < 0.9 * theirs[0]
    assert column(tmp_path / "out/previous-1") == theirs


@pytest.mark.parametrize(
    "change",
    [with_more, lambda text: text + '[measurement]\nfile = "lab.csv"\n'],
    ids=["a voltage", "a measurement"],
)
def test_no_outdated_picture_stays_beside_new_tables(tmp_path, change):
    write(tmp_path / "lab.csv", "U [kV],I [mA/m]\n12,0.9\n")
    solve(tmp_path, TINY_CASE)
    pictures = [write(tmp_path / "out" / name, "") for name in ("iv.png", "report.html")]
    mine = write(tmp_path / "out/photo.png", "")
    solve(tmp_path, TINY_CASE)
    assert all(picture.exists() for picture in pictures)
    solve(tmp_path, change(TINY_CASE))
    assert not any(picture.exists() for picture in pictures)
    assert mine.exists()
    assert summary(tmp_path / "out")["converged"]
