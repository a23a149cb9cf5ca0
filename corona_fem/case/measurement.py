"""A measured current-voltage table."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from corona_fem.case.columns import Table, header_unit, read_table
from corona_fem.case.units import (
    CURRENT,
    LINE_CURRENT,
    VOLTAGE,
    Dimension,
    common_unit,
    split_quantity,
)
from corona_fem.errors import InputError

_NAMES = {
    VOLTAGE.name: ("u", "v", "voltage", "potential", "spannung", "tension"),
    CURRENT.name: ("i", "j", "current", "strom", "courant"),
}


@dataclass(frozen=True)
class _Column:
    index: int
    dimension: Dimension
    size: float


def read_measurement(
    path: Path, length: float | None, voltage_unit: str | None, current_unit: str | None
) -> list[tuple[float, float]]:
    """Voltages [V] and currents per length [A/m], in rising order."""
    table = read_table(path)
    try:
        voltage = _find(table, (VOLTAGE,), voltage_unit, default=0)
        current = _find(table, (LINE_CURRENT, CURRENT), current_unit, default=1)
        if voltage.index == current.index:
            raise ValueError("the voltage and the current cannot be told apart. Name the columns.")
        voltages, currents = _values(table, voltage), _values(table, current)
    except InputError:
        raise
    except ValueError as error:
        raise table.error(str(error)) from None
    if current.dimension is CURRENT:
        if length is None:
            raise table.error(
                "the current is in amperes, and results are per metre. Give the emitter's length "
                'as measurement.length, such as "20 cm".'
            )
        currents = [value / length for value in currents]
    for row, value in zip(table.rows, voltages, strict=True):
        if value < 0:
            raise table.error("the voltage is negative. Only positive corona is modelled.", row)
    if not 100 <= max(voltages) <= 1e7:
        raise table.error(
            f"the highest voltage reads as {max(voltages):g} V, which is no corona's. Check the "
            "unit, and write the numbers without thousands separators."
        )
    return sorted(zip(voltages, currents, strict=True))


def _find(
    table: Table, dimensions: tuple[Dimension, ...], unit: str | None, default: int
) -> _Column:
    """The column with a unit of these dimensions, in its cells, its header or the case."""
    what = dimensions[-1].name
    numeric = table.numeric_columns
    in_cells = [(split_quantity(cell) or ("", ""))[1] for cell in table.rows[0].cells]
    for header in (in_cells, *table.headers[:3]):
        found = []
        for index in numeric:
            text = header[index] if index < len(header) else ""
            # Alone among names, "V" is the voltage's symbol, not its unit.
            if (
                text.lower() == "v"
                and header is not in_cells
                and _names(header, CURRENT.name, exact=True)
            ):
                continue
            sizes = [(each, header_unit(text, each)) for each in dimensions]
            found += [_Column(index, each, size) for each, size in sizes if size is not None][:1]
        own = [column for column in found if header[column.index] == "current_A_per_m"]
        if len(own or found) > 1:
            names = " and ".join(f'"{header[column.index]}"' for column in found)
            raise ValueError(f"{names} could each be the {what}. Keep only one such column.")
        if found:
            column = (own or found)[0]
            if unit and common_unit(unit, column.dimension) != column.size:
                raise ValueError(f'measurement.{what}_unit "{unit}" differs from the file\'s unit.')
            return column

    if unit is None:
        raise ValueError(
            f'the {what} has no unit. Put it in the header, as in "U [kV]" and "I [uA]", or give '
            f"measurement.{what}_unit."
        )
    named = [k for header in table.headers[:1] for k in _names(header, what) if k in numeric]
    if len(named) != 1 and len(numeric) != 2:
        raise ValueError(f'it is unclear which column is the {what}. Name it "{what}".')
    for dimension in dimensions:
        if (size := common_unit(unit, dimension)) is not None:
            return _Column(named[0] if len(named) == 1 else numeric[default], dimension, size)
    raise ValueError(f'measurement.{what}_unit "{unit}" is not a unit of {what}.')


def _names(header: list[str], what: str, *, exact: bool = False) -> list[int]:
    words = [cell.lower() if exact else re.split(r"[\W_]", cell.lower())[0] for cell in header]
    return [index for index, word in enumerate(words) if word in _NAMES[what]]


def _values(table: Table, column: _Column) -> list[float]:
    values = []
    for row, (number, unit) in zip(table.rows, table.column(column.index), strict=True):
        size = common_unit(unit, column.dimension) if unit else column.size
        if size is None or not math.isfinite(number):
            raise table.error(f'"{row.cells[column.index]}" is not a {column.dimension.name}.', row)
        values.append(float(f"{number * size:.14g}"))
    return values
