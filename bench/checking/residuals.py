"""Our own check of an answer, from the LP's arrays alone. docs/verification.md has the formulas."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bench.checking.points import EPSILON, NOISE, Point, rounding_matters, worst_share
from bench.checking.points import TOLERANCE as TOLERANCE
from bench.checking.precise import PRECISION, Precise, residual
from formulations.program import LinearProgram
from instances.arrays import Floats

_NEGLIGIBLE = 1e-9  # of the objective: the most that a reduced cost can be worth over its column's size, as noise


@dataclass(frozen=True)
class Residuals:
    """How far an answer is from being proven. The three figures are relative, and 0 at an exact optimum."""

    primal_residual: float
    dual_residual: float
    gap: float
    objective_scale: float | None = None  # what the gap is relative to, in the objective's units
    allowed_gap: float = field(default=TOLERANCE, repr=False)

    @property
    def worst(self) -> float:
        return float(np.max([self.primal_residual, self.dual_residual, self.gap]))

    @property
    def verified(self) -> bool:
        return self.primal_residual <= TOLERANCE and self.dual_residual <= TOLERANCE and self.gap <= self.allowed_gap


def primal_residual(lp: LinearProgram, primal: Floats) -> float:
    """Measure the worst violation of a row or a bound, as a share of that row's or column's size."""
    return Point(lp, primal).infeasibility()


def verify(lp: LinearProgram, primal: Floats, dual: Floats) -> Residuals:
    """Measure how far `primal` and the row duals `dual` are from proving each other optimal.

    The figures depend neither on the units of rows, columns and objective, nor on the objective's constant.
    """
    primal, dual = np.asarray(primal, dtype=np.float64), np.asarray(dual, dtype=np.float64)
    if not _is_whole(primal, lp.size.columns):
        return Residuals(np.inf, np.inf, np.inf)
    with np.errstate(over="ignore", invalid="ignore"):  # absurdly large vectors end as infinite residuals
        point = Point(lp, primal)
        if not _is_whole(dual, lp.size.rows):
            return Residuals(point.infeasibility(), np.inf, np.inf, point.objective_scale(0))
        if not lp.cost.any():  # every feasible point is optimal
            return Residuals(point.infeasibility(), 0.0, 0.0, 0.0)
        gains = _possible_gains(point, dual)
        scale = point.objective_scale(gains.from_slack)
        return Residuals(
            point.infeasibility(), worst_share(gains.unsupported, scale), worst_share(gains.from_slack, scale), scale
        )


class _Gains(NamedTuple):
    """How much better than the point the optimum may be, in the objective's units."""

    from_slack: float  # between a row or a column and the bound on which its price presses
    unsupported: float  # from reduced costs that press on no bound


def _possible_gains(point: Point, dual: Floats) -> _Gains:
    """Weigh each price by how far its row or column could move. Terms add by size, so that none cancels another."""
    lp, primal = point.lp, point.values
    sign = 1.0 if lp.sense == "min" else -1.0
    cost, scale = sign * lp.cost, point.objective_scale(0)

    # Duals of the wrong sign are dropped, so that their effect shows in the reduced costs.
    row_travel = _distance_to_bound(sign * dual, point.activity, lp.row_lower, lp.row_upper)
    prices = np.where(np.isfinite(row_travel), sign * dual, 0)
    if not cost[np.isnan(point.sizes.columns)].any():
        prices[np.isnan(point.sizes.rows)] = 0  # a part with neither costs nor bounds needs no prices
    row_gain = np.abs(prices) @ np.where(np.isfinite(row_travel), row_travel, 0)

    terms = np.abs(cost) + point.magnitudes.T @ np.abs(prices)
    size = np.abs(primal) + np.nan_to_num(point.sizes.columns)
    if rounding_matters(terms @ size, scale):  # huge duals that cancel could hide a reduced cost
        reduced = residual(cost, lp.matrix.T.tocoo(), Precise.of(prices))
        hidden = PRECISION * terms @ size
    else:
        reduced, hidden = cost - lp.matrix.T @ prices, 0.0
    distance = _distance_to_bound(reduced, primal, lp.column_lower, lp.column_upper)
    # Most columns of a large LP sit on the bound that they are pressed against, and can gain nothing.
    movable = np.flatnonzero(reduced * distance != 0)
    cost, reduced, terms, size, distance = (each[movable] for each in (cost, reduced, terms, size, distance))
    is_supported = np.isfinite(distance)
    travel = np.where(is_supported, distance, np.fmax(size, point.wide_sizes.columns[movable]))
    # Rounding leaves a trace in a reduced cost that is really 0. A bound of 1e30 must not magnify that.
    worth = np.abs(reduced) * size
    is_noise = (np.abs(reduced) <= NOISE * terms) & (worth <= _NEGLIGIBLE * scale)
    is_noise |= (cost == 0) & (worth <= 100 * EPSILON * scale) & (size > 0)  # made of nothing but such traces in duals
    gains = np.abs(reduced) * np.where(is_noise, np.minimum(travel, size), travel)

    # A size is an estimate. But what a column gains by moving until a row stops it is certain, and may be endless.
    if (pays := ~is_supported & ~is_noise & (reduced * cost > 0)).any():
        certain = np.abs(cost[pays]) * point.free_travel(movable[pays], -np.sign(cost[pays]))
        gains[pays] = np.maximum(gains[pays], certain)
    # With nothing to give a column a size, any real reduced cost may be worth any amount.
    gains[~is_supported & ~is_noise & np.isnan(point.sizes.columns[movable])] = np.inf

    return _Gains(float(row_gain + gains[is_supported].sum()), float(gains[~is_supported].sum() + hidden))


def _distance_to_bound(prices: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far each value is from the bound on which its price presses. Infinite if there is no such bound."""
    return np.abs(values - np.where(prices > 0, lower, upper))


def _is_whole(vector: Floats, length: int) -> bool:
    return vector.shape == (length,) and bool(np.isfinite(vector).all())
