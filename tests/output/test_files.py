import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista
from pytest import approx
from support import column, finish, rows, start, summary

VOLTAGES = [3e3, 10e3, 15e3, 20e3]
ARRAYS = {
    "potential": 1,
    "electric_field": 3,
    "ion_density": 1,
    "current_density": 3,
    "force_density": 3,
}


@pytest.fixture(scope="module", params=[1, 2], ids=["one rank", "two ranks"])
def folder(request, store):
    example = store.example if request.param == 1 else store.example_on_two_ranks
    return example("wire_to_cylinder").folder


def test_the_tables(folder):
    table, about = rows(folder / "iv.csv"), summary(folder)
    assert list(table[0])[:3] == ["voltage_V", "current_A_per_m", "power_W_per_m"]
    assert column(folder, "power_W_per_m") == approx(column(folder) * VOLTAGES)
    assert column(folder, "current_collector_A_per_m")[1:] == approx(column(folder)[1:], rel=1e-3)
    assert about["format_version"] == 1
    assert about["case"]["geometry"]["emitter_radius"] == 5e-5
    assert {"law", "mesh", "solve", "output"} <= set(about["timings_s"])
    assert about["onset_field_V_per_m"] == approx(15.33e6, rel=0.005)

    along = [
        row
        for row in rows(folder / "surfaces.csv")
        if (row["voltage_V"], row["electrode"]) == ("20000", "collector")
    ]
    length, density = np.array(
        [(row["arc_length_m"], row["current_density_A_per_m2"]) for row in along], float
    ).T
    assert np.trapezoid(density, length) == approx(column(folder)[-1], rel=0.02)


def test_the_fields(folder):
    reader = pyvista.get_reader(folder / "fields.pvd")
    assert reader.time_values == VOLTAGES
    reader.set_active_time_value(20e3)
    grid = reader.read()[0]
    assert set(grid.point_data) == set(ARRAYS)
    assert set(grid.celltypes) == {pyvista.CellType.QUADRATIC_TRIANGLE}
    on_wire = np.isclose(grid["potential"], 20e3, rtol=1e-9)
    assert np.linalg.norm(grid.points[on_wire], axis=1) == approx(50e-6, rel=1e-9)
    assert np.linalg.norm(grid["electric_field"][on_wire], axis=1) == approx(15.33e6, rel=0.05)
    assert grid.integrate_data()["force_density"][0, 0] == approx(
        column(folder, "thrust_N_per_m")[-1], rel=0.03
    )


@pytest.mark.skipif(not shutil.which("pvpython"), reason="needs ParaView's pvpython")
def test_paraview_opens_the_fields(folder):
    system = {"PATH": "/usr/bin:/bin"}  # Debian's pvpython looks for its own Python there.
    command = (
        shutil.which("pvpython"),
        Path(__file__).with_name("paraview_check.py"),
        folder / "fields.pvd",
    )
    steps = json.loads(finish(start(*command, env=system))[0].splitlines()[-1])
    assert [step["time"] for step in steps] == VOLTAGES
    for step, thrust in zip(steps, column(folder, "thrust_N_per_m"), strict=True):
        assert step["components"] == ARRAYS
        assert (step["cells"], step["cell_types"]) == (summary(folder)["cells"], [22])
        assert step["potential"] == approx([0, step["time"]], abs=1e-3)
        assert step["force"][0] == approx(thrust, rel=0.03, abs=1e-9)
