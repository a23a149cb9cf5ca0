"""The manual is checked against the schema, and its commands and scripts are run."""

import re
import sys
from typing import get_args

import pytest
from support import ROOT, finish, start, write

import corona_fem
from corona_fem.case import schema
from corona_fem.case.geometry import electrodes
from corona_fem.case.geometry import kinds as geometries

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
REFERENCE = (ROOT / "docs/case.md").read_text()
# Installing is tried in test_install.py. Docker and apt need privileges that a test has not.
NOT_RUN = ("sudo ", "pip ", "docker ", ". ")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def quoted(text):
    return set(re.findall(r"`([a-z_]+)`", text))


@pytest.mark.parametrize(
    ("tag", "union"),
    [
        ("kind", geometries.AnyGeometry),
        ("shape", electrodes.AnyShape),
        ("law", schema.AnyInjection),
    ],
)
def test_the_reference_lists_exactly_the_keys_of_each_kind(tag, union):
    table = re.search(rf"\| `{tag}` \| Keys.*?\n\n", REFERENCE, re.DOTALL)[0]
    rows = [line.split("|") for line in table.strip().splitlines()[2:]]
    listed = {row[1].strip(" `"): quoted(row[2]) for row in rows}
    assert listed == {
        get_args(member.model_fields[tag].annotation)[0]: set(member.model_fields)
        - {tag, "name", "potential", "voltage_factor"}
        for member in get_args(union)
    }


@pytest.mark.parametrize(
    ("table", "section"),
    [
        ("voltage", schema.Voltages),
        ("gas", schema.Air),
        ("model", schema.Model),
        ("mesh", schema.Mesh),
        ("flow", schema.Flow),
        ("uncertainty", schema.Uncertainty),
        ("measurement", schema.Measurement),
    ],
)
def test_the_reference_has_every_other_key(table, section):
    text = REFERENCE.split(f"## `[{table}]`")[1].split("\n## ")[0]
    assert set(section.model_fields) <= quoted(text)
    assert quoted("".join(re.findall(r"^\|[^|]*", text, re.MULTILINE))) <= set(section.model_fields)


def test_every_table_and_public_name_is_documented():
    assert set(re.findall(r"## `\[(\w+)\]`", REFERENCE)) == set(schema.Case.model_fields)
    page = (ROOT / "docs/python.md").read_text()
    assert all(f"`{name}" in page for name in corona_fem.__all__ if name != "__version__")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_commands(tmp_path, page):
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text()):
        assert (page.parent / target).exists(), target

    (tmp_path / "cases").symlink_to(ROOT / "cases")
    if devices := [text for text in blocks(page, "toml") if "[geometry]" in text]:
        write(tmp_path / "device.toml", devices[0])
    for line in "".join(blocks(page, "sh")).splitlines():
        command = line.partition("#")[0]
        if command.startswith("make "):
            # These run the tests themselves, or take many minutes.
            finish(start("/bin/sh", "-c", command + " --dry-run", cwd=ROOT))
        elif not command.startswith(NOT_RUN):
            finish(start("/bin/sh", "-c", command, cwd=tmp_path))
    for script in blocks(page, "python"):
        assert finish(start(sys.executable, "-c", script, cwd=tmp_path))[0]


@pytest.mark.slow
def test_the_papers_studies_run(tmp_path):
    finish(start(sys.executable, "-m", "cases.paper", "--output", tmp_path, ranks=2, cwd=ROOT))
    assert len(list(tmp_path.glob("*.png"))) == 15
    assert "| 50 µm | 14.79 | 15.3" in (tmp_path / "full_scale.md").read_text()
