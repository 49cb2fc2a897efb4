"""Our own check of an answer, from the LP's arrays alone. docs/verification.md has the formulas."""

from dataclasses import dataclass

import numpy as np

from formulations.program import LinearProgram
from instances.arrays import Floats

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Residuals:
    """Relative figures. All three are 0 at an exact optimum."""

    primal_residual: float
    dual_residual: float
    gap: float

    @property
    def worst(self) -> float:
        return float(np.max([self.primal_residual, self.dual_residual, self.gap]))

    @property
    def verified(self) -> bool:
        return self.worst <= TOLERANCE


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(1.0, abs(objective))


def primal_residual(lp: LinearProgram, primal: Floats) -> float:
    """The worst violation of a bound or row, relative to 1 + the size of the terms in it."""
    rows = _violation(lp.matrix @ primal, lp.row_lower, lp.row_upper) / (1 + abs(lp.matrix) @ np.abs(primal))
    columns = _violation(primal, lp.column_lower, lp.column_upper) / (1 + np.abs(primal))
    return float(max(rows.max(initial=0), columns.max(initial=0)))


def verify(lp: LinearProgram, primal: Floats, dual: Floats) -> Residuals:
    """How far `primal` and the row duals `dual` are from proving each other optimal."""
    primal, dual = np.asarray(primal, dtype=np.float64), np.asarray(dual, dtype=np.float64)
    fits = primal.shape == lp.cost.shape and dual.shape == lp.row_lower.shape
    if not (fits and np.isfinite(primal).all() and np.isfinite(dual).all()):
        return Residuals(np.inf, np.inf, np.inf)
    sign = 1.0 if lp.sense == "min" else -1.0
    # A floor of 1 would pass any dual at all when every cost is tiny.
    floor = min(1.0, float(np.abs(lp.cost).max(initial=0))) or 1.0

    # Duals of the wrong sign are dropped, so that their effect shows in the reduced costs.
    usable, row_gap = _priced_slack(sign * dual, lp.matrix @ primal, lp.row_lower, lp.row_upper)
    reduced = sign * lp.cost - lp.matrix.T @ usable
    supported, column_gap = _priced_slack(reduced, primal, lp.column_lower, lp.column_upper)
    unsupported = np.abs(reduced - supported)
    scale = floor + np.abs(lp.cost) + abs(lp.matrix).T @ np.abs(usable)
    # The terms of (primal − dual objective) count by size, or an infeasibility could cancel a real gap.
    gap = (row_gap + column_gap + float(unsupported @ np.abs(primal))) / max(1.0, abs(lp.objective(primal)))
    return Residuals(primal_residual(lp, primal), float((unsupported / scale).max(initial=0)), gap)


def _violation(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.maximum(np.maximum(lower - values, values - upper), 0)


def _priced_slack(prices: Floats, values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
    """The prices that press on a finite bound (others become 0), and Σ |price × distance from that bound|."""
    bound = np.where(prices > 0, lower, upper)
    finite = np.isfinite(bound)
    return np.where(finite, prices, 0), float(np.abs(prices[finite]) @ np.abs(values[finite] - bound[finite]))
