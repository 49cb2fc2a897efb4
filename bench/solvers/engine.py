"""The handle through which every route reaches a solver."""

import functools
import time
from dataclasses import replace
from typing import Any

from bench.solvers import ResolvedSolver, find_solver
from bench.solvers.protocol import Attempt, Solution, SolveOptions, Solver
from bench.solvers.sessions import ColdSession, Session
from formulations.program import LinearProgram
from instances.arrays import Floats

Runner = str | ResolvedSolver  # a solver by its name, or one that has no registered name, as a program
_STEP_TOLERANCE = 1e-9  # tighter than the gap that a structured route must prove


class SolveError(Exception):
    """An LP that has an optimum was not solved. `claim` is the solver's status, and `status` the row's."""

    def __init__(self, claim: str, message: str) -> None:
        super().__init__(message)
        self.claim = claim
        # Calling such an LP infeasible or unbounded is the solver's failure, not a result.
        self.status = claim if claim.endswith("_limit") or claim in ("unlicensed", "inaccurate") else "error"


class _InProcess:
    """The `Attempt` of a solver that has nothing to prepare, and nothing to read afterwards."""

    def __init__(self, solver: Solver, lp: LinearProgram, options: SolveOptions) -> None:
        self._solve = functools.partial(solver.solve, lp, options)

    def run(self) -> None:
        self._solution = self._solve()

    def solution(self) -> Solution:
        return self._solution


class Listener:
    """Is told what a route finds out before it ends. This one ignores it."""

    def warn(self, warning: str) -> None:
        """Note something that the user should know about the answer."""

    def so_far(self, answer: Any) -> None:
        """Note the `Answer` whose bounds are to stand if the route gets no further."""


class Engine:
    """A solver with its options. All solves of one engine share one time limit, from its creation."""

    def __init__(
        self, spec: Runner = "highs", options: SolveOptions | None = None, listener: Listener | None = None
    ) -> None:
        self.listener = listener or Listener()
        options = options or SolveOptions()
        if isinstance(spec, str):
            spec = find_solver(f"{spec}:{options.algorithm}" if options.algorithm and ":" not in spec else spec)
        self._solver, algorithm = spec
        self._options = replace(options, algorithm=algorithm)
        self._started = time.perf_counter()
        # Of all solves so far, as far as the solver tells.
        self.iterations: int | None = None
        self.solver_seconds: float | None = None

    def solve(self, lp: LinearProgram) -> Solution:
        """Solve `lp` under the options as given."""
        return self._counted(self._solver.solve(lp, self._options))

    def attempt(self, lp: LinearProgram) -> Attempt:
        """Prepare a solve of `lp` under the options as given, whose `run` alone is to be timed."""
        prepare = getattr(self._solver, "attempt", None)
        return prepare(lp, self._options) if prepare else _InProcess(self._solver, lp, self._options)

    def step(self, lp: LinearProgram, *, is_tidy: bool = False) -> tuple[Floats, Floats]:
        """Solve tightly an LP that is known to have an optimum, and return its primal and dual vectors.

        An LP that `is_tidy` has entries of ±1 and little to remove, so a solver may skip scaling and presolve.
        """
        options = replace(self._options, tolerance=_STEP_TOLERANCE, time_limit=self.time_left())
        if is_tidy and (shortcuts := getattr(self._solver, "options_for_tidy_lps", None)):
            options = replace(options, native={**shortcuts(options), **options.native})
        return self._optimum(self._solver.solve(lp, options))

    def session(self, lp: LinearProgram) -> Session:
        """Keep `lp` for many steps, which start warm if the solver can."""
        options = replace(self._options, tolerance=_STEP_TOLERANCE, verbose=False)
        warm = getattr(self._solver, "session", None)
        return (warm and warm(lp, options)) or ColdSession(self._solver, lp, options)

    def step_in(self, session: Session) -> tuple[Floats, Floats]:
        """As `step`, for the LP that a session now holds. A solve that has begun is not interrupted."""
        self.time_left()
        return self._optimum(session.solve())

    def restart_clock(self, seconds: float | None) -> None:
        """Replace the time limit by one that runs from now, or by none."""
        self._options, self._started = replace(self._options, time_limit=seconds), time.perf_counter()

    def time_left(self) -> float | None:
        """The seconds left under the time limit, if there is one. Raises `SolveError` once none are."""
        if self._options.time_limit is None:
            return None
        left = self._options.time_limit - (time.perf_counter() - self._started)
        if left <= 0:
            raise SolveError("time_limit", "the time limit passed between two steps of the route")
        return left

    def _optimum(self, solution: Solution) -> tuple[Floats, Floats]:
        self._counted(solution)
        if solution.status != "optimal" or solution.primal is None or solution.dual is None:
            raise SolveError(solution.status, solution.message)
        return solution.primal, solution.dual

    def _counted(self, solution: Solution) -> Solution:
        if solution.iterations is not None:
            self.iterations = (self.iterations or 0) + solution.iterations
        if solution.seconds is not None:
            self.solver_seconds = (self.solver_seconds or 0.0) + solution.seconds
        return solution
