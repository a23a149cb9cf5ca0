"""Section 6: wire to cylinder in two dimensions, with the paper's two printed laws."""

import os
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from cases.paper.common import (
    CURRENT,
    PHOTONS,
    PRINTED_FITS,
    VOLTAGE,
    Page,
    Scope,
    exponential,
    plot_curve,
    plot_measured,
)
from corona_fem import Case, Result, run
from corona_fem.runtime.backend import MPI

# As (gap, collector radius) in millimetres.
MAIN, MEASURED = (30, 15), (30, 5)
TABULATED = (10e3, 15e3, 20e3)
# Its licence keeps this measurement out of the project.
KIOUSIS = Path(os.environ.get("KIOUSIS_CSV", "../shared/data/kiousis2014_wire_to_cylinder.csv"))


def _series(scope: Scope) -> dict[str, list[tuple[int, int]]]:
    """The devices along each of the two lengths that the paper varies."""
    return {
        "collector_radius": [(MAIN[0], radius) for radius in scope.collector_radii],
        "gap": [(gap, MAIN[1]) for gap in scope.cylinder_gaps],
    }


def _devices(scope: Scope) -> list[tuple[int, int]]:
    return list(dict.fromkeys(device for each in _series(scope).values() for device in each))


def _case(device: tuple[int, int], voltages: Any, injection: dict[str, Any], scope: Scope) -> Case:
    geometry = {"kind": "wire_to_cylinder", "emitter_radius": "50 um"}
    geometry |= {"gap": f"{device[0]} mm", "collector_radius": f"{device[1]} mm"}
    measured = {"file": KIOUSIS} if device == MEASURED and KIOUSIS.exists() else None
    return Case(
        geometry=geometry,
        voltage={"values": voltages},
        injection=injection,
        mesh={"refinement": scope.refinement},
        measurement=measured,
    )


def _printed_law(photons: bool) -> dict[str, Any]:
    return exponential(*PRINTED_FITS[50e-6, photons])


def cases(scope: Scope) -> dict[Any, Case]:
    voltages = sorted({*TABULATED, *range(6_000, 20_000, 1_000 * scope.thinning)})
    runs = {
        (device, photons): _case(device, voltages, _printed_law(photons), scope)
        for device, photons in product(_devices(scope), PHOTONS)
    }
    return runs | {"derived": _case(MEASURED, voltages, {"law": "derived"}, scope)}


def _density_around_wire(page: Page, scope: Scope) -> None:
    case = _case(MAIN, [20e3], _printed_law(True), scope)
    result = run(case, keep_fields=True, comm=MPI.COMM_SELF)
    fields = result.fields[20e3]
    with page.figure("density_around_wire", "Ion density at 20 kV", "x [µm]", "y [µm]") as (panel,):
        triangles = fields.cells[:, :3]
        triangles = triangles[(np.abs(fields.points[triangles]).max(axis=2) < 700e-6).all(axis=1)]
        shading = panel.tricontourf(
            *(fields.points.T * 1e6), triangles, fields.values["ion_density"], 30
        )
        panel.figure.colorbar(shading, label="Ion density [1/m³]")
        panel.set(xlim=(-400, 400), ylim=(-300, 300), aspect="equal")


def report(results: dict[Any, Result], page: Page, scope: Scope) -> None:
    _density_around_wire(page, scope)
    for name, devices in _series(scope).items():
        title = f"Over the {name.replace('_', ' ')} (dotted: law without photoionization)"
        with page.figure(f"over_{name}", title, VOLTAGE, CURRENT) as (panel,):
            for colour, device in enumerate(devices):
                label = "gap {} mm, collector {} mm".format(*device)
                plot_curve(panel, results[device, True], f"C{colour}", label=label)
                plot_curve(panel, results[device, False], f"C{colour}:")
            if MEASURED in devices and KIOUSIS.exists():
                plot_measured(panel, results[MEASURED, True], "Kiousis et al. 2014, 5 mm")
    page.table(
        "With the printed law",
        ["Gap, collector [mm]", "10 / 15 / 20 kV [mA/m]", "Thrust at 20 kV [mN/m]", "Onset [V]"],
        [
            [
                "{}, {}".format(*device),
                " / ".join(
                    f"{point.current * 1e3:.4g}"
                    for point in results[device, True].points
                    if point.voltage in TABULATED
                ),
                f"{results[device, True].thrusts[-1] * 1e3:.4g}",
                f"{results[device, True].onset_voltage:.0f}",
            ]
            for device in _devices(scope)
        ],
    )
    if not KIOUSIS.exists():
        page.text("Kiousis's measurement is skipped: set KIOUSIS_CSV to a copy of it.")
        return
    pairs = zip(results[MEASURED, True].measurement, results["derived"].measurement, strict=True)
    page.table(
        "Against Kiousis, gap 30 mm, collector 5 mm",
        [VOLTAGE, "Printed law", "Default law"],
        [[f"{a.voltage / 1e3:g}", f"{a.deviation:+.1%}", f"{b.deviation:+.1%}"] for a, b in pairs],
    )
