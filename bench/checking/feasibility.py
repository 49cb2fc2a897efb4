"""How far a point is from meeting the rows and bounds: the rules behind `primal_residual`."""

import numpy as np

from bench.checking.flaws import Flaw
from bench.checking.points import NOISE, TOLERANCE, Point, rounding_matters
from bench.checking.precise import PRECISION, Precise, residual
from instances.arrays import Floats


def worst_violation(point: Point) -> Flaw:
    """Find the row or bound whose violation is the largest share of its size."""
    lp = point.lp
    row_sizes = np.where(np.isnan(point.sizes.rows), NOISE / TOLERANCE * point.row_terms, point.sizes.rows)
    row_sizes = _at_least_the_broken_bound(row_sizes, point.activity, lp.row_lower, lp.row_upper)
    column_sizes = _at_least_the_broken_bound(point.sizes.columns, point.values, lp.column_lower, lp.column_upper)
    rows, columns = _row_violation(point, row_sizes), point.column_violation
    row = Flaw.worst("row", rows, rows, row_sizes, "is violated by {amount}, {share} of its size")
    column = Flaw.worst("column", columns, columns, column_sizes, "is {amount} past its bound, {share} of its size")
    return column if column.share >= row.share else row


def _row_violation(point: Point, sizes: Floats) -> Floats:
    """How far each row may be from holding once the columns are put within their bounds:

        max(0, max(lower − aᵀx, aᵀx − upper) + Σ |aⱼ| × violation of column j)

    With x ≥ 0, the point x = −1e-9 meets  1e9 x ≤ −1  only by breaking its bound, so the row is violated by 1.
    """
    lp = point.lp
    shift = point.magnitudes @ point.column_violation if point.column_violation.any() else 0.0
    if rounding_matters(point.row_terms, sizes):  # huge values that cancel could hide a violation
        short, spare = (_precise_room(point, bounds) for bounds in (lp.row_lower, lp.row_upper))
        shift += PRECISION * point.row_terms
    else:
        short, spare = lp.row_lower - point.activity, lp.row_upper - point.activity
    return np.maximum(np.maximum(short, -spare) + shift, 0)


def _at_least_the_broken_bound(sizes: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """max(size, |the bound that is broken|).

    1 ≤ x ≤ 1e9 takes its size from the 1, but x = 1e9 + 1 is measured against 1e9.
    """
    return np.fmax(sizes, np.abs(np.where(values < lower, lower, np.where(values > upper, upper, 0))))


def _precise_room(point: Point, bounds: Floats) -> Floats:
    """bounds − matrix·values, free of rounding error."""
    is_finite = np.isfinite(bounds)
    room = residual(np.where(is_finite, bounds, 0), point.lp.matrix.tocoo(), Precise.of(point.values))
    return np.where(is_finite, room, bounds)
