"""From a solver's claim about an LP to an answer that we have checked."""

from dataclasses import replace

import numpy as np

from bench.checking.answer import Answer
from bench.checking.kkt import kkt_error
from bench.checking.no_optimum import CLAIMS, checked_claim
from bench.checking.residuals import examine, is_whole
from bench.checking.sizes import SizeSpreader, bound_anchors
from bench.solvers.protocol import Solution, without_huge_bounds
from formulations.names import Names
from formulations.program import LinearProgram
from instances.arrays import Floats

NO_DUALS = "it has no duals, so only a certified optimum can confirm it, which --reference finds"


def checked(lp: LinearProgram, solution: Solution, names: Names | None = None) -> Answer:
    """Check a solver's claim about `lp`. The answer has our own objective and residuals, and says where it fails."""
    if solution.status in CLAIMS:
        return checked_claim(without_huge_bounds(lp), solution)
    has_point = solution.primal is not None and len(solution.primal) == lp.size.columns
    if solution.status == "optimal" and not has_point:
        return Answer("error", "the solver claimed an optimum but did not return a whole solution")
    if solution.status not in ("optimal", "error") or not has_point:
        return Answer(solution.status, solution.message)

    answer = _checked_point(lp, solution, names)
    if solution.status == "optimal" or answer.verified:
        return answer
    # The solver could not say what its point is, and our check finds it short of a proof.
    return replace(answer, status="inaccurate")


def _checked_point(lp: LinearProgram, solution: Solution, names: Names | None) -> Answer:
    primal = np.asarray(solution.primal, dtype=np.float64)
    dual = np.asarray([] if solution.dual is None else solution.dual, dtype=np.float64)
    are_whole = is_whole(primal, lp.size.columns) and is_whole(dual, lp.size.rows)
    error = kkt_error(lp, primal, dual) if are_whole else None
    residuals, flaw = examine(lp, primal, dual)
    if not residuals.verified and (tidied := _with_sizeless_parts_at_zero(lp, primal)) is not None:
        retried, its_flaw = examine(lp, tidied, dual)
        if retried.worst < residuals.worst:
            primal, residuals, flaw = tidied, retried, its_flaw
    finding = flaw.described(lp, names) if flaw else ""
    if not flaw and solution.dual is None:
        finding = NO_DUALS
    elif not (flaw or are_whole or residuals.verified):
        finding = "the solution lacks some values, or has some that are not finite"
    elif not (flaw or residuals.verified):
        finding = "the duals or bounds are so large that rounding could hide a better point"
    blocks = {name: primal[columns] for name, columns in lp.column_blocks.items()}
    message, order = "; ".join(filter(None, [solution.message, finding])), blocks.get("order")
    return Answer("optimal", message, lp.objective(primal), order, residuals, primal, blocks=blocks, kkt_error=error)


def _with_sizeless_parts_at_zero(lp: LinearProgram, primal: Floats) -> Floats | None:
    """Put 0 in the parts of the LP that have no nonzero bound, if there are any.

    Nothing there tells noise from error: x = y = 1e-13 misses x + y = 0 by all that it has. But 0 is feasible.
    """
    is_sizeless = np.isnan(SizeSpreader(lp).spread(bound_anchors(lp)).columns)
    return np.where(is_sizeless, 0, primal) if is_sizeless.any() else None
