"""The PNG figures, and the one-page report that holds them all."""

import base64
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from matplotlib.figure import Figure

from corona_fem.errors import MachineError
from corona_fem.output import names, overview, plots
from corona_fem.output.canvas import save_figure
from corona_fem.output.drawings import geometry_figure
from corona_fem.output.pictures import field_figures
from corona_fem.output.results import Result
from corona_fem.runtime.storage import write_text
from corona_fem.version import __version__

_SECTIONS = {
    "Device": ("geometry",),
    "Curves": ("iv", "thrust"),
    "Fields": ("ion_density", "ion_density_emitter", "electric_field", "potential", "profiles"),
    "Electrodes": ("emission", "collectors"),
    "Injection law": ("law",),
}


def _line_figures(result: Result) -> Iterator[tuple[str, Figure]]:
    if (law := result.device.law) and law["law"] == "derived":
        yield "law", plots.law_figure(law)
    if not result.points:
        return
    yield "iv", plots.iv_figure(result)
    if result.model != "drift":
        yield "profiles", plots.profile_figure(result)
        return
    yield "geometry", geometry_figure(result)
    yield "thrust", plots.thrust_figure(result)
    yield "emission", plots.emission_figure(result)
    yield "collectors", plots.collector_figure(result)


def _flatten(value: Any, key: str = "") -> Iterator[list[str]]:
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _flatten(each, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        for index, each in enumerate(value):
            yield from _flatten(each, f"{key}[{index}]")
    else:
        yield [key, str(value)]


def _law_tables(law: Mapping[str, Any] | None) -> list[overview.TextTable]:
    if law is None:
        return []
    if law["law"] == "derived":
        return [overview.law_table(law["laws"][0])]
    shown = {
        key: value for key, value in law.items() if key != "format_version" and value is not None
    }
    return [overview.TextTable("Injection law", ["Parameter", "Value"], list(_flatten(shown)))]


def write_report(folder: Path, result: Result) -> tuple[str, ...]:
    """Write the figures and report.html. Returns warnings about pictures that cannot be made."""
    figures, notes = dict(_line_figures(result)), []
    if result.model == "drift" and result.points:
        try:
            figures.update(field_figures(folder, result))
        except (MachineError, OSError) as error:
            notes.append(str(error))
    images = {}
    for name in names.FIGURES:
        if name in figures:
            save_figure(figures[name], folder / f"{name}.png")
            images[name] = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()

    inputs = overview.TextTable("In SI units", ["Key", "Value"], list(_flatten(result.case)))
    tables = {
        "Curves": overview.result_tables(result),
        "Injection law": _law_tables(result.device.law),
        "Inputs": [inputs],
    }
    sections = [
        (title, [(name, images[name]) for name in members if name in images], tables.get(title, []))
        for title, members in {**_SECTIONS, "Inputs": ()}.items()
    ]
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    page = templates.get_template("report.html.jinja").render(
        result=result,
        headlines=overview.headlines(result),
        warnings=(*result.warnings, *notes),
        sections=sections,
        version=__version__,
    )
    write_text(folder / "report.html", page)
    return tuple(notes)
