"""summary.json."""

import platform
import sys
from pathlib import Path
from typing import Any

from corona_fem.output.files import names
from corona_fem.results import Result
from corona_fem.runtime.records import to_json
from corona_fem.runtime.storage import write_text
from corona_fem.version import __version__

FORMAT_VERSION = 1


def _versions() -> dict[str, str]:
    libraries = ("dolfinx", "petsc4py", "mpi4py", "gmsh", "numpy", "scipy")
    loaded = {name: sys.modules[name].__version__ for name in libraries if name in sys.modules}
    return {"corona_fem": __version__, "python": platform.python_version(), **loaded}


def _merged(first: Any, second: Any) -> Any:
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return second
    return first | {key: _merged(first.get(key), value) for key, value in second.items()}


def summary_of(result: Result, ranks: int) -> dict[str, Any]:
    device = result.device
    summary = {
        "format_version": FORMAT_VERSION,
        "converged": result.failure is None,
        "failure": result.failure,
        "warnings": result.warnings,
        "notes": result.notes,
        "notices": result.notices,
        "headlines": [each.key for each in result.headlines],
        "space": device.space,
        "totals": "per metre" if device.is_planar else result.units.per.strip() or "whole device",
        "onset_voltage_V": result.onset_voltage,
        "onset_field_V_per_m": result.onset_field,
        "ignition_voltage_V": device.ignition_voltage,
        "ionization_length_m": result.ionization_length,
        "ion_mobility_m2_per_V_s": device.ion_mobility,
    }
    for topic in result.topics:
        summary = _merged(summary, topic.summary(result))
    return summary | {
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
