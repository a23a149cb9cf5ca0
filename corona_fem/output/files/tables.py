"""The CSV files."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.output.files import names
from corona_fem.results import CsvFile, Outcome, Result, Topic
from corona_fem.runtime.storage import write_text


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.12g}" if np.isfinite(value) else ""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    # A spreadsheet would run such a text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def write_csv(folder: Path, file: CsvFile) -> Path:
    text, rows = io.StringIO(), (file.header, *file.rows)
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    write_text(folder / file.name, text.getvalue())
    return folder / file.name


def iv_table(result: Result) -> CsvFile:
    listed = [each for each in result.columns if each.is_listed]
    rows = [[each.at(point) for each in listed] for point in result.points]
    return CsvFile("iv.csv", [each.key for each in listed], rows)


def sweep_table(
    outcomes: Sequence[Outcome], labels: Sequence[str], topics: Sequence[Topic]
) -> CsvFile:
    """A row for each step of each design. `labels` name the designs' folders."""
    records: list[Mapping[str, Any]] = []
    first: dict[str, Any] = {}
    for number, (outcome, label) in enumerate(zip(outcomes, labels, strict=True), start=1):
        design, result = {"design": number, **outcome.values}, outcome.result
        for topic in topics:
            design |= topic.sweep_columns(outcome)
        design |= {
            "status": "failed" if outcome.failure else "ok",
            "onset_voltage_V": result.onset_voltage if result else "",
        }
        first |= design
        rows, messages = [dict[str, Any]()], [outcome.failure or ""]
        if result:
            table = iv_table(result)
            rows = [dict(zip(table.header, row, strict=True)) for row in table.rows] or rows
            first, messages = first | dict.fromkeys(table.header), [*messages, *result.warnings]
        last = {"folder": f"{names.DESIGNS}/{label}", "message": " ".join(messages).strip()}
        records += [design | row | last for row in rows]
    header = [*first, "folder", "message"]
    return CsvFile("sweep.csv", header, [[each.get(key, "") for key in header] for each in records])
