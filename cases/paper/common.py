"""What the studies share: the paper's grid of cases, and a page of tables and figures."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from corona_fem import Case, Result, derive_law

VOLTAGE, CURRENT = "Voltage [kV]", "Current [mA/m]"
PHOTONS = {True: "with photoionization", False: "without photoionization"}

# The paper's table of fits: Ē_on and E_ref [V/m] by radius and photoionization, for n_ref = 1e9.
PRINTED_FITS = {
    (50e-6, True): (1.4788e7, 7.3938e4),
    (50e-6, False): (1.5886e7, 4.0299e5),
    (300e-6, True): (8.2503e6, 1.6501e4),
    (300e-6, False): (8.2679e6, 1.3044e5),
    (700e-6, True): (6.693e6, 1.3386e4),
    (700e-6, False): (6.6121e6, 7.9044e4),
}
PAPER_RECIPE = {"law": "derived", "fit": "paper"}


@dataclass(frozen=True)
class Scope:
    """How much of the paper's grid of cases is solved. Lengths are in metres."""

    radii: tuple[float, ...]
    # Those of the radii for which the paper prints its fits and onset fields.
    shown_radii: tuple[float, ...]
    gaps: tuple[float, ...]
    # The 2D study's collector radii and gaps, in millimetres, and its mesh.
    collector_radii: tuple[int, ...]
    cylinder_gaps: tuple[int, ...]
    refinement: float
    # A curve has one voltage for this many of the full form's.
    thinning: int

    def voltages(self, first: float, last: float, count: int) -> list[float]:
        """Evenly spaced, with both ends. `count` is that of the full form."""
        return list(np.linspace(first, last, 1 + -(-(count - 1) // self.thinning)))

    def working_voltages(self, radius: float, gap: float, photons: bool = True) -> list[float]:
        """From just above the onset upwards. FAR_ABOVE selects those from 1.5 V_on up."""
        onset = onset_voltage(radius, gap, photons)
        return [*(onset * np.array(_NEAR)), *self.voltages(1.5 * onset, highest_voltage(gap), 8)]


FULL = Scope(
    radii=(50e-6, 100e-6, 300e-6, 500e-6, 700e-6),
    shown_radii=(50e-6, 300e-6, 700e-6),
    gaps=(0.09, 0.07, 0.05, 0.03, 0.02),
    collector_radii=(5, 10, 15),
    cylinder_gaps=(20, 30, 40),
    refinement=1.0,
    thinning=1,
)
QUICK = Scope(
    radii=(50e-6, 700e-6),
    shown_radii=(50e-6, 700e-6),
    gaps=(0.09, 0.02),
    collector_radii=(5, 15),
    cylinder_gaps=(20, 30),
    refinement=0.5,
    thinning=4,
)

# The first working voltages over V_on, and where 1.1 V_on and those from 1.5 V_on up stand.
_NEAR = (1.003, 1.01, 1.03, 1.1, 1.2, 1.35)
JUST_ABOVE, FAR_ABOVE = _NEAR.index(1.1), slice(len(_NEAR), None)


def exponential(onset_field: float, reference_field: float, **more: float) -> dict[str, Any]:
    fields = {"onset_field": onset_field, "reference_field": reference_field}
    return {"law": "exponential", "reference_density": 1e9, **fields, **more}


def coaxial(
    radius: float,
    gap: float,
    voltages: Iterable[float],
    kind: str,
    photons: bool = True,
    **tables: Any,
) -> Case:
    return Case(
        geometry={"kind": "coaxial", "emitter_radius": radius, "gap": gap},
        voltage={"values": list(voltages)},
        model={"kind": kind, "photoionization": photons},
        **tables,
    )


def onset_voltage(radius: float, gap: float, photons: bool = True) -> float:
    field = derive_law(radius, photoionization=photons).exponential.onset_field
    return float(field * radius * np.log1p(gap / radius))


def highest_voltage(gap: float) -> float:
    """The paper's 50 kV, or a mean field of 1.5 MV/m."""
    return min(50e3, 1.5e6 * gap)


def size(radius: float, gap: float | None = None) -> str:
    return f"{radius * 1e6:.0f} µm" + (f", {gap * 100:g} cm" if gap else "")


def plot_curve(panel: Any, result: Result, *style: str, **options: Any) -> None:
    panel.plot(result.voltages / 1e3, result.currents * 1e3, *style, **options)


def plot_measured(panel: Any, result: Result, label: str) -> None:
    measured = [(point.voltage / 1e3, point.current * 1e3) for point in result.measurement]
    panel.plot(*zip(*measured, strict=True), "ks", fillstyle="none", label=label)


class Page:
    """A Markdown file and its pictures."""

    def __init__(self, folder: Path, name: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._name, self._parts = folder, name, [f"# {name.replace('_', ' ')}"]

    def text(self, text: str) -> None:
        self._parts.append(text)

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
        self._parts += [f"## {title}", "\n".join(lines)]

    @contextmanager
    def figure(self, name: str, title: str, across: str, up: str, count: int = 1) -> Iterator[Any]:
        """Yields `count` panels, in rows of up to five."""
        columns = count if count < 6 else 5
        rows = -(-count // columns)
        figure = Figure(figsize=(1.8 + 4.2 * columns, 4.2 * rows), layout="constrained")
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        yield panels
        figure.suptitle(title)
        for panel in panels:
            panel.set(xlabel=panel.get_xlabel() or across, ylabel=up)
            panel.grid(alpha=0.25)
            if panel.get_legend_handles_labels()[1]:
                panel.legend(fontsize="small")
        figure.savefig(self._folder / f"{name}.png", dpi=100)
        self._parts += [f"## {title}", f"![{title}]({name}.png)"]

    def save(self) -> Path:
        path = self._folder / f"{self._name}.md"
        path.write_text("\n\n".join(self._parts) + "\n", encoding="utf-8")
        return path
