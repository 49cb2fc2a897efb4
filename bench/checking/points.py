"""A primal vector, with the sizes against which its errors are measured.

Two kinds of bound give no size: one far beyond the point, and one that is only round-off.
"""

import functools
from dataclasses import replace

import numpy as np
from scipy import sparse

from bench.checking.ceilings import NOISE, TOLERANCE, objective_ceiling
from bench.checking.sizes import Sizes, SizeSpreader, bound_anchors, kernel_indices
from bench.solvers.protocol import NO_BOUND
from formulations.compiling import compiled
from formulations.program import LinearProgram
from formulations.roundoff import TINY
from instances.arrays import Floats, Ints

EPSILON = float(np.finfo(float).eps)
_FAR = 1e3  # a bound this many times beyond the terms of its row says nothing about their size
_ROUNDOFF_BY_OBJECTIVE = 1e-9
_ROUNDOFF_BY_BOUNDS = 1e-13  # real data come close: a millisecond is 6e-13 of a Unix time


class Point:
    """A primal vector of `lp`.

    A bound far beyond the point, as in "at most a billion", must not excuse errors, but it does show how far a column
    might move. So `sizes` come from the bounds nearby, and `wide_sizes` from all that solvers take for bounds.
    """

    def __init__(self, lp: LinearProgram, values: Floats) -> None:
        self.lp, self.values = lp, values
        self.magnitudes = sparse.csc_array(
            (np.abs(lp.matrix.data), lp.matrix.indices, lp.matrix.indptr), lp.matrix.shape
        )
        self.row_terms = self.magnitudes @ np.abs(values)
        self.activity = lp.matrix @ values
        self.column_violation = violation(values, lp.column_lower, lp.column_upper)
        self._spreader = SizeSpreader(lp)
        self._objective = abs(float(lp.cost @ values))

        self.lp_without_roundoff = self._without_roundoff()
        self._anchors = bound_anchors(self.lp_without_roundoff)
        self.nearby_anchors = self._nearby(self._anchors)
        self.sizes = self._spreader.spread(self.nearby_anchors)
        if self.sizes.unknown_count:
            self.sizes = self.sizes.otherwise(self.wide_sizes)
        if self.sizes.unknown_count and self._objective:
            self.sizes = self.sizes.otherwise(self._sizes_by_cost.times(self._objective))

    @functools.cached_property
    def wide_sizes(self) -> Sizes:
        return self._spreader.spread(Sizes(*(np.where(each < NO_BOUND, each, np.nan) for each in self._anchors)))

    def are_negligible(self, row_errors: Floats, column_errors: Floats) -> bool:
        """Whether these violations are mere noise, beside each row's and column's size and terms at this point."""
        rows = worst_share(row_errors, np.nan_to_num(self.sizes.rows) + self.row_terms)
        columns = worst_share(column_errors, np.nan_to_num(self.sizes.columns) + np.abs(self.values))
        return max(rows, columns) <= NOISE / 10

    def objective_scale(self, error: float, noise: float = NOISE) -> float:
        """The size of the objective without its constant, given that the optimum may be `error` away from it.

            max(|cᵀx|, 1e-6 × Σ|cⱼxⱼ|)

        The second part keeps rounding from counting: 1e9 − 1e9 + 1 has the scale 2,000. An objective that cannot be
        told from 0 has no size of its own, and gets a tenth of the least term that the data give it. `noise` is the
        share of a column's size by which its value may be off. No scale is above the objective's ceiling.
        """
        terms = float(np.abs(self.lp.cost) @ np.fmin(np.abs(self.values), _FAR * self.sizes.columns))
        may_be_zero = self._objective <= 2 * error + max(NOISE * terms, noise * self._least_term)
        borrowed = self._least_term * (0.1 if may_be_zero else noise / TOLERANCE)
        scale = max(self._objective, NOISE / TOLERANCE * terms, borrowed)
        return min(scale, objective_ceiling(self.lp.objective(self.values), terms))

    def _nearby(self, anchors: Sizes) -> Sizes:
        """Keep the bounds that the point comes near:  |bound| ≤ 1,000 × (terms + violation).

        At x = 5, x ≤ 100 gives a size, and x ≤ 1e9 gives none.
        """
        row_violation = violation(self.activity, self.lp.row_lower, self.lp.row_upper)
        reaches = (self.row_terms + row_violation, np.abs(self.values) + self.column_violation)
        pairs = zip(anchors, reaches, strict=True)
        return Sizes(*(np.where(bounds <= _FAR * reach, bounds, np.nan) for bounds, reach in pairs))

    def _without_roundoff(self) -> LinearProgram:
        """The LP with 0 for each bound that is round-off, or the same object if there is none. A bound is round-off if

            |bound| < max(1e-9 × its size by the objective, 1e-13)  and  |bound| < 1e-13 × its size without it.

        In  min 3x  with  x − y = 5.6e-17  and  y ≥ 100,  the first row has the size 100 both ways: it holds round-off.
        Neither test would do alone. A tiny cost would make round-off of a real bound, and so would a loose bound of
        1e15 that the point has gone to. So a part of the LP that lacks costs, or other bounds, has no round-off.
        """
        by_objective = self._sizes_by_cost.times(_ROUNDOFF_BY_OBJECTIVE * self._objective)
        slight = Sizes(*(np.maximum(each, TINY) for each in by_objective))
        firm = _without_bounds_below(self.lp, slight)
        if firm is self.lp:
            return self.lp
        anchors = bound_anchors(firm)
        sizes = self._spreader.spread(self._nearby(anchors))
        if sizes.unknown_count:
            # A part at 0 has only far bounds. They count as far as the objective that nearby bounds vouch for agrees.
            vouched = min(self._objective, float(np.abs(self.lp.cost) @ np.nan_to_num(sizes.columns)))
            sizes = sizes.otherwise(self._spreader.spread(anchors).at_most(self._sizes_by_cost.times(vouched)))
        return _without_bounds_below(self.lp, slight.at_most(sizes.times(_ROUNDOFF_BY_BOUNDS)))

    @functools.cached_property
    def _sizes_by_cost(self) -> Sizes:
        """Sizes spread from  1 / |cⱼ|.  Times |cᵀx|, they are the sizes by the objective.

        A column that costs 3 makes up a whole objective of 300 at the size 100.
        """
        cost = np.abs(self.lp.cost)
        per_unit = np.divide(1, cost, out=np.full(len(cost), np.nan), where=cost > np.finfo(float).tiny)
        return self._spreader.from_columns(per_unit)

    @functools.cached_property
    def _least_term(self) -> float:
        """The least cost of any column at its size, or at the value that would fill one of its rows. 0 if unknown."""
        sizes = np.fmin(self.sizes.columns, self._anchors.columns)
        return _least_cost(*kernel_indices(self.lp), self.magnitudes.data, self.lp.cost, sizes, self._anchors.rows)


def _without_bounds_below(lp: LinearProgram, limits: Sizes) -> LinearProgram:
    """Make every bound 0 whose size is below its limit. Returns `lp` itself if that changes nothing."""
    changed = {}
    for kind, limit in zip(("row", "column"), limits, strict=True):
        for name in (f"{kind}_lower", f"{kind}_upper"):
            bounds = getattr(lp, name)
            if (is_below := (np.abs(bounds) < limit) & (bounds != 0)).any():
                changed[name] = np.where(is_below, 0, bounds)
    return replace(lp, **changed) if changed else lp  # type: ignore[arg-type]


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
    return float(least) if least < np.inf else 0.0


def violation(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far each value lies outside its bounds."""
    return np.maximum(np.maximum(lower - values, values - upper), 0)


def rounding_matters(terms: Floats | float, sizes: Floats | float) -> bool:
    """Whether the rounding error of any sum with such terms comes near the tolerance for its size."""
    return bool(np.any(EPSILON * terms > TOLERANCE / 100 * sizes))


def shares(errors: Floats | float, sizes: Floats | float) -> Floats:
    """Each error as a share of its size. No error is a share of 0, and any other is infinite if it has no size."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = np.where(np.equal(errors, 0), 0, np.divide(errors, sizes))
    return np.where(np.isnan(found), np.inf, found)


def worst_share(errors: Floats | float, sizes: Floats | float) -> float:
    """The largest error as a share of its size."""
    return float(shares(errors, sizes).max(initial=0))
