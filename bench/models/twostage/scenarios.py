"""Solving the second stage of a minimisation in many scenarios, for one first-stage decision after another.

The compiled loop takes the scenarios if they share their costs and their matrix W. HiGHS takes all others, and any that
the loop leaves in doubt.
"""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import highspy
import numpy as np
from scipy import sparse

from bench.solvers.engine import SolveError
from bench.solvers.highs import load
from formulations.program import LinearProgram
from formulations.twostage import simplex
from formulations.twostage.basis import with_slacks
from formulations.twostage.extensive import RandomEntries, SecondStage, fixed_matrix
from formulations.twostage.problem import Elements, Kind, Scenarios, TwoStageProblem
from instances.arrays import Floats

Item = TypeVar("Item")
Result = TypeVar("Result")

_PERTURBATION = 1e-7  # of each cost, and of the least one
_MOST_NUMBERS = 2**18  # of rows and columns in all the scenarios of one batch
_LEAST_BATCHES = 4  # so that threads have some to share. It does not depend on them, so neither does the answer.
_HIGHS_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",
    "small_matrix_value": 1e-12,
}
_HIGHS_OPTIONS |= {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_STATUS = highspy.HighsModelStatus


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Map `work` over `items`, in order. Only a few results for each thread are in memory at once."""
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        yield from (each.result() for each in pending)


class Solved(NamedTuple):
    """The second stage's optimum in each scenario of a batch. An infeasible one has zeros."""

    is_feasible: np.ndarray
    costs: Floats
    duals: Floats  # scenarios × rows
    primal: Floats  # scenarios × columns, if it was asked for


class Batch:
    """Consecutive scenarios, with the last basis of each."""

    def __init__(self, solver: "ScenarioSolver", scenarios: Scenarios) -> None:
        self.stage, self.solver = SecondStage(solver.problem, scenarios), solver
        self.weights, random = scenarios.weights, self.stage.random_entries
        self._of_x = RandomEntries(*(each[random.columns < solver.problem.first_columns] for each in random))
        self._states = np.full((self.stage.count, sum(solver.recourse.shape)), simplex.UNSOLVED, np.int8)

    def used(self, decision: Floats) -> Floats:
        """T x, with a row for each scenario, or one for all."""
        used, random = (self.solver.technology @ decision)[None], self._of_x
        if len(random.values):
            used = used.repeat(self.stage.count, axis=0)
            np.add.at(used, (random.scenarios, random.rows), random.values * decision[random.columns])
        return used

    def priced(self, duals: Floats, mixing: sparse.csc_array) -> Floats:
        """Σₛ mixing[g, s] Tₛᵀ dualsₛ for each row g: what the first stage's columns are worth to those scenarios."""
        worth, random = (mixing @ duals) @ self.solver.technology, self._of_x
        if len(random.values):
            terms = random.values * duals[random.scenarios, random.rows]
            worth += mixing @ sparse.csr_array(
                (terms, (random.scenarios, random.columns)), (len(duals), worth.shape[1])
            )
        return worth

    def compiled_solve(self, decision: Floats, keeps_primal: bool) -> tuple[np.ndarray, Floats, Floats, Floats]:
        """Run the compiled loop, if it applies. Unlike HiGHS, it may run in several threads."""
        solver, count = self.solver, self.stage.count
        primal = np.zeros((count if keeps_primal else 0, solver.recourse.shape[1]))
        if solver.start is None:
            return (
                np.full(count, simplex.DOUBTFUL),
                np.zeros(count),
                np.zeros((count, solver.recourse.shape[0])),
                primal,
            )
        rows, columns = self._bounds
        found = simplex.solve_scenarios(
            solver.arrays, solver.start, self._states, rows, self.used(decision), columns, primal
        )
        return *found, primal

    @functools.cached_property
    def _bounds(self) -> list[Any]:
        pairs = (self.stage.row_bounds, self.stage.column_bounds)
        return [tuple(np.array(each[: None if each.strides[0] else 1], order="C") for each in pair) for pair in pairs]

    def lp(self, scenario: int, used: Floats) -> LinearProgram:
        """One scenario's second stage, given `used(decision)`."""
        stage, matrix, first = self.stage, self.solver.recourse, self.solver.problem.first_columns
        random, taken = stage.random_entries, used[scenario % len(used)]
        own = slice(*np.searchsorted(random.scenarios, [scenario, scenario + 1]))
        if (is_of_y := random.columns[own] >= first).any():
            places = random.rows[own][is_of_y], random.columns[own][is_of_y] - first
            matrix = matrix + sparse.csc_array((random.values[own][is_of_y], places), matrix.shape)
        rows = (each[scenario] - taken for each in stage.row_bounds)
        return LinearProgram(stage.cost[scenario], matrix, *rows, *(each[scenario] for each in stage.column_bounds))


class ScenarioSolver:
    """All scenarios of a problem, in batches. `poll` is called between solves, and may raise to stop them."""

    def __init__(
        self,
        problem: TwoStageProblem,
        scenarios: Scenarios,
        threads: int = 1,
        poll: Callable[[], object] = lambda: None,
    ) -> None:
        self.problem, self.threads, self._poll = problem, threads, poll
        second_rows = fixed_matrix(problem)[problem.first_rows :]
        self.technology, self.recourse = (
            second_rows[:, : problem.first_columns],
            second_rows[:, problem.first_columns :],
        )
        count = len(scenarios.weights)
        batches = min(
            _LEAST_BATCHES * (1 + count * sum(self.recourse.shape) // (_LEAST_BATCHES * _MOST_NUMBERS)), count
        )
        edges = np.arange(batches + 1) * count // batches
        self.batches = [Batch(self, scenarios.part(slice(*ends))) for ends in itertools.pairwise(edges)]
        self._mean = Batch(self, scenarios.mean())
        self.start: np.ndarray | None = None  # the mean's basis, which is dual feasible in every scenario
        kinds, columns = problem.elements.kinds, problem.elements.columns
        self.shares_matrix = not ((kinds == Kind.ENTRY) & (columns >= problem.first_columns)).any()
        self._may_compile = self.shares_matrix and Kind.COST not in kinds and min(self.recourse.shape) > 0
        self._highs = _WarmHighs()

    def solve(self, decision: Floats, keeps_primal: bool = False) -> Iterator[tuple[Batch, Solved]]:
        """Solve every scenario, a batch at a time. Raises `SolveError` if one is unbounded."""
        if self._may_compile and self.start is None:
            self.start = self._first_basis(self._mean.lp(0, self._mean.used(decision)))
        results = in_threads(lambda batch: batch.compiled_solve(decision, keeps_primal), self.batches, self.threads)
        for batch, found in zip(self.batches, results, strict=True):
            yield batch, self._settled(batch, decision, *found)

    def _settled(
        self, batch: Batch, decision: Floats, outcomes: np.ndarray, costs: Floats, duals: Floats, primal: Floats
    ) -> Solved:
        """Have HiGHS solve the scenarios that are in doubt."""
        self._poll()
        doubtful, (lower, upper) = np.flatnonzero(outcomes == simplex.DOUBTFUL).tolist(), batch.stage.column_bounds
        used = batch.used(decision) if len(doubtful) else np.empty(0)
        for scenario in doubtful:
            self._poll()
            cost, taken = batch.stage.cost[scenario], used[scenario % len(used)]
            if self._highs.is_loaded and self.shares_matrix:
                rows = [each[scenario] - taken for each in batch.stage.row_bounds]
                found = self._highs.solve_again(cost, rows, [lower[scenario], upper[scenario]])
            else:
                found = self._highs.solve(batch.lp(scenario, used))
            outcomes[scenario] = simplex.INFEASIBLE if found is None else simplex.OPTIMAL
            if found is not None:
                costs[scenario], duals[scenario] = cost @ found[0], found[1]
                primal[scenario : scenario + 1] = found[0]  # if it is kept
        if lower.strides[0] or upper.strides[0]:
            outcomes[(lower > upper).any(axis=1)] = simplex.INFEASIBLE
        return Solved(outcomes == simplex.OPTIMAL, costs, duals, primal)

    @functools.cached_property
    def arrays(self) -> simplex.Recourse:
        """The second stage as the compiled loop takes it."""
        core, first, height = self.problem.core, self.problem.first_columns, self.recourse.shape[0]
        cost = core.cost[first:]
        # Towards the bound at which a column rests, so that no ray appears.
        side = np.where(np.isfinite(core.column_lower[first:]), 1, -1 * np.isfinite(core.column_upper[first:]))
        least = float(min(np.abs(cost[cost != 0]), default=1))
        perturbed = cost + _PERTURBATION * side * (np.abs(cost) + least) * np.random.default_rng(0).uniform(
            0.5, 1, len(cost)
        )
        cost, perturbed = (np.append(each, np.zeros(height)) for each in (cost, perturbed))
        return simplex.Recourse(with_slacks(self.recourse), cost, perturbed, leeway=_PERTURBATION / 1000 * least)

    def _first_basis(self, lp: LinearProgram) -> np.ndarray | None:
        """An optimal basis for the perturbed costs, or None if `lp` is infeasible."""
        highs = _WarmHighs()
        if highs.solve(replace(lp, cost=self.arrays.perturbed_cost[: lp.size.columns])) is None:
            return None
        basis, status = highs.native.getBasis(), highspy.HighsBasisStatus
        # A slack is minus its row, so its bounds are the other way round.
        of_columns = {status.kBasic: simplex.BASIC, status.kUpper: simplex.AT_UPPER}
        of_slacks = {status.kBasic: simplex.BASIC, status.kLower: simplex.AT_UPPER}
        states = [of_columns.get(each, simplex.AT_LOWER) for each in basis.col_status]
        return np.array(states + [of_slacks.get(each, simplex.AT_LOWER) for each in basis.row_status], np.int8)


class _WarmHighs:
    """HiGHS for LPs of one shape, each solved from the last one's basis."""

    def __init__(self) -> None:
        self.native: Any = highspy.Highs()
        self.is_loaded = False
        for name, value in _HIGHS_OPTIONS.items():
            self.native.setOptionValue(name, value)

    def solve(self, lp: LinearProgram) -> tuple[Floats, Floats] | None:
        """The primal and dual solution, or None if `lp` is infeasible."""
        basis, self.is_loaded = self.native.getBasis(), True
        load(self.native, lp)
        if basis.valid:
            self.native.setBasis(basis)
        return self._run()

    def solve_again(self, cost: Floats, rows: list[Floats], columns: list[Floats]) -> tuple[Floats, Floats] | None:
        """As `solve`, for the last LP with other costs, and other lower and upper bounds."""
        every_row, every_column = (np.arange(len(each[0]), dtype=np.int32) for each in (rows, columns))
        self.native.changeColsCost(len(cost), every_column, cost)
        self.native.changeColsBounds(len(cost), every_column, *columns)
        self.native.changeRowsBounds(len(every_row), every_row, *rows)
        return self._run()

    def _run(self) -> tuple[Floats, Floats] | None:
        self.native.run()
        if (status := self.native.getModelStatus()) == _STATUS.kInfeasible:
            return None
        if status != _STATUS.kOptimal and not self._is_solved_afresh():
            claim = "unbounded" if status == _STATUS.kUnbounded else "error"
            raise SolveError(claim, f"in one scenario HiGHS ended with {self.native.modelStatusToString(status)}")
        solution = self.native.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _is_solved_afresh(self) -> bool:
        """Try without the last basis, and with presolve, which removes the huge bounds that can derail the simplex."""
        self.native.clearSolver()
        self.native.setOptionValue("presolve", "on")
        self.native.run()
        self.native.setOptionValue("presolve", "off")
        return bool(self.native.getModelStatus() == _STATUS.kOptimal)


def least_violation(lp: LinearProgram) -> tuple[float, Floats] | None:
    """The least total by which an LP's rows must be broken, and its duals. None if the columns' own bounds cross."""
    rows, identity = lp.size.rows, sparse.eye_array(lp.size.rows)
    cost = np.append(np.zeros(lp.size.columns), np.ones(2 * rows))
    columns = np.append(lp.column_lower, np.zeros(2 * rows)), np.append(lp.column_upper, np.full(2 * rows, np.inf))
    found = _WarmHighs().solve(
        LinearProgram(cost, sparse.hstack([lp.matrix, identity, -identity]), lp.row_lower, lp.row_upper, *columns)
    )
    return None if found is None else (float(cost @ found[0]), found[1])


@functools.cache
def load_kernel() -> None:
    """Compile or load the loop over scenarios, so that no timing includes that."""
    core, nothing = LinearProgram([0, 1], [[1, 1]], [1], [np.inf], [0, 0], [1, np.inf]), np.empty(0, int)  # type: ignore[arg-type]
    problem = TwoStageProblem(core, 0, 1, core.row_lower, Elements(nothing, nothing, nothing), ())
    list(ScenarioSolver(problem, problem.all_scenarios()).solve(np.zeros(1)))
