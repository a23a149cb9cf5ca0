import pytest
from pytest import approx
from seen import Page, states
from support import MAIN, SMALL_CASE, cli, coaxial, invoke, make_case, rows, solve, summary, write

from corona_fem import InputError, NotConvergedError, run, run_many, run_sweep

# The smaller domain does not enclose the wider gap.
SWEEP = (
    SMALL_CASE.replace('"10 kV", ', "")
    + """
[sweep]
geometry.gap = ["30 mm", "60 mm"]
"geometry.domain_radius" = ["40 mm", "1 m"]
"""
)


def test_a_sweep_goes_on_past_a_failure_and_skips_what_is_done(tmp_path):
    case, out = write(tmp_path / "sweep.toml", SWEEP), tmp_path / "out"
    assert "1 of 4 designs failed" in cli("run", case, "-o", out, ranks=2, status=1)[1]
    table = rows(out / "sweep.csv")
    assert [row["status"] for row in table] == ["ok"] * 4 + ["failed"] + ["ok"] * 2
    assert "enclose" in table[4]["message"]
    page = Page(out / "report.html")
    assert (out / "sweep.png").read_bytes() in page.pictures()
    assert "enclose" in page.text
    assert states(page.text, 1e3 * float(table[-1]["current_A_per_m"]))
    alone = solve(MAIN | {"gap": 0.06, "domain_radius": 1}, [15e3, 20e3], mesh={"refinement": 0.5})
    assert [float(row["current_A_per_m"]) for row in table[5:]] == approx(alone.currents, rel=1e-9)

    done = {path: path.stat().st_mtime_ns for path in out.glob("designs/*/checkpoint/point-*")}
    write(case, SWEEP.replace('"1 m"', '"1 m", "2 m"'))
    with pytest.raises(NotConvergedError, match="1 of 6"):
        invoke("run", case, "--no-figures", "-o", out)
    assert len(rows(out / "sweep.csv")) == 11
    assert not (out / "report.html").exists()
    assert len(done) == 6
    assert all(path.stat().st_mtime_ns == time for path, time in done.items())

    write(case, SWEEP.replace("50 um", "60 um"))
    with pytest.raises(InputError, match="--overwrite"):
        invoke("run", case, "-o", out)


def test_sweeps_and_lists_of_cases_in_python():
    tables = {"mesh": {"refinement": 0.5}, "injection": {"law": "kaptzov"}}
    case = make_case(MAIN, [20e3], sweep={"injection.roughness": [1.0, 0.7, 1]}, **tables)
    smooth, rough, again = run_sweep(case)
    assert rough.values == {"injection.roughness": 0.7}
    assert rough.result.onset_voltage == approx(0.7 * smooth.result.onset_voltage)
    assert again.result is smooth.result
    (outcome,) = run_many([make_case(MAIN, [20e3], **tables)])
    assert outcome.result.currents == approx(smooth.result.currents)
    with pytest.raises(InputError, match="run_sweep"):
        run(case)


def test_each_measurement_gets_its_own_comparison(tmp_path):
    files = [write(tmp_path / f"{k}.csv", f"U [kV],I [mA/m]\n12,{k}\n") for k in (1, 2)]
    tables = {"model": {"kind": "radial_drift"}, "injection": {"law": "kaptzov"}}
    tables["measurement"] = {"file": files[0]}
    for count in (1, 2):
        sweep = {"measurement.file": files[:count]}
        case = make_case(coaxial(2e-4, 0.03), [12e3], sweep=sweep, **tables)
        outcomes = run_sweep(case, tmp_path / "out", figures=False)
    assert [each.result.measurement[0].current for each in outcomes] == approx([1e-3, 2e-3])
    for row, measured in zip(rows(tmp_path / "out/sweep.csv"), (1e-3, 2e-3), strict=True):
        deviation = approx(float(row["current_A_per_m"]) / measured - 1)
        assert float(row["mean_deviation"]) == deviation
        assert (
            summary(tmp_path / "out" / row["folder"])["measurement"]["mean_deviation"] == deviation
        )
