"""How large each row and column of an LP naturally is, judged from the LP's data alone.

An error can only be small or large beside something in the same unit. Nonzero bounds supply that: x ≤ 500 says that
x is of the order of 500, and a row that holds 2x is then of the order of 1,000. Sizes spread from these anchors through
the matrix as geometric means, in the manner of Curtis and Reid (1972). Every step commutes with a change of units,
so a quantity divided by its size is the same number in any units.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import compiled
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints

_MAX_SWEEPS = 100  # what lies further than this from every anchor has no size


class Sizes(NamedTuple):
    """One size for each row and one for each column. NaN stands for unknown."""

    rows: Floats
    columns: Floats

    def otherwise(self, fallback: "Sizes") -> "Sizes":
        """Fill in the unknown sizes from `fallback`."""
        return Sizes(*(np.where(np.isnan(own), other, own) for own, other in zip(self, fallback, strict=True)))

    def at_most(self, other: "Sizes") -> "Sizes":
        """The smaller of each pair of sizes, which is unknown if either is."""
        return Sizes(*map(np.minimum, self, other))

    def times(self, factor: float) -> "Sizes":
        """These sizes, each multiplied by `factor`."""
        with np.errstate(over="ignore"):
            return Sizes(factor * self.rows, factor * self.columns)

    @property
    def unknown_count(self) -> int:
        return int(np.count_nonzero(np.isnan(self.rows)) + np.count_nonzero(np.isnan(self.columns)))


def bound_anchors(lp: LinearProgram) -> Sizes:
    """The size of the smaller nonzero bound of each row and column, where it has one."""
    return Sizes(_smaller_nonzero(lp.row_lower, lp.row_upper), _smaller_nonzero(lp.column_lower, lp.column_upper))


def kernel_indices(lp: LinearProgram) -> tuple[Ints, Ints]:
    """Where each column's entries start, and their rows. Unsigned indices spare a kernel the test for negative ones."""
    starts, rows = (each.astype(np.int32, copy=False).view(np.uint32) for each in (lp.matrix.indptr, lp.matrix.indices))
    return starts, rows


class SizeSpreader:
    """Spreads sizes through the matrix of one LP."""

    def __init__(self, lp: LinearProgram) -> None:
        self._entries = (*kernel_indices(lp), _logarithms(lp.matrix.data))
        self._row_count = lp.size.rows

    def from_columns(self, columns: Floats, smoothing_sweeps: int = 0) -> Sizes:
        """Spread sizes that only columns have."""
        return self.spread(Sizes(np.full(self._row_count, np.nan), columns), smoothing_sweeps)

    def spread(self, anchors: Sizes, smoothing_sweeps: int = 0) -> Sizes:
        """Size everything that the matrix connects to `anchors`, and then even the sizes out for some more sweeps."""
        row_anchors, column_anchors = np.log(anchors.rows), np.log(anchors.columns)
        logarithms, unknown_before = Sizes(row_anchors, column_anchors), -1
        for _ in range(_MAX_SWEEPS):
            logarithms = Sizes(*_sweep(*self._entries, logarithms.rows, row_anchors, column_anchors))
            if logarithms.unknown_count in (0, unknown_before):
                break
            unknown_before = logarithms.unknown_count
        for _ in range(smoothing_sweeps):
            logarithms = Sizes(*_sweep(*self._entries, logarithms.rows, row_anchors, column_anchors))
        return Sizes(*(np.exp(np.clip(each, -690, 690, out=each), out=each) for each in logarithms))


@compiled()
def _smaller_nonzero(lower: Floats, upper: Floats) -> Floats:
    sizes = np.empty(len(lower))
    for index in range(len(sizes)):
        size = min(abs(lower[index]) or np.inf, abs(upper[index]) or np.inf)
        sizes[index] = size if size < np.inf else np.nan
    return sizes


@compiled()
def _logarithms(entries: Floats) -> Floats:
    """log |entry|, or NaN for a stored zero."""
    logarithms = np.zeros(len(entries))
    for index, entry in enumerate(entries):
        if abs(entry) != 1:  # which most entries are
            logarithms[index] = np.log(abs(entry)) if entry else np.nan
    return logarithms


@compiled()
def _sweep(
    starts: Ints, row_of: Ints, entries: Floats, rows: Floats, row_anchors: Floats, column_anchors: Floats
) -> tuple[Floats, Floats]:
    """Size the columns from the rows, and then the rows from the columns. All sizes and entries are logarithms.

    A column's size is the mean of (row's size / entry), and a row's that of (entry × column's size), over the
    neighbours whose size is known. The matrix is stored by columns.
    """
    columns, row_totals, row_counts = np.empty(len(column_anchors)), np.zeros(len(rows)), np.zeros(len(rows))
    for column in range(len(columns)):
        total, count = 0.0, 0.0
        for entry in range(starts[column], starts[column + 1]):
            size = rows[row_of[entry]] - entries[entry]
            if not np.isnan(size):
                total, count = total + size, count + 1
        columns[column] = _blended(column_anchors[column], total, count)
        for entry in range(starts[column], starts[column + 1]):
            size = columns[column] + entries[entry]
            if not np.isnan(size):
                row_totals[row_of[entry]] += size
                row_counts[row_of[entry]] += 1
    for row in range(len(rows)):
        row_totals[row] = _blended(row_anchors[row], row_totals[row], row_counts[row])
    return row_totals, columns


@compiled()
def _blended(anchor: float, total: float, count: float) -> float:
    """The mean of an anchor and of the neighbours' mean, so that it counts for as much as all of them together."""
    if count == 0:
        return anchor
    return total / count if np.isnan(anchor) else (anchor + total / count) / 2
