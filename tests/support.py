"""Cases and processes that several test files use."""

import csv
import json
import os
import runpy
import shutil
import subprocess
import sys
import time
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from corona_fem import Case, run
from corona_fem.cli import app

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
ENVIRONMENT = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
# For a script that uses the helpers in this folder.
IMPORTS = {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests'}"}

MAIN = {
    "kind": "wire_to_cylinder",
    "emitter_radius": 50e-6,
    "collector_radius": 15e-3,
    "gap": 30e-3,
}
PAPER_LAW = {
    "law": "exponential",
    "onset_field": 1.4788e7,
    "reference_field": 7.3938e4,
    "reference_density": 1e9,
}
LOCAL_LAW = {"law": "derived", "spreading": False}
SMALL_CASE = """
[geometry]
kind = "wire_to_cylinder"
emitter_radius = "50 um"
collector_radius = "15 mm"
gap = "30 mm"

[voltage]
values = ["10 kV", "15 kV", "20 kV"]

[mesh]
refinement = 0.5
"""
TINY_CASE = """
geometry = {kind = "coaxial", emitter_radius = "200 um", gap = "30 mm"}
voltage.values = ["12 kV"]
mesh.refinement = 0.25

[injection]
law = "kaptzov"
"""
TUBE_CASE = """
geometry = {kind = "mesh", file = "tube.geo", unit = "mm", emitters = "wire", collectors = "tube"}
voltage.values = ["12 kV"]
injection.law = "kaptzov"
"""
_TUBE_SCRIPT = """
SetFactory("OpenCASCADE");
Include "sizes.geo";
Circle(1) = {0, 0, 0, 0.2};
Circle(2) = {0, 0, 0, tube};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {2, 1};
Physical Curve("wire") = {1};
Physical Curve("tube") = {2};
Physical Surface("air") = {1};
Field[1] = MathEval;
Field[1].F = "0.3 * sqrt(x^2 + y^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
"""


def coaxial(radius, gap):
    return {"kind": "coaxial", "emitter_radius": radius, "gap": gap}


def circle(name, x, y, radius, **more):
    return {"name": name, "shape": "circle", "center": [x, y], "radius": radius, **more}


def electrodes(emitters, collectors, **more):
    return {"kind": "electrodes", "emitters": emitters, "collectors": collectors, **more}


def make_case(geometry, voltages=(10e3,), **tables):
    return Case(geometry=geometry, voltage={"values": list(voltages)}, **tables)


def solve(geometry, voltages, **tables):
    return run(make_case(geometry, voltages, **tables))


def start(*command, ranks=1, env=(), **options):
    launcher = [shutil.which("mpirun", path=ENVIRONMENT["PATH"]), "-n", ranks] if ranks > 1 else []
    return subprocess.Popen(
        [str(word) for word in (*launcher, *command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, **ENVIRONMENT, **dict(env)},
        start_new_session=True,
        **options,
    )


def finish(process, status=0):
    """The process's standard output and error. A hang fails the test."""
    try:
        out, err = process.communicate(timeout=400)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, 9)
    assert status is None or process.returncode == status, out + err
    return out, err


def cli(*arguments, status=0, **options):
    return finish(start(BIN / "corona-fem", *arguments, **options), status)


def wait_for(folder, pattern, count=1):
    deadline = time.monotonic() + 200
    while len(list(folder.glob(pattern))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def invoke(*arguments):
    """As `cli`, but within this process, which spares two seconds. An error is raised as it is."""
    ended = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert ended.exit_code == 0, ended.output
    return ended.stdout, ended.stderr


def printed_by(script, ranks):
    """On one rank it runs within this process."""
    if ranks > 1:
        return finish(start(sys.executable, script, ranks=ranks, env=IMPORTS))[0]
    with redirect_stdout(StringIO()) as out:
        runpy.run_path(str(script))
    return out.getvalue()


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def contents(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def tube_script(folder):
    """The geometry of TUBE_CASE: a script that takes the tube's radius from another file."""
    write(folder / "sizes.geo", "tube = 30;\n")
    write(folder / "tube.geo", _TUBE_SCRIPT)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(folder, name="current_A_per_m"):
    return np.array([float(row[name]) for row in rows(folder / "iv.csv")])


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def convergence_order(values):
    """From three results on grids that are each twice as fine."""
    return np.log2(abs((values[0] - values[1]) / (values[1] - values[2])))
