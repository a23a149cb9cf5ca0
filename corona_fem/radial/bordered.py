"""Block-tridiagonal matrices with one dense row and column, solved by bordering."""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from corona_fem.runtime.arrays import Floats, Integers


@lru_cache(maxsize=8)
def _band_positions(size: int, nodes: int) -> Integers:
    """Where each entry of a block array lies in LAPACK's flattened band storage."""
    width = 2 * size - 1
    neighbour, row, column, node = np.indices((3, size, size, nodes))
    row = node * size + row
    column = (node + neighbour - 1) * size + column
    return ((column + size) * (3 * width + 1) + 2 * width + row - column).ravel()


class BandedFactors:
    """The LU factors of a block-tridiagonal matrix, for vectors ordered node by node.

    `blocks[k, a, b, i]` is the derivative of equation a at node i by unknown b at node i + k − 1.
    `scales` holds the typical size of each of a node's unknowns. Rows are equilibrated too, or
    pivoting would compare volts with ions per cubic metre.
    """

    def __init__(self, blocks: Floats, scales: Floats) -> None:
        _, size, _, nodes = blocks.shape
        scaled = blocks * scales[:, None]
        row_scales = 1 / np.abs(scaled[1]).max(axis=1)
        scaled *= row_scales[:, None]
        self._width = 2 * size - 1
        # One spare node at each end takes the blocks that point outside the grid.
        band = np.zeros(((nodes + 2) * size, 3 * self._width + 1))
        band.ravel()[_band_positions(size, nodes)] = scaled.ravel()
        self._factors, self._pivots, _ = dgbtrf(
            band[size:-size].T, self._width, self._width, overwrite_ab=True
        )
        self._row_scales = row_scales.T.ravel()
        self._column_scales = np.tile(scales, nodes)

    def solve_transposed(self, right_side: Floats) -> Floats:
        scaled = right_side * self._column_scales
        solution, _ = dgbtrs(self._factors, self._width, self._width, scaled, self._pivots, trans=1)
        return solution * self._row_scales

    def solve(self, right_side: Floats) -> Floats:
        scaled = right_side * self._row_scales
        solution, _ = dgbtrs(self._factors, self._width, self._width, scaled, self._pivots)
        return solution * self._column_scales


class BorderedFactors:
    """Solves [[A, column], [row, corner]] x = b with the banded factors of A.

    A general sparse LU of the same matrix is about twenty times slower.
    """

    def __init__(self, banded: BandedFactors, column: Floats, row: Floats, corner: float) -> None:
        self._banded, self._row = banded, row
        self._response = banded.solve(column)
        self._pivot = corner - row @ self._response

    def solve(self, right_side: Floats) -> Floats:
        inner = self._banded.solve(right_side[:-1])
        last = (right_side[-1] - self._row @ inner) / self._pivot
        return np.append(inner - last * self._response, last)
