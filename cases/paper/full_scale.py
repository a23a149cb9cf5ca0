"""Sections 4.1 and 4.2: validation of the full-scale model, and the ionization layer."""

from pathlib import Path
from typing import Any

from cases.paper.common import (
    CURRENT,
    PHOTONS,
    VOLTAGE,
    Page,
    Scope,
    coaxial,
    plot_curve,
    plot_measured,
    size,
)
from corona_fem import Case, Result

ZHENG = {"file": Path(__file__).parents[1] / "data" / "zheng2015_coaxial.csv"}
# The paper's onset fields [MV/m]: Monrolin's formula, with and without photoionization.
PRINTED_ONSETS = {
    50e-6: (14.79, 14.79, 19.75),
    300e-6: (8.044, 8.244, 9.472),
    700e-6: (6.471, 6.690, 7.352),
}


def cases(scope: Scope) -> dict[Any, Case]:
    runs = {}
    for photons in PHOTONS:
        voltages = scope.voltages(20e3, 53e3, 34)
        runs["zheng", photons] = coaxial(
            700e-6, 0.1035, voltages, "full_scale", photons, measurement=ZHENG
        )
        runs["short", photons] = coaxial(
            50e-6, 0.02, scope.voltages(4e3, 30e3, 27), "full_scale", photons
        )
        for radius in scope.shown_radii:
            runs[radius, photons] = coaxial(radius, 0.09, [0], "full_scale", photons)
    return runs


def _miss(point: Any) -> str:
    return "below the onset" if point.below_onset else f"{point.deviation:+.1%}"


def report(results: dict[Any, Result], page: Page, scope: Scope) -> None:
    zheng = results["zheng", True]
    with page.figure("zheng", "700 µm, 10.35 cm", VOLTAGE, CURRENT) as (panel,):
        for photons, label in PHOTONS.items():
            plot_curve(panel, results["zheng", photons], label=label)
        plot_measured(panel, zheng, "Zheng et al. 2015")
    page.text("The measurement is second-hand, and its identity and unit are inferred.")
    page.table(
        "Against Zheng",
        [VOLTAGE, "Measured [mA/m]", *PHOTONS.values()],
        [
            [
                f"{a.voltage / 1e3:g}",
                f"{a.current * 1e3:.4g}",
                _miss(a),
                _miss(b),
            ]
            for a, b in zip(zheng.measurement, results["zheng", False].measurement, strict=True)
        ],
    )
    page.table(
        "Onset field [MV/m] at 1e-6 A/m, gap 9 cm",
        ["Radius", "Monrolin", "With photoionization", "Paper", "Without", "Paper"],
        [
            [
                size(radius), f"{formula:g}",
                f"{results[radius, True].onset_field / 1e6:.4g}", f"{lit:g}",
                f"{results[radius, False].onset_field / 1e6:.4g}", f"{unlit:g}",
            ]
            for radius, (formula, lit, unlit) in PRINTED_ONSETS.items()
            if radius in scope.shown_radii
        ],
    )  # fmt: skip
    with page.figure("short_gap", "50 µm, 2 cm", VOLTAGE, CURRENT) as (panel,):
        for photons, label in PHOTONS.items():
            plot_curve(panel, results["short", photons], label=label)

    top = zheng.points[-1]
    title = "Cumulative source integral at 53 kV"
    with page.figure("cumulative_source", title, "r − R [m]", "∫ S r dr [1/(m s)]") as (panel,):
        for name, source in top.cumulative_sources.items():
            panel.semilogx(top.radii - 700e-6, source, label=name)
        panel.axvline(top.ionization_length, color="grey", linestyle=":", label="98 %")
        panel.set_xlim(1e-7, 0.1)
    lit = [point for point in zheng.points if point.voltage > zheng.onset_voltage]
    with page.figure("ionization_length", "Ionization length", VOLTAGE, "Length [µm]") as (panel,):
        for name in top.ionization_lengths:
            lengths = [point.ionization_lengths[name] * 1e6 for point in lit]
            panel.plot([point.voltage / 1e3 for point in lit], lengths, label=name)
        panel.set_ylim(0, 170)
