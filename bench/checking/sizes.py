"""How large each row and column of an LP naturally is, judged from the LP's data alone.

An error can only be small or large beside something in the same unit. Nonzero bounds supply that: x ≤ 500 says that
x is of the order of 500, and a row that holds 2x is then of the order of 1,000. Sizes spread from these anchors through
the matrix as geometric means, in the manner of Curtis and Reid (1972). Every step commutes with a change of units,
so a quantity divided by its size is the same number in any units.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.program import LinearProgram
from instances.arrays import Floats

_MAX_SWEEPS = 100  # what lies further than this from every anchor has no size


class Sizes(NamedTuple):
    """One size for each row and one for each column. NaN stands for unknown."""

    rows: Floats
    columns: Floats

    def otherwise(self, fallback: "Sizes") -> "Sizes":
        """Fill in the unknown sizes from `fallback`."""
        return Sizes(*(np.where(np.isnan(own), other, own) for own, other in zip(self, fallback, strict=True)))

    @property
    def unknown_count(self) -> int:
        return int(np.isnan(self.rows).sum() + np.isnan(self.columns).sum())


def bound_anchors(lp: LinearProgram) -> Sizes:
    """The size of the smaller nonzero bound of each row and column, where it has one."""

    def smaller(lower: Floats, upper: Floats) -> Floats:
        sizes = np.abs([lower, upper])
        sizes[(sizes == 0) | np.isinf(sizes)] = np.nan
        return np.fmin(*sizes)

    return Sizes(smaller(lp.row_lower, lp.row_upper), smaller(lp.column_lower, lp.column_upper))


class SizeSpreader:
    """Spreads sizes through the matrix of one LP."""

    def __init__(self, lp: LinearProgram) -> None:
        matrix, is_entry = lp.matrix, lp.matrix.data != 0
        logarithms = np.log(np.abs(matrix.data), out=np.zeros(matrix.nnz), where=is_entry)
        self._pattern, self._logarithms = (
            sparse.csc_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
            for values in (is_entry.astype(float), logarithms)
        )

    def spread(self, anchors: Sizes, smoothing_sweeps: int = 0) -> Sizes:
        """Size everything that the matrix connects to `anchors`, and then even the sizes out for some more sweeps."""
        row_anchors, column_anchors = np.log(anchors.rows), np.log(anchors.columns)
        logarithms, unknown_before = Sizes(row_anchors, column_anchors), -1
        for _ in range(_MAX_SWEEPS):
            logarithms = self._sweep(logarithms.rows, row_anchors, column_anchors)
            if logarithms.unknown_count in (0, unknown_before):
                break
            unknown_before = logarithms.unknown_count
        for _ in range(smoothing_sweeps):
            logarithms = self._sweep(logarithms.rows, row_anchors, column_anchors)
        return Sizes(*(np.exp(np.clip(each, -690, 690)) for each in logarithms))

    def _sweep(self, rows: Floats, row_anchors: Floats, column_anchors: Floats) -> Sizes:
        """A column's size is the mean of (row's size / entry), and then a row's that of (entry × column's size)."""
        columns = _blended(column_anchors, _neighbours_mean(self._pattern.T, self._logarithms.T, rows, -1))
        return Sizes(_blended(row_anchors, _neighbours_mean(self._pattern, self._logarithms, columns, +1)), columns)


def _neighbours_mean(pattern: sparse.sparray, logarithms: sparse.sparray, neighbours: Floats, sign: int) -> Floats:
    """For each row of `pattern`, the mean of (neighbour + sign × log |entry|) over its known neighbours."""
    is_known = ~np.isnan(neighbours)
    weights = is_known.astype(float)
    total = pattern @ np.where(is_known, neighbours, 0) + sign * (logarithms @ weights)
    with np.errstate(invalid="ignore"):
        return total / (pattern @ weights)


def _blended(anchors: Floats, neighbours: Floats) -> Floats:
    """The mean of the two where both are known, so that an anchor counts for as much as all its neighbours."""
    return (np.fmin(anchors, neighbours) + np.fmax(anchors, neighbours)) / 2
