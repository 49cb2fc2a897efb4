"""Checking a claim that an LP has no optimum.

Solvers differ in whether they hand out a ray, so HiGHS looks for one, in two auxiliary LPs that always have
an optimum. The ray is then tested on the original arrays.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bench.checking.answer import Answer
from bench.checking.residuals import Residuals, farkas_residual, primal_residual, ray_residual
from bench.solvers.engine import Engine, SolveError
from bench.solvers.protocol import Solution, SolveOptions
from formulations.program import LinearProgram
from instances.arrays import Floats

CLAIMS = ("infeasible", "unbounded", "infeasible_or_unbounded")
_NOISE = (1e-14, 1e-9)  # shares of a ray's largest entry below which entries are tried as 0


def checked_claim(lp: LinearProgram, claim: Solution) -> Answer:
    try:
        found, residuals = _certificate(lp)
    except SolveError as failure:
        return Answer(claim.status, f"{claim.message}; the check of that failed: {failure}")
    if not residuals.verified:
        return Answer(claim.status, f"{claim.message}; but our check could not confirm that")
    if claim.status not in (found, "infeasible_or_unbounded"):
        return Answer(claim.status, f"{claim.message}; but our check finds the LP {found}")
    return Answer(found, claim.message, residuals=residuals)


def _certificate(lp: LinearProgram) -> tuple[str, Residuals]:
    if (lp.column_lower > lp.column_upper).any() or (lp.row_lower > lp.row_upper).any():
        return "infeasible", Residuals(0.0, 0.0, 0.0)
    engine = Engine("highs", SolveOptions(native={"small_matrix_value": "1e-12"}))
    point, prices = engine.step(_least_violation(lp))
    infeasible = Residuals(0.0, min(farkas_residual(lp, ray) for ray in _cleaned(prices)), 0.0)
    if infeasible.verified:
        return "infeasible", infeasible
    violation = min(ray_residual(lp, ray) for ray in _cleaned(engine.step(_steepest_ray(lp))[0]))
    return "unbounded", Residuals(max(violation, primal_residual(lp, point[: lp.size.columns])), 0.0, 0.0)


def _cleaned(ray: Floats) -> list[Floats]:
    return [np.where(np.abs(ray) > noise * np.abs(ray).max(initial=0), ray, 0) for noise in _NOISE]


def _least_violation(lp: LinearProgram) -> LinearProgram:
    """min Σ |violation of each row|. If that is above 0, the duals are a Farkas certificate."""
    slack, count = sparse.eye_array(lp.size.rows), 2 * lp.size.rows
    return LinearProgram(
        np.append(np.zeros(lp.size.columns), np.ones(count)),
        sparse.hstack([lp.matrix, slack, -slack], format="csc"),
        lp.row_lower,
        lp.row_upper,
        np.append(lp.column_lower, np.zeros(count)),
        np.append(lp.column_upper, np.full(count, np.inf)),
    )


def _steepest_ray(lp: LinearProgram) -> LinearProgram:
    """The best direction in the unit box that no bound ever stops."""
    sign = 1.0 if lp.sense == "min" else -1.0
    return replace(
        lp,
        cost=sign * lp.cost / min(np.abs(lp.cost).max() or 1.0, 1.0),
        row_lower=np.where(np.isfinite(lp.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(lp.row_upper), 0.0, np.inf),
        column_lower=np.where(np.isfinite(lp.column_lower), 0.0, -1.0),
        column_upper=np.where(np.isfinite(lp.column_upper), 0.0, 1.0),
        constant=0.0,
        sense="min",
    )
