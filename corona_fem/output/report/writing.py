"""The PNG figures, and the one-page report that holds them all."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from corona_fem.models.flow.plots import flow_sweep_figures, wind_plots
from corona_fem.models.flow.quantities import has, solves_flow, windy_points
from corona_fem.models.ions.figures import curves as plots
from corona_fem.models.ions.figures.ground import ground_figure
from corona_fem.models.ions.figures.surfaces import collector_figure, emission_figure
from corona_fem.models.ions.ground import GROUND, has_ground
from corona_fem.output.files import names
from corona_fem.output.plots.canvas import PANEL, save_figure
from corona_fem.output.report.overview import is_judged_by_loss
from corona_fem.output.report.pages import render
from corona_fem.results.result import Outcome, Result, by_units
from corona_fem.runtime.storage import write_text


def _figures(folder: Path, result: Result, notes: list[str]) -> Iterator[tuple[str, Figure]]:
    if (law := result.device.law) and law["law"] == "derived":
        yield "law", plots.law_figure(law)
    if not result.points:
        return
    yield "iv", plots.iv_figure(result)
    if result.model != "drift":
        yield "profiles", plots.profile_figure(result)
        return
    if is_judged_by_loss(result):
        yield "loss", plots.loss_figure(result)
    else:
        yield "thrust", plots.thrust_figure(result)
    if has_ground(result):
        yield "ground", ground_figure(result)
    yield from wind_plots(result)
    try:
        yield from (_solid_pictures if result.device.is_solid else _pictures)(folder, result)
    except (ImportError, OSError) as error:
        notes.append(f"There are no pictures of the fields: {error}. All numbers are written.")


def _pictures(folder: Path, result: Result) -> Iterator[tuple[str, Figure]]:
    # Here and below: only these need VTK.
    from corona_fem.models.flow.pictures import wind_figures
    from corona_fem.models.ions.figures.fields import Pictures
    from corona_fem.output.scenes.scene import Scene

    pictures = Pictures(folder, result)
    scene, windy = pictures.scene, windy_points(result)
    if windy and scene.point.wind is None:
        scene = Scene(folder, result, windy[-1])
    yield from pictures.figures()
    yield from wind_figures(scene)
    yield "emission", emission_figure(result, pictures.outlines)
    collectors = pictures.scene.surfaces.keys() - result.onset_voltages.keys()
    if collectors - ({GROUND} if result.is_power_line else set()):
        yield "collectors", collector_figure(result, pictures.outlines)


def _solid_pictures(folder: Path, result: Result) -> Iterator[tuple[str, Figure]]:
    from corona_fem.models.ions.figures.solids import solid_figures

    return solid_figures(folder, result)


def _sweep_figures(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, Figure]]:
    groups = by_units([each.result for each in outcomes if each.result])
    for group in groups:
        ending = names.PLANAR * (len(groups) > 1 and group[0].device.is_planar)
        # The other designs stay in the list, which numbers them.
        shown = [each if each.result in group else replace(each, result=None) for each in outcomes]
        for name, figure in ("sweep", plots.sweep_figure(shown)), *flow_sweep_figures(shown):
            yield name + ending, figure


def _save(folder: Path, figures: Iterable[tuple[str, Figure]]) -> dict[str, tuple[str, bool]]:
    """Each figure's PNG as text, and whether it is wider than one column."""
    images = {}
    for name, figure in figures:
        save_figure(figure, path := folder / f"{name}.png")
        wide = figure.get_figwidth() > 1.5 * PANEL[0]
        images[name] = base64.b64encode(path.read_bytes()).decode(), wide
    return images


def _terms(results: Sequence[Result]) -> dict[str, bool]:
    """Which kinds of thrust and of totals a page has to explain."""
    return {
        "windy": any(solves_flow(result.case) for result in results),
        "pushes": not results or not all(map(is_judged_by_loss, results)),
        "on_balance": any(has(result, "device_thrust") for result in results),
        "per_metre": not results or any(result.device.is_planar for result in results),
        "whole": any(not result.device.is_planar for result in results),
    }


def write_report(folder: Path, result: Result) -> tuple[str, ...]:
    """Write the figures and report.html. Returns warnings about pictures that cannot be made."""
    notes: list[str] = []
    images = _save(folder, _figures(folder, result, notes))
    page = render("run", result=result, images=images, notes=notes, **_terms([result]))
    write_text(folder / "report.html", page)
    return tuple(notes)


def write_sweep_report(folder: Path, outcomes: Sequence[Outcome]) -> None:
    """Write the sweep's figures and report.html."""
    images = _save(folder, _sweep_figures(outcomes))
    terms = _terms([each.result for each in outcomes if each.result])
    write_text(folder / "report.html", render("sweep", outcomes=outcomes, images=images, **terms))
