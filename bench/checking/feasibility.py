"""How far a point is from meeting the rows and bounds: the rules behind `primal_residual`."""

import numpy as np

from bench.checking.ceilings import LAST_DIGITS, NOISE, TOLERANCE, column_ceiling, row_ceiling
from bench.checking.flaws import Flaw
from bench.checking.points import Point, rounding_matters
from bench.checking.precise import PRECISION, Precise, residual
from instances.arrays import Floats

_MOST_GROWTH = 100  # of a row's size by the rounding of its terms, so that a huge point excuses little


def worst_violation(point: Point) -> Flaw:
    """Find the row or bound whose violation is the largest share of its size.

    A size is at least the bound that is broken, and at most its ceiling. 1 ≤ x ≤ 1e9 takes its size from the 1, but
    x = 1e9 + 1 is measured against 1e9.
    """
    broken = _broken_bounds(point.values, point.lp.column_lower, point.lp.column_upper)
    column_sizes, row_sizes = np.fmax(point.sizes.columns, np.abs(broken)), _row_sizes(point)
    column_sizes = np.minimum(column_sizes, column_ceiling(broken))
    rows, columns = _row_violation(point, row_sizes), point.column_violation
    row = Flaw.worst("row", rows, rows, row_sizes, "is violated by {amount}, {share} of its size")
    column = Flaw.worst("column", columns, columns, column_sizes, "is {amount} past its bound, {share} of its size")
    return column if column.share >= row.share else row


def _row_sizes(point: Point) -> Floats:
    """The size against which each row's violation counts.

    A row with the bound 1e-4 and terms of 1e6 cannot be met to better than 1e-10, so its size grows to allow for that.
    """
    lp, terms = point.lp, point.row_terms
    broken = _broken_bounds(point.activity, lp.row_lower, lp.row_upper)
    sizes = np.fmax(np.where(np.isnan(point.sizes.rows), NOISE / TOLERANCE * terms, point.sizes.rows), np.abs(broken))
    by_rounding = LAST_DIGITS / TOLERANCE * terms
    # Columns on a bound are exact, so they move to the right-hand side: t − 1e12 b ≥ 5 − 1e12 at b = 1 is t ≥ 5.
    settled = np.where((point.values == lp.column_lower) | (point.values == lp.column_upper), point.values, 0)
    rest = row_ceiling(broken - lp.matrix @ settled, terms - point.magnitudes @ np.abs(settled)) + by_rounding
    return np.minimum(np.clip(by_rounding, sizes, _MOST_GROWTH * sizes), np.minimum(row_ceiling(broken, terms), rest))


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


def _broken_bounds(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """The bound that each value breaks, or 0 if it breaks none."""
    return np.where(values < lower, lower, np.where(values > upper, upper, 0))


def _precise_room(point: Point, bounds: Floats) -> Floats:
    """bounds − matrix·values, free of rounding error."""
    is_finite = np.isfinite(bounds)
    room = residual(np.where(is_finite, bounds, 0), point.lp.matrix.tocoo(), Precise.of(point.values))
    return np.where(is_finite, room, bounds)
