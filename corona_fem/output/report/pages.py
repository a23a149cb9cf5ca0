"""The HTML templates. They escape all text, since users choose the electrodes' names."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from corona_fem.output.report import overview
from corona_fem.output.text import with_unit
from corona_fem.version import __version__


def render(template: str, **values: Any) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template(f"{template}.html.jinja")
    return page.render(overview=overview, with_unit=with_unit, version=__version__, **values)
