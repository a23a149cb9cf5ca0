"""The HTML templates. They escape all text, since users choose the electrodes' names."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from corona_fem.measurement.comparison import weighed
from corona_fem.measurement.tables import measurement_tables
from corona_fem.models.flow import quantities as wind_values
from corona_fem.models.ions import ground
from corona_fem.models.ions import signs as ion_signs
from corona_fem.models.ions import text as headlines
from corona_fem.output.report import overview
from corona_fem.output.report.error_tables import error_tables
from corona_fem.version import __version__


def render(template: str, **values: Any) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template(f"{template}.html.jinja")
    modules = {"headlines": headlines, "overview": overview, "wind": wind_values}
    modules |= {"ground": ground, "signs": ion_signs}
    tables = {"error_tables": error_tables, "measurement_tables": measurement_tables}
    return page.render(**modules, **tables, weighed=weighed, version=__version__, **values)
