"""Our own check of an answer, from the LP's arrays alone. `feasibility.py` and `optimality.py` have its rules."""

from dataclasses import dataclass, field

import numpy as np

from bench.checking.ceilings import TOLERANCE as TOLERANCE
from bench.checking.feasibility import worst_violation
from bench.checking.flaws import Flaw
from bench.checking.optimality import possible_gains
from bench.checking.points import Point, worst_share
from formulations.program import LinearProgram
from formulations.roundoff import warning_of_roundoff
from instances.arrays import Floats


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
    return worst_violation(Point(lp, primal)).share


def verify(lp: LinearProgram, primal: Floats, dual: Floats) -> Residuals:
    """Measure how far `primal` and the row duals `dual` are from proving each other optimal.

    Each error counts against a size that follows the LP's units, and that is at most 1 + the bound or the objective.
    Tiny bounds that nothing else in the LP can be compared with are taken for round-off, with a warning.
    """
    return residuals_of(warning_of_roundoff(lp), primal, dual)


def residuals_of(lp: LinearProgram, primal: Floats, dual: Floats) -> Residuals:
    """As `verify`, for an LP whose every bound is meant as it stands."""
    residuals, _ = examine(lp, primal, dual)
    return residuals


def examine(lp: LinearProgram, primal: Floats, dual: Floats) -> tuple[Residuals, Flaw | None]:
    """As `residuals_of`, with the row or column that does most to fail the answer. Infeasibility comes first."""
    primal, dual = np.asarray(primal, dtype=np.float64), np.asarray(dual, dtype=np.float64)
    if not is_whole(primal, lp.size.columns):
        return Residuals(np.inf, np.inf, np.inf), None
    with np.errstate(over="ignore", invalid="ignore"):  # absurdly large vectors end as infinite residuals
        point = Point(lp, primal)
        violation = worst_violation(point)
        flaw = violation if violation.share > TOLERANCE else None
        if not is_whole(dual, lp.size.rows):
            return Residuals(violation.share, np.inf, np.inf, point.objective_scale(0)), flaw
        if not lp.cost.any():  # every feasible point is optimal
            return Residuals(violation.share, 0.0, 0.0, 0.0), flaw
        gains = possible_gains(point, dual)
        scale = point.objective_scale(gains.gap)
        dual_residual, gap = worst_share(gains.dual_infeasibility, scale), worst_share(gains.gap, scale)
        residuals = Residuals(violation.share, dual_residual, gap, scale)
        return residuals, None if residuals.verified else flaw or gains.largest(scale)


def is_whole(vector: Floats, length: int) -> bool:
    """Whether `vector` has this many entries, all of them finite."""
    return vector.shape == (length,) and bool(np.isfinite(vector).all())
