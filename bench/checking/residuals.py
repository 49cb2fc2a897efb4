"""Our own check of an answer, from the LP's arrays alone. docs/verification.md has the formulas."""

from dataclasses import dataclass

import numpy as np

from formulations.program import LinearProgram
from instances.arrays import Floats

TOLERANCE = 1e-6
_ROUNDING = 1e-10  # a sum below this share of its terms has no reliable sign


@dataclass(frozen=True)
class Residuals:
    """Relative figures. All three are 0 at an exact optimum."""

    primal_residual: float
    dual_residual: float
    gap: float
    objective_scale: float | None = None  # what the gap is relative to, in the objective's units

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


def farkas_residual(lp: LinearProgram, prices: Floats) -> float:
    """How far row prices are from proving that no point is feasible; infinite if they prove nothing.

    A ray has no natural size, so here and in `ray_residual` errors count against their own terms, with no floor.
    """
    row_bounds = np.where(prices > 0, lp.row_lower, lp.row_upper)
    prices = np.where(np.isfinite(row_bounds), prices, 0)
    reduced = -(lp.matrix.T @ prices)
    bounds = np.append(row_bounds, np.where(reduced > 0, lp.column_lower, lp.column_upper))
    terms = np.append(prices, reduced)[np.isfinite(bounds)] * bounds[np.isfinite(bounds)]
    unsupported = np.abs(reduced) * np.isinf(bounds[len(prices) :])
    proves = terms.sum() > _ROUNDING * np.abs(terms).sum()
    return _worst_share(unsupported, abs(lp.matrix).T @ np.abs(prices)) if proves else np.inf


def ray_residual(lp: LinearProgram, ray: Floats) -> float:
    """How far a direction is from improving the objective without end; infinite if it improves nothing."""
    ray = np.clip(ray, _recession(lp.column_lower), _recession(lp.column_upper))
    violation = _violation(lp.matrix @ ray, _recession(lp.row_lower), _recession(lp.row_upper))
    gains = (-lp.cost if lp.sense == "min" else lp.cost) * ray
    proves = gains.sum() > _ROUNDING * np.abs(gains).sum()
    return _worst_share(violation, abs(lp.matrix) @ np.abs(ray)) if proves else np.inf


def _recession(bounds: Floats) -> Floats:
    return np.where(np.isfinite(bounds), 0, bounds)


def _worst_share(errors: Floats, sizes: Floats) -> float:
    return float((errors[errors > 0] / sizes[errors > 0]).max(initial=0))


def _violation(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.maximum(np.maximum(lower - values, values - upper), 0)


def _priced_slack(prices: Floats, values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
    """The prices that press on a finite bound (others become 0), and Σ |price × distance from that bound|."""
    bound = np.where(prices > 0, lower, upper)
    finite = np.isfinite(bound)
    return np.where(finite, prices, 0), float(np.abs(prices[finite]) @ np.abs(values[finite] - bound[finite]))
