"""The plot of a calibration."""

import numpy as np
from matplotlib.figure import Figure

from corona_fem.measurement.calibrated import Calibration
from corona_fem.output.plots.canvas import COLOURS, from_zero, legend, new_figure
from corona_fem.output.plots.measured import draw_measured

_VOLTAGE = "Voltage [kV]"


def residual_figure(calibration: Calibration) -> Figure:
    points = calibration.measurement
    units, voltages = points[0].units, np.array([point.voltage / 1e3 for point in points])
    figure, (curves, residuals) = new_figure(
        (_VOLTAGE, units.label("Current", units.current)),
        (_VOLTAGE, "Miss of the calibrated current [%]"),
    )
    for each, label, style in (
        (calibration, "calibrated", "-"),
        (calibration.blind, "as in the case", "--"),
    ):
        currents = [point.computed * units.current.factor for point in each.measurement]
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
