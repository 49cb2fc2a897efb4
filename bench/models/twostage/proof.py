"""The structured route for any two-stage LP: the L-shaped method, and our check of its answer, block by block.

The check never builds the whole LP. Each batch of scenarios gets a copy of x, priced at what the batch's duals pay for
it, which makes it an LP of its own. The first stage is another, with those prices as one cut. The costs of these LPs
add up to the whole one's, so it is no further from optimal than the sum of what the usual check finds in each.
"""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from bench.checking.answer import PROVEN_GAP, Answer, proven
from bench.checking.ceilings import LAST_DIGITS, NOISE
from bench.checking.claims import checked
from bench.checking.gaps import relative_gap
from bench.checking.residuals import Residuals, residuals_of
from bench.models.twostage.l_shaped import LShaped
from bench.solvers.engine import Engine, SolveError
from bench.solvers.protocol import Solution
from formulations.program import LinearProgram
from formulations.twostage.extensive import build_extensive, extensive_size
from formulations.twostage.problem import Scenarios, TwoStageProblem

_MOST_WHOLE_ENTRIES = 5_000_000  # rows, columns and nonzeros of an LP that the solver gets whole if the method fails
_BOUND_EVERY_SECONDS = 2.0


def solve_two_stage(problem: TwoStageProblem, scenarios: Scenarios, engine: Engine, threads: int = 1) -> Answer:
    """Prove the optimum of the LP over `scenarios`. At a time limit the answer keeps the bounds so far."""
    sign = 1 if problem.core.sense == "min" else -1
    minimised, values = problem.as_minimisation(scenarios)
    method = LShaped(minimised, values, engine, threads)
    progress = _Progress(method, engine, sign)
    try:
        method.close_gap(PROVEN_GAP / 2, progress.report)
        if method.upper == math.inf:
            raise SolveError("inaccurate", "no decision was found that is feasible in every scenario")
        objective, residuals = _checked_by_blocks(method)
        answer = proven(sign * objective, method.decision, residuals)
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

    def __init__(self, method: LShaped, engine: Engine, sign: int) -> None:
        self._method, self._engine, self._sign = method, engine, sign
        self._bound, self._due = -math.inf, time.perf_counter() + _BOUND_EVERY_SECONDS / 4

    def report(self) -> None:
        if time.perf_counter() >= self._due and self._method.master.is_complete:
            with contextlib.suppress(SolveError):  # the master may be unbounded without its box
                lp = self._method.master.lp()
                self._bound = max(self._bound, lp.objective(self._engine.step(lp)[0]))
            self._due = time.perf_counter() + _BOUND_EVERY_SECONDS
        self._engine.listener.so_far(self.answer("error", ""))

    def answer(self, status: str, message: str) -> Answer:
        method, sign = self._method, self._sign
        if method.upper == math.inf or status in ("infeasible", "unbounded"):
            return Answer(status, message)
        lower = min(max(method.lower, self._bound), method.upper)
        gap = relative_gap(method.upper, lower, method.scale)
        objective, bound = (sign * (each + method.constant) for each in (method.upper, lower))
        residuals = Residuals(math.inf, math.inf, gap, method.scale)
        return Answer(
            status,
            f"{message}; the gap is {gap:.2g}" if message else "",
            objective,
            method.decision,
            residuals,
            bound=bound,
            workings=True,
        )


def _checked_by_blocks(method: LShaped) -> tuple[float, Residuals]:
    """The objective of the best decision, and the residuals of the whole LP's primal and dual solution."""
    problem, decision, master = method.problem, method.decision, method.master
    size, first_cost = len(decision), problem.core.cost[: len(decision)]
    objective, prices, blocks = float(first_cost @ decision) + method.constant, np.zeros(size), []
    terms = np.zeros(size)  # of the prices
    for number, (batch, solved) in enumerate(method.solver.solve(decision, keeps_primal=True)):
        duals = np.zeros_like(solved.duals)
        for cut in master.cuts:
            if cut.weight and cut.batch == number:
                duals[cut.scenarios] += cut.weight * cut.duals
        duals[np.abs(duals) < NOISE * np.abs(duals).max(initial=0)] = 0  # any duals will do, and noise spoils sizes
        lp, dual = build_extensive(problem, batch.stage.scenarios), np.append(np.zeros(problem.first_rows), duals)
        objective += float(lp.cost[size:] @ solved.primal.ravel())
        price, its_terms = dual @ lp.matrix[:, :size], np.abs(dual) @ abs(lp.matrix[:, :size])
        price[np.abs(price) <= LAST_DIGITS * its_terms] = 0
        prices, terms = prices + price, terms + its_terms
        # No constant: the ceiling is for the whole objective, and `scale` has it.
        priced = replace(lp, cost=np.append(price, lp.cost[size:]), constant=0.0)
        blocks.append(residuals_of(priced, np.append(decision, solved.primal), dual))
    prices[np.abs(prices) <= LAST_DIGITS * terms] = 0
    first = _first_stage(problem, prices)
    blocks.append(residuals_of(first, np.append(decision, -prices @ decision), np.append(master.first_duals, 1)))

    scale = method.scale
    dual_error, gap = (
        sum(getattr(each, name) * (each.objective_scale or 0) for each in blocks) for name in ("dual_residual", "gap")
    )
    gap += abs(objective - method.constant - method.upper)
    violation = max(each.primal_residual for each in blocks)
    return objective, Residuals(violation, relative_gap(dual_error, 0, scale), relative_gap(gap, 0, scale), scale)


def _first_stage(problem: TwoStageProblem, prices: np.ndarray) -> LinearProgram:
    """min cᵀx + θ  subject to  the first stage's rows  and  θ ≥ −prices·x."""
    core, rows, size = problem.core, problem.first_rows, len(prices)
    matrix = sparse.block_array(
        [[core.matrix[:rows, :size], sparse.csc_array((rows, 1))], [sparse.csc_array(prices[None]), np.ones((1, 1))]]
    )
    row_bounds = np.append(core.row_lower[:rows], 0), np.append(core.row_upper[:rows], np.inf)
    column_bounds = np.append(core.column_lower[:size], -np.inf), np.append(core.column_upper[:size], np.inf)
    return LinearProgram(np.append(core.cost[:size], 1), matrix, *row_bounds, *column_bounds)


def _infeasible_on_few(method: LShaped) -> Answer:
    """Prove the LP infeasible on the scenarios that gave cuts on feasibility, which proves it so on all."""
    places = dict.fromkeys((cut.batch, cut.scenarios.start) for cut in method.master.cuts if cut.group is None) or [
        (0, 0)
    ]
    values = [method.solver.batches[batch].stage.scenarios.values[[scenario]] for batch, scenario in places]
    few = Scenarios(sparse.vstack(values, format="csr"), np.zeros(len(values)))
    return checked(build_extensive(method.problem, few), Solution("infeasible"))
