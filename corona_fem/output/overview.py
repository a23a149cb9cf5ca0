"""The short tables that the terminal and the report both show, as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.output.comparison import measurement_lines
from corona_fem.output.results import Device, Outcome, Result


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def _kilovolts(voltage: float) -> str:
    return f"{voltage / 1e3:.4g}" if np.isfinite(voltage) else "never"


def curve_table(result: Result) -> TextTable:
    header = ["Voltage [kV]", "Current [mA/m]", "Power [W/m]"]
    rows = [
        [f"{p.voltage / 1e3:.5g}", f"{p.current * 1e3:.4g}", f"{p.power:.4g}"]
        for p in result.points
    ]
    if result.model == "drift":
        header += ["Thrust [mN/m]", "Thrust/power [mN/W]"]
        extra = [
            [f"{p.thrust * 1e3:.4g}", f"{p.thrust_per_power * 1e3:.4g}"] for p in result.points
        ]
    else:
        header += ["Surface field [MV/m]"]
        extra = [[f"{point.surface_field / 1e6:.4g}"] for point in result.points]
    return TextTable("Results", header, [a + b for a, b in zip(rows, extra, strict=True)])


def result_tables(result: Result) -> list[TextTable]:
    tables = [curve_table(result)]
    if result.model == "drift" and result.points and len(result.points[0].surfaces) > 2:
        top = result.rising[-1]
        rows = [
            [
                name,
                f"{current * 1e3:.4g}",
                _kilovolts(result.onset_voltages[name]) if name in top.emitting_shares else "",
                f"{top.emitting_shares[name]:.0%}" if name in top.emitting_shares else "",
            ]
            for name, current in top.electrode_currents.items()
        ]
        header = ["Electrode", "Current [mA/m]", "Onset [kV]", "Emitting surface"]
        tables.append(TextTable(f"Electrodes at {_kilovolts(top.voltage)} kV", header, rows))
    return tables


def headlines(result: Result) -> list[str]:
    lines = []
    if result.onset_field > 0:
        lines.append(
            f"Onset: {_kilovolts(result.onset_voltage)} kV, at a surface field of "
            f"{result.onset_field / 1e6:.4g} MV/m."
        )
    if result.ionization_length is not None:
        lines.append(
            f"Ionization length at the highest voltage: {result.ionization_length * 1e6:.3g} µm."
        )
    return lines + measurement_lines(result.measurement)


def onset_table(device: Device) -> TextTable:
    rows = [[name, _kilovolts(voltage)] for name, voltage in device.onset_voltages.items()]
    return TextTable("Onsets", ["Emitter", "Without ions [kV]"], rows)


def law_table(law: Mapping[str, Any]) -> TextTable:
    fit = law["exponential"]
    rows = [
        ["Onset field", f"{fit['onset_field'] / 1e6:.5g} MV/m"],
        ["Reference field", f"{fit['reference_field'] / 1e3:.4g} kV/m"],
        ["Reference density", f"{fit['reference_density']:.3g} 1/m^3"],
        ["Ion mobility", f"{law['ion_mobility'] * 1e4:.4g} cm^2/(V s)"],
        ["Ionization length", f"{law['ionization_length'] * 1e6:.3g} µm"],
    ]
    return TextTable(
        f"Injection law for {law['radius'] * 1e6:.4g} µm", ["Parameter", "Value"], rows
    )


def design_name(outcome: Outcome) -> str:
    def short(value: Any) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value)[:40]

    keys = [key.removeprefix("geometry.") for key in outcome.values]
    return ", ".join(
        f"{k} = {short(v)}" for k, v in zip(keys, outcome.values.values(), strict=True)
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
                f"{top.current * 1e3:.4g}",
                f"{getattr(top, 'thrust', 0.0) * 1e3:.4g}",
            ]
        rows.append([f"{number}: {design_name(outcome)}", *figures])
    header = ["Design (SI units)", "Onset [kV]", "At [kV]", "Current [mA/m]", "Thrust [mN/m]"]
    return TextTable("Sweep", header, rows)
