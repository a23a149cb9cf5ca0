"""The paper's studies, by the tables and figures that `python -m cases.paper` writes."""

import re
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from pytest import approx
from seen import numbers
from support import ROOT, finish, start, write

STUDIES = {"wire_to_cylinder", "full_scale", "laws", "macroscopic", "appendix", "beyond"}
# Kiousis's curve may not ship. This one is an independent implementation's, with the printed law.
STAND_IN = "U [kV],I [mA/m]\n15,0.1611\n20,0.3587\n"


@pytest.fixture(scope="module", params=["quick", pytest.param("full", marks=pytest.mark.slow)])
def pages(request, store):
    def make(folder):
        options, ranks = (["--quick"], 1) if request.param == "quick" else ([], 2)
        env = {"KIOUSIS_CSV": str(write(folder / "measured.csv", STAND_IN))}
        command = sys.executable, "-m", "cases.paper", *options, "--output", folder
        finish(start(*command, ranks=ranks, cwd=ROOT, env=env))
        return folder

    return store.once(f"paper-{request.param}", make)


def table(pages, study, title):
    """Each row's cells."""
    text = (pages / f"{study}.md").read_text(encoding="utf-8")
    lines = text.split(f"## {title}")[1].split("\n\n")[1].splitlines()
    return [line.strip("| ").split(" | ") for line in lines[2:]]


def figures(pages, study, title):
    """Each row's numbers after its first cell, by that cell."""
    return {name: np.array(numbers(" ".join(rest))) for name, *rest in table(pages, study, title)}


def test_every_study_has_a_page_with_its_pictures(pages):
    assert {path.stem for path in pages.glob("*.md")} == STUDIES
    text = "".join(path.read_text(encoding="utf-8") for path in pages.glob("*.md"))
    assert "nan" not in text
    shown = set(re.findall(r"\]\((.*\.png)\)", text))
    assert "zheng.png" in shown
    assert shown == {path.name for path in pages.glob("*.png")}
    for name in shown:
        # Axes and text are black or grey, so whatever has a hue was plotted.
        assert (np.ptp(imread(pages / name)[..., :3], axis=2) > 0.2).sum() > 500, name


def test_the_onset_fields_are_up_to_four_per_cent_over_the_papers(pages):
    found = figures(pages, "full_scale", "Onset field")
    for radius, printed in {"50 µm": [14.79, 19.75], "700 µm": [6.690, 7.352]}.items():
        assert found[radius][[2, 4]] == approx(printed)
        assert found[radius][[1, 3]] / printed == approx([1.02, 1.02], abs=0.02)


def test_zhengs_curve_is_met_with_photoionization_and_missed_without(pages):
    found = figures(pages, "full_scale", "Against Zheng")
    for voltage in ("40", "45", "50"):
        _, with_photons, without = found[voltage]
        assert abs(with_photons) < 4
        assert without < -15


def test_the_fitted_laws_are_the_papers(pages):
    rows = table(pages, "laws", "Fitted parameters")
    found = {(radius, photons): np.array(rest, float) for radius, photons, *rest in rows}
    assert found["50 µm", "yes"][[1, 3]] == approx([14.79, 73.94])
    for (_, photons), (onset, printed_onset, slope, printed_slope) in found.items():
        assert onset == approx(printed_onset, rel=0.04)
        # Without photons the samples curve, and the paper does not say which of them it fitted.
        assert slope == approx(printed_slope, rel=0.04 if photons == "yes" else 0.4)


def test_a_soft_law_costs_what_the_appendix_says(pages):
    found = figures(pages, "appendix", "Error of the current")
    assert found["700 µm"][::2] == approx([14.16, 7.36, 3.21, 1.82, 0.56], abs=0.25)
    assert found["50 µm"][::2] == approx([3.62, 2.24, 1.41, 1.13, 0.89], abs=1.05)


def test_the_default_law_follows_the_full_scale_model_where_the_recipe_does_not(pages):
    default, recipe = (
        np.concatenate(list(figures(pages, "beyond", title).values()))
        for title in ("Default law", "The paper's recipe")
    )
    assert np.abs(default).max() < 2
    assert recipe.max() < -5


def test_the_wire_before_a_cylinder_is_an_independent_implementations(pages):
    found = figures(pages, "wire_to_cylinder", "With the printed law")
    assert found["30, 15"] == approx([0.06624, 0.2632, 0.5678, 90.76, 5742], rel=0.01)
    assert found["20, 15"] == approx([0.2095, 0.7348, 1.534, 164.5, 5304], rel=0.01)
    misses = figures(pages, "wire_to_cylinder", "Against Kiousis")
    assert [misses[voltage][0] for voltage in ("15", "20")] == approx([0, 0], abs=1)
