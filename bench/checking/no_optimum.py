"""Proving that an LP has no optimum.

Solvers differ in whether they hand out a ray, so we look for one ourselves, in two auxiliary LPs that always have
an optimum. They are posed in natural units and solved to high precision, and the ray is then tested on the LP's arrays.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from bench.checking.answer import Answer
from bench.checking.points import Point
from bench.checking.rays import farkas_residual, ray_residual
from bench.checking.refinement import refine
from bench.checking.residuals import Residuals
from bench.checking.scaling import Scaled, in_given_units, in_natural_units, rescaled_near
from bench.solvers.highs_session import Patience
from bench.solvers.protocol import Solution, has_crossed_bounds, without_huge_bounds
from formulations.program import LinearProgram
from instances.arrays import Floats

CLAIMS = ("infeasible", "unbounded", "infeasible_or_unbounded")
_TRACES = (1e-20, 1e-14, 1e-9)  # shares of a ray's largest entry below which entries are tried as 0
_LOOSE = 1e4  # bounds this many times all smaller ones are tried as no bounds
_MOST_RELAXATIONS = 3


def checked_claim(lp: LinearProgram, claim: Solution) -> Answer:
    """Check a solver's claim that `lp` is infeasible or unbounded."""
    proof = prove_no_optimum(lp, Patience())
    if proof is None:
        return Answer(claim.status, f"{claim.message}; but our check could not confirm that")
    if claim.status not in (proof.status, "infeasible_or_unbounded"):
        return Answer(claim.status, f"{claim.message}; but our check finds the LP {proof.status}")
    return replace(proof, message=claim.message)


@np.errstate(over="ignore")  # as in `find_reference`
def prove_no_optimum(lp: LinearProgram, patience: Patience) -> Answer | None:
    """Give a verified answer of "infeasible" or "unbounded", if a ray can be found for either."""
    if has_crossed_bounds(lp):
        return Answer("infeasible", residuals=Residuals(0.0, 0.0, 0.0))
    # Round-off can spoil the natural units before there is a point to tell it by.
    proof = _proof_from(in_natural_units(lp), patience) or _proof_from(in_given_units(lp), patience)
    return proof or _infeasible_without_loose_bounds(lp, patience)


def _infeasible_without_loose_bounds(lp: LinearProgram, patience: Patience) -> Answer | None:
    """Prove `lp` infeasible by a relaxation. A solver may stop on a bound of 1e15, where a miss of 4 is noise."""
    bounds = np.abs(np.concatenate([lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper]))
    sizes = np.unique(bounds[(bounds > 0) & (bounds < np.inf)])
    for loose in sizes[1:][sizes[1:] / _LOOSE > sizes[:-1]][::-1][:_MOST_RELAXATIONS]:
        proof = _proof_from(in_natural_units(without_huge_bounds(lp, loose)), patience)
        if proof and proof.status == "infeasible":
            return proof
    return None


def _proof_from(scaled: Scaled, patience: Patience) -> Answer | None:
    """Look for a ray in these units, and then in those of the point that was found there."""
    for _ in range(2):
        lp, (rows, columns, _) = scaled.lp, scaled.lp.size
        nearest = refine(_least_violation(lp), "dual simplex", patience)
        if nearest is None:
            return None
        point = Point(lp, nearest.primal[:columns])
        # An LP that is infeasible only by its round-off does not count, so the ray must hold with it and without.
        errors = (
            max(farkas_residual(each, y) for each in (lp, point.lp_without_roundoff)) for y in _cleaned(nearest.dual)
        )
        if (error := min(errors)) < np.inf:
            return Answer("infeasible", residuals=Residuals(0.0, error, 0.0))
        missed_by = np.abs(nearest.primal[columns:]).reshape(2, rows).sum(axis=0)
        if point.are_negligible(missed_by + nearest.row_errors, nearest.column_errors[:columns]):
            return _unbounded(lp, patience)
        scaled = rescaled_near(scaled, point.values)
    return None


def _unbounded(lp: LinearProgram, patience: Patience) -> Answer | None:
    """Give a verified answer of "unbounded" for a feasible minimisation, if it has a ray."""
    if (steepest := refine(_steepest_ray(lp), "dual simplex", patience)) is None:
        return None
    if (error := min(ray_residual(lp, ray) for ray in _cleaned(steepest.primal))) < np.inf:
        return Answer("unbounded", residuals=Residuals(error, 0.0, 0.0))
    return None


def _cleaned(ray: Floats) -> Iterator[Floats]:
    return (np.where(np.abs(ray) > trace * np.abs(ray).max(initial=0), ray, 0) for trace in _TRACES)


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
    """The best direction in the unit box that no bound ever stops, for a minimisation."""
    return replace(
        lp,
        row_lower=np.where(np.isfinite(lp.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(lp.row_upper), 0.0, np.inf),
        column_lower=np.where(np.isfinite(lp.column_lower), 0.0, -1.0),
        column_upper=np.where(np.isfinite(lp.column_upper), 0.0, 1.0),
    )
