"""The CSV files."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.measurement.comparison import measurement_summary
from corona_fem.models.flow.quantities import body_drags, flow_totals, windy_points
from corona_fem.models.ions.ground import ground_peaks, ground_profile
from corona_fem.models.ions.record import OperatingPoint, Surface
from corona_fem.models.ions.signs import balances, has_both_signs, has_negative_ions
from corona_fem.output.files import names
from corona_fem.output.report.error_tables import error_columns
from corona_fem.radial.profiles import RadialPoint
from corona_fem.results.result import Outcome, Result, by_units, shared_units
from corona_fem.results.units import TotalUnits
from corona_fem.runtime.storage import write_text


def common_columns(units: TotalUnits) -> list[str]:
    return ["voltage_V", units.current.key("current"), units.power.key("power")]


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.12g}" if np.isfinite(value) else ""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    # A spreadsheet would run such a text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def _write(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Path:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    write_text(path, text.getvalue())
    return path


def _write_records(path: Path, first: Sequence[str], records: Sequence[Mapping[str, Any]]) -> None:
    header = list(dict.fromkeys([*first, *(key for record in records for key in record)]))
    _write(path, header, ([record.get(key, "") for key in header] for record in records))


def iv_rows(result: Result) -> list[dict[str, float]]:
    samples, rows = result.samples, []
    common, current, force = common_columns(result.units), result.units.current, result.units.force
    both_signs, is_line = has_both_signs(result), result.is_power_line
    for point in result.points:
        row = dict(zip(common, (point.voltage, point.current, point.power), strict=True))
        if isinstance(point, OperatingPoint):
            row[force.key("thrust")] = point.thrust
            row |= {
                force.key(f"thrust_{axis}"): f for axis, f in zip("xyz", point.force, strict=False)
            }
            row["thrust_per_power_N_per_W"] = point.thrust_per_power
            row["current_imbalance"] = point.current_imbalance
            row["undershoot"] = point.undershoot
            row |= {
                current.key(f"current_{name}"): i for name, i in point.electrode_currents.items()
            }
            row |= {f"emitting_share_{name}": s for name, s in point.emitting_shares.items()}
            for sign, fates in balances(point).items() if both_signs else ():
                row |= {current.key(f"{sign}_ions_{fate}"): i for fate, i in fates.items()}
            if is_line:
                row |= {f"ground_{name}": peak for name, peak in ground_peaks(point).items()}
            row |= flow_totals(result, point)
            # With the axis before it, no body's name can spell another column.
            for name, drag in body_drags(result, point).items():
                row |= {force.key(f"drag_{axis}_{name}"): each for axis, each in drag.items()}
        else:
            row["surface_field_V_per_m"] = point.surface_field
        if samples:
            row["edge_density_per_m3"] = samples.edge_density[samples.voltage.index(point.voltage)]
            row["ionization_length_m"] = point.ionization_length
        rows.append(row | error_columns(result, point))
    return rows


def write_iv(folder: Path, result: Result) -> None:
    _write_records(folder / "iv.csv", common_columns(result.units), iv_rows(result))


def _place(surface: Surface) -> list[Any]:
    if surface.arc_length is None:
        return [surface.position, surface.area]
    return [surface.arc_length, surface.position]


def write_surfaces(folder: Path, result: Result) -> None:
    if result.model != "drift":
        return
    solid, directed = result.device.is_solid, has_negative_ions(result)
    place = ("x_m", "y_m", "z_m", "area_m2") if solid else ("arc_length_m", "x_m", "y_m")
    header = (
        "voltage_V", "electrode", *place, "curvature_per_m", "field_V_per_m",
        "ion_density_per_m3", "current_density_A_per_m2", *["outward"] * directed,
    )  # fmt: skip
    rows = (
        (point.voltage, name, *values)
        for point in result.rising
        for name, s in point.surfaces.items()
        for values in np.column_stack(
            [*_place(s), s.curvature, s.field, s.ion_density, s.current_density]
            + [s.outward] * directed
        ).tolist()
    )
    _write(folder / "surfaces.csv", header, rows)


def write_ground(folder: Path, result: Result) -> None:
    header = (
        "voltage_V", "x_m", "field_V_per_m", "uncharged_field_V_per_m",
        "current_density_A_per_m2", "ion_density_per_m3",
    )  # fmt: skip
    profiles = {point.voltage: ground_profile(point) for point in result.rising}
    rows = (
        (voltage, *values)
        for voltage, p in profiles.items()
        for values in np.column_stack(
            [p.x, p.field, p.uncharged_field, p.current_density, p.ion_density]
        ).tolist()
    )
    _write(folder / names.GROUND, header, rows)


def write_wake(folder: Path, result: Result) -> None:
    header = (
        "voltage_V", "offset_m", "x_m", "y_m", "velocity_x_m_per_s", "velocity_y_m_per_s",
        "streamwise_velocity_m_per_s", "pressure_Pa",
    )  # fmt: skip
    wakes = {point.voltage: point.wind.wake for point in windy_points(result)}
    rows = (
        (voltage, *values)
        for voltage, w in wakes.items()
        for values in np.column_stack(
            [w.offset, w.position, w.velocity, w.streamwise_velocity, w.pressure]
        ).tolist()
    )
    _write(folder / names.WAKE, header, rows)


def write_profile(folder: Path, point: RadialPoint) -> Path:
    columns = {
        "radius_m": point.radii,
        "potential_V": point.potential,
        "field_V_per_m": point.field,
    }
    columns |= {f"density_{name}_per_m3": values for name, values in point.densities.items()}
    for name, values in getattr(point, "cumulative_sources", {}).items():
        columns[f"cumulative_source_{name}_per_m_s"] = values
    if (share := getattr(point, "electron_share", None)) is not None:
        columns["electron_share"] = share
    path = folder / names.PROFILES / f"{names.of_voltage(point.voltage)}.csv"
    return _write(path, list(columns), np.column_stack(list(columns.values())).tolist())


def _design_columns(outcome: Outcome) -> dict[str, Any]:
    """A velocity's components get columns too, so that a spreadsheet can plot against them."""
    columns = {}
    for key, value in outcome.values.items():
        columns[key] = value
        if key.lower() == "flow.velocity":
            parts = zip("xy", value or (np.nan, np.nan), strict=True)
            columns |= {f"stream_{axis}_m_per_s": each for axis, each in parts}
    return columns


def write_sweep(folder: Path, outcomes: Sequence[Outcome], labels: Sequence[str]) -> None:
    records = []
    for number, (outcome, label) in enumerate(zip(outcomes, labels, strict=True), start=1):
        design = {
            "design": number,
            **_design_columns(outcome),
            "status": "failed" if outcome.failure else "ok",
        }
        rows: Sequence[Mapping[str, Any]] = []
        message = outcome.failure or ""
        if result := outcome.result:
            design["onset_voltage_V"] = result.onset_voltage
            if compared := measurement_summary(result.measurement):
                design |= {key: compared[key] for key in ("mean_deviation", "median_miss")}
            rows, message = iv_rows(result), " ".join([message, *result.warnings]).strip()
        last = {"folder": f"{names.DESIGNS}/{label}", "message": message}
        records += [{**design, **row, **last} for row in rows or [{}]]
    first = ["design", *_design_columns(outcomes[0]), "status", "onset_voltage_V"]
    for results in by_units([each.result for each in outcomes if each.result]):
        first += common_columns(shared_units(results))
    first += [key for record in records for key in record if key not in ("folder", "message")]
    _write_records(folder / "sweep.csv", first, records)
