"""The heat from each surface against the voltage, and the picture of the temperature."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from matplotlib.colors import PowerNorm

from corona_fem.models.heat.quantities import HEAT
from corona_fem.output.plots.canvas import area_quantiles, colour_bar
from corona_fem.output.plots.curves import draw_columns
from corona_fem.output.text import at
from corona_fem.results import Chart, Picture, Result


def charts(result: Result) -> Iterator[Chart]:
    if heats := [each for each in result.columns if each.quantity.attribute == "heats"]:
        draw = partial(draw_columns, columns=heats, name="Heat" * (len(heats) > 1))
        yield Chart("heat", "The heat that the gas takes from each surface.", draw)


def temperature_picture(scene: Any) -> Picture:
    """The scale leaves out the thin layers on the surfaces, and brings out their faint wakes."""
    view, case = scene.wide_view(), scene.result.case
    mesh, values = scene.fields.triangles(view)
    ambient, temperature = case["gas"]["temperature"], values["temperature"]
    low, high = area_quantiles(mesh, temperature, [0.005, 0.995])
    is_cooled = min(case["heat"]["temperatures"].values(), default=ambient) < ambient
    low, high = min(low, ambient) if is_cooled else ambient, max(high, ambient + 1e-3)
    scale = PowerNorm(1.0 if is_cooled else 0.5, low, high)
    shown = temperature.clip(low, high)
    figure, panel, shades = scene.shaded(view, mesh, shown, cmap="inferno", norm=scale)
    ends = "both" if is_cooled else "max"
    colour_bar(panel, shades, label="Temperature [K]", extend=ends, format="%.6g")
    return Picture("temperature", f"Temperature of the gas at {at(scene.point)}.", figure, HEAT)
