"""Section 4.3: ion density against surface field, and the paper's fits to it."""

from itertools import product
from typing import Any

import numpy as np

from cases.paper.common import (
    PAPER_RECIPE,
    PHOTONS,
    PRINTED_FITS,
    Page,
    Scope,
    coaxial,
    size,
)
from corona_fem import Case, Result

FIELD, DENSITY = "Surface field [MV/m]", "Ion density at the layer's edge [1/m³]"


def cases(scope: Scope) -> dict[Any, Case]:
    runs: dict[Any, Case] = {
        (radius, gap, photons): coaxial(
            radius, gap, scope.working_voltages(radius, gap, photons), "full_scale", photons
        )
        for radius, gap, photons in product(scope.radii, scope.gaps, PHOTONS)
    }
    for radius, photons in product(scope.shown_radii, PHOTONS):
        runs[radius, photons] = coaxial(
            radius, 0.09, [0], "radial_drift", photons, injection=PAPER_RECIPE
        )
    return runs


def _plot_samples(panel: Any, result: Result, *style: str, **options: Any) -> None:
    samples = result.samples
    panel.semilogy(np.array(samples.surface_field) / 1e6, samples.edge_density, *style, **options)
    panel.ticklabel_format(axis="x", useOffset=False)


def report(results: dict[Any, Result], page: Page, scope: Scope) -> None:
    for photons, label in PHOTONS.items():
        name = "density_against_field_" + label.split()[0]
        with page.figure(name, f"Samples {label}", FIELD, DENSITY, len(scope.radii)) as panels:
            for (panel, radius), gap in product(zip(panels, scope.radii, strict=True), scope.gaps):
                _plot_samples(panel, results[radius, gap, photons], ".-", label=f"{gap * 100:g} cm")
                panel.set_title(size(radius))

    printed = {key: PRINTED_FITS[key] for key in product(scope.shown_radii, PHOTONS)}
    fits = {key: results[key].device.law["laws"][0]["exponential"] for key in printed}
    shown = scope.shown_radii
    densities = np.geomspace(1e9, 1e17)
    with page.figure("fits", "The paper's fits, gap 9 cm", FIELD, DENSITY, len(shown)) as panels:
        for (panel, radius), photons in product(zip(panels, shown, strict=True), PHOTONS):
            fit, colour = fits[radius, photons], f"C{1 - photons}"
            _plot_samples(
                panel, results[radius, 0.09, photons], ".", color=colour, label=PHOTONS[photons]
            )
            fields = fit["onset_field"] + fit["reference_field"] * np.log(densities / 1e9)
            panel.semilogy(fields / 1e6, densities, color=colour)
            panel.set_title(size(radius))
    page.table(
        "Fitted parameters, n_ref = 1e9 m⁻³",
        ["Radius", "Photoionization", "Ē_on [MV/m]", "Paper", "E_ref [kV/m]", "Paper"],
        [
            [
                size(key[0]), "yes" if key[1] else "no",
                f"{fits[key]['onset_field'] / 1e6:.4g}", f"{onset / 1e6:.4g}",
                f"{fits[key]['reference_field'] / 1e3:.4g}", f"{slope / 1e3:.4g}",
            ]
            for key, (onset, slope) in printed.items()
        ],
    )  # fmt: skip
