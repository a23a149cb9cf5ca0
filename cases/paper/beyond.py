"""Beyond the paper: the default law and the paper's recipe against the full-scale current."""

from itertools import product
from typing import Any

import numpy as np

from cases.paper.common import GAPS, PAPER_RECIPE, RADII, Page, coaxial, size, working_voltages
from corona_fem import Case, Result

LAWS = {"Default law": {"law": "derived"}, "The paper's recipe": PAPER_RECIPE}
# Where working_voltages has 1.1 V_on, and 1.5 V_on and all above.
NEAR, ABOVE = 3, slice(6, None)


def cases() -> dict[Any, Case]:
    runs = {}
    for radius, gap in product(RADII, GAPS):
        voltages = working_voltages(radius, gap)
        runs[radius, gap, "full"] = coaxial(radius, gap, voltages, "full_scale")
        for name, law in LAWS.items():
            runs[radius, gap, name] = coaxial(radius, gap, voltages, "radial_drift", injection=law)
    return runs


def report(results: dict[Any, Result], page: Page) -> None:
    def cell(radius: float, gap: float, name: str) -> str:
        errors = 100 * (
            results[radius, gap, name].currents / results[radius, gap, "full"].currents - 1
        )
        return f"{errors[NEAR]:+.1f} / {errors[ABOVE][np.abs(errors[ABOVE]).argmax()]:+.1f}"

    for name in LAWS:
        page.table(
            f"{name}: error [%] at 1.1 V_on / at worst from 1.5 V_on up",
            ["Radius", *(f"{gap * 100:g} cm" for gap in GAPS)],
            [[size(radius), *(cell(radius, gap, name) for gap in GAPS)] for radius in RADII],
        )
