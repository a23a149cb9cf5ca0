"""Field and ion current along the ground, and the shipped power lines."""

import numpy as np
import pytest
from pytest import approx
from support import (
    ROOT,
    circle,
    coaxial,
    column,
    electrodes,
    make_case,
    rows,
    solve,
    summary,
    write,
)

from corona_fem import load_case, run
from corona_fem.models.ions import text as headlines
from corona_fem.models.ions.figures.ground import ground_figure
from corona_fem.output.files import names
from corona_fem.output.report import overview


def along_ground(folder):
    table = rows(folder / "ground.csv")
    return {key: np.array([float(row[key]) for row in table]) for key in table[0]}


def shipped(tmp_path_factory, name):
    """At 500 kV alone, on a coarse mesh."""
    folder = tmp_path_factory.mktemp(name)
    text = (ROOT / f"cases/{name}.toml").read_text().replace('"450 kV", ', "")
    case = load_case(write(folder / "case.toml", text + "[mesh]\nrefinement = 0.4\n"))
    return folder, run(case, folder, figures=False)


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    return shipped(tmp_path_factory, "hvdc_line")


@pytest.fixture(scope="module")
def crosswind(tmp_path_factory):
    return shipped(tmp_path_factory, "hvdc_line_crosswind")


def test_the_ground_under_a_negative_wire(tmp_path):
    radius, height, voltage = 1e-4, 0.03, -15e3
    wire = electrodes([circle("wire", 0, height, radius)], [], ground_plane=0)
    tables = {"injection": {"law": "kaptzov"}, "mesh": {"refinement": 0.7}}
    result = run(make_case(wire, [voltage], **tables), tmp_path, figures=False)
    ground = along_ground(tmp_path)
    x = ground["x_m"]
    by_images = 2 * voltage * height / (x**2 + height**2) / np.arccosh(height / radius)
    assert ground["uncharged_field_V_per_m"] == approx(by_images, abs=-0.02 * by_images.min())
    assert np.trapezoid(ground["current_density_A_per_m2"], x) == approx(
        result.currents[0], rel=0.03
    )
    about = summary(tmp_path)
    assert about["ground"]["peak_negative_field_V_per_m"] == approx(ground["field_V_per_m"].min())
    assert about["ground"]["peak_positive_field_x_m"] is None
    assert "corona_loss_W_per_m" not in about

    run(
        make_case(
            wire | {"ground_plane": None, "enclosure": {"x": [-0.1, 0.1], "y": [0, 0.1]}},
            [-1e3],
            **tables,
        ),
        tmp_path,
        figures=False,
        overwrite=True,
    )
    assert not (tmp_path / names.GROUND).exists()


def test_a_line_in_calm_air(calm):
    folder, result = calm
    about = summary(folder)
    assert 2 < about["corona_loss_W_per_m"] == approx(column(folder, "power_W_per_m")[0])
    assert about["corona_loss_W_per_m"] < 30
    assert column(folder, "current_imbalance") < 0.01
    for word, sign in ("positive", 1), ("negative", -1):
        field, nominal, density = (
            sign * about["ground"][f"peak_{word}_{key}"]
            for key in ("field_V_per_m", "uncharged_field_V_per_m", "current_density_A_per_m2")
        )
        # The bundle is a conductor of radius 0.21 m, with its three images.
        assert nominal == approx(8.85e3, rel=0.03)
        assert 1.2 * nominal < field < 40e3
        assert 10e-9 < density < 300e-9
        assert 7.5 < -sign * about["ground"][f"peak_{word}_field_x_m"] < 16
        assert sign * column(folder, f"ground_peak_{word}_field_V_per_m") == approx([field])
    assert sum("thicker" in each for each in result.warnings) == 1
    assert not any("as they age" in each for each in result.warnings)
    assert any("narrow beams" in each for each in result.warnings)
    assert result.points[0].room_effect is None


@pytest.mark.parametrize(("gap", "voltage", "is_old"), [(0.1, 30e3, False), (3.0, 200e3, True)])
def test_a_run_warns_if_its_ions_grow_old(gap, voltage, is_old):
    result = solve(coaxial(5e-4, gap), [voltage], model={"kind": "radial_drift"})
    assert any("as they age" in each for each in result.warnings) == is_old


def test_a_line_is_shown_in_its_engineers_terms(calm):
    _, result = calm
    assert [unit for _, _, unit in headlines.key_figures(result)[2:]] == [
        "µA/m",
        "kW/km",
        "kV/m",
        "nA/m²",
    ]
    assert len(overview.ground_table(result).rows) == 2
    assert "hrust" not in result._repr_html_()
    assert result.plot().axes[1].get_ylabel() == "Corona loss [kW/km]"
    field, density = ground_figure(result).axes
    assert field.get_legend_handles_labels()[1] == ["500 kV", "500 kV, no ions"]
    assert density.get_ylabel() == "Ion current density [nA/m²]"


def test_a_crosswind_moves_the_ions_downwind(calm, crosswind):
    def centre(folder):
        ground = along_ground(folder)
        near = np.abs(ground["x_m"]) < 60
        x, size = ground["x_m"][near], np.abs(ground["current_density_A_per_m2"][near])
        return np.trapezoid(x * size, x) / np.trapezoid(size, x)

    assert centre(crosswind[0]) > centre(calm[0]) + 10
    still, blown = (summary(folder)["ground"] for folder, _ in (calm, crosswind))
    for key in ("peak_positive_field_V_per_m", "peak_negative_field_V_per_m"):
        assert blown[key] < still[key]
    assert column(crosswind[0], "current_imbalance") < 0.01
