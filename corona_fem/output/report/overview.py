"""The short tables that the terminal, the report and a notebook show, as text."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.models.flow import quantities as wind_values
from corona_fem.models.flow.quantities import has, is_at_rest, solves_flow, value_of, windy_points
from corona_fem.models.ions import ground
from corona_fem.models.ions.record import SIGN_NAMES
from corona_fem.models.ions.signs import balances, has_both_signs
from corona_fem.models.ions.split_supply import lightings
from corona_fem.results.result import Device, Outcome, Result, by_units, shared_units
from corona_fem.results.units import Unit
from corona_fem.runtime.arrays import Floats

# The SI unit of a key of a case or a law, by the end of its name.
_UNITS = {
    r"uncertainty\..*": "",
    r"voltage_factors\..*": "",
    r"voltage\.(values|start|stop)|potential|potentials\..*": "V",
    "radius|gap|distance|spacing|pitch|length|chord|thickness|center|tip|edge|axes|position": "m",
    r"geometry\.unit|ground_plane|enclosure\.[xy]": "m",
    "field": "V/m",
    "pressure": "Pa",
    "ballast": "Ω",
    "velocity": "m/s",
    "temperature": "K",
    "rotation": "deg",
    "mobility": "m²/(V·s)",
    "recombination": "m³/s",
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
    lit = result.is_lit(point) and point.power > 0
    return value_of(point, quantity) / point.power if lit else np.nan


def _column(name: str, unit: Unit, get: Callable[[Any], float]) -> Columns:
    return {unit.heading(name): lambda point: get(point) * unit.factor}


def _wind_column(quantity: str, unit: Unit) -> Columns:
    name = quantity.replace("_", " ").capitalize()
    return _column(name, unit, lambda point: value_of(point, quantity))


def _force_columns(result: Result) -> Columns:
    force = result.units.force
    return (
        (_wind_column("device_thrust", force) if has(result, "device_thrust") else {})
        | _wind_column("net_thrust", force)
        | _column("Coulomb force", force, wind_values.coulomb_force)
        | _column("Drag", force, wind_values.total_drag)
    )


def is_judged_by_loss(result: Result) -> bool:
    """Nobody asks for a power line's thrust, unless its flow is solved."""
    return result.is_power_line and not solves_flow(result.case)


def curve_table(result: Result) -> TextTable:
    units = result.units
    columns = _column("Current", units.current, lambda p: p.current)
    power = ("Corona loss", ground.LOSS) if result.is_power_line else ("Power", units.power)
    columns |= _column(*power, lambda p: p.power)
    if solves_flow(result.case):
        columns |= _force_columns(result)
    elif result.model != "drift":
        columns["Surface field [MV/m]"] = lambda p: p.surface_field * 1e-6
    elif not is_judged_by_loss(result):
        columns |= _column("Thrust", units.force, lambda p: p.thrust)
        columns["Thrust/power [mN/W]"] = lambda p: p.thrust_per_power * 1e3
    return _by_voltage(f"Results{units.per}", result, columns)


def ground_table(result: Result) -> TextTable:
    """A row for each voltage, and for each sign of the field there."""
    shown = {
        "field": ("Field", ground.FIELD),
        "uncharged_field": ("Without ions", ground.FIELD),
        "current_density": ("Current density", ground.ground_current_unit(result)),
    }
    rows, signs = [], ground.signs_at_ground(result)
    for point in result.points:
        profile = ground.ground_profile(point)
        for sign in signs:
            peaks = (profile.peak(key, sign)[0] * unit.factor for key, (_, unit) in shown.items())
            place = profile.peak("field", sign)[1]
            rows.append([f"{point.voltage / 1e3:.5g}", *map(four_figures, peaks)])
            rows[-1].insert(2, f"{round(place, 4) + 0.0:.3g}" if np.isfinite(place) else "")
    header = ["Voltage [kV]", *(unit.heading(name) for name, unit in shown.values())]
    header.insert(2, "At x [m]")
    return TextTable("Peaks along the ground", header, rows)


def ion_table(result: Result) -> TextTable:
    """What becomes of each sign, at the highest voltage."""
    top, unit = result.rising[-1], result.units.current
    fates = balances(top)
    rows = [
        [sign, *(four_figures(current * unit.factor) for current in each.values())]
        for sign, each in fates.items()
    ]
    header = ["Ions", *(unit.heading(fate.capitalize()) for fate in fates["positive"])]
    return TextTable(f"The ions' currents at {kilovolts(top.voltage)} kV", header, rows)


def wind_table(result: Result) -> TextTable:
    columns: Columns = {"Peak speed [m/s]": lambda p: value_of(p, "max_velocity")}
    columns |= _wind_column("flow_rate", result.units.flow_rate)
    if has(result, "pressure_rise"):
        columns["Pressure rise [Pa]"] = lambda p: value_of(p, "pressure_rise")
    columns["Jet efficiency [%]"] = lambda p: _per_power(result, p, "jet_power") * 100
    columns["Net thrust per power [mN/W]"] = lambda p: _per_power(result, p, "net_thrust") * 1e3
    return _by_voltage("Wind", result, columns)


def drag_table(result: Result) -> TextTable:
    """At the highest voltage that has a flow."""
    top, unit = windy_points(result)[-1], result.units.force
    axes = "x" if result.device.is_axisymmetric else "xy"
    rows = [
        [name, *(four_figures(force * unit.factor) for force in drag[: len(axes)])]
        for name, drag in top.wind.drags.items()
    ]
    header = ["Body", *(unit.heading(f"Along {axis}") for axis in axes)]
    return TextTable(f"Drag at {kilovolts(top.voltage)} kV", header, rows)


def electrode_table(result: Result) -> TextTable:
    top, unit = result.rising[-1], result.units.current
    rows = [
        [
            name,
            four_figures(current * unit.factor),
            kilovolts(result.onset_voltages[name]) if name in top.emitting_shares else "",
            f"{top.emitting_shares[name] * 100:.3g}%" if name in top.emitting_shares else "",
        ]
        for name, current in top.electrode_currents.items()
    ]
    header = [
        "Electrode",
        unit.heading(f"Current{result.units.per}"),
        "Onset [kV]",
        "Emitting surface",
    ]
    if result.device.is_split:
        header[2:3] = ["Potential [kV]", "Onset V [kV]"]
        for row in rows:
            row.insert(2, kilovolts(result.device.potential(row[0], top.voltage)))
    return TextTable(f"Electrodes at {kilovolts(top.voltage)} kV", header, rows)


def result_tables(result: Result) -> list[TextTable]:
    several = result.model == "drift" and result.points and len(result.points[0].surfaces) > 2
    tables = [curve_table(result), *([electrode_table(result)] if several else [])]
    tables += [ion_table(result)] if has_both_signs(result) else []
    tables += [ground_table(result)] if ground.has_ground(result) else []
    if any(not is_at_rest(result, point) for point in windy_points(result)):
        tables += [wind_table(result), drag_table(result)]
    return tables


def onset_table(device: Device) -> TextTable:
    if device.is_split:
        header = ["Emitter", "Corona", "Applied V [kV]", "Its potential [kV]", "Span [kV]"]
        rows = [
            [each.name, each.polarity, kilovolts(each.voltage)]
            + [four_figures(volts / 1e3) for volts in (each.potential, each.span)]
            for each in lightings(device)
        ]
        return TextTable("Onsets, without ions", header, rows)
    rows = [[name, kilovolts(voltage)] for name, voltage in device.onset_voltages.items()]
    return TextTable("Onsets", ["Emitter", "Without ions [kV]"], rows)


def body_table(file: str, bodies: Iterable[tuple[int, str, Floats]]) -> TextTable:
    """From each body's number, its name, and two opposite corners of its box."""
    rows = [
        [
            str(number),
            name,
            " × ".join(f"{each:.4g}" for each in 1e3 * (high - low).round(6)),
            ", ".join(f"{each:.4g}" for each in 1e3 * ((low + high) / 2).round(6) + 0.0),
        ]
        for number, name, (low, high) in bodies
    ]
    return TextTable(f"The bodies of {file}", ["Body", "Name", "Size [mm]", "Centre [mm]"], rows)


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
    if law.get("polarity") == -1:
        factors["Electron share [%]"] = 100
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
    signs = [law.get("polarity", 1) for law in document.get("laws", ())]
    if -1 in signs:
        laws = [{"Polarity": SIGN_NAMES[s], **law} for s, law in zip(signs, laws, strict=True)]
        laws.sort(key=lambda law: law["Polarity"], reverse=True)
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
    units = shared_units(results)
    columns = _column("Current", units.current, lambda p: p.current)
    if results and all(map(is_judged_by_loss, results)):
        return columns | _column("Corona loss", ground.LOSS, lambda p: p.power)
    if not any(solves_flow(result.case) for result in results):
        return columns | _column("Thrust", units.force, lambda p: getattr(p, "thrust", 0.0))
    if any(has(result, "device_thrust") for result in results):
        columns |= _wind_column("device_thrust", units.force)
    columns |= _wind_column("net_thrust", units.force)
    if not any(has(result, "pressure_rise") for result in results):
        return columns | _column("Coulomb force", units.force, wind_values.coulomb_force)
    columns |= _wind_column("flow_rate", units.flow_rate)
    return columns | {"Pressure rise [Pa]": lambda p: value_of(p, "pressure_rise")}


def sweep_table(outcomes: Sequence[Outcome]) -> TextTable:
    groups = by_units([each.result for each in outcomes if each.result])
    columns = [_sweep_columns(group) for group in groups]
    own_columns = {r: own for group, own in zip(groups, columns, strict=True) for r in group}
    rows, headings = [], list(dict.fromkeys(heading for own in columns for heading in own))
    for number, outcome in enumerate(outcomes, start=1):
        figures = ["failed", "", *[""] * len(headings)]
        if (result := outcome.result) and result.points:
            top, own = result.rising[-1], own_columns[result]
            figures = [kilovolts(result.onset_voltage), kilovolts(top.voltage)]
            figures += [four_figures(own[each](top)) if each in own else "" for each in headings]
        rows.append([f"{number}: {design_name(outcome)}", *figures])
    per = "".join(f", with totals{u.per}" for u in map(shared_units, groups) if u.per)
    return TextTable(f"Sweep{per}", ["Design", "Onset [kV]", "At [kV]", *headings], rows)
