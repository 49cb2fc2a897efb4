"""Checking a claim that an LP has no optimum.

Solvers differ in whether they hand out a ray, so the certificate comes from two auxiliary LPs that always
have an optimum. HiGHS solves them, and its answers are verified like any other.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bench.routes.answer import Answer, Engine, SolveError
from bench.solvers.protocol import DEFAULT_TOLERANCE, Solution
from bench.verification import Residuals, verify
from formulations.program import LinearProgram

CLAIMS = ("infeasible", "unbounded", "infeasible_or_unbounded")


def checked_claim(lp: LinearProgram, claim: Solution) -> Answer:
    try:
        found, residuals = _classify(lp)
    except SolveError as failure:
        return Answer(claim.status, f"{claim.message}; the check of that failed: {failure}")
    if found == "optimal" or claim.status not in (found, "infeasible_or_unbounded"):
        truth = "feasible and bounded" if found == "optimal" else found
        return Answer(claim.status, f"{claim.message}; but our check finds the LP {truth}")
    return Answer(found, claim.message, residuals=residuals)


def _classify(lp: LinearProgram) -> tuple[str, Residuals]:
    if (lp.column_lower > lp.column_upper).any() or (lp.row_lower > lp.row_upper).any():
        return "infeasible", Residuals(0.0, 0.0, 0.0)
    violation, first = _optimum(_least_violation(lp))
    if violation > DEFAULT_TOLERANCE + first.gap * max(1, violation):
        return "infeasible", first
    descent, second = _optimum(_steepest_ray(lp))
    both = max(first, second, key=lambda residuals: residuals.worst)
    return ("unbounded" if descent < -DEFAULT_TOLERANCE else "optimal"), both


def _optimum(lp: LinearProgram) -> tuple[float, Residuals]:
    primal, dual = Engine("highs").step(lp)
    return lp.objective(primal), verify(lp, primal, dual)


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
    """The best direction in the unit box that no bound ever stops, with costs scaled to at most 1."""
    sign = 1.0 if lp.sense == "min" else -1.0
    return replace(
        lp,
        cost=sign * lp.cost / (np.abs(lp.cost).max() or 1.0),
        row_lower=np.where(np.isfinite(lp.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(lp.row_upper), 0.0, np.inf),
        column_lower=np.where(np.isfinite(lp.column_lower), 0.0, -1.0),
        column_upper=np.where(np.isfinite(lp.column_upper), 0.0, 1.0),
        constant=0.0,
        sense="min",
    )
