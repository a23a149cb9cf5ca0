"""An outline from a Selig or Lednicer airfoil file, or a list of x and y."""

from pathlib import Path

import numpy as np

from corona_fem.case.columns import header_unit, read_table
from corona_fem.case.units import LENGTH
from corona_fem.runtime.arrays import Points

MOST_POINTS = 20_000


def read_outline(path: Path) -> tuple[Points, float | None]:
    """The points in order around the outline, and the unit [m] if the header gives one."""
    table = read_table(path)
    if len(table.rows) > MOST_POINTS:
        raise table.error(f"it has more than {MOST_POINTS:,} points, which is the limit.")
    columns = table.numeric_columns
    header = dict(enumerate(table.headers[0] if table.headers else []))
    letters = {header.get(k, "").lower()[:1]: k for k in columns}
    if "x" in letters and ("y" in letters or "z" in letters):
        columns = [letters["x"], letters.get("y", letters.get("z", 0))]
    elif len(columns) != 2:
        raise table.error('it has more than two columns. Name two of them "x" and "y".')
    cells = [table.column(k) for k in columns]
    x, y = (np.array([number for number, _ in column]) for column in cells)
    if not np.isfinite([x, y]).all() or any(unit for column in cells for _, unit in column):
        raise table.error("it must hold plain numbers. Put the unit in the header or the case.")
    points = x + 1j * y

    # Lednicer's format first counts the points of the two sides, which both start at the nose.
    upper, lower, rest = int(x[0]), int(y[0]), points[1:]
    if complex(upper, lower) == points[0] and min(upper, lower) >= 2:
        noses = rest[[0, upper]].real if upper + lower == rest.size else np.inf
        if np.all(noses < rest.real.min() + 0.05 * np.ptp(rest.real)):
            return np.concatenate([rest[:upper][::-1], rest[upper:]]), None
        if np.abs(rest).max() < 1.5:
            raise table.error(
                f"it announces {upper} + {lower} points, but {rest.size} follow, or its two sides "
                "do not both start at the nose. Mend the counts or the list.",
                table.rows[0],
            )

    units = {header_unit(header.get(k, ""), LENGTH) for k in columns}
    if len(units) > 1:
        raise table.error("x and y have different units. Use one unit for both.")
    return points, units.pop()
