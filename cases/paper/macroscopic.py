"""Section 5: the macroscopic model, with the paper's recipe, against the full-scale one."""

from itertools import product
from typing import Any

from cases.paper.common import (
    CURRENT,
    FAR_ABOVE,
    PAPER_RECIPE,
    VOLTAGE,
    Page,
    Scope,
    coaxial,
    plot_curve,
    size,
)
from corona_fem import Case, Result

PROFILES = list(product((50e-6, 700e-6), (0.09, 0.02)))


def cases(scope: Scope) -> dict[Any, Case]:
    runs = {}
    for radius, gap in product(scope.shown_radii, scope.gaps):
        tube = radius, gap, scope.working_voltages(radius, gap)
        runs[radius, gap, "full_scale"] = coaxial(*tube, "full_scale")
        runs[radius, gap, "radial_drift"] = coaxial(*tube, "radial_drift", injection=PAPER_RECIPE)
    return runs


def _profiles(
    panel: Any, results: dict[Any, Result], radius: float, gap: float, reach: float
) -> None:
    for colour, share in enumerate((0, 0.5, 1)):
        for kind, style in (("full_scale", "-"), ("radial_drift", "--")):
            points = results[radius, gap, kind].points[FAR_ABOVE]
            point = points[int(share * (len(points) - 1))]
            near = point.radii - radius < reach
            label = f"{point.voltage / 1e3:.3g} kV" if style == "-" else None
            distance = (point.radii[near] - radius) * 1e3
            panel.plot(distance, point.positive_density[near], f"C{colour}{style}", label=label)
    panel.set_title(size(radius, gap))


def report(results: dict[Any, Result], page: Page, scope: Scope) -> None:
    styles = "Full-scale (solid) and macroscopic (dashed)"
    title, count = f"{styles} currents", len(scope.shown_radii)
    with page.figure("macroscopic_currents", title, VOLTAGE, CURRENT, count) as panels:
        for panel, radius in zip(panels, scope.shown_radii, strict=True):
            for colour, gap in enumerate(scope.gaps):
                plot_curve(
                    panel,
                    results[radius, gap, "full_scale"],
                    f"C{colour}",
                    label=f"{gap * 100:g} cm",
                )
                plot_curve(panel, results[radius, gap, "radial_drift"], f"C{colour}--")
            panel.set_title(size(radius))

    axes = "Distance from the wire [mm]", "Positive ions [1/m³]"
    with page.figure("density_profiles", f"{styles} densities", *axes, 4) as panels:
        for panel, (radius, gap) in zip(panels, PROFILES, strict=True):
            _profiles(panel, results, radius, gap, reach=gap)
    with page.figure("density_near_wire", f"{styles} densities near the wire", *axes, 2) as panels:
        for panel, (radius, gap) in zip(panels, PROFILES[2:], strict=True):
            _profiles(panel, results, radius, gap, reach=0.6e-3)
