"""The appendix: how n_min and E_ref move the macroscopic current."""

from typing import Any

from cases.paper.common import (
    CURRENT,
    PRINTED_FITS,
    VOLTAGE,
    Page,
    Scope,
    coaxial,
    exponential,
    plot_curve,
    size,
)
from corona_fem import Case, Result, derive_law

FLOORS = (1e11, 1e10, 1e9, 1e8, 1e7)
SLOPES = (1e-2, 5e-3, 2e-3, 1e-3, 1e-4)
PRINTED_ERRORS = {50e-6: (3.62, 2.24, 1.41, 1.13, 0.89), 700e-6: (14.16, 7.36, 3.21, 1.82, 0.56)}


def cases(scope: Scope) -> dict[Any, Case]:
    runs: dict[Any, Case] = {}
    for floor in FLOORS:
        law = exponential(*PRINTED_FITS[700e-6, True], minimum_density=floor)
        runs[floor] = coaxial(
            700e-6, 0.1035, scope.voltages(15e3, 50e3, 71), "radial_drift", injection=law
        )
    voltages = scope.voltages(5e3, 50e3, 31)
    for radius in PRINTED_ERRORS:
        runs[radius, "full"] = coaxial(radius, 0.09, voltages, "full_scale")
        onset = derive_law(radius).exponential.onset_field
        for slope in SLOPES:
            law = exponential(onset, slope * onset)
            runs[radius, slope] = coaxial(radius, 0.09, voltages, "radial_drift", injection=law)
    return runs


def report(results: dict[Any, Result], page: Page, scope: Scope) -> None:
    with page.figure("minimum_density", "n_min: 700 µm, 10.35 cm", VOLTAGE, CURRENT, 2) as panels:
        for panel, scale in zip(panels, ("linear", "log"), strict=True):
            for floor in FLOORS:
                plot_curve(panel, results[floor], label=f"{floor:.0e} m⁻³")
            panel.set_yscale(scale)

    rows = []
    with page.figure("reference_field", "E_ref / Ē_on, gap 9 cm", VOLTAGE, CURRENT, 2) as panels:
        for panel, (radius, printed) in zip(panels, PRINTED_ERRORS.items(), strict=True):
            full = results[radius, "full"]
            plot_curve(panel, full, "k.", label="full scale")
            rows.append([size(radius)])
            for slope, error in zip(SLOPES, printed, strict=True):
                plot_curve(panel, results[radius, slope], label=f"{slope:g}")
                ours = 100 * abs(results[radius, slope].currents[-1] / full.currents[-1] - 1)
                rows[-1].append(f"{ours:.2f} ({error:g})")
            panel.set_title(size(radius))
    header = ["Radius", *(f"{slope:g} Ē_on" for slope in SLOPES)]
    page.table("Error of the current at 50 kV [%], with the paper's in brackets", header, rows)
