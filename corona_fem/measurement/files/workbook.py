"""The tables of an Excel workbook, one for each sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from corona_fem.case.columns import Row, Table, data_rows, is_comment
from corona_fem.case.numerals import plain
from corona_fem.case.sections import canonical
from corona_fem.case.text import check_file
from corona_fem.errors import InputError

_LARGEST_UNPACKED = 60_000_000
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE = "Save it as .xlsx or CSV."
# The member of the archive that marks each other kind of spreadsheet.
_OTHER_FORMATS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "a Numbers file",
}


def is_workbook(path: Path) -> bool:
    """By its content, since instruments give the ending .xls to plain text."""
    check_file(path)
    with path.open("rb") as file:
        start = file.read(512)
    if start.startswith(_COMPOUND_FILE):
        raise InputError(
            f"{path} is an old Excel workbook (.xls), or has a password. Save it as .xlsx without "
            "a password, or as CSV."
        )
    is_blank = not start.strip(b"\0")
    return start.startswith(_ZIP) or (is_blank and path.suffix.lower() == ".xlsx")


def read_sheets(path: Path, sheet: int | str | None) -> list[Table]:
    """The table on the given sheet, or else those on all visible sheets. There is at least one."""
    try:
        # openpyxl warns of each feature that it would drop on saving.
        with warnings.catch_warnings(action="ignore"):
            values, formulas = _open(path)
            names = _chosen(path, values.worksheets, sheet)
            sheets = {name: _rows(values[name], formulas[name]) for name in names}
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile, zlib, the XML parser and openpyxl each raise their own kinds
        raise InputError(
            f"{path} is damaged, or is no Excel workbook. Open it in a spreadsheet program. {_SAVE}"
        ) from None
    tables = [
        Table(path, rows, data, "", name)
        for name, rows in sheets.items()
        if (data := data_rows([r for r in rows if not is_comment(next(filter(None, r.cells)))]))
    ]
    if not tables:
        raise InputError(
            f"{path} has no rows with two or more numbers on {_quoted(names) or 'a visible sheet'}"
            ". Give a table with one point in each row."
        )
    return tables


def _open(path: Path) -> tuple[Any, Any]:
    """The workbook with its formulas' stored values, and with the formulas themselves."""
    data = path.read_bytes()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.filename: member.file_size for member in archive.infolist()}
    for member, kind in _OTHER_FORMATS.items():
        if member in members:
            raise InputError(f"{path} is {kind}, which is not read. {_SAVE}")
    if sum(members.values()) > _LARGEST_UNPACKED:
        raise InputError(
            f"{path} unpacks to more than {_LARGEST_UNPACKED / 1e6:.0f} MB, which is the limit. "
            "Copy the measurement to a workbook of its own."
        )

    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=stored, keep_links=False)
        for stored in (True, False)
    )
    return values, formulas


def _quoted(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _chosen(path: Path, sheets: list[Any], wanted: int | str | None) -> list[str]:
    names = [each.title for each in sheets]
    visible = [each.title for each in sheets if each.sheet_state == "visible"]
    if wanted is None:
        return visible
    named = [name for name in names if name == str(wanted)]
    named = named or [name for name in names if canonical(name) == canonical(str(wanted))]
    numbered = visible[wanted - 1 : wanted] if isinstance(wanted, int) else []
    if named and numbered and named != numbered:
        raise InputError(
            f'{path}: measurement.sheet = {wanted} may mean "{named[0]}" or "{numbered[0]}". Give '
            "the name, in quotes."
        )
    if len(found := named or numbered) != 1:
        raise InputError(
            f'{path} has no sheet "{wanted}". Set measurement.sheet to one of: {_quoted(names)}.'
        )
    return found


def _cells(sheet: Any) -> Iterator[Any]:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield from (cell for cell in row if hasattr(cell, "row"))


def _lacking_values(stored: dict[tuple[int, int], Any], formulas: Any) -> set[tuple[int, int]]:
    """Scripts that write workbooks compute nothing. They store no value, or 0 for every formula."""
    places = {(cell.row, cell.column) for cell in _cells(formulas) if cell.data_type == "f"}
    if len(places) > 1 and all(stored[place].value == 0 for place in places):
        return places
    # A formula may also have come out as an empty text.
    return {at for at in places if stored[at].value is None and stored[at].data_type == "n"}


def _rows(values: Any, formulas: Any) -> list[Row]:
    stored = {(cell.row, cell.column): cell for cell in _cells(values)}
    lacking = _lacking_values(stored, formulas)
    texts: dict[int, dict[int, str]] = {}
    typed: dict[int, set[int]] = {}
    for (line, column), cell in stored.items():
        if (line, column) in lacking or type(cell.value) in (int, float):
            typed.setdefault(line, set()).add(column - 1)
            text = "=" if (line, column) in lacking else repr(cell.value)
        else:
            text = "" if cell.value is None else plain(" ".join(str(cell.value).split()))
        if text := text.lstrip("'"):
            texts.setdefault(line, {})[column - 1] = text
    columns = range(max(map(max, texts.values()), default=-1) + 1)
    return [
        Row(line, [cells.get(k, "") for k in columns], frozenset(typed.get(line, ())))
        for line, cells in sorted(texts.items())
    ]
