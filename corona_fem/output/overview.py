"""The short tables that the terminal, the report and a notebook show, as text."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.output import wind_values
from corona_fem.output.results import Device, Outcome, Result
from corona_fem.output.wind_values import has, is_at_rest, solves_flow, value_of, windy_points

# The SI unit of a key of a case or a law, by the end of its name.
_UNITS = {
    "radius|gap|distance|spacing|pitch|length|chord|thickness|center|tip|edge|axes|position": "m",
    r"geometry\.unit|ground_plane|enclosure\.[xy]": "m",
    r"voltage\.(values|start|stop)|potential|potentials\..*": "V",
    "field": "V/m",
    "pressure": "Pa",
    "velocity": "m/s",
    "temperature": "K",
    "rotation": "deg",
    "mobility": "m²/(V·s)",
    "charge_density": "C/m³",
    "density": "1/m³",
}
_PREFIXES = {"m": ("µ", "m", ""), "V": ("", "k"), "V/m": ("", "k", "M"), "Pa": ("", "k")}
_FACTORS = {"µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}
_LONGEST_LIST = 20

# By their headings: how a point gives each value, in the heading's unit.
type Columns = dict[str, Callable[[Any], float]]


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def kilovolts(voltage: float) -> str:
    return f"{voltage / 1e3:.4g}" if np.isfinite(voltage) else "never"


def with_unit(key: str, value: Any) -> str:
    """The value of a key as one would write it, such as 50 µm. Other numbers stay in SI units."""
    if isinstance(value, list | tuple):
        shown = [with_unit(key, each) for each in value[:_LONGEST_LIST]]
        text = ", ".join(shown + [f"… ({len(value)} in all)"] * (len(value) > len(shown)))
        return f"[{text}]"
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    unit = next((u for end, u in _UNITS.items() if re.search(rf"({end})(\W\d+\W?)?$", key)), "")
    value = np.rad2deg(value) if unit == "deg" else value
    prefixes = _PREFIXES.get(unit, ("",)) if value else ("",)
    prefix = [prefixes[0], *(p for p in prefixes if abs(value) >= _FACTORS[p])][-1]
    return f"{value / _FACTORS[prefix]:.6g} {prefix}{unit}".strip()


def four_figures(value: float) -> str:
    """Four significant figures, with their trailing zeros. A missing value stays blank."""
    if np.isnan(value):
        return ""
    return f"{value:#.4g}".removesuffix(".") if value else "0"


def _by_voltage(title: str, result: Result, columns: Columns) -> TextTable:
    rows = [
        [f"{point.voltage / 1e3:.5g}", *(four_figures(get(point)) for get in columns.values())]
        for point in result.points
    ]
    return TextTable(title, ["Voltage [kV]", *columns], rows)


def _per_power(result: Result, point: Any, quantity: str) -> float:
    """Below the onset there is no power to speak of."""
    lit = point.voltage > result.onset_voltage and point.power > 0
    return value_of(point, quantity) / point.power if lit else np.nan


def _force_columns(result: Result) -> Columns:
    columns: Columns = {}
    if has(result, "device_thrust"):
        columns["Device thrust [mN/m]"] = lambda p: value_of(p, "device_thrust") * 1e3
    return columns | {
        "Net thrust [mN/m]": lambda p: value_of(p, "net_thrust") * 1e3,
        "Coulomb force [mN/m]": lambda p: wind_values.coulomb_force(p) * 1e3,
        "Drag [mN/m]": lambda p: wind_values.total_drag(p) * 1e3,
    }


def curve_table(result: Result) -> TextTable:
    columns: Columns = {
        "Current [mA/m]": lambda p: p.current * 1e3,
        "Power [W/m]": lambda p: p.power,
    }
    if solves_flow(result.case):
        columns |= _force_columns(result)
    elif result.model == "drift":
        columns["Thrust [mN/m]"] = lambda p: p.thrust * 1e3
        columns["Thrust/power [mN/W]"] = lambda p: p.thrust_per_power * 1e3
    else:
        columns["Surface field [MV/m]"] = lambda p: p.surface_field * 1e-6
    return _by_voltage("Results", result, columns)


def wind_table(result: Result) -> TextTable:
    columns: Columns = {
        "Peak speed [m/s]": lambda p: value_of(p, "max_velocity"),
        "Flow rate [m²/s]": lambda p: value_of(p, "flow_rate"),
    }
    if has(result, "pressure_rise"):
        columns["Pressure rise [Pa]"] = lambda p: value_of(p, "pressure_rise")
    columns["Jet efficiency [%]"] = lambda p: _per_power(result, p, "jet_power") * 100
    columns["Net thrust per power [mN/W]"] = lambda p: _per_power(result, p, "net_thrust") * 1e3
    return _by_voltage("Wind", result, columns)


def drag_table(result: Result) -> TextTable:
    """At the highest voltage that has a flow."""
    top = windy_points(result)[-1]
    rows = [[name, *(four_figures(f * 1e3) for f in drag)] for name, drag in top.wind.drags.items()]
    header = ["Body", "Along x [mN/m]", "Along y [mN/m]"]
    return TextTable(f"Drag at {kilovolts(top.voltage)} kV", header, rows)


def electrode_table(result: Result) -> TextTable:
    top = result.rising[-1]
    rows = [
        [
            name,
            four_figures(current * 1e3),
            kilovolts(result.onset_voltages[name]) if name in top.emitting_shares else "",
            f"{top.emitting_shares[name] * 100:.3g}%" if name in top.emitting_shares else "",
        ]
        for name, current in top.electrode_currents.items()
    ]
    header = ["Electrode", "Current [mA/m]", "Onset [kV]", "Emitting surface"]
    return TextTable(f"Electrodes at {kilovolts(top.voltage)} kV", header, rows)


def measurement_table(result: Result) -> TextTable:
    rows = [
        [
            f"{point.voltage / 1e3:.5g}",
            four_figures(point.current * 1e3),
            four_figures(point.computed * 1e3) if np.isfinite(point.computed) else "",
            f"{point.deviation:+.1%}" if np.isfinite(point.deviation) else "",
        ]
        for point in result.measurement
    ]
    header = ["Voltage [kV]", "Measured [mA/m]", "Computed [mA/m]", "Deviation"]
    return TextTable("Measured and computed current", header, rows)


def result_tables(result: Result) -> list[TextTable]:
    several = result.model == "drift" and result.points and len(result.points[0].surfaces) > 2
    tables = [curve_table(result), *([electrode_table(result)] if several else [])]
    if any(not is_at_rest(result, point) for point in windy_points(result)):
        tables += [wind_table(result), drag_table(result)]
    return tables


def onset_table(device: Device) -> TextTable:
    rows = [[name, kilovolts(voltage)] for name, voltage in device.onset_voltages.items()]
    return TextTable("Onsets", ["Emitter", "Without ions [kV]"], rows)


def _law_parameters(law: Mapping[str, Any], roughness: float) -> dict[str, str]:
    """Of one radius of a derived law, or of a law that was given. It has only some of them."""
    values = {**law, **law.get("exponential", {})}
    unused = ("reference_field", "reference_density")
    if not values.get("spreading_length") and law.get("law") != "avalanche":
        unused = ("avalanche_field", "spreading_length")
    factors = {
        "Radius [µm]": 1e6,
        "Onset field [MV/m]": 1e-6 * roughness,
        "Avalanche field [kV/m]": 1e-3,
        "Spreading length [µm]": 1e6,
        "Reference field [kV/m]": 1e-3,
        "Reference density [1/m³]": 1.0,
        "Charge density [µC/m³]": 1e6,
        "Ion mobility [cm²/(V·s)]": 1e4,
        "Ionization length [µm]": 1e6,
    }
    return {
        label: f"{values[key] * factor:.{5 if key == 'onset_field' else 4}g}"
        for label, factor in factors.items()
        if (key := label.partition(" [")[0].lower().replace(" ", "_")) not in unused
        and values.get(key) is not None
    }


def law_table(document: Mapping[str, Any]) -> TextTable:
    """From the content of law.json. A law for several radii has a row for each."""
    roughness = document.get("roughness", 1.0)
    laws = [_law_parameters(law, roughness) for law in document.get("laws", [document])]
    title = f"Injection law: {document['law'].replace('kaptzov', 'Kaptzov')}"
    if roughness != 1:
        title += f", with a roughness factor of {roughness:g} in the onset field"
    if len(laws) > 1:
        header = list(dict.fromkeys(label for law in laws for label in law))
        return TextTable(title, header, [[law.get(label, "") for label in header] for law in laws])
    rows = list(laws[0].items()) or [("Onset field", "by Peek's formula")]
    return TextTable(title, ["Parameter", "Value"], rows)


def _leaves(value: Any, key: str) -> Iterator[list[str]]:
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _leaves(each, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        for index, each in enumerate(value):
            yield from _leaves(each, f"{key}[{index}]")
    elif value != [] or not key.startswith("flow."):
        yield [key, with_unit(key, value)]


def input_table(case: Mapping[str, Any]) -> TextTable:
    return TextTable("The case, with its defaults", ["Key", "Value"], list(_leaves(case, "")))


def _setting(key: str, value: Any) -> str:
    if key == "flow.velocity" and value and not value[1]:
        value = value[0]
    return f"{re.sub(r'^(geometry|flow)[.](?!model)', '', key)} = {with_unit(key, value)[:40]}"


def design_name(outcome: Outcome) -> str:
    return ", ".join(_setting(key, value) for key, value in outcome.values.items())


def _sweep_columns(results: Sequence[Result]) -> Columns:
    columns: Columns = {"Current [mA/m]": lambda p: p.current * 1e3}
    if not any(solves_flow(result.case) for result in results):
        return columns | {"Thrust [mN/m]": lambda p: getattr(p, "thrust", 0.0) * 1e3}
    if any(has(result, "device_thrust") for result in results):
        columns["Device thrust [mN/m]"] = lambda p: value_of(p, "device_thrust") * 1e3
    columns["Net thrust [mN/m]"] = lambda p: value_of(p, "net_thrust") * 1e3
    if not any(has(result, "pressure_rise") for result in results):
        return columns | {"Coulomb force [mN/m]": lambda p: wind_values.coulomb_force(p) * 1e3}
    columns["Flow rate [m²/s]"] = lambda p: value_of(p, "flow_rate")
    return columns | {"Pressure rise [Pa]": lambda p: value_of(p, "pressure_rise")}


def sweep_table(outcomes: Sequence[Outcome]) -> TextTable:
    rows, columns = [], _sweep_columns([each.result for each in outcomes if each.result])
    for number, outcome in enumerate(outcomes, start=1):
        figures = ["failed", "", *[""] * len(columns)]
        if (result := outcome.result) and result.points:
            top = result.rising[-1]
            figures = [kilovolts(result.onset_voltage), kilovolts(top.voltage)]
            figures += [four_figures(get(top)) for get in columns.values()]
        rows.append([f"{number}: {design_name(outcome)}", *figures])
    return TextTable("Sweep", ["Design", "Onset [kV]", "At [kV]", *columns], rows)
