"""The direct route: hand the solver the LP as printed, then check what comes back."""

import warnings

from bench.checking.answer import Answer
from bench.checking.no_optimum import CLAIMS, checked_claim
from bench.checking.residuals import verify
from bench.solvers.engine import Engine
from bench.solvers.protocol import Solution, SolveOptions
from formulations.program import LinearProgram


def checked(lp: LinearProgram, solution: Solution) -> Answer:
    """A solver's claim about `lp`, with our own objective and residuals."""
    if solution.status in CLAIMS:
        return checked_claim(lp, solution)
    if solution.status != "optimal":
        return Answer(solution.status, solution.message)
    primal, dual = solution.primal, solution.dual
    if primal is None or dual is None or len(primal) != lp.size.columns:
        return Answer("error", "the solver claimed an optimum but did not return a whole solution")
    order = primal[lp.column_blocks["order"]] if "order" in lp.column_blocks else None
    return Answer("optimal", solution.message, lp.objective(primal), order, verify(lp, primal, dual), primal)


def solve(lp: LinearProgram, solver: str = "highs", options: SolveOptions | None = None) -> Answer:
    """Solve any LP in this process with `solver` ("name" or "name:algorithm"), and verify the answer."""
    solution = Engine(solver, options).solve(lp)
    if solution.warning:
        warnings.warn(solution.warning, stacklevel=2)
    return checked(lp, solution)
