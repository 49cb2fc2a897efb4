"""From a solver's claim about an LP to an answer that we have checked."""

from bench.checking.answer import Answer
from bench.checking.no_optimum import CLAIMS, checked_claim
from bench.checking.residuals import verify
from bench.solvers.protocol import Solution
from formulations.program import LinearProgram


def checked(lp: LinearProgram, solution: Solution) -> Answer:
    """Check a solver's claim about `lp`. The answer has our own objective and residuals."""
    if solution.status in CLAIMS:
        return checked_claim(lp, solution)
    if solution.status != "optimal":
        return Answer(solution.status, solution.message)
    primal, dual = solution.primal, solution.dual
    if primal is None or dual is None or len(primal) != lp.size.columns:
        return Answer("error", "the solver claimed an optimum but did not return a whole solution")
    blocks = {name: primal[columns] for name, columns in lp.column_blocks.items()}
    objective, residuals = lp.objective(primal), verify(lp, primal, dual)
    return Answer("optimal", solution.message, objective, blocks.get("order"), residuals, primal, blocks=blocks)
