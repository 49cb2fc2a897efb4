"""How much better than a point the optimum may be: the rules behind `gap` and `dual_residual`.

Take a minimisation with row duals y and reduced costs d = c − Aᵀy. A positive dual or reduced cost needs its row or
column at the lower bound, and a negative one at the upper. Each can gain its own size times the distance from there.
Gains are added by size, so that a small infeasibility cannot cancel a real gap.
"""

from typing import NamedTuple

import numpy as np

from bench.checking.ceilings import NOISE
from bench.checking.flaws import Flaw
from bench.checking.points import EPSILON, Point, rounding_matters
from bench.checking.precise import PRECISION, Precise, residual
from instances.arrays import Floats, Ints

NEGLIGIBLE = 1e-9  # of the objective: the most that a reduced cost can be worth over its column's size, as noise
_WORTH = "{amount}, which is worth {share} of the objective"


class Gains(NamedTuple):
    """What each row and column may gain, in the objective's units, with the dual or reduced cost that says so."""

    duals: Floats
    rows: Floats
    reduced_costs: Floats
    bounded_columns: Floats  # that have the bound which their reduced cost needs
    unbounded_columns: Floats  # that lack it, so that the duals are infeasible
    hidden: float  # by rounding

    @property
    def gap(self) -> float:
        """For a feasible pair, the difference of the primal and dual objectives."""
        return float(self.rows.sum() + self.bounded_columns.sum())

    @property
    def dual_infeasibility(self) -> float:
        return float(self.unbounded_columns.sum() + self.hidden)

    def largest(self, scale: float) -> Flaw | None:
        """The row or column that may gain the most, unless rounding could hide more than all of them gain."""
        if self.hidden > self.gap + self.unbounded_columns.sum():
            return None
        columns = self.bounded_columns + self.unbounded_columns
        return max(
            Flaw.worst("row", self.duals, self.rows, scale, f"is slack but has the dual {_WORTH}"),
            Flaw.worst("column", self.reduced_costs, columns, scale, f"can move and has the reduced cost {_WORTH}"),
        )


class _Columns(NamedTuple):
    """Some columns of a minimisation, at a point."""

    positions: Ints
    cost: Floats
    reduced: Floats
    terms: Floats  # of the reduced cost: |c| + |A|ᵀ|y|
    size: Floats  # |x| + its size, where it has one


def possible_gains(point: Point, dual: Floats) -> Gains:
    """Weigh each dual and reduced cost by how far its row or column could move."""
    scale, sign = point.objective_scale(0), 1.0 if point.lp.sense == "min" else -1.0
    duals, row_slack = _usable_duals(point, sign * dual)
    columns, slack, hidden = _movable_columns(point, sign * point.lp.cost, duals, scale)
    gains, is_bounded = _column_gains(point, columns, slack, scale), np.isfinite(slack)
    reduced, bounded, unbounded = np.zeros((3, len(point.values)))
    reduced[columns.positions] = sign * columns.reduced
    bounded[columns.positions], unbounded[columns.positions] = np.where([is_bounded, ~is_bounded], gains, 0)
    return Gains(sign * duals, np.abs(duals) * row_slack, reduced, bounded, unbounded, hidden)


def _movable_columns(point: Point, cost: Floats, duals: Floats, scale: float) -> tuple[_Columns, Floats, float]:
    """Find the columns with a reduced cost and slack. Also returns that slack, and the gain that rounding could hide.

    Most columns of a large LP sit on the bound that their reduced cost needs, and can gain nothing.
    """
    terms = np.abs(cost) + point.magnitudes.T @ np.abs(duals)
    size = np.abs(point.values) + np.nan_to_num(point.sizes.columns)
    reduced, hidden = _reduced_costs(point, cost, duals, float(terms @ size), scale)
    slack = _slack(reduced, point.values, point.lp.column_lower, point.lp.column_upper)
    movable = np.flatnonzero(reduced * slack != 0)
    return _Columns(movable, *(each[movable] for each in (cost, reduced, terms, size))), slack[movable], hidden


def _slack(multipliers: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """|value − the bound that its multiplier needs|, which is infinite if there is no such bound.

    With 0 ≤ x ≤ 10 at x = 3, that is 3 for a positive reduced cost and 7 for a negative one.
    """
    return np.abs(values - np.where(multipliers > 0, lower, upper))


def _usable_duals(point: Point, duals: Floats) -> tuple[Floats, Floats]:
    """Set to 0 the duals that can prove nothing, and give each remaining one's slack.

    Any duals give a valid bound, so this hides nothing: their effect shows in the reduced costs. It drops a positive
    dual on a row aᵀx ≤ b, and the duals of a part of the LP that has neither costs nor sizes.
    """
    lp = point.lp
    slack = _slack(duals, point.activity, lp.row_lower, lp.row_upper)
    is_usable = np.isfinite(slack)
    if not lp.cost[np.isnan(point.sizes.columns)].any():
        is_usable &= ~np.isnan(point.sizes.rows)
    return np.where(is_usable, duals, 0), np.where(is_usable, slack, 0)


def _reduced_costs(point: Point, cost: Floats, duals: Floats, worth: float, scale: float) -> tuple[Floats, float]:
    """d = c − Aᵀy, and the gain that its rounding could hide. `worth` is Σ terms × size over the columns.

    Duals of 1e18 and −1e18 would swallow a cost of 10, so with such duals the sums are made to 30 digits.
    """
    if rounding_matters(worth, scale):
        return residual(cost, point.lp.matrix.T.tocoo(), Precise.of(duals)), PRECISION * worth
    return cost - point.lp.matrix.T @ duals, 0.0


def _column_gains(point: Point, columns: _Columns, slack: Floats, scale: float) -> Floats:
    """|d| × how far the column may move: its slack, or its reach where that is infinite.

    A reduced cost of −2 on x = 3 with x ≤ 10 gains 14. A mere trace moves no further than the column's size,
    so that a bound of 1e30 does not magnify it.
    """
    gains = np.abs(columns.reduced) * np.minimum(slack, columns.size)
    is_real = ~_is_trace(columns, scale)
    gains[is_real] = np.abs(columns.reduced[is_real]) * slack[is_real]
    if (is_open := is_real & np.isinf(slack)).any():
        gains[is_open] = _gain_without_bound(point, _Columns(*(each[is_open] for each in columns)))
    return gains


def _is_trace(columns: _Columns, scale: float) -> np.ndarray:
    """Tell which reduced costs are what rounding leaves of a 0:

    |d| ≤ 1e-12 × its terms  and  |d| × size ≤ 1e-9 × scale,     as in 0.3 − 0.1 − 0.2;
    or  c = 0  and  0 < |d| × size ≤ 2e-14 × scale,              where the duals themselves are such traces.
    """
    worth = np.abs(columns.reduced) * columns.size
    has_cancelled = (np.abs(columns.reduced) <= NOISE * columns.terms) & (worth <= NEGLIGIBLE * scale)
    return has_cancelled | ((columns.cost == 0) & (columns.size > 0) & (worth <= 100 * EPSILON * scale))


def _gain_without_bound(point: Point, columns: _Columns) -> Floats:
    """What columns gain that no bound stops:  max(|d| × (|x| + size),  |c| × how far it can go alone at a profit).

    The first is an estimate, and infinite for a column with no size. The second is certain: a cost of −5e-8 on a column
    that only the row x ≤ 1e9 stops gains 50.
    """
    reach = np.fmax(columns.size, point.wide_sizes.columns[columns.positions])
    gains = np.abs(columns.reduced) * np.where(np.isnan(point.sizes.columns[columns.positions]), np.inf, reach)
    if (pays := columns.reduced * columns.cost > 0).any():
        travel = _free_travel(point, columns.positions[pays], -np.sign(columns.cost[pays]))
        gains[pays] = np.maximum(gains[pays], np.abs(columns.cost[pays]) * travel)
    return gains


def _free_travel(point: Point, positions: Ints, direction: Floats) -> Floats:
    """How far each of these columns can move in its direction, all by itself, before a row stops it."""
    entries = point.lp.matrix[:, positions].tocoo()
    rate, rows = entries.data * direction[entries.col], entries.row
    room = np.where(rate > 0, point.lp.row_upper[rows], point.lp.row_lower[rows]) - point.activity[rows]
    travel = np.full(len(direction), np.inf)
    np.minimum.at(travel, entries.col, np.divide(room, rate, out=np.full(len(rate), np.inf), where=rate != 0))
    return travel
