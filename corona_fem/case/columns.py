"""Columns of numbers in a text file, with whatever titles, separators and decimal marks."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from corona_fem.case.text import read_text
from corona_fem.case.units import Dimension, common_unit, parse_number, plain, split_quantity
from corona_fem.errors import InputError

_DELIMITERS = (";", "\t", "|", ",", " ")
# A spreadsheet's error, such as #DIV/0!, is a damaged value and not a comment.
_COMMENT = re.compile(r"^\s*(?!#(?:[A-Z/0]+[!?]|N/A))(#|%|//|!)+\s*")
_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CELL_UNIT = re.compile(r"([A-Za-z]{1,2}(/[A-Za-z]{1,2})?)?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """`headers` are the rows of text above the first of the `rows`, the nearest one first."""

    path: Path
    headers: list[list[str]]
    rows: list[Row]
    numeric_columns: list[int]

    def error(self, message: str, row: Row | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {row.line}' if row else ''}: {message}")

    def column(self, index: int) -> list[tuple[float, str]]:
        """Each row's number, and the unit that is written behind it, if any."""
        parts = []
        for row in self.rows:
            cell = row.cells[index] if index < len(row.cells) else ""
            if not _is_number(cell):
                problem = f'"{cell}" is not a number' if cell else "a value is missing"
                raise self.error(f"{problem} in column {index + 1}. Mend or remove the row.", row)
            parts.append(split_quantity(cell) or ("", ""))
        decimal = self._decimal_mark([number for number, _ in parts])
        values = []
        for row, (number, unit) in zip(self.rows, parts, strict=True):
            try:
                values.append((parse_number(number, decimal), unit))
            except ValueError as error:
                raise self.error(str(error), row) from None
        return values

    def _decimal_mark(self, own: list[str]) -> str | None:
        """The mark that a column's own numbers show beyond doubt, or else the whole table's."""
        everywhere = [
            parts[0] for row in self.rows for cell in row.cells if (parts := split_quantity(cell))
        ]
        for numbers in (own, everywhere):
            telling = "\n".join(each for each in numbers if not _MAY_BE_GROUPED.fullmatch(each))
            marks = set(re.findall(r"[.,](?=\d*(?:[eEdD]|$))", telling, re.MULTILINE))
            if len(marks) == 1:
                return marks.pop()
        return None


def header_unit(header: str, dimension: Dimension) -> float | None:
    """The size of the unit in a header such as "U [kV]", "U/kV", "U in kV" or "voltage_kV"."""
    text = re.sub(r"[_ ]per[_ ]", "/", header, flags=re.IGNORECASE)
    if bracketed := re.findall(r"[\[(]([^\])]*)[\])]", text):
        candidates = bracketed[::-1]
    else:
        candidates = [text[match.end() :] for match in re.finditer(r"[_/ ,-]", text)] + [text]
    for candidate in candidates:
        if (
            size := common_unit(re.sub(r"[ *](\w+)\^?-1$", r"/\1", candidate), dimension)
        ) is not None:
            return size
    return None


def _is_number(cell: str) -> bool:
    parts = split_quantity(cell)
    return parts is not None and _CELL_UNIT.fullmatch(parts[1]) is not None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        return re.findall(r'"[^"]*"|\S+(?:\s*[\[(][^\])]*[\])])?', line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _cells(line: str, delimiter: str) -> list[str]:
    cells = _split(line[:10_000], delimiter)
    return [plain(re.sub(r"^=(?=\")", "", cell.strip()).strip("\"'")) for cell in cells]


def _is_data(cells: list[str]) -> bool:
    return sum(map(_is_number, cells)) >= 2


def read_table(path: Path) -> Table:
    """The delimiter is the first that gives the most rows with two or more numbers."""
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).split("\n"), start=1)
        if line.strip(' \t,;|"')
    ]
    content = [(n, re.sub(r"\s+#.*", "", line)) for n, line in lines if not _COMMENT.match(line)]
    sample = [line for _, line in content[:200]]
    delimiter = max(_DELIMITERS, key=lambda each: _score(sample, each))
    rows = [Row(number, _cells(line, delimiter)) for number, line in content]
    data = [index for index, row in enumerate(rows) if _is_data(row.cells)]
    if not data:
        raise InputError(f"{path} has no rows with two or more numbers. Save it as CSV or text.")

    first, last = data[0], data[-1]
    columns = [k for k, cell in enumerate(rows[first].cells) if _is_number(cell)]

    def is_damaged(row: Row) -> bool:
        """A row next to the data with a number where they have one is no title and no note."""
        return any(_is_number(cell) for k, cell in enumerate(row.cells) if k in columns)

    while last + 1 < len(rows) and is_damaged(rows[last + 1]):
        last += 1
    while first > 1 and is_damaged(rows[first - 1]):
        first -= 1
    table_rows = rows[first : last + 1]
    width = len(rows[data[0]].cells)
    for row in table_rows:
        if any(map(_is_number, row.cells[width:])):
            raise InputError(
                f"{path}, line {row.line}: the row has more numbers than the first. Where commas "
                "part the columns, write decimal points."
            )
    above = [_COMMENT.sub("", line) for number, line in lines if number < rows[first].line]
    return Table(path, [_cells(line, delimiter) for line in above[::-1]], table_rows, columns)


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    rows = [cells for line in lines if _is_data(cells := _cells(line, delimiter))]
    return len(rows), -sum(1 for cells in rows for cell in cells if cell and not _is_number(cell))
