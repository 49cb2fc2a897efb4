"""A primal vector, with the sizes against which its errors are measured."""

import functools

import numpy as np
from scipy import sparse

from bench.checking.precise import PRECISION, Precise, residual
from bench.checking.sizes import Sizes, SizeSpreader, bound_anchors, kernel_indices
from formulations.compiling import compiled
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints

TOLERANCE = 1e-6
NOISE = 1e-12  # a sum below this share of its terms may be no more than a solver's rounding error
EPSILON = float(np.finfo(float).eps)
_FAR = 1e3  # a bound this many times beyond the terms of its row says nothing about their size


class Point:
    """A primal vector of `lp`.

    A bound far beyond the point, as in "at most a billion", must not excuse errors, but it does show how far a column
    might move. So `sizes` come from the bounds nearby, and `wide_sizes` from all of them.
    """

    def __init__(self, lp: LinearProgram, values: Floats) -> None:
        self.lp, self.values = lp, values
        self.magnitudes = sparse.csc_array(
            (np.abs(lp.matrix.data), lp.matrix.indices, lp.matrix.indptr), lp.matrix.shape
        )
        self.row_terms = self.magnitudes @ np.abs(values)
        self.activity = lp.matrix @ values
        self._column_violation = violation(values, lp.column_lower, lp.column_upper)
        self._anchors = bound_anchors(lp)

        spreader = SizeSpreader(lp)
        self.wide_sizes = self.sizes = spreader.spread(self._anchors)
        self.nearby_anchors = self._nearby_anchors()
        if self.nearby_anchors.unknown_count > self._anchors.unknown_count:
            self.sizes = spreader.spread(self.nearby_anchors).otherwise(self.wide_sizes)
        if self.sizes.unknown_count and (objective := abs(lp.cost @ values)):
            # Where no bound gives a size, a column is as large as it takes to matter to the objective.
            by_cost = np.divide(objective, np.abs(lp.cost), out=np.full(len(values), np.nan), where=lp.cost != 0)
            self.sizes = self.sizes.otherwise(spreader.spread(Sizes(np.full(lp.size.rows, np.nan), by_cost)))

    def infeasibility(self) -> float:
        """The worst violation of a row or a bound, as a share of its size."""
        lp = self.lp
        row_sizes = np.where(np.isnan(self.sizes.rows), NOISE / TOLERANCE * self.row_terms, self.sizes.rows)
        row_sizes = _at_least_the_broken_bound(row_sizes, self.activity, lp.row_lower, lp.row_upper)
        column_sizes = _at_least_the_broken_bound(self.sizes.columns, self.values, lp.column_lower, lp.column_upper)

        # A row must also hold once the columns are put within their bounds.
        shift = self.magnitudes @ self._column_violation if self._column_violation.any() else 0.0
        if rounding_matters(self.row_terms, row_sizes):  # huge values that cancel could hide a violation
            short, spare = (_precise_room(lp, self.values, bounds) for bounds in (lp.row_lower, lp.row_upper))
            shift += PRECISION * self.row_terms
        else:
            short, spare = lp.row_lower - self.activity, lp.row_upper - self.activity
        row_violation = np.maximum(np.maximum(short, -spare) + shift, 0)
        return max(worst_share(row_violation, row_sizes), worst_share(self._column_violation, column_sizes))

    def are_negligible(self, row_errors: Floats, column_errors: Floats) -> bool:
        """Whether these violations are mere noise, beside each row's and column's size and terms at this point."""
        rows = worst_share(row_errors, np.nan_to_num(self.sizes.rows) + self.row_terms)
        columns = worst_share(column_errors, np.nan_to_num(self.sizes.columns) + np.abs(self.values))
        return max(rows, columns) <= NOISE / 10

    def objective_scale(self, error: float) -> float:
        """The size of the objective without its constant, given that the optimum may be `error` away from it.

        It is never so small that rounding would count. An objective that cannot be told from 0 has no size of its own,
        and gets a tenth of the least term that the data give it.
        """
        cost, objective = np.abs(self.lp.cost), abs(float(self.lp.cost @ self.values))
        terms = float(cost @ np.fmin(np.abs(self.values), _FAR * self.sizes.columns))
        if objective <= 2 * error + NOISE * max(terms, self._least_term):
            return max(objective, NOISE / TOLERANCE * terms, self._least_term / 10)
        return max(objective, NOISE / TOLERANCE * max(terms, self._least_term))

    def free_travel(self, chosen: np.ndarray, direction: Floats) -> Floats:
        """How far each chosen column can move in its direction, all by itself, before a row stops it."""
        entries = self.lp.matrix[:, chosen].tocoo()
        rate, rows = entries.data * direction[entries.col], entries.row
        room = np.where(rate > 0, self.lp.row_upper[rows], self.lp.row_lower[rows]) - self.activity[rows]
        travel = np.full(len(direction), np.inf)
        np.minimum.at(travel, entries.col, np.divide(room, rate, out=np.full(len(rate), np.inf), where=rate != 0))
        return travel

    def _nearby_anchors(self) -> Sizes:
        row_violation = violation(self.activity, self.lp.row_lower, self.lp.row_upper)
        reaches = (self.row_terms + row_violation, np.abs(self.values) + self._column_violation)
        pairs = zip(self._anchors, reaches, strict=True)
        return Sizes(*(np.where(anchors <= _FAR * reach, anchors, np.nan) for anchors, reach in pairs))

    @functools.cached_property
    def _least_term(self) -> float:
        """The least cost of any column at its size, or at the value that would fill one of its rows. 0 if unknown."""
        sizes = np.fmin(self.sizes.columns, self._anchors.columns)
        return _least_cost(*kernel_indices(self.lp), self.magnitudes.data, self.lp.cost, sizes, self._anchors.rows)


@compiled(error_model="numpy")
def _least_cost(starts: Ints, row_of: Ints, entries: Floats, cost: Floats, sizes: Floats, row_bounds: Floats) -> float:
    least = np.inf
    for column in range(len(cost)):
        price = abs(cost[column])
        if 0 < price * sizes[column] < least:
            least = price * sizes[column]
        for entry in range(starts[column], starts[column + 1]):
            filling = price * row_bounds[row_of[entry]] / entries[entry]
            if 0 < filling < least:
                least = filling
    return least if least < np.inf else 0.0


def violation(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far each value lies outside its bounds."""
    return np.maximum(np.maximum(lower - values, values - upper), 0)


def rounding_matters(terms: Floats | float, sizes: Floats | float) -> bool:
    """Whether the rounding error of any sum with such terms comes near the tolerance for its size."""
    return bool(np.any(EPSILON * terms > TOLERANCE / 100 * sizes))


def _precise_room(lp: LinearProgram, values: Floats, bounds: Floats) -> Floats:
    """bounds − matrix·values, free of rounding error."""
    is_finite = np.isfinite(bounds)
    room = residual(np.where(is_finite, bounds, 0), lp.matrix.tocoo(), Precise.of(values))
    return np.where(is_finite, room, bounds)


def worst_share(errors: Floats | float, sizes: Floats | float) -> float:
    """The largest error as a share of its size. No error is a share of 0, even of a size of 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        worst = float(np.where(np.equal(errors, 0), 0, np.divide(errors, sizes)).max(initial=0))
    return np.inf if np.isnan(worst) else worst


def _at_least_the_broken_bound(sizes: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.fmax(sizes, np.abs(np.where(values < lower, lower, np.where(values > upper, upper, 0))))
