"""The wind from a wire to an airfoil, against OpenFOAM's simpleFoam given our force field."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from benchmarks.c_grid import upper_half
from benchmarks.measure import Row, medians, seconds
from benchmarks.simple_foam import SimpleFoam
from corona_fem import Case, run
from corona_fem.geometry.planar.shapes import naca
from corona_fem.results.result import Result

RADIUS, NOSE, CHORD, CODE = 50e-6, 30.05e-3, 40e-3, "0015"
VOLTAGES = (20e3, 18e3, 16e3, 14e3)
LAW = {
    "law": "avalanche",
    "onset_field": 15.325e6,
    "avalanche_field": 971e3,
    "spreading_length": 43.5e-6,
}

# Both sides are held to this share of the converged drag, on their choice of these meshes.
ACCURACY, REFINEMENTS = 0.01, (1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3)
# simpleFoam's drag has to stay that accurate up to this many iterations.
ITERATIONS = 400
# A small domain [m] is the quickest, and lowers the drag by 0.5 %. Factors of 0.9 diverge.
REACH, RELAXATION = 0.15, (0.75, 0.85)


def _case(flow: dict | None, refinement: float = 1.0, voltages: Sequence = VOLTAGES[:1]) -> Case:
    wire = {"name": "wire", "shape": "circle", "center": [0, 0], "radius": RADIUS}
    foil = {"name": "foil", "shape": "naca", "code": CODE, "chord": CHORD}
    return Case(
        geometry={
            "kind": "electrodes",
            "emitters": [wire],
            "collectors": [{**foil, "leading_edge": [NOSE, 0]}],
        },
        voltage={"values": list(voltages)},
        gas={"temperature": 293.15, "ion_mobility": 2e-4},
        injection=LAW,
        mesh={"refinement": refinement},
        **({} if flow is None else {"flow": flow}),
    )


def _laminar(refinement: float) -> Case:
    return _case({"model": "laminar"}, refinement)


def _mesh_and_solve(case: Case) -> float:
    timings = run(case).timings
    return timings["mesh"] + timings["solve"]


def _drag(result: Result) -> float:
    return result.points[0].wind.drag[0]


def _is_accurate(drag, converged: Result):
    return np.abs(drag / _drag(converged) - 1) < ACCURACY


def _coarsest(drag: Callable[[float], float], converged: Result) -> float:
    """The finer meshes must be accurate too, so that none wins by errors that cancel."""
    accurate = list(takewhile(lambda each: _is_accurate(drag(each), converged), REFINEMENTS))
    assert accurate, "The finest mesh misses the converged drag."
    return accurate[-1]


def _simple_foam(
    scratch: str,
    converged: Result,
    refinement: float,
    *,
    whole: bool,
    reach: float = REACH,
    relaxation: tuple[float, float] = RELAXATION,
) -> SimpleFoam:
    surface = NOSE + CHORD * naca(CODE)[0](np.linspace(0.5, 0.0, 1001))
    grid = upper_half(RADIUS, surface, reach, refinement)
    return SimpleFoam(
        Path(tempfile.mkdtemp(dir=scratch)),
        grid.mirrored() if whole else grid,
        converged.fields[VOLTAGES[0]],
        converged.points[0].force[0],
        _laminar(1.0).gas.state(),
        relaxation,
    )


def _baseline(scratch: str, converged: Result, *, whole: bool) -> tuple[Callable[[], float], str]:
    """What times simpleFoam on its coarsest mesh and fewest iterations, and those in words."""
    on_mesh = partial(_simple_foam, scratch, converged, whole=whole)
    foam = on_mesh(_coarsest(lambda each: on_mesh(each).drags(ITERATIONS)[-1], converged))
    last_miss = np.flatnonzero(~_is_accurate(foam.drags(ITERATIONS), converged))[-1] + 1
    assert last_miss < ITERATIONS / 2
    solve = partial(foam.drags, last_miss + 1, every=last_miss + 1)
    assert _is_accurate(solve()[-1], converged)
    return lambda: seconds(solve), f"{foam.cells:,} cells, {last_miss + 1} iterations"


def _drag_row(scratch: str, converged: Result) -> Row:
    """In a large domain the far jet never quite settles, hence the low factors and the mean."""
    foam = _simple_foam(scratch, converged, 1.4, whole=False, reach=2.4, relaxation=(0.7, 0.3))
    drags, ours = foam.drags(1000)[500:] * 1e3, _drag(converged) * 1e3
    detail = f"simpleFoam {drags.mean():.2f} ± {drags.std():.2f} mN/m, ours {ours:.2f}"
    difference = 100 * abs(drags.mean() / ours - 1)
    return Row("Airfoil: difference in converged drag [%]", detail, difference)


def _comparison(scratch: str, repeats: int) -> Iterator[Row]:
    converged = run(_laminar(2.0), keep_fields=True)
    refinement = _coarsest(lambda each: _drag(run(_laminar(each))), converged)
    on_whole, whole_effort = _baseline(scratch, converged, whole=True)
    on_half, half_effort = _baseline(scratch, converged, whole=False)
    cases = _laminar(refinement), _laminar(1.0), _case(None, refinement)
    whole, half, ours, default, ions = medians(
        2 * repeats - 1, on_whole, on_half, *(partial(_mesh_and_solve, case) for case in cases)
    )
    yield Row(
        "Airfoil: speed-up over simpleFoam",
        f"simpleFoam {whole:.2f} s ({whole_effort}), ours {ours:.2f} s (refinement {refinement:g})",
        whole / ours,
        5,
    )
    yield Row("The same, on our default mesh", f"ours {default:.2f} s", whole / default)
    yield Row(
        "The same, with a symmetry plane for simpleFoam alone",
        f"simpleFoam {half:.2f} s ({half_effort})",
        half / ours,
    )
    yield Row("The same, with our ions alone and no flow", f"ours {ions:.2f} s", whole / ions)
    yield _drag_row(scratch, converged)


def rows(repeats: int) -> Iterator[Row]:
    cases = _case({}), _case({}, voltages=VOLTAGES)
    # The first run may compile forms that the cache lacks.
    run(_case({}, min(REFINEMENTS)))
    first, curve = medians(repeats, *(partial(_mesh_and_solve, case) for case in cases))
    each_next = (curve - first) / (len(VOLTAGES) - 1)
    yield Row("Airfoil, turbulent: the first voltage [s]", "20 kV", first, 10, False)
    yield Row("The same: each next voltage [s]", "18, 16 and 14 kV", each_next, 3, False)
    if not shutil.which("simpleFoam"):
        print("The airfoil's baseline needs: apt-get install openfoam", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as scratch:
        yield from _comparison(scratch, repeats)
