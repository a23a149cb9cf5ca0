"""What is written and shown of a run's error bars."""

from typing import Any

import numpy as np

from corona_fem.models.ions.text import pushes
from corona_fem.output.report.overview import TextTable, four_figures, kilovolts
from corona_fem.results.error_bars import MESH, ErrorBars, totals
from corona_fem.results.result import Result
from corona_fem.results.units import Unit


def _unit(result: Result, quantity: str) -> Unit:
    return result.units.current if quantity == "current" else result.units.force


def error_columns(result: Result, point: Any) -> dict[str, float]:
    """Of iv.csv. With the kind of error first, no electrode's name can spell one."""
    if (bars := result.error_bars) is None:
        return {}
    kinds = {"error": None, "mesh_error": [MESH], "input_error": bars.inputs}
    return {
        _unit(result, name).key(f"{kind}_{name}"): bars.error(name, point.voltage, sources)
        for name in totals(point)
        for kind, sources in kinds.items()
    }


def _ranked(bars: ErrorBars, voltage: float) -> list[str]:
    """The sources, by what they do to the current."""
    return sorted(
        bars.sources, key=lambda name: -np.nan_to_num(bars.error("current", voltage, [name]))
    )


def error_summary(result: Result) -> dict[str, Any] | None:
    if (bars := result.error_bars) is None:
        return None

    def record(name: str) -> dict[str, Any]:
        source = bars.sources[name]
        rows = [
            {"voltage_V": point.voltage}
            | {
                _unit(result, each).key(f"error_{each}"): bars.error(each, point.voltage, [name])
                for each in totals(point)
            }
            for point in result.rising
        ]
        return {"tolerance": source.tolerance, "error_onset_V": source.onset_error, "points": rows}

    ranked = _ranked(bars, result.rising[-1].voltage)
    return {"error_onset_V": bars.onset_error, "sources": {name: record(name) for name in ranked}}


def _share(error: float, value: float) -> str:
    if not (np.isfinite(error) and abs(value) > error / 10):
        return ""
    share = 100 * error / abs(value)
    return f"{share:.0f}" if share >= 9.95 else f"{share:.1f}" if share >= 0.95 else f"{share:.2f}"


def _shown(result: Result, *, with_thrust: bool) -> dict[str, str]:
    """The labels of the current, and of the thrust that matters most."""
    forces = [name for name in totals(result.rising[-1]) if name != "current"]
    names = ["current", *forces[-1:] * with_thrust]
    return {name: name.replace("_", " ").capitalize() for name in names}


def _voltage_table(result: Result, bars: ErrorBars, shown: dict[str, str]) -> TextTable:
    header, rows = ["Voltage [kV]"], [[f"{point.voltage / 1e3:.5g}"] for point in result.points]
    for name, label in shown.items():
        unit = _unit(result, name)
        header += [unit.heading(label), unit.heading("±"), "Mesh [%]", "Inputs [%]"]
        for row, point in zip(rows, result.points, strict=True):
            value, error = totals(point).get(name, np.nan), bars.error(name, point.voltage)
            parts = (bars.error(name, point.voltage, each) for each in ([MESH], bars.inputs))
            row += [four_figures(value * unit.factor), _two_figures(error * unit.factor)]
            row += [_share(each, value * result.is_lit(point)) for each in parts]
    return TextTable("Error bars", header, rows)


def _two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}" if np.isfinite(value) else ""


def _source_table(result: Result, bars: ErrorBars, shown: dict[str, str]) -> TextTable:
    lit = [point for point in result.rising if result.is_lit(point)] or result.rising
    top, columns = lit[-1], [(name, lit[-1]) for name in shown]
    # Near the onset, other inputs prevail.
    columns[:0] = [("current", lit[0])] * (lit[0] is not top)
    rows = []
    for name in _ranked(bars, top.voltage):
        source = bars.sources[name]
        tolerance = "" if source.tolerance is None else f"{100 * source.tolerance:.3g}"
        shares = [_share(bars.error(q, p.voltage, [name]), totals(p)[q]) for q, p in columns]
        rows.append([name, tolerance, _share(source.onset_error, result.onset_voltage), *shares])
    header = ["Source", "Tolerance [%]", "Onset [%]"]
    header += [f"{shown[name]}, {kilovolts(point.voltage)} kV [%]" for name, point in columns]
    return TextTable("What matters most", header, rows)


def error_tables(result: Result) -> list[TextTable]:
    if (bars := result.error_bars) is None or not bars.sources:
        return []
    shown = _shown(result, with_thrust=pushes(result))
    return [_voltage_table(result, bars, shown), _source_table(result, bars, shown)]
