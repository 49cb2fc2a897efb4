"""The direct route: hand the solver the LP as printed, then check what comes back."""

from bench.routes.answer import Answer, Engine
from bench.solvers.protocol import Solution, SolveOptions
from bench.verification import verify
from formulations.program import LinearProgram


def checked(lp: LinearProgram, solution: Solution) -> Answer:
    """A solver's claim about `lp`, with our own objective and residuals."""
    if solution.status != "optimal":
        return Answer(solution.status, solution.message)
    primal, dual = solution.primal, solution.dual
    if primal is None or dual is None or len(primal) != lp.size.columns:
        return Answer("error", "the solver claimed an optimum but did not return a whole solution")
    order = primal[lp.column_blocks["order"]] if "order" in lp.column_blocks else None
    return Answer("optimal", solution.message, lp.objective(primal), order, verify(lp, primal, dual), primal)


def solve(lp: LinearProgram, solver: str = "highs", options: SolveOptions | None = None) -> Answer:
    """Solve any LP in this process with `solver` ("name" or "name:algorithm"), and verify the answer."""
    return checked(lp, Engine(solver, options).solve(lp))
