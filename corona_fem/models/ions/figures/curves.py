"""Line plots of results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from corona_fem.measurement.comparison import weighed
from corona_fem.models.flow.quantities import (
    compared_thrust,
    coulomb_force,
    has,
    is_at_rest,
    solves_flow,
    stream_of,
    total_drag,
    value_of,
)
from corona_fem.models.ions.ground import LOSS
from corona_fem.models.ions.record import SIGN_NAMES
from corona_fem.models.ions.signs import pole_current
from corona_fem.models.ions.text import balanced_thrust
from corona_fem.output.plots.canvas import (
    COLOURS,
    MARKERS,
    PANEL,
    from_zero,
    legend,
    literal,
    new_figure,
)
from corona_fem.output.plots.measured import draw_measured
from corona_fem.output.report.overview import design_name, is_judged_by_loss, with_unit
from corona_fem.results.error_bars import totals
from corona_fem.results.result import Outcome, Result, shared_units
from corona_fem.results.units import TotalUnits, Unit

_VOLTAGE, _ECONOMY = "Voltage [kV]", "Thrust per power [mN/W]"
_LOSS_AXES = _VOLTAGE, LOSS.heading("Corona loss")
_DISTANCE, _DENSITY = "Distance from the wire [m]", "Density [1/m³]"
_FORMULA = str.maketrans("2+-", "₂⁺⁻")


def _current_axes(units: TotalUnits) -> tuple[str, str]:
    return _VOLTAGE, units.label("Current", units.current)


def _force_axes(units: TotalUnits, name: str = "Thrust") -> tuple[str, str]:
    return _VOLTAGE, units.label(name, units.force)


def _plot(
    panel: Any,
    result: Result,
    values: Sequence[float],
    unit: Unit,
    *,
    of_wind: bool = False,
    **style: Any,
) -> None:
    """Against the rising voltages. The line stays at zero up to the onset.

    That is not so where a stream or a back pressure moves the gas, if the values are `of_wind`.
    """
    driven = any(stream_of(result.case)) or result.case.get("flow", {}).get("back_pressure")
    curve = [(p.voltage, value, True) for p, value in zip(result.rising, values, strict=True)]
    drive, onset = result.device.drive, result.onset_voltage
    spans_onset = curve and drive(curve[0][0]) < drive(onset) < drive(curve[-1][0])
    if spans_onset and not result.is_lit(result.rising[0]) and not (of_wind and driven):
        curve.append((onset, 0.0, False))
    voltage, value, solved = np.reshape(sorted(curve), (-1, 3)).T
    style = {"marker": "o", "markersize": 3.5, "markevery": solved > 0, **style}
    panel.plot(voltage / 1e3, value * unit.factor, **style)


def _draw_band(panel: Any, result: Result, quantity: str, unit: Unit, colour: Any) -> None:
    """The error bars of a total, if the run has them."""
    if not (bars := result.error_bars) or not bars.sources:
        return
    voltages = np.array([point.voltage for point in result.rising])
    values = np.array([totals(point).get(quantity, np.nan) for point in result.rising])
    errors = np.array([bars.error(quantity, voltage) for voltage in voltages])
    edges = np.array([values - errors, values + errors]) * unit.factor
    if quantity in ("current", "thrust"):  # No input can reverse these.
        edges[edges * values.sum() < 0] = 0.0
    if voltages.size > 1:
        panel.fill_between(voltages / 1e3, *edges, color=colour, alpha=0.2, linewidth=0)
    else:
        panel.vlines(voltages / 1e3, *edges, color=colour, alpha=0.3, linewidth=8)


def _rightwards(panel: Any, *results: Result) -> None:
    """Negative voltages grow to the right too."""
    if {result.device.voltage_sign for result in results} == {-1}:
        panel.xaxis.set_inverted(True)


def _draw_current(panel: Any, result: Result) -> None:
    points, several = result.rising, 1 < len(result.onset_voltages) < len(COLOURS)
    unit = result.units.current
    if result.device.is_bipolar:
        several = 2 < len(result.onset_voltages) < len(COLOURS) - 1
        for sign, word in SIGN_NAMES.items():
            currents = [pole_current(result, point, sign) for point in points]
            _plot(panel, result, currents, unit, label=f"{word} emitters", color=COLOURS[sign > 0])
        panel.set_prop_cycle(color=COLOURS[2:])
    else:
        label = "total" if several else "computed"
        _plot(panel, result, [point.current for point in points], unit, label=label)
    for name in result.onset_voltages if several else ():
        currents = [point.electrode_currents[name] for point in points]
        _plot(panel, result, currents, unit, marker=".", linestyle="--", lw=1, label=literal(name))
    lead = COLOURS[result.device.is_bipolar and result.device.voltage_sign > 0]
    _draw_band(panel, result, "current", unit, lead)
    draw_measured(panel, result.measurement)
    if 0 < result.device.drive(onset := result.onset_voltage / 1e3) < np.inf:
        panel.axvline(onset, color="grey", linestyle=":", lw=1, label=f"onset, {onset:.4g} kV")
    from_zero(panel)
    _rightwards(panel, result)
    legend(panel)


def _draw_forces(panel: Any, result: Result) -> None:
    points, unit = result.rising, result.units.force
    net = [value_of(point, "net_thrust") for point in points]
    _plot(panel, result, net, unit, of_wind=True, label="net thrust", linewidth=2, zorder=3)
    _draw_band(panel, result, "net_thrust", unit, COLOURS[0])
    light: dict[str, Any] = {"linestyle": "--", "linewidth": 1}
    drag = [total_drag(point) for point in points]
    _plot(panel, result, drag, unit, of_wind=True, label="drag", marker="v", **light)
    force = [coulomb_force(point) for point in points]
    _plot(panel, result, force, unit, label="Coulomb force", marker="^", **light)
    if has(result, "device_thrust"):
        read = [value_of(point, "device_thrust") for point in points]
        _plot(
            panel, result, read, unit, of_wind=True, label="device thrust", marker="s", linewidth=2
        )
        _draw_band(panel, result, "device_thrust", unit, COLOURS[3])
    draw_measured(panel, result.measurement, "thrust")
    panel.axhline(0, color="grey", linewidth=0.6)
    panel.set_ylabel(result.units.label("Force", unit))
    if (balanced := balanced_thrust(result)) and is_at_rest(result, points[-1]):
        panel.set_ylim(-50 * balanced, 1e3 * balanced)
    legend(panel)


def _draw_loss(panel: Any, result: Result) -> None:
    _plot(panel, result, [point.power for point in result.rising], LOSS)
    from_zero(panel)
    _rightwards(panel, result)


def _draw_thrust(panel: Any, result: Result) -> None:
    _rightwards(panel, result)
    if solves_flow(result.case):
        _draw_forces(panel, result)
        return
    _plot(panel, result, [point.thrust for point in result.rising], result.units.force)
    _draw_band(panel, result, "thrust", result.units.force, COLOURS[0])
    draw_measured(panel, result.measurement, "thrust")
    legend(panel)
    from_zero(panel)
    if balanced := balanced_thrust(result):
        panel.set_ylim(-50 * balanced, 1e3 * balanced)  # Or the mesh's noise would fill the panel.
    elif (lit := list(filter(result.is_lit, result.rising))) and not weighed(result.measurement):
        right, economy = panel.twinx(), [point.thrust_per_power * 1e3 for point in lit]
        right.plot([point.voltage / 1e3 for point in lit], economy, "s--", c=COLOURS[1], ms=3.5)
        from_zero(right)
        right.set_ylabel(_ECONOMY, color=COLOURS[1])
        right.tick_params(direction="in", labelsize=9, labelcolor=COLOURS[1])
        panel.yaxis.label.set_color(COLOURS[0])
        panel.tick_params(axis="y", right=False, labelcolor=COLOURS[0])


def _draw_densities(panel: Any, result: Result) -> None:
    top = result.rising[-1]
    distance = top.radii - result.case["geometry"]["emitter_radius"]
    for name, values in top.densities.items():
        panel.loglog(distance, np.maximum(values, 1.0), label=name.translate(_FORMULA))
    peak = max(1.0, *(each.max() for each in (top.positive_density, *top.densities.values())))
    panel.set(xlim=(1e-7, distance[-1]), ylim=(peak * 1e-6, peak * 3))
    panel.set_title(f"{top.voltage / 1e3:.4g} kV", fontsize=10)
    legend(panel, least=2)


def iv_figure(result: Result) -> Figure:
    figure, (panel,) = new_figure(_current_axes(result.units))
    _draw_current(panel, result)
    return figure


def thrust_figure(result: Result) -> Figure:
    figure, (panel,) = new_figure(_force_axes(result.units))
    _draw_thrust(panel, result)
    return figure


def loss_figure(result: Result) -> Figure:
    figure, (panel,) = new_figure(_LOSS_AXES)
    _draw_loss(panel, result)
    return figure


def result_figure(result: Result) -> Figure:
    second, draw = _force_axes(result.units), _draw_thrust
    if result.model != "drift" and result.points:
        second, draw = (_DISTANCE, _DENSITY), _draw_densities
    elif is_judged_by_loss(result):
        second, draw = _LOSS_AXES, _draw_loss
    figure, panels = new_figure(_current_axes(result.units), second)
    _draw_current(panels[0], result)
    draw(panels[1], result)
    return figure


def profile_figure(result: Result) -> Figure:
    figure, (densities, field) = new_figure((_DISTANCE, _DENSITY), (_DISTANCE, "Field [MV/m]"))
    _draw_densities(densities, result)
    top = result.rising[-1]
    field.semilogx(top.radii - result.case["geometry"]["emitter_radius"], top.field / 1e6)
    field.set(xlim=densities.get_xlim())
    field.set_title(densities.get_title(), fontsize=10)
    from_zero(field)
    return figure


def law_figure(document: Mapping[str, Any]) -> Figure:
    """For derived laws: each sign's of the smallest radius, and the onset field at all radii."""
    by_sign: dict[int, list[Any]] = {}
    for law in sorted(document["laws"], key=lambda law: -law.get("polarity", 1)):
        by_sign.setdefault(law.get("polarity", 1), []).append(law)
    factors = list(dict.fromkeys((1.0, document.get("roughness", 1.0))))
    several = any(len(laws) > 1 for laws in by_sign.values())
    labels = [("Surface field [MV/m]", "Ion density [1/m³]")] * len(by_sign)
    unit, scale = ("mm", 1e3) if document["laws"][0]["radius"] >= 1e-3 else ("µm", 1e6)
    figure, panels = new_figure(*labels, *[(f"Radius [{unit}]", "Onset field [MV/m]")] * several)
    for panel, (sign, laws) in zip(panels, by_sign.items(), strict=False):
        _draw_law(panel, laws[0], factors)
        radius = with_unit("radius", float(f"{laws[0]['radius']:.4g}"))
        title = f"{SIGN_NAMES[sign]} wire, " * (-1 in by_sign) + "radius"
        panel.set_title(f"{title.capitalize()} {radius}", fontsize=10)
        radii = [law["radius"] * scale for law in laws]
        onsets = np.array([law["exponential"]["onset_field"] for law in laws]) / 1e6
        for factor in factors if several else ():
            style = {"label": SIGN_NAMES[sign]} if factor == 1 else {"ls": "--"}
            colour = COLOURS[len(by_sign) > 1 and sign > 0]
            panels[-1].semilogx(radii, factor * onsets, color=colour, marker="o", ms=3.5, **style)
    if several:
        panels[-1].xaxis.set_major_formatter(LogFormatter())
        panels[-1].xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))
        legend(panels[-1], least=2)
    return figure


def _draw_law(panel: Any, law: Mapping[str, Any], factors: Sequence[float]) -> None:
    """A line for each of these factors on the onset field."""
    fit, samples = law["exponential"], law["samples"]
    density = np.geomspace(min(samples["edge_density"]) / 10, max(samples["edge_density"]) * 3)
    # With spreading, a lone wire's mean field stays at the onset field whatever it emits.
    slope = 0.0 if law.get("spreading_length") else fit["reference_field"]
    rise = slope * np.log(density / fit["reference_density"])
    for factor in factors:
        style = {"label": "law"} if factor == 1 else {"label": f"roughness {factor:g}", "ls": "--"}
        panel.semilogy((factor * fit["onset_field"] + rise) / 1e6, density, **style)
    fields = np.array(samples["surface_field"]) / 1e6
    panel.plot(fields, samples["edge_density"], "ko", ms=5, mfc="none", label="full scale")
    panel.update_datalim([(0.98 * fields.min(), density[0]), (1.02 * fields.max(), density[0])])
    panel.autoscale_view()
    legend(panel)


def sweep_figure(outcomes: Sequence[Outcome]) -> Figure:
    """Every design's curves, and a comparison of them at the highest voltage of each."""
    solved = [
        (number, each, each.result)
        for number, each in enumerate(outcomes, start=1)
        if each.result and each.result.points
    ]
    lines = bool(solved) and all(is_judged_by_loss(result) for _, _, result in solved)
    pushes = not lines and all(result.model == "drift" for _, _, result in solved)
    kind = compared_thrust([result for _, _, result in solved])
    name = kind.replace("_", " ").capitalize()
    units = shared_units([result for _, _, result in solved])
    thrust, economy = _force_axes(units, name)[1], _ECONOMY.replace("Thrust", name)
    labels = [_current_axes(units)] + [(_VOLTAGE, thrust), (thrust, economy)] * pushes
    labels += [_LOSS_AXES] * lines
    few, columns = len(outcomes) <= len(MARKERS), min(len(labels), 2)
    height = PANEL[1] + 0.2 * few * len(solved) / columns
    figure, panels = new_figure(
        *labels, size=(3.0 if pushes else PANEL[0] if lines else 5.0, height)
    )
    for number, outcome, result in solved:
        points = result.rising
        style: dict[str, Any] = {"color": colormaps["viridis"]((number - 1) / len(outcomes))}
        if few:
            style = {"color": COLOURS[(number - 1) % len(COLOURS)], "marker": MARKERS[number - 1]}
        label = literal(f"{number}: {design_name(outcome)}")
        _plot(
            panels[0],
            result,
            [point.current for point in points],
            units.current,
            label=label,
            **style,
        )
        if lines:
            _plot(panels[1], result, [point.power for point in points], LOSS, **style)
        _draw_band(panels[0], result, "current", units.current, style["color"])
        if not pushes:
            continue
        thrusts = [p.thrust if kind == "thrust" else value_of(p, kind) for p in points]
        _plot(panels[1], result, thrusts, units.force, of_wind=kind != "thrust", **style)
        _draw_band(panels[1], result, kind, units.force, style["color"])
        if result.is_lit(points[-1]) and np.isfinite(thrusts[-1]):
            power = points[-1].power
            place = (
                thrusts[-1] * units.force.factor,
                thrusts[-1] / power * 1e3 if power > 0 else 0.0,
            )
            panels[2].plot(*place, **{"marker": "o", **style})
            panels[2].annotate(str(number), place, (4, 3), textcoords="offset points", size=8)
    for panel in panels[:2]:
        _rightwards(panel, *(result for _, _, result in solved))
    panels[0].yaxis.set_inverted(bool(panels[0].dataLim.ymin < 0 >= panels[0].dataLim.ymax))
    if pushes:
        panels[2].set_title("At each design's highest voltage", fontsize=10)
        panels[2].margins(0.12)
    if solved and few:
        figure.legend(loc="outside lower center", ncols=columns, fontsize=8.5, frameon=False)
    elif solved:
        shades = ScalarMappable(Normalize(1, len(outcomes) + 1), "viridis")
        figure.colorbar(shades, ax=panels, label="Design, as numbered in sweep.csv")
    return figure
