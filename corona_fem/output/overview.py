"""The short tables that the terminal, the report and a notebook show, as text."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.output.comparison import measurement_lines
from corona_fem.output.results import Device, Outcome, Result

# The SI unit of a key of a case or a law, by the end of its name.
_UNITS = {
    "radius|gap|distance|spacing|pitch|length|chord|thickness|center|tip|edge|axes|position": "m",
    r"geometry\.unit|ground_plane|enclosure\.[xy]": "m",
    r"voltage\.(values|start|stop)|potential|potentials\..*": "V",
    "field": "V/m",
    "pressure": "Pa",
    "temperature": "K",
    "rotation": "deg",
    "mobility": "m²/(V·s)",
    "charge_density": "C/m³",
    "density": "1/m³",
}
_PREFIXES = {"m": ("µ", "m", ""), "V": ("", "k"), "V/m": ("", "k", "M"), "Pa": ("", "k")}
_FACTORS = {"µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}
_LONGEST_LIST = 20


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def _kilovolts(voltage: float) -> str:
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


def _figures(value: float) -> str:
    """Four significant figures, with their trailing zeros."""
    return f"{value:#.4g}".removesuffix(".") if value else "0"


def curve_table(result: Result) -> TextTable:
    columns = {"Current [mA/m]": ("current", 1e3), "Power [W/m]": ("power", 1.0)}
    if result.model == "drift":
        columns |= {
            "Thrust [mN/m]": ("thrust", 1e3),
            "Thrust/power [mN/W]": ("thrust_per_power", 1e3),
        }
    else:
        columns |= {"Surface field [MV/m]": ("surface_field", 1e-6)}
    rows = [
        [f"{p.voltage / 1e3:.5g}", *(_figures(getattr(p, q) * k) for q, k in columns.values())]
        for p in result.points
    ]
    return TextTable("Results", ["Voltage [kV]", *columns], rows)


def electrode_table(result: Result) -> TextTable:
    top = result.rising[-1]
    rows = [
        [
            name,
            _figures(current * 1e3),
            _kilovolts(result.onset_voltages[name]) if name in top.emitting_shares else "",
            f"{top.emitting_shares[name] * 100:.3g}%" if name in top.emitting_shares else "",
        ]
        for name, current in top.electrode_currents.items()
    ]
    header = ["Electrode", "Current [mA/m]", "Onset [kV]", "Emitting surface"]
    return TextTable(f"Electrodes at {_kilovolts(top.voltage)} kV", header, rows)


def measurement_table(result: Result) -> TextTable:
    rows = [
        [
            f"{point.voltage / 1e3:.5g}",
            _figures(point.current * 1e3),
            _figures(point.computed * 1e3) if np.isfinite(point.computed) else "",
            f"{point.deviation:+.1%}" if np.isfinite(point.deviation) else "",
        ]
        for point in result.measurement
    ]
    header = ["Voltage [kV]", "Measured [mA/m]", "Computed [mA/m]", "Deviation"]
    return TextTable("Measured and computed current", header, rows)


def result_tables(result: Result) -> list[TextTable]:
    several = result.model == "drift" and result.points and len(result.points[0].surfaces) > 2
    return [curve_table(result), *([electrode_table(result)] if several else [])]


def balanced_thrust(result: Result) -> float | None:
    """Where the forces cancel, as in a tube: what they would add up to, I·gap/mobility."""
    if result.model != "drift" or not result.points or not result.device.ion_mobility:
        return None
    top = result.rising[-1]
    one_way = top.current * min(result.device.gaps.values()) / result.device.ion_mobility
    return one_way if top.thrust < 0.01 * one_way else None


def pushes(result: Result) -> bool:
    return bool((result.voltages > result.onset_voltage).any()) and not balanced_thrust(result)


def key_figures(result: Result) -> list[tuple[str, str, str]]:
    """The label, number and unit of the onset, and of the results at the highest voltage."""
    figures = []
    if result.onset_field > 0:
        figures.append(("Onset voltage", _kilovolts(result.onset_voltage), "kV"))
        figures.append(("Onset field", _figures(result.onset_field / 1e6), "MV/m"))
    if result.points:
        table = curve_table(result)
        voltage, *numbers = table.rows[int(result.voltages.argmax())]
        for heading, number in zip(table.header[1:], numbers, strict=True):
            label, unit = heading.removesuffix("]").split(" [")
            if pushes(result) or not label.startswith("Thrust"):
                figures.append((f"{label} at {voltage}\u00a0kV", number, unit))
    return figures


def remarks(result: Result) -> list[str]:
    lines = []
    if result.points and result.voltages.max() < result.onset_voltage:
        lines.append("Below the onset, any current is only that of a faint background of ions.")
    elif balanced_thrust(result):
        lines.append("The forces on the gas cancel, so there is no thrust to speak of.")
    elif result.ionization_length is not None:
        lines.append(
            f"Ionization length at the highest voltage: {result.ionization_length * 1e6:.3g} µm."
        )
    return lines + measurement_lines(result.measurement)


def headlines(result: Result) -> list[str]:
    onset = (
        f"Onset: {_kilovolts(result.onset_voltage)} kV, at a surface field of "
        f"{result.onset_field / 1e6:.4g} MV/m."
    )
    return [onset] * (result.onset_field > 0) + remarks(result)


def onset_table(device: Device) -> TextTable:
    rows = [[name, _kilovolts(voltage)] for name, voltage in device.onset_voltages.items()]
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
    else:
        yield [key, with_unit(key, value)]


def input_table(case: Mapping[str, Any]) -> TextTable:
    return TextTable("The case, with its defaults", ["Key", "Value"], list(_leaves(case, "")))


def design_name(outcome: Outcome) -> str:
    return ", ".join(
        f"{key.removeprefix('geometry.')} = {with_unit(key, value)[:40]}"
        for key, value in outcome.values.items()
    )


def sweep_table(outcomes: Sequence[Outcome]) -> TextTable:
    rows = []
    for number, outcome in enumerate(outcomes, start=1):
        figures = ["failed", "", "", ""]
        if (result := outcome.result) and result.points:
            top = result.rising[-1]
            figures = [
                _kilovolts(result.onset_voltage),
                _kilovolts(top.voltage),
                _figures(top.current * 1e3),
                _figures(getattr(top, "thrust", 0.0) * 1e3),
            ]
        rows.append([f"{number}: {design_name(outcome)}", *figures])
    header = ["Design", "Onset [kV]", "At [kV]", "Current [mA/m]", "Thrust [mN/m]"]
    return TextTable("Sweep", header, rows)
