"""Pictures of the fields at the highest voltage, with axes and colour bars."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure

from corona_fem.errors import MachineError
from corona_fem.output.canvas import View, literal, new_figure
from corona_fem.output.drawings import device_view, surface_points, tip_view
from corona_fem.output.paraview import step_path
from corona_fem.output.results import Result

_TIME_LIMIT = 600


@dataclass(frozen=True)
class _Picture:
    name: str
    title: str
    view: View
    array: str = "ion_density"
    label: str = "Ion density [1/m³]"
    colours: str = "inferno"
    scale: str = "power"


def _pictures(result: Result) -> list[_Picture]:
    top, surfaces = result.rising[-1], surface_points(result)
    whole = device_view(surfaces, result.device)
    busiest = max(result.onset_voltages, key=top.electrode_currents.__getitem__)
    close = tip_view(surfaces[busiest], top.surfaces[busiest].curvature)
    return [
        _Picture("ion_density", "Ion density", whole),
        _Picture("ion_density_emitter", f'Ion density near "{literal(busiest)}"', close),
        _Picture(
            "electric_field", "Field", whole, "electric_field", "Field [V/m]", "viridis", "log"
        ),
        _Picture(
            "potential", "Potential", whole, "potential", "Potential [V]", "cividis", "linear"
        ),
    ]


def _period(result: Result) -> list[float] | None:
    """The step from one copy of an endless row to the next."""
    geometry = result.case["geometry"]
    if "wire_spacing" in geometry:
        return [geometry["wire_spacing"], 0.0]
    return [0.0, geometry["pitch"]] if "pitch" in geometry else None


def field_figures(folder: Path, result: Result) -> Iterator[tuple[str, Figure]]:
    """Raises MachineError where pyvista cannot render."""
    voltage, pictures = result.rising[-1].voltage, _pictures(result)
    with tempfile.TemporaryDirectory() as scratch:
        _render(step_path(folder, voltage), pictures, _period(result), Path(scratch))
        for picture in pictures:
            with np.load(Path(scratch, f"{picture.name}.npz")) as drawn:
                pixels, (power, *limits) = drawn["pixels"], drawn["scale"]
            figure, (panel,) = new_figure(picture.view.labels, size=(7.0, 4.8))
            panel.imshow(pixels, extent=picture.view.limits)
            picture.view.frame(panel)
            panel.set_title(f"{picture.title} at {voltage / 1e3:.4g} kV")
            scale = LogNorm(*limits) if picture.scale == "log" else PowerNorm(power, *limits)
            bar = panel.inset_axes((1.03, 0.0, 0.04, 1.0))
            figure.colorbar(ScalarMappable(scale, picture.colours), cax=bar, label=picture.label)
            if power < 1:
                ticks = [float(f"{tick:.1g}") for tick in scale.inverse(np.linspace(0.1, 0.95, 6))]
                ticks = [tick for tick in ticks if tick <= limits[1]]
                bar.set_yticks(ticks, [f"{tick:.0e}".replace("+", "") for tick in ticks])
            yield picture.name, figure


def _render(
    fields: Path, pictures: list[_Picture], period: list[float] | None, scratch: Path
) -> None:
    job = {
        "fields": str(fields),
        "period": period,
        "pictures": [
            {
                "path": str(scratch / each.name),
                "array": each.array,
                "center": (each.view.center.real, each.view.center.imag),
                "width": each.view.width,
                "height": each.view.height,
                "colours": each.colours,
                "scale": each.scale,
            }
            for each in pictures
        ],
    }
    (scratch / "job.json").write_text(json.dumps(job))
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("render.py")),
        str(scratch / "job.json"),
    ]
    try:
        subprocess.run(command, capture_output=True, check=True, timeout=_TIME_LIMIT)
    except subprocess.SubprocessError as error:
        raise MachineError(
            "pyvista cannot render here, so there are no field pictures. All numbers are written. "
            "On Debian or Ubuntu, run: sudo apt-get install libosmesa6"
        ) from error
