"""The structured route for any two-stage LP: the L-shaped method, and our check of its answer."""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from bench.checking.answer import PROVEN_GAP, Answer, proven
from bench.checking.claims import checked
from bench.checking.gaps import relative_gap
from bench.checking.residuals import Residuals
from bench.models.twostage.blocks import checked_by_blocks
from bench.models.twostage.l_shaped import LShaped
from bench.solvers.engine import Engine, SolveError
from bench.solvers.protocol import Solution
from formulations.twostage.extensive import build_extensive, extensive_size
from formulations.twostage.problem import Scenarios, TwoStageProblem

_MOST_WHOLE_ENTRIES = 5_000_000  # rows, columns and nonzeros of an LP that the solver gets whole if the method fails
_BOUND_EVERY_SECONDS = 2.0


def solve_two_stage(problem: TwoStageProblem, scenarios: Scenarios, engine: Engine, threads: int = 1) -> Answer:
    """Prove the optimum of the LP over `scenarios`. At a time limit the answer keeps the bounds so far."""
    minimised, values, factor = problem.as_minimisation(scenarios)
    method = LShaped(minimised, values, engine, threads)
    progress = _Progress(method, engine, factor)
    try:
        method.close_gap(PROVEN_GAP / 2, progress.report)
        if method.upper == math.inf:
            raise SolveError("inaccurate", "no decision was found that is feasible in every scenario")
        objective, residuals = checked_by_blocks(method)
        residuals = replace(residuals, objective_scale=method.scale / abs(factor))
        answer = proven(objective / factor, method.decision, residuals)
        if answer.status == "optimal":
            return answer
    except SolveError as failure:
        if failure.status == "time_limit":
            return progress.answer("time_limit", "reached the time limit")
        if failure.claim == "infeasible" and (answer := _infeasible_on_few(method)).verified:
            return answer
        is_claim = failure.claim in ("infeasible", "unbounded")
        answer = progress.answer(
            failure.claim if is_claim else failure.status,
            f"{failure}, which we could not prove" if is_claim else str(failure),
        )
    if sum(extensive_size(problem, len(scenarios.weights))) > _MOST_WHOLE_ENTRIES:
        return answer
    engine.listener.warn("the L-shaped method gave no proof, so the solver was handed the whole LP")
    lp = build_extensive(problem, scenarios)
    answer = checked(lp, engine.solve(lp))
    return replace(answer, kkt_error=None)


class _Progress:
    """Tells the listener of the bounds. They come from the method itself, and are not yet checked."""

    def __init__(self, method: LShaped, engine: Engine, factor: float) -> None:
        self._method, self._engine, self._factor = method, engine, factor
        self._bound, self._due = -math.inf, time.perf_counter() + _BOUND_EVERY_SECONDS / 4

    def report(self) -> None:
        if time.perf_counter() >= self._due and self._method.master.is_complete:
            with contextlib.suppress(SolveError):  # the master may be unbounded without its box
                lp = self._method.master.lp()
                self._bound = max(self._bound, lp.objective(self._engine.step(lp)[0]))
            self._due = time.perf_counter() + _BOUND_EVERY_SECONDS
        self._engine.listener.so_far(self.answer("error", ""))

    def answer(self, status: str, message: str) -> Answer:
        method, factor = self._method, self._factor
        if method.upper == math.inf or status in ("infeasible", "unbounded"):
            return Answer(status, message)
        lower = min(max(method.lower, self._bound), method.upper)
        gap = relative_gap(method.upper, lower, method.scale)
        objective, bound = ((each + method.constant) / factor for each in (method.upper, lower))
        residuals = Residuals(math.inf, math.inf, gap, method.scale / abs(factor))
        return Answer(
            status,
            f"{message}; the gap is {gap:.2g}" if message else "",
            objective,
            method.decision,
            residuals,
            bound=bound,
            workings=True,
        )


def _infeasible_on_few(method: LShaped) -> Answer:
    """Prove the LP infeasible on the scenarios that gave cuts on feasibility, which proves it so on all."""
    places = dict.fromkeys((cut.batch, cut.scenarios.start) for cut in method.master.cuts if cut.group is None) or [
        (0, 0)
    ]
    values = [method.solver.batches[batch].stage.scenarios.values[[scenario]] for batch, scenario in places]
    few = Scenarios(sparse.vstack(values, format="csr"), np.zeros(len(values)))
    return checked(build_extensive(method.problem, few), Solution("infeasible"))
