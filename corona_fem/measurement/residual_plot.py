"""The plot of a calibration."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from corona_fem.output.plots.canvas import COLOURS, from_zero, legend, new_figure
from corona_fem.output.plots.measured import draw_measured
from corona_fem.results.measured import MeasuredPoint
from corona_fem.results.units import CURRENT

_VOLTAGE = "Voltage [kV]"


def residual_figure(points: Sequence[MeasuredPoint], before: Sequence[MeasuredPoint]) -> Figure:
    """The readings beside the calibrated curve, and beside the case's own."""
    units, voltages = points[0].units, np.array([point.voltage / 1e3 for point in points])
    figure, (curves, residuals) = new_figure(
        (_VOLTAGE, units.label("Current", CURRENT)),
        (_VOLTAGE, "Miss of the calibrated current [%]"),
    )
    for each, label, style in (points, "calibrated", "-"), (before, "as in the case", "--"):
        currents = [point.computed * units.current.factor for point in each]
        curves.plot(voltages, currents, style, marker="." * (not np.ptp(voltages)), label=label)
    draw_measured(curves, points)
    from_zero(curves)
    curves.xaxis.set_inverted(voltages[-1] < 0)
    legend(curves)

    residuals.axhline(0, color="grey", linewidth=0.6)
    size, misses = 4 if len(points) < 100 else 2, [100 * point.deviation for point in points]
    residuals.plot(voltages, misses, "o", markersize=size, color=COLOURS[0])
    reach = np.abs(residuals.get_ylim()).max()
    residuals.set(xlim=curves.get_xlim(), ylim=(-reach, reach))
    return figure
