import sys
from pathlib import Path

import pytest
from pytest import approx
from support import ROOT, SMALL_CASE, cli, column, finish, start, summary, write

from corona_fem import load_case, run


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_jacobian_agrees_with_finite_differences(ranks):
    out, _ = finish(
        start(
            sys.executable,
            Path(__file__).with_name("jacobian_check.py"),
            ranks=ranks,
            env={"PYTHONPATH": f"{ROOT}:{ROOT}/tests"},
        )
    )
    errors = [float(line) for line in out.split()]
    assert len(errors) == 3 + 3 * 4 + 5
    assert max(errors) < 1e-4


def shipped(name, voltages):
    text = (ROOT / f"cases/{name}.toml").read_text()
    geometry = text[: text.index("[voltage]")]
    return f"{geometry}[voltage]\nvalues = {voltages}\n[mesh]\nrefinement = 0.7\n"


CASES = {
    "wire": SMALL_CASE.replace('"10 kV"', '"3 kV", "10 kV"'),
    "split": SMALL_CASE.replace("0.6", "2.1").replace('"10 kV", "15 kV", ', ""),
    "array": shipped("shielded_array", [13e3, 25e3]),
    "blade": shipped("blade", [24e3]),
    "row": shipped("airfoil_thruster", [16e3]),
}


@pytest.mark.parametrize(
    "name", ["wire", "split", "blade", "row", pytest.param("array", marks=pytest.mark.slow)]
)
def test_one_and_two_ranks_agree(tmp_path, name):
    case, one, two = write(tmp_path / "case.toml", CASES[name]), tmp_path / "1", tmp_path / "2"
    cli("run", case, "--no-figures", "-o", one)
    out, _ = cli("run", case, "--no-figures", "-o", two, ranks=2)
    assert out.count("Written to") == 1
    for key in ("current_A_per_m", "thrust_N_per_m"):
        assert column(two, key) == approx(column(one, key), rel=1e-6, abs=0)
    assert summary(two)["onset_voltage_V"] == approx(summary(one)["onset_voltage_V"], rel=1e-6)
    # The mesh is really shared out.
    sizes = [path.stat().st_size for path in (two / "fields").glob("*.vtu")]
    assert max(sizes) < 0.6 * max(path.stat().st_size for path in (one / "fields").glob("*.vtu"))


LARGE_MESH = """
import sys
import corona_fem.fem.direct as direct, corona_fem.fem.linear as linear
direct.LARGE, direct.RANKS_FOR_PARALLEL_ANALYSIS, linear.ITERATIVE_FROM[2] = 15_000, 2, 15_000
from corona_fem import load_case
from corona_fem.runtime.parallel import world
from corona_fem.models.simulation import Clock, Drift
solver = Drift(load_case("case.toml"), world(), Clock()).solver
current, finest = solver.solve(20e3).current, solver.newtons[-1]
if world().rank == 0:
    fallback = finest.linear.fallback
    analysis = fallback and fallback.ksp.getPC().getFactorMatrix().getMumpsIcntl(28)
    print(current, solver.ignition_voltage, finest.linear.iterations / finest.iterations, analysis)
"""


@pytest.mark.parametrize(
    ("options", "analysis"), [("", "None"), ("-corona_gmres_ksp_max_it 1", "2")]
)
def test_gmres_and_its_fallback_give_the_direct_solvers_results(tmp_path, options, analysis):
    usual = run(load_case(write(tmp_path / "case.toml", CASES["split"])))
    process = start(
        sys.executable, "-c", LARGE_MESH, cwd=tmp_path, ranks=2, env={"PETSC_OPTIONS": options}
    )
    current, ignition, iterations, fallback = finish(process)[0].split()
    assert fallback == analysis
    assert 0 < float(iterations) < 30
    assert float(current) == approx(usual.currents[0], rel=1e-6)
    assert float(ignition) == approx(usual.device.ignition_voltage, rel=1e-6)
