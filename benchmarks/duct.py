"""The chargedWire duct against OpenFOAM's electrostaticFoam on its own tutorial."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.measure import BIN, ROOT, Row, medians, process, seconds, stage_times

EXAMPLES = Path(os.environ.get("FOAM_TUTORIALS", "/usr/share/doc/openfoam-examples/examples"))
TUTORIAL = EXAMPLES / "electromagnetics/electrostaticFoam/chargedWire"
OPENFOAM_CURRENT = 0.19679e-3


def _openfoam(scratch: Path) -> float:
    case = shutil.copytree(TUTORIAL, Path(tempfile.mkdtemp(dir=scratch), "case"))
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}
    tools = ("blockMesh", "electrostaticFoam")
    return sum(seconds(lambda t=tool: process(t, cwd=case, env=environment)) for tool in tools)


def rows(repeats: int) -> Iterator[Row]:
    command = BIN / "corona-fem"
    (answer,) = medians(3 * repeats, lambda: seconds(lambda: process(command, "--help")))
    yield Row("`corona-fem --help` [s]", "whole process", answer, 0.3, higher_is_better=False)
    if not (shutil.which("electrostaticFoam") and TUTORIAL.exists()):
        print("The duct needs: apt-get install openfoam openfoam-examples", file=sys.stderr)
        return

    with tempfile.TemporaryDirectory() as scratch:
        output, stages = Path(scratch, "ours"), []

        def ours() -> float:
            arguments = (
                ROOT / "cases/charged_wire.toml",
                "--no-figures",
                "--overwrite",
                "-o",
                output,
            )
            time = seconds(lambda: process(command, "run", *arguments))
            stages.append(sum(stage_times(output)[name] for name in ("mesh", "solve")))
            return time

        ours()
        baseline, whole = medians(2 * repeats - 1, lambda: _openfoam(Path(scratch)), ours)
        current = np.genfromtxt(output / "iv.csv", delimiter=",", names=True)["current_A_per_m"]
    assert abs(current / OPENFOAM_CURRENT - 1) < 0.002
    core = median(stages[1:])
    yield Row(
        "Duct: speed-up of mesh and solve",
        f"OpenFOAM {baseline:.2f} s, ours {core:.2f} s",
        baseline / core,
        15,
    )
    yield Row("Duct: speed-up of the whole process", f"ours {whole:.2f} s", baseline / whole, 2)
