"""summary.json."""

import platform
import sys
from pathlib import Path
from typing import Any

from corona_fem.measurement.comparison import measurement_summary
from corona_fem.models.flow.quantities import body_drags, flow_totals, solves_flow
from corona_fem.models.ions.ground import LOSS, ground_peaks, has_ground
from corona_fem.models.ions.record import SIGN_NAMES
from corona_fem.models.ions.signs import balances, has_both_signs, has_negative_ions, pulse_note
from corona_fem.models.ions.split_supply import onset_records, onset_sentences
from corona_fem.output.files import names
from corona_fem.output.report.error_tables import error_summary
from corona_fem.results.result import Result
from corona_fem.runtime.records import to_json
from corona_fem.runtime.storage import write_text
from corona_fem.version import __version__

FORMAT_VERSION = 1


def _versions() -> dict[str, str]:
    libraries = ("dolfinx", "petsc4py", "mpi4py", "gmsh", "numpy", "scipy")
    loaded = {name: sys.modules[name].__version__ for name in libraries if name in sys.modules}
    return {"corona_fem": __version__, "python": platform.python_version(), **loaded}


def _electrodes(result: Result) -> dict[str, Any]:
    """At the highest voltage."""
    table: dict[str, Any] = {
        name: {"role": "emitter", "onset_voltage_V": voltage}
        for name, voltage in result.onset_voltages.items()
    }
    for name in table if has_negative_ions(result) else ():
        table[name]["polarity"] = SIGN_NAMES[result.device.sign_of(name)]
    for name, record in onset_records(result.device).items():
        table[name] |= record
    if result.model == "drift" and result.points:
        top = result.rising[-1]
        for name, current in top.electrode_currents.items():
            entry = table.setdefault(name, {"role": "collector"})
            entry[result.units.current.key("current")] = current
            entry["emitting_share"] = top.emitting_shares.get(name, 0.0)
            if result.device.is_split:
                entry["potential_V"] = result.device.potential(name, top.voltage)
        for name, drag in _drags(result).items():
            table.get(name, {}).update(drag)
    return table


def _drags(result: Result) -> dict[str, dict[str, float]]:
    return {
        name: {result.units.force.key(f"drag_{axis}"): each for axis, each in drag.items()}
        for name, drag in body_drags(result, result.rising[-1]).items()
    }


def _flow(result: Result) -> dict[str, Any] | None:
    """At the highest voltage."""
    if not result.points:
        return None
    top = result.rising[-1]
    section: dict[str, Any] = {"voltage_V": top.voltage, **flow_totals(result, top)}
    if solves_flow(result.case):
        section |= {"heading": top.wind and top.wind.heading, "bodies": _drags(result)}
    return section


def _special_sections(result: Result) -> dict[str, Any]:
    """Those that only some devices have. Their values are at the highest voltage."""
    sections: dict[str, Any] = {}
    if notes := [*onset_sentences(result.device), *pulse_note([result])]:
        sections["notes"] = notes
    if mobility := result.device.negative_ion_mobility:
        sections["negative_ion_mobility_m2_per_V_s"] = mobility
    if has_both_signs(result):
        sections["ion_balances"] = {
            sign: {result.units.current.key(fate): each for fate, each in fates.items()}
            for sign, fates in balances(result.rising[-1]).items()
        }
    if has_ground(result):
        top = result.rising[-1]
        sections["ground"] = {"voltage_V": top.voltage, **ground_peaks(top, places=True)}
        if result.is_power_line:
            sections[LOSS.key("corona_loss")] = top.power
    return sections


def summary_of(result: Result, ranks: int) -> dict[str, Any]:
    device = result.device
    return {
        "format_version": FORMAT_VERSION,
        "converged": result.failure is None,
        "failure": result.failure,
        "warnings": result.warnings,
        "space": device.space,
        "totals": "per metre" if device.is_planar else result.units.per.strip() or "whole device",
        "onset_voltage_V": result.onset_voltage,
        "onset_field_V_per_m": result.onset_field,
        "ignition_voltage_V": device.ignition_voltage,
        "ionization_length_m": result.ionization_length,
        "ion_mobility_m2_per_V_s": device.ion_mobility,
        "electrodes": _electrodes(result),
        **_special_sections(result),
        **({"flow": _flow(result)} if "flow" in result.case else {}),
        "measurement": measurement_summary(result.measurement),
        **({"uncertainty": error_summary(result)} if result.error_bars else {}),
        "cells": device.cells,
        "unknowns": device.unknowns,
        "newton_iterations": result.newton_iterations,
        "ranks": ranks,
        "timings_s": result.timings,
        "case": result.case,
        "versions": _versions(),
    }


def write_summary(folder: Path, result: Result, ranks: int) -> None:
    write_text(folder / names.SUMMARY, to_json(summary_of(result, ranks)))
