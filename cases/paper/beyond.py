"""Beyond the paper: the default law and the paper's recipe against the full-scale current."""

from itertools import product
from typing import Any

from cases.paper.common import FAR_ABOVE, JUST_ABOVE, PAPER_RECIPE, Page, Scope, coaxial, size
from corona_fem import Case, Result

LAWS = {"Default law": {"law": "derived"}, "The paper's recipe": PAPER_RECIPE}


def cases(scope: Scope) -> dict[Any, Case]:
    runs = {}
    for radius, gap in product(scope.radii, scope.gaps):
        voltages = scope.working_voltages(radius, gap)
        runs[radius, gap, "full"] = coaxial(radius, gap, voltages, "full_scale")
        for name, law in LAWS.items():
            runs[radius, gap, name] = coaxial(radius, gap, voltages, "radial_drift", injection=law)
    return runs


def report(results: dict[Any, Result], page: Page, scope: Scope) -> None:
    def cell(radius: float, gap: float, name: str) -> str:
        errors = 100 * (
            results[radius, gap, name].currents / results[radius, gap, "full"].currents - 1
        )
        return f"{errors[JUST_ABOVE]:+.1f} / {max(errors[FAR_ABOVE], key=abs):+.1f}"

    for name in LAWS:
        page.table(
            f"{name}: error [%] at 1.1 V_on / at worst from 1.5 V_on up",
            ["Radius", *(f"{gap * 100:g} cm" for gap in scope.gaps)],
            [
                [size(radius), *(cell(radius, gap, name) for gap in scope.gaps)]
                for radius in scope.radii
            ],
        )
