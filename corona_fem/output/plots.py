"""Line plots of results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from corona_fem.drift.solution import Surface
from corona_fem.output.canvas import literal, new_figure
from corona_fem.output.overview import design_name
from corona_fem.output.results import Outcome, Result
from corona_fem.runtime.arrays import Floats, as_points

_VOLTAGE, _CURRENT, _THRUST = "Voltage [kV]", "Current [mA/m]", "Thrust [mN/m]"
_MOST_LABELS = 12


def _plot(panel: Any, points: Sequence[Any], quantity: str, **style: Any) -> None:
    """A quantity in thousandths against the voltage."""
    values = [getattr(point, quantity) * 1e3 for point in points]
    panel.plot([point.voltage / 1e3 for point in points], values, "o-", markersize=3.5, **style)


def _legend(panel: Any) -> None:
    if 0 < len(panel.get_legend_handles_labels()[1]) <= _MOST_LABELS:
        panel.legend(fontsize="small")


def iv_figure(result: Result) -> Figure:
    figure, (panel,) = new_figure((_VOLTAGE, _CURRENT))
    points = result.rising
    _plot(panel, points, "current", label="computed")
    if 1 < len(result.onset_voltages) < _MOST_LABELS - 2:
        for name in result.onset_voltages:
            currents = [point.electrode_currents[name] * 1e3 for point in points]
            panel.plot([p.voltage / 1e3 for p in points], currents, "--", label=literal(name))
    if result.measurement:
        measured = np.array([(p.voltage / 1e3, p.current * 1e3) for p in result.measurement])
        panel.plot(*measured.T, "ks", fillstyle="none", label="measured")
    if 0 < result.onset_voltage < 1.5 * points[-1].voltage:
        onset = result.onset_voltage / 1e3
        panel.axvline(onset, color="grey", linestyle=":", label=f"onset, {onset:.4g} kV")
    panel.set(title="Current", ylim=(0, None))
    _legend(panel)
    return figure


def thrust_figure(result: Result) -> Figure:
    labels = (_VOLTAGE, _THRUST), (_VOLTAGE, "Thrust per power [mN/W]")
    figure, (thrust, economy) = new_figure(*labels, size=(4.8, 4.0))
    _plot(thrust, result.rising, "thrust")
    _plot(
        economy, [p for p in result.rising if p.voltage > result.onset_voltage], "thrust_per_power"
    )
    figure.suptitle("Coulomb force on the gas, before drag")
    return figure


def _is_wire(surface: Surface) -> bool:
    return bool(np.ptp(surface.curvature) < 0.02 * surface.curvature.max())


def emission_figure(result: Result) -> Figure:
    top = result.rising[-1]
    surfaces = {name: top.surfaces[name] for name in result.onset_voltages}
    wires = all(map(_is_wire, surfaces.values()))
    across = "Direction of the surface normal from +x [deg]"
    figure, (panel,) = new_figure((across, "Emitted current density [A/m²]"))
    for name, surface in surfaces.items():
        points = as_points(surface.position)
        closed = abs(points[0] - points[-1]) < 3 * np.abs(np.diff(points)).max()
        padded = np.pad(points, 1, mode="wrap" if closed else "edge")
        steps = np.diff(padded)
        steps /= np.maximum(np.abs(steps), 1e-300)
        angle = np.angle(-1j * (steps[1:] + steps[:-1]), deg=True)
        order = np.argsort(angle)
        style = ".-" if wires else "."
        panel.plot(angle[order], surface.current_density[order], style, label=literal(name))
    title = f"Emission around each emitter at {top.voltage / 1e3:.4g} kV"
    panel.set(title=title, xlim=(-180, 180), xticks=range(-180, 181, 45), ylim=(0, None))
    _legend(panel)
    return figure


def collector_figure(result: Result) -> Figure:
    top = result.rising[-1]
    labels = (
        "Distance along the collector, from the current's centre [mm]",
        "Collected current density [mA/m²]",
    )
    figure, (panel,) = new_figure(labels)
    reach = 0.0
    for name, surface in top.surfaces.items():
        if name in result.onset_voltages:
            continue
        along, density = _unrolled(surface)
        panel.plot(along * 1e3, density * 1e3, label=literal(name))
        reach = max(reach, np.nanmax(np.abs(along[density >= 2e-3 * np.nanmax(density)])))
    panel.set(title=f"Current along the collectors at {top.voltage / 1e3:.4g} kV", ylim=(0, None))
    if reach > 0:
        panel.set_xlim(-1.05e3 * reach, 1.05e3 * reach)
    _legend(panel)
    return figure


def _unrolled(surface: Surface) -> tuple[Floats, Floats]:
    """Distance and current density, with NaN between a collector's separate parts."""
    points, density = as_points(surface.position), surface.current_density
    steps = np.abs(np.diff(points))
    typical = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    parts = np.split(np.arange(points.size), np.flatnonzero(steps > 4 * typical) + 1)
    pieces = []
    for part in parts:
        along = surface.arc_length[part] - surface.arc_length[part[density[part].argmax()]]
        closing = abs(points[part[0]] - points[part[-1]])
        if part.size > 2 and closing < 2 * steps[part[:-1]].max():
            perimeter = np.ptp(along) + closing
            along = (along + perimeter / 2) % perimeter - perimeter / 2
        if part.size > 1 and (current := density[part].clip(0)).any():
            along -= np.average(along, weights=current * np.gradient(surface.arc_length[part]))
        order = np.argsort(along)
        pieces += [np.array([along[order], density[part][order]]), np.full((2, 1), np.nan)]
    along, density = np.hstack(pieces)
    return along, density


def profile_figure(result: Result) -> Figure:
    top, across = result.rising[-1], "Distance from the wire [m]"
    labels = (across, "Density [1/m³]"), (across, "Field [MV/m]")
    figure, (densities, field) = new_figure(*labels, size=(4.8, 4.0))
    distance = top.radii - result.case["geometry"]["emitter_radius"]
    for name, values in top.densities.items():
        densities.loglog(distance, np.maximum(values, 1.0), label=name)
    peak = max(top.positive_density.max(), 1.0)
    densities.set(xlim=(1e-7, None), ylim=(peak * 1e-6, peak * 3))
    field.semilogx(distance, top.field / 1e6)
    field.set(xlim=(1e-7, None), ylim=(0, None))
    _legend(densities)
    figure.suptitle(f"Radial profiles at {top.voltage / 1e3:.4g} kV")
    return figure


def law_figure(document: Mapping[str, Any]) -> Figure:
    """For derived laws: the fit at the smallest radius, and the onset field at all the others."""
    laws = document["laws"]
    labels = [("Surface field [MV/m]", "Ion density [1/m³]")]
    labels += [("Radius of curvature [µm]", "Onset field [MV/m]")] * (len(laws) > 1)
    figure, panels = new_figure(*labels, size=(6.4, 4.4) if len(laws) == 1 else (4.8, 4.0))
    fit, samples = laws[0]["exponential"], laws[0]["samples"]
    density = np.geomspace(min(samples["edge_density"]) / 100, max(samples["edge_density"]) * 3)
    field = fit["onset_field"] + fit["reference_field"] * np.log(density / fit["reference_density"])
    panels[0].semilogy(field / 1e6, density, label="law")
    fields = np.array(samples["surface_field"]) / 1e6
    panels[0].semilogy(fields, samples["edge_density"], "o", label="full-scale samples")
    panels[0].set_title(f"Injection law for a radius of {laws[0]['radius'] * 1e6:.4g} µm")
    panels[0].update_datalim([(0.98 * fields.min(), density[0]), (1.02 * fields.max(), density[0])])
    panels[0].autoscale_view()
    _legend(panels[0])
    if len(laws) > 1:
        onsets = [law["exponential"]["onset_field"] / 1e6 for law in laws]
        panels[1].semilogx([law["radius"] * 1e6 for law in laws], onsets, "o-")
        panels[1].set_title("Full-scale runs")
    return figure


def sweep_figure(outcomes: Sequence[Outcome]) -> Figure:
    """Every design's curves, and a comparison of them at the highest voltage of each."""
    solved = [
        (number, each, each.result.rising)
        for number, each in enumerate(outcomes, start=1)
        if each.result and each.result.points
    ]
    pushes = all(hasattr(points[0], "thrust") for _, _, points in solved)
    labels = [(_VOLTAGE, _CURRENT)] + [
        (_VOLTAGE, _THRUST),
        (_THRUST, "Thrust per power [mN/W]"),
    ] * pushes
    figure, panels = new_figure(*labels, size=(4.6 if pushes else 8.0, 5.2))
    few = len(outcomes) <= 10
    for number, outcome, points in solved:
        colour = f"C{number - 1}" if few else colormaps["viridis"]((number - 1) / len(outcomes))
        label = literal(f"{number}: {design_name(outcome)}")
        _plot(panels[0], points, "current", color=colour, label=label)
        if pushes:
            _plot(panels[1], points, "thrust", color=colour)
            place = points[-1].thrust * 1e3, points[-1].thrust_per_power * 1e3
            panels[2].plot(*place, "o", color=colour)
            panels[2].annotate(str(number), place, xytext=(4, 3), textcoords="offset points")
            panels[2].set_title("At each design's highest voltage")
    if solved and few:
        figure.legend(loc="outside lower center", ncols=2, fontsize="small", title="SI units")
    elif solved:
        shades = ScalarMappable(Normalize(1, len(outcomes) + 1), "viridis")
        figure.colorbar(shades, ax=panels, label="Design, as numbered in sweep.csv")
    return figure
