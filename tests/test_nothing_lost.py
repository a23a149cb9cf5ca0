"""Real processes that are interrupted, starved, or run side by side."""

import json
import os
import signal
import sys
import time

import pytest
from pytest import approx
from support import BIN, ROOT, SMALL_CASE, cli, column, finish, start, summary, write

from corona_fem import InputError, load_case, run

CASE = SMALL_CASE.replace(
    'values = ["10 kV", "15 kV", "20 kV"]', "start = 8e3\nstop = 20e3\npoints = 31"
)


def wait_for(folder, pattern, count=1):
    deadline = time.monotonic() + 200
    while len(list(folder.glob(pattern))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def arguments(folder, text=CASE):
    return "run", write(folder / "case.toml", text), "--no-figures", "-o", folder / "out"


def run_here(folder, text=CASE, **options):
    """Where the process is not what is tested, starting one would only cost time."""
    run(load_case(write(folder / "case.toml", text)), folder / "out", figures=False, **options)


def saved(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("out/checkpoint/point-*")}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_here(folder)
    return column(folder / "out")


@pytest.mark.parametrize(
    ("stop", "first", "then"),
    [(signal.SIGKILL, 1, 2), (signal.SIGINT, 1, 1), (signal.SIGINT, 2, 1)],
)
def test_an_interrupted_run_resumes(tmp_path, undisturbed, stop, first, then):
    process = start(BIN / "corona-fem", *arguments(tmp_path), ranks=first)
    wait_for(tmp_path, "out/checkpoint/point-*", 4)
    os.killpg(process.pid, stop)
    _, err = finish(process, status=None)
    assert process.returncode != 0
    assert "Traceback" not in err
    before = saved(tmp_path)
    assert 3 <= len(column(tmp_path / "out")) <= len(before) < 31

    cli(*arguments(tmp_path), ranks=then)
    assert column(tmp_path / "out") == approx(undisturbed, rel=1e-6, abs=0)
    assert before.items() < saved(tmp_path).items()
    assert not list(tmp_path.rglob(".partial-*"))


# Writes fail as on a full disk, once MPI has its shared memory.
WITHOUT_SPACE = """
import resource, corona_fem.runtime.backend, corona_fem.cli
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
corona_fem.cli.main()
"""


def test_a_run_resumes_after_a_full_disk(tmp_path, undisturbed):
    run_here(tmp_path, CASE.replace("31", "3"))
    before = (tmp_path / "out/iv.csv").read_text()

    _, err = finish(start(sys.executable, "-c", WITHOUT_SPACE, *arguments(tmp_path)), status=3)
    assert "Free some space" in err
    assert (tmp_path / "out/iv.csv").read_text() == before
    run_here(tmp_path)
    assert column(tmp_path / "out") == approx(undisturbed, rel=1e-6, abs=0)


def test_damaged_results_are_computed_again(tmp_path):
    run_here(tmp_path, SMALL_CASE)
    before = column(tmp_path / "out")
    run_here(tmp_path, SMALL_CASE)
    assert summary(tmp_path / "out")["newton_iterations"] == 0
    write(tmp_path / "out/checkpoint/point-10000V.json", '{"format_version": 1, "poi')
    field = write(tmp_path / "out/fields/15000V-0.vtu", "")
    run_here(tmp_path, SMALL_CASE)
    assert column(tmp_path / "out") == approx(before, rel=1e-6)
    assert field.stat().st_size > 1e5


def test_another_cases_results_are_not_overwritten_unasked(tmp_path):
    run_here(tmp_path, SMALL_CASE)
    notes = write(tmp_path / "out/notes.txt", "mine")
    before = (tmp_path / "out/iv.csv").read_text()
    for other in (SMALL_CASE.replace("30 mm", "31 mm"), SMALL_CASE.replace('"10 kV", ', "")):
        with pytest.raises(InputError, match="--overwrite"):
            run_here(tmp_path, other)
    unusable = SMALL_CASE.replace("[voltage]", 'domain_radius = "2 cm"\n[voltage]')
    with pytest.raises(InputError, match="enclose"):
        run_here(tmp_path, unusable, overwrite=True)
    assert (tmp_path / "out/iv.csv").read_text() == before
    cli(*arguments(tmp_path, other), "--overwrite")
    assert len(column(tmp_path / "out")) == len(list(tmp_path.glob("out/fields/*.vtu"))) == 2
    assert notes.exists()


def test_a_strangers_table_is_not_overwritten_either(tmp_path):
    (tmp_path / "out").mkdir()
    table = write(tmp_path / "out/iv.csv", "mine")
    cli(*arguments(tmp_path, SMALL_CASE), status=2)
    assert table.read_text() == "mine"


def test_two_runs_cannot_write_to_one_folder(tmp_path):
    first = start(BIN / "corona-fem", *arguments(tmp_path))
    wait_for(tmp_path, "out/checkpoint/case.json")
    os.kill(first.pid, signal.SIGSTOP)
    _, err = cli(*arguments(tmp_path), status=2)
    os.kill(first.pid, signal.SIGKILL)
    finish(first, status=None)
    assert "Another run is writing" in err


FAILING_RANK = """
from corona_fem import MachineError, load_case, run
from corona_fem.runtime.backend import MPI
from corona_fem.models.ions.equations.system import DriftEquations
from corona_fem.output.files import paraview

def fail(*_):
    raise {error}("rank one is " + "broken")

if MPI.COMM_WORLD.rank == 1:
    {victim} = fail
run(load_case("case.toml"), "out", figures=False)
"""


@pytest.mark.parametrize(
    ("victim", "error", "status"),
    [
        ("paraview.write_piece", "MachineError", 3),
        ("DriftEquations.node_currents", "ZeroDivisionError", 4),
    ],
)
def test_an_error_on_one_rank_ends_all_ranks(tmp_path, victim, error, status):
    write(tmp_path / "case.toml", SMALL_CASE)
    script = write(tmp_path / "script.py", FAILING_RANK.format(victim=victim, error=error))
    _, err = finish(start(sys.executable, script, ranks=2, cwd=tmp_path), status)
    assert err.count("rank one is broken") == 1


def test_the_caches_are_shared_and_heal(tmp_path):
    cache = tmp_path / "cache"
    case = write(tmp_path / "case.toml", SMALL_CASE)

    def launch(name):
        env = {"CORONA_FEM_CACHE": str(cache)}
        return start(
            BIN / "corona-fem", "run", case, "--no-figures", "-o", tmp_path / name, env=env
        )

    killed = launch("killed")
    wait_for(cache, "laws/[!.]*.json")
    wait_for(cache, "forms/building-*/*.c")
    os.killpg(killed.pid, signal.SIGKILL)
    finish(killed, status=None)
    (law,) = cache.glob("laws/*.json")
    law.write_text(law.read_text()[:200])
    for process in [launch("one"), launch("two")]:
        finish(process)
    assert column(tmp_path / "one") == approx(column(tmp_path / "two"), rel=1e-9)

    # Damage that still parses, or that would crash the loader.
    document = json.loads(law.read_text())
    document["laws"][0]["exponential"]["onset_field"] *= 1.1
    law.write_text(json.dumps(document))
    for library in sorted(cache.glob("forms/[0-9a-f]*[0-9a-f]/*.so"))[:2]:
        library.write_bytes(b"\x7fELF")
    finish(launch("healed"))
    assert column(tmp_path / "healed") == approx(column(tmp_path / "one"), rel=1e-9)


def test_an_unwritable_cache_only_costs_time(tmp_path):
    env = {"CORONA_FEM_CACHE": str(write(tmp_path / "file", "") / "cache")}
    cli("run", ROOT / "cases/precipitator.toml", "--no-figures", "-o", tmp_path / "out", env=env)
    assert len(column(tmp_path / "out")) == 7
