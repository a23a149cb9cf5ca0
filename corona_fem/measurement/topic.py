"""What the outputs show of a measurement."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from corona_fem.measurement.comparison import measurement_lines, measurement_summary, misses
from corona_fem.output.text import four_figures
from corona_fem.results import Outcome, Result, TextTable, Topic
from corona_fem.results.measured import THRUST_NAMES, MeasuredPoint, by_source, weighed

# A logger's file may have thousands of rows. summary.json has them all.
MOST_ROWS = 200

type _Columns = dict[str, Callable[[MeasuredPoint], str]]


class MeasurementTopic(Topic):
    name = "measurement"

    def remarks(self, result: Result) -> list[str]:
        return measurement_lines(result.measurement)

    def tables(self, result: Result) -> list[TextTable]:
        return measurement_tables(result.measurement)

    def summary(self, result: Result) -> dict[str, Any]:
        return {self.name: measurement_summary(result.measurement)}

    def sweep_columns(self, outcome: Outcome) -> dict[str, Any]:
        found = measurement_summary(outcome.result.measurement if outcome.result else ())
        return {key: found[key] for key in ("mean_deviation", "median_miss")} if found else {}


def _per_cent(share: float | None, sign: str = "+") -> str:
    return "" if share is None or np.isnan(share) else f"{share:{sign}.1%}"


def _places(points: Sequence[MeasuredPoint]) -> _Columns:
    """What tells the points apart."""
    columns: _Columns = {"Voltage [kV]": lambda p: f"{p.voltage / 1e3:.5g}"}
    if any(abs(point.supply_voltage - point.voltage) > 0 for point in points):
        columns["Supply [kV]"] = lambda p: f"{p.supply_voltage / 1e3:.5g}"
    if len({point.source for point in points}) > 1:
        columns["File"] = lambda p: p.source
    if len({point.branch for point in points}) > 1:
        columns["Branch"] = lambda p: p.branch
    return columns


def _table(title: str, points: Sequence[MeasuredPoint], columns: _Columns) -> TextTable:
    shown = points[:: -(-len(points) // MOST_ROWS) or 1]
    title += f" ({len(shown)} of {len(points)} points)" * (len(shown) < len(points))
    return TextTable(title, list(columns), [[get(p) for get in columns.values()] for p in shown])


def _source_table(sources: Mapping[str, Sequence[MeasuredPoint]]) -> TextTable:
    rows = []
    for source, points in sources.items():
        for name, deviations in (
            ("current", [point.deviation for point in points]),
            ("thrust", [point.thrust_deviation for point in weighed(points)]),
        ):
            if deviations:
                found = misses(deviations)
                signed = [_per_cent(found[key]) for key in ("mean_deviation", "largest_deviation")]
                median = _per_cent(found["median_miss"], "")
                rows.append([source, name, str(found["compared_points"]), *signed, median])
    header = ["File", "Quantity", "Points", "Mean", "Worst", "Median miss"]
    return TextTable("Deviations by file", header, rows)


def measurement_tables(points: Sequence[MeasuredPoint]) -> list[TextTable]:
    """The current, the thrust, the points below the onset and each file, where there are any."""
    if not points:
        return []
    units, places, kind = points[0].units, _places(points), points[0].thrust_kind
    current, force = units.current, units.force
    above = [point for point in points if not point.below_onset]
    below = [point for point in points if point.below_onset]

    currents: _Columns = {
        current.heading("Measured"): lambda p: four_figures(p.current * current.factor),
        current.heading("Computed"): lambda p: four_figures(p.computed * current.factor),
        "Deviation": lambda p: _per_cent(p.deviation),
    }
    thrusts: _Columns = {
        force.heading("Measured"): lambda p: four_figures(p.thrust * force.factor),
        force.heading("Computed"): lambda p: four_figures(p.computed_thrust * force.factor),
        "Deviation": lambda p: _per_cent(p.thrust_deviation),
    }
    dark = {current.heading("Current"): currents[current.heading("Measured")]}
    if weighed(below):
        dark[force.heading("Thrust")] = thrusts[force.heading("Measured")]
    beside = f" and computed {THRUST_NAMES[kind]}" if kind else ""
    tables = [
        _table(f"Measured and computed current{units.per}", above, places | currents),
        _table(f"Measured thrust{beside}{units.per}", weighed(above), places | thrusts),
        _table(f"Measured below the computed onset{units.per}", below, places | dark),
    ]
    if len(sources := by_source(points)) > 1:
        tables.append(_source_table(sources))
    return [replace(table, brief=False) for table in tables if table.rows]
