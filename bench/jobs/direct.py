"""The direct route: hand the solver the whole LP, then check what comes back."""

import warnings

from bench.checking.answer import Answer
from bench.checking.claims import checked
from bench.solvers.engine import Engine
from bench.solvers.protocol import SolveOptions
from formulations.program import LinearProgram
from formulations.roundoff import warning_of_roundoff


def solve(lp: LinearProgram, solver: str = "highs", options: SolveOptions | None = None) -> Answer:
    """Solve any LP in this process with `solver` ("name" or "name:algorithm"), and verify the answer."""
    lp = warning_of_roundoff(lp)
    solution = Engine(solver, options).solve(lp)
    if solution.warning:
        warnings.warn(solution.warning, stacklevel=2)
    return checked(lp, solution)
