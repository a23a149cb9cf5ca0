"""The plot of a derived injection law."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from corona_fem.models.ions.signs import SIGN_NAMES
from corona_fem.output.plots.canvas import COLOURS, legend, new_figure
from corona_fem.output.text import with_unit


def law_figure(document: Mapping[str, Any]) -> Figure:
    """For derived laws: each sign's of the smallest radius, and the onset field at all radii."""
    by_sign: dict[int, list[Any]] = {}
    for law in sorted(document["laws"], key=lambda law: -law.get("polarity", 1)):
        by_sign.setdefault(law.get("polarity", 1), []).append(law)
    factors = list(dict.fromkeys((1.0, document.get("roughness", 1.0))))
    several = any(len(laws) > 1 for laws in by_sign.values())
    labels = [("Surface field [MV/m]", "Ion density [1/m³]")] * len(by_sign)
    unit, scale = ("mm", 1e3) if document["laws"][0]["radius"] >= 1e-3 else ("µm", 1e6)
    figure, panels = new_figure(*labels, *[(f"Radius [{unit}]", "Onset field [MV/m]")] * several)
    for panel, (sign, laws) in zip(panels, by_sign.items(), strict=False):
        _draw_law(panel, laws[0], factors)
        radius = with_unit("radius", float(f"{laws[0]['radius']:.4g}"))
        title = f"{SIGN_NAMES[sign]} wire, " * (-1 in by_sign) + "radius"
        panel.set_title(f"{title.capitalize()} {radius}", fontsize=10)
        radii = [law["radius"] * scale for law in laws]
        onsets = np.array([law["exponential"]["onset_field"] for law in laws]) / 1e6
        for factor in factors if several else ():
            style = {"label": SIGN_NAMES[sign]} if factor == 1 else {"ls": "--"}
            colour = COLOURS[len(by_sign) > 1 and sign > 0]
            panels[-1].semilogx(radii, factor * onsets, color=colour, marker="o", ms=3.5, **style)
    if several:
        panels[-1].xaxis.set_major_formatter(LogFormatter())
        panels[-1].xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))
        legend(panels[-1], least=2)
    return figure


def _draw_law(panel: Any, law: Mapping[str, Any], factors: Sequence[float]) -> None:
    """A line for each of these factors on the onset field."""
    fit, samples = law["exponential"], law["samples"]
    density = np.geomspace(min(samples["edge_density"]) / 10, max(samples["edge_density"]) * 3)
    # With spreading, a lone wire's mean field stays at the onset field whatever it emits.
    slope = 0.0 if law.get("spreading_length") else fit["reference_field"]
    rise = slope * np.log(density / fit["reference_density"])
    for factor in factors:
        style = {"label": "law"} if factor == 1 else {"label": f"roughness {factor:g}", "ls": "--"}
        panel.semilogy((factor * fit["onset_field"] + rise) / 1e6, density, **style)
    fields = np.array(samples["surface_field"]) / 1e6
    panel.plot(fields, samples["edge_density"], "ko", ms=5, mfc="none", label="full scale")
    panel.update_datalim([(0.98 * fields.min(), density[0]), (1.02 * fields.max(), density[0])])
    panel.autoscale_view()
    legend(panel)
