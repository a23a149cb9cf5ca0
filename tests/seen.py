"""What a user sees of a run: its figures, its report, and the numbers in a sentence."""

import base64
import re
from contextlib import contextmanager
from html.parser import HTMLParser
from io import BytesIO
from unittest.mock import patch

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from pytest import approx

from corona_fem import run, run_sweep


@contextmanager
def saved_figures(folder, *, render=False):
    """Yields a dict, which afterwards has the Figure of each PNG that was written to the folder.

    Rendering is most of the cost of a report, so without `render` the files are placeholders.
    """
    by_content, by_name, savefig = {}, {}, Figure.savefig

    def save(figure, file, **options):
        if not isinstance(file, BytesIO):  # A user's script, which names a path.
            return savefig(figure, file, **options)
        if render:
            savefig(figure, file, **options)
        else:
            file.write(b"figure %d" % len(by_content))
        by_content[file.getvalue()] = figure
        return None

    with patch.object(Figure, "savefig", save):
        yield by_name
    for path in folder.glob("*.png"):
        if (content := path.read_bytes()) in by_content:
            by_name[path.stem] = by_content[content]


def draw(case, folder):
    """A case's figures by their names. What the folder holds of it is not solved again."""
    with saved_figures(folder) as figures:
        (run_sweep if case.sweep else run)(case, folder)
    return figures


def paths(figure):
    """The field lines or ions' paths of a map, as complex numbers in the axes' unit."""
    (lines,) = (each for each in figure.axes[0].collections if isinstance(each, LineCollection))
    return [each @ [1, 1j] for each in lines.get_segments()]


def numbers(text):
    text = text.replace("−", "-")
    return [float(each) for each in re.findall(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?", text)]


def states(text, *values, rel=1e-3, abs=0):
    """Whether each of the values is among the text's numbers."""
    return all(approx(value, rel=rel, abs=abs) in numbers(text) for value in values)


def warnings_on(result, word):
    return [each for each in result.warnings if word in each]


def notice(result, code):
    (found,) = (each for each in result.notices if each.code == code)
    return found


class Page(HTMLParser):
    """A report or a notebook's view, from its path or its text."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text, self.rows = [], [], "", []
        self._open = None
        self.feed(html if isinstance(html, str) else html.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self._open = tag
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]
        if tag == "table":
            self.rows.append(None)
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._open = None
        self.text += " "

    def handle_data(self, data):
        if self._open != "style":
            self.text += data
        if self._open in ("td", "th"):
            self.rows[-1][-1] += data

    def pictures(self):
        """The content of each embedded file."""
        return [base64.b64decode(each.partition(";base64,")[2]) for each in self.sources]

    def column(self, heading):
        """The cells under this heading, in the first table that has it."""
        start = next(k for k, row in enumerate(self.rows) if row and heading in row)
        rows = [*self.rows[start + 1 :], None]
        return [row[self.rows[start].index(heading)] for row in rows[: rows.index(None)]]
