"""Tables that hold several sweeps or curves, one below the other."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import Any

from corona_fem.case.columns import Row, Table
from corona_fem.case.measurement_keys import Label
from corona_fem.case.numerals import parse_number, split_quantity
from corona_fem.case.sections import listed
from corona_fem.measurement.files.column_names import pick_column, titles, words

# Words for sweeps of one device, as opposed to curves of different ones.
_SWEEP = r"run|sweep|repeat|trial|pass|cycle|branch|direction|up|down|rising|falling"
_CAPTION = re.compile(rf"(({_SWEEP})( \d+)? ?)+")
_MOST_SHOWN = 12


def without_captions(table: Table) -> Table:
    """Between sweeps, the header may be repeated, or a row may say "Run 2" or "down"."""
    headers = table.headers[:3]

    def is_caption(row: Row) -> bool:
        said = " ".join(words(" ".join(row.cells)))
        is_header = row.cells in headers and not row.numeric
        return is_header or (len(row.numeric) < 2 and _CAPTION.fullmatch(said) is not None)

    return table.only([row for row in table.rows if not is_caption(row)])


def _quantity(text: str) -> tuple[float, str] | None:
    with suppress(ValueError):
        if parts := split_quantity(text):
            return parse_number(parts[0]), parts[1]
    return None


def _matches(cell: str, wanted: Label, title: str) -> bool:
    """Numbers go by their value. A unit may stand in the cell or in the title."""
    if (own := _quantity(cell)) and (other := _quantity(str(wanted))):
        same_unit = other[1] in ("", own[1]) if own[1] else {*words(other[1])} <= {*words(title)}
        if same_unit and (other[1] or len(words(own[1])) < 2):
            return math.isclose(own[0], other[0], rel_tol=1e-9)
    return cell.casefold().split() == str(wanted).casefold().split()


def _labels(table: Table, index: int) -> list[str]:
    """A label that stands only on the first row of its block, as in merged cells, holds for all."""
    cells = [row.cell(index) for row in table.rows]
    if cells[0] and not any(a and b for a, b in pairwise(cells)):
        for k in range(1, len(cells)):
            cells[k] = cells[k] or cells[k - 1]
    return cells


def _shown(labels: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(filter(None, labels)))
    return ", ".join(distinct[:_MOST_SHOWN] + ["…"] * (len(distinct) > _MOST_SHOWN))


def pick_rows(table: Table, where: Mapping[str, Any]) -> tuple[Table, list[str]]:
    """The rows that meet all conditions, and notes."""
    kept, notes, names = list(range(len(table.rows))), [], titles(table)
    for name, value in where.items():
        index = pick_column(table, name, "where")
        labels, before = _labels(table, index), kept
        for wanted in listed(value):
            if not any(_matches(labels[k], wanted, names[index]) for k in before):
                raise table.error(
                    f"measurement.where: no row has {name} = {wanted}"
                    f"{' and meets the other conditions' * (len(before) < len(labels))}. Use one "
                    f"of: {_shown([labels[k] for k in before])}."
                )
        kept = [
            k for k in before if any(_matches(labels[k], v, names[index]) for v in listed(value))
        ]
        if blank := sum(not labels[k] for k in before):
            notes.append(f'The rows with a blank "{name}" are left out: {blank} in all.')
    return table.only([table.rows[k] for k in kept]), notes


def mixed_curves(table: Table, voltages: Sequence[float], used: Sequence[int]) -> list[str]:
    """A note, if another column parts the rows into blocks that cover the same voltages."""
    for index, title in enumerate(titles(table)):
        if index in used or not title or re.search(rf"\b({_SWEEP})\b", " ".join(words(title))):
            continue
        labels = _labels(table, index)
        pairs = groupby(zip(labels, voltages, strict=True), key=lambda pair: pair[0])
        blocks = [[voltage for _, voltage in block] for _, block in pairs]
        if (
            all(labels)
            and 1 < len(blocks) == len(set(labels))
            and all(len(set(block)) > 2 for block in blocks)
            and all(max(min(a), min(b)) < min(max(a), max(b)) for a, b in pairwise(blocks))
            and not all(_CAPTION.fullmatch(label.lower()) for label in labels)
        ):
            return [
                f'The column "{title}" parts the rows into {len(blocks)} curves '
                f"({_shown(labels)}), and all are compared. If they are of different devices, "
                "pick one with measurement.where."
            ]
    return []
