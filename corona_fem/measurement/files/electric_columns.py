"""Finding and reading a measurement's voltage and current."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from corona_fem.case import units
from corona_fem.case.columns import Table, header_unit
from corona_fem.case.measurement_keys import Measurement
from corona_fem.case.numerals import split_quantity
from corona_fem.measurement.files.column_names import pick_column, titles

_NAMES = {
    units.VOLTAGE.name: ("u", "v", "voltage", "potential", "spannung", "tension"),
    units.CURRENT.name: ("i", "j", "current", "strom", "courant"),
}
# In our iv.csv, the total stands beside the current of each electrode.
_OWN_COLUMNS = ("current_A_per_m", "current_A")


@dataclass(frozen=True)
class Column:
    index: int
    dimension: units.Dimension
    size: float
    # Whether the file or the case names the column or its unit, so that its place is no guess.
    named: bool = True


def electric_columns(table: Table, keys: Measurement) -> tuple[Column, Column]:
    """The voltage's and the current's."""
    wanted = {
        "voltage": keys.voltage_column,
        "current": keys.current_column,
        "thrust": keys.thrust_column,
    }
    picked = {what: pick_column(table, n, f"{what}_column") for what, n in wanted.items() if n}
    if len(set(picked.values())) < len(picked):
        names = " and ".join(f"{what}_column" for what in picked)
        raise table.error(f"measurement: two of {names} mean the same column. Mend one.")
    free = [index for index in table.numeric_columns if index not in picked.values()]
    unpicked = [what for what in _NAMES if what not in picked]

    def find(dimensions: tuple[units.Dimension, ...], unit: str | None) -> Column:
        if (what := dimensions[-1].name) in picked:
            title = titles(table)[picked[what]]
            others = {units.VOLTAGE, units.CURRENT, units.LINE_CURRENT} - set(dimensions)
            fits = any(header_unit(title, own) for own in dimensions)
            if any(header_unit(title, other) for other in others) and not fits:
                raise ValueError(f'"{title}" is not a {what}. Check measurement.{what}_column.')
            column = _find(table, [picked[what]], dimensions, unit, picked[what])
            return replace(column, named=True)
        by_place = free[unpicked.index(what)] if len(free) == len(unpicked) else None
        return _find(table, free, dimensions, unit, by_place)

    with table.errors():
        voltage = find((units.VOLTAGE,), keys.voltage_unit)
        current = find((units.LINE_CURRENT, units.CURRENT), keys.current_unit)
    if voltage.index == current.index:
        raise table.error("the voltage and the current cannot be told apart. Name the columns.")
    return voltage, current


def electric_values(
    table: Table, voltage: Column, current: Column
) -> tuple[list[float], list[float]]:
    """In SI units, with the file's signs and in its order."""
    with table.errors():
        voltages, currents = _values(table, voltage), _values(table, current)
    if not (voltage.named or current.named) and _seem_swapped(voltages, currents, voltage, current):
        raise table.error(
            "the first column seems to be the current, and without a header it is taken for the "
            'voltage. Name the columns in a first row: "current" and "voltage", in their order.'
        )
    if not _is_corona(highest := max(voltages, key=abs)):
        raise table.error(
            f"the highest voltage reads as {highest:g} V, which is no corona's. Check the "
            "unit, and write the numbers without thousands separators."
        )
    return voltages, currents


def _is_corona(voltage: float) -> bool:
    return 100 <= abs(voltage) <= 1e7


def _seem_swapped(
    voltages: list[float], currents: list[float], voltage: Column, current: Column
) -> bool:
    """A corona's current grows faster than the square of its voltage, and never much slower."""
    if not _is_corona(max(currents, key=abs) / current.size * voltage.size):
        return False
    points = sorted((abs(v), abs(i)) for v, i in zip(voltages, currents, strict=True))
    (v1, i1), (v2, i2) = points[(len(points) - 1) // 2], points[-1]
    if v1 == v2 or min(v1, i1) == 0:
        return not _is_corona(v2)
    return 1 < i2 / i1 < (v2 / v1) ** 0.7


def _size(unit: str, dimension: units.Dimension) -> float | None:
    try:
        return units.convert(1.0, unit, dimension)
    except units.UnknownUnitError:
        return None


def _find(
    table: Table,
    among: Sequence[int],
    dimensions: tuple[units.Dimension, ...],
    unit: str | None,
    by_place: int | None,
) -> Column:
    """The column with a unit of these dimensions, in its cells, its header or the case."""
    what = dimensions[-1].name
    in_cells = [(split_quantity(cell) or ("", ""))[1] for cell in table.rows[0].cells]
    for header in (in_cells, *table.headers[:3]):
        found = []
        for index in among:
            text = header[index] if index < len(header) else ""
            # Alone among names, "V" is the voltage's symbol, not its unit.
            is_bare_v = text.lower() == "v" and header is not in_cells
            if is_bare_v and _names(header, units.CURRENT.name, exact=True):
                continue
            sizes = [(each, header_unit(text, each)) for each in dimensions]
            found += [Column(index, each, size) for each, size in sizes if size is not None][:1]
        own = [column for column in found if header[column.index] in _OWN_COLUMNS]
        if len(own or found) > 1:
            names = " and ".join(f'"{header[column.index]}"' for column in found)
            raise ValueError(
                f"{names} could each be the {what}. Pick one with measurement.{what}_column."
            )
        if found:
            column = (own or found)[0]
            if unit and _size(unit, column.dimension) != column.size:
                raise ValueError(
                    f'measurement.{what}_unit "{unit}" differs from the unit in '
                    f'"{header[column.index]}". Remove the key, or mend the file.'
                )
            return column

    if unit is None:
        raise ValueError(
            f'the {what} has no unit. Put it in the header, as in "U [kV]" and "I [uA]", or give '
            f"measurement.{what}_unit."
        )
    named = [k for header in table.headers[:1] for k in _names(header, what) if k in among]
    if (place := named[0] if len(named) == 1 else by_place) is None:
        raise ValueError(
            f'it is unclear which column is the {what}. Name it "{what}", or give '
            f"measurement.{what}_column."
        )
    for dimension in dimensions:
        if (size := _size(unit, dimension)) is not None:
            return Column(place, dimension, size, len(named) == 1)
    raise ValueError(f'measurement.{what}_unit "{unit}" is not a unit of {what}.')


def _names(header: list[str], what: str, *, exact: bool = False) -> list[int]:
    words = [cell.lower() if exact else re.split(r"[\W_]", cell.lower())[0] for cell in header]
    return [index for index, word in enumerate(words) if word in _NAMES[what]]


def _values(table: Table, column: Column) -> list[float]:
    values = []
    for row, (number, unit) in zip(table.rows, table.column(column.index), strict=True):
        size = _size(unit, column.dimension) if unit else column.size
        if size is None or not math.isfinite(number):
            raise table.error(f'"{row.cells[column.index]}" is not a {column.dimension.name}.', row)
        values.append(units.rounded(number * size))
    return values
