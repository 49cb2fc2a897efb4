"""From a solver's claim about an LP to an answer that we have checked."""

from dataclasses import replace

import numpy as np

from bench.checking.answer import Answer
from bench.checking.no_optimum import CLAIMS, checked_claim
from bench.checking.residuals import verify
from bench.checking.sizes import SizeSpreader, bound_anchors
from bench.solvers.protocol import Solution
from formulations.program import LinearProgram


def checked(lp: LinearProgram, solution: Solution) -> Answer:
    """Check a solver's claim about `lp`. The answer has our own objective and residuals."""
    if solution.status in CLAIMS:
        return checked_claim(lp, solution)
    has_point = solution.primal is not None and len(solution.primal) == lp.size.columns
    if solution.status == "optimal" and not (has_point and solution.dual is not None):
        return Answer("error", "the solver claimed an optimum but did not return a whole solution")
    if solution.status not in ("optimal", "error") or not has_point:
        return Answer(solution.status, solution.message)

    answer = _checked_point(lp, solution)
    if solution.status == "optimal" or answer.verified:
        return answer
    # The solver could not say what its point is, and our check finds it short of a proof.
    return replace(answer, status="inaccurate")


def _checked_point(lp: LinearProgram, solution: Solution) -> Answer:
    primal = np.asarray(solution.primal, dtype=np.float64)
    dual = np.empty(0) if solution.dual is None else solution.dual
    residuals = verify(lp, primal, dual)
    if not residuals.verified:
        # In a part of the LP that has no nonzero bound, nothing tells noise from a real error. But 0 is feasible there.
        is_sizeless = np.isnan(SizeSpreader(lp).spread(bound_anchors(lp)).columns)
        tidied = np.where(is_sizeless, 0, primal)
        if is_sizeless.any() and (retried := verify(lp, tidied, dual)).worst < residuals.worst:
            primal, residuals = tidied, retried
    blocks = {name: primal[columns] for name, columns in lp.column_blocks.items()}
    objective = lp.objective(primal)
    return Answer("optimal", solution.message, objective, blocks.get("order"), residuals, primal, blocks=blocks)
