"""What a calibration returns, and what is written and said of it."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from corona_fem.measurement.comparison import measurement_lines, measurement_summary, misses
from corona_fem.output.text import four_figures
from corona_fem.results import CURRENT, MeasuredPoint, Notice, TextTable, texts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Blind:
    """The case's own values, and the measurement beside the curve that they give."""

    ion_mobility: float
    roughness: float
    measurement: tuple[MeasuredPoint, ...]


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fitted values and their standard errors, in SI units. An unknown error is NaN.

    `lines` go into a case. Unless the two are `separable` and `physical`, `warnings` says why not.
    `measurement` has the readings beside the calibrated curve, which was solved `passes` times.
    """

    ion_mobility: float
    ion_mobility_error: float
    roughness: float
    roughness_error: float
    correlation: float
    separable: bool
    physical: bool
    lines: tuple[str, ...]
    notices: tuple[Notice, ...]
    passes: int
    measurement: tuple[MeasuredPoint, ...] = field(repr=False)
    blind: Blind = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.notices, "warning")

    def plot(self) -> "Figure":
        """The readings with the calibrated curve and the case's own, beside the residuals."""
        # These load matplotlib, which a calibration without figures does not need.
        from corona_fem.output.plots.canvas import COLOURS, from_zero, legend, new_figure
        from corona_fem.output.plots.measured import draw_measured

        points, before = self.measurement, self.blind.measurement
        units, voltages = points[0].units, np.array([point.voltage / 1e3 for point in points])
        figure, (curves, residuals) = new_figure(
            ("Voltage [kV]", units.label("Current", CURRENT)),
            ("Voltage [kV]", "Miss of the calibrated current [%]"),
        )
        for each, label, style in (points, "calibrated", "-"), (before, "as in the case", "--"):
            currents = [point.computed * units.current.factor for point in each]
            curves.plot(voltages, currents, style, marker="." * (not np.ptp(voltages)), label=label)
        draw_measured(curves, points)
        from_zero(curves)
        curves.xaxis.set_inverted(voltages[-1] < 0)
        legend(curves)

        residuals.axhline(0, color="grey", linewidth=0.6)
        size, shares = 4 if len(points) < 100 else 2, [100 * point.deviation for point in points]
        residuals.plot(voltages, shares, "o", markersize=size, color=COLOURS[0])
        reach = np.abs(residuals.get_ylim()).max()
        residuals.set(xlim=curves.get_xlim(), ylim=(-reach, reach))
        return figure


def calibration_record(calibration: Calibration) -> dict[str, Any]:
    """The content of calibration.json."""
    blind = calibration.blind
    return {
        "units": "SI",
        **{each.name: getattr(calibration, each.name) for each in fields(calibration) if each.repr},
        "warnings": calibration.warnings,
        "blind": {
            "ion_mobility": blind.ion_mobility,
            "roughness": blind.roughness,
            **misses(point.deviation for point in blind.measurement),
        },
        "measurement": measurement_summary(calibration.measurement),
    }


def calibration_table(calibration: Calibration) -> TextTable:
    rows = []
    for name, label, factor in (
        ("ion_mobility", "Ion mobility [cm²/(V·s)]", 1e4),
        ("roughness", "Roughness", 1.0),
    ):
        values = (factor * getattr(each, name) for each in (calibration.blind, calibration))
        error = factor * getattr(calibration, f"{name}_error")
        rows.append([label, *map(four_figures, values), f"{error:#.2g}" * bool(np.isfinite(error))])
    return TextTable("Calibration", ["", "In the case", "Fitted", "Standard error"], rows)


def calibration_lines(calibration: Calibration) -> list[str]:
    lines = measurement_lines(calibration.measurement)
    before = misses(point.deviation for point in calibration.blind.measurement)
    if before["compared_points"]:
        lines.insert(1, f"Before, the median miss was {before['median_miss']:.1%}.")
    return [*lines, "", "For the cases of this rig:", *calibration.lines, ""]
