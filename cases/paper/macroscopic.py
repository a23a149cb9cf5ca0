"""Section 5: the macroscopic model, with the paper's recipe, against the full-scale one."""

from itertools import product
from typing import Any

from cases.paper.common import (
    CURRENT,
    GAPS,
    PAPER_RECIPE,
    SHOWN_RADII,
    VOLTAGE,
    Page,
    coaxial,
    plot_curve,
    size,
    working_voltages,
)
from corona_fem import Case, Result

PROFILES = list(product((50e-6, 700e-6), (0.09, 0.02)))


def cases() -> dict[Any, Case]:
    return {
        (radius, gap, kind): coaxial(
            radius, gap, working_voltages(radius, gap), kind, injection=PAPER_RECIPE
        )
        for radius, gap, kind in product(SHOWN_RADII, GAPS, ("full_scale", "radial_drift"))
    }


def _profiles(
    panel: Any, results: dict[Any, Result], radius: float, gap: float, reach: float
) -> None:
    for colour, index in enumerate((6, 9, 13)):
        for kind, style in (("full_scale", "-"), ("radial_drift", "--")):
            point = results[radius, gap, kind].points[index]
            near = point.radii - radius < reach
            label = f"{point.voltage / 1e3:.3g} kV" if style == "-" else None
            distance = (point.radii[near] - radius) * 1e3
            panel.plot(distance, point.positive_density[near], f"C{colour}{style}", label=label)
    panel.set_title(size(radius, gap))


def report(results: dict[Any, Result], page: Page) -> None:
    styles = "Full-scale (solid) and macroscopic (dashed)"
    with page.figure("macroscopic_currents", f"{styles} currents", VOLTAGE, CURRENT, 3) as panels:
        for panel, radius in zip(panels, SHOWN_RADII, strict=True):
            for colour, gap in enumerate(GAPS):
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
