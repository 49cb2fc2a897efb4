"""The structured route for the multi-period families: dual dynamic programming with a bound from each side.

After the transformation each period's value function is convex. Cuts bound it from below. The hull of the states
visited, each with the cost of a feasible decision there, bounds it from above (Baucke, Downward and Zakeri, 2017).
Neither has sampling error. Each round goes forward to the states that weigh most in the gap, and back through them
to tighten both.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bench.checking.answer import Answer
from bench.checking.gaps import relative_gap
from bench.checking.residuals import Residuals
from bench.multiperiod.period_solver import PeriodSolver, Planes
from bench.solvers.engine import Engine, SolveError
from formulations.multiperiod.hull import Hull
from formulations.multiperiod.period import PeriodProgram
from formulations.multiperiod.statement import Statement
from formulations.multiperiod.tree import StandIn
from instances.arrays import Floats
from instances.seeding import random_stream
from instances.units import power_of_two_unit

# These change the speed only, never whether the bounds hold.
_FIRST_WIDTH, _GROWTH, _MOST_WIDTH = 2, 1.3, 400  # states visited in each period of a round
_IDLE_ROUNDS = 8  # without any gain, after which the proof has stalled

MAX_VISITS = 250_000  # of a state in a period, which bounds the time and memory of a gap that is out of reach
_ROUNDING = 1e-14  # of a bound, for each period


class Bounds(NamedTuple):
    """Where the least cost lies, and the size against which their distance counts."""

    lower: float
    upper: float
    scale: float

    @property
    def gap(self) -> float:
        return relative_gap(self.upper, self.lower, self.scale)


class _Decision(NamedTuple):
    """A feasible way through one period from a state: its expected cost at most, and where each outcome leads."""

    state: Floats
    cost: float
    next_states: Floats


def sampling(count: int | None, seed: int, number: int) -> StandIn | None:
    """Stand in for each distribution of period `number` with at most `count` seeded draws, if a count is given."""
    if count is None:
        return None
    return lambda distribution: distribution.sampled(count, random_stream(seed, "outcomes", distribution.name, number))


class Stages:
    """All periods of one problem, with what is known so far of each one's value function."""

    def __init__(self, statement: Statement, problem: Any, engine: Engine, samples: int | None, seed: int) -> None:
        self.statement, self.problem, self.engine, self.samples = statement, problem, engine, samples
        self.start, periods = np.array(statement.start(problem), dtype=float), problem.periods
        self.below = [Planes(len(self.start)) for _ in range(periods + 1)]
        programs = (
            PeriodProgram(statement, problem, number, sampling(samples, seed, number)) for number in range(periods)
        )
        self.stages = [
            PeriodSolver(program, future, engine) for program, future in zip(programs, self.below[1:], strict=True)
        ]
        first = self.stages[0].program
        self.above = [Hull(statement.slopes(problem, periods - number), first.state_units) for number in range(periods)]
        self._grain = power_of_two_unit(first.reach[: len(self.start)], 1e13)
        self._stream = random_stream(seed, "states")
        self._decisions: list[dict[bytes, _Decision]] = [{} for _ in range(periods)]
        self.visits = 0

    def close_gap(self, target: float, report: Callable[[Bounds], None] = lambda _: None) -> tuple[str, str]:
        """Tighten the bounds until their gap is `target`. Returns a status, and why the gap is still open if it is.

        `report` is given the bounds before each further round.
        """
        self._go_back([self.start[None]] * len(self.stages))
        width, idle_rounds, best = float(_FIRST_WIDTH), 0, math.inf
        try:
            while (bounds := self.bounds()).gap > target:
                report(bounds)
                gap = bounds.upper - bounds.lower
                idle_rounds, best = (0, gap) if gap < (1 - 1e-6) * best else (idle_rounds + 1, best)
                if idle_rounds > _IDLE_ROUNDS and width >= _MOST_WIDTH:
                    return "inaccurate", "the proof stalled; use a simplex solver or a larger --gap"
                if self.visits > MAX_VISITS:
                    return "iteration_limit", f"stopped after {MAX_VISITS:,} states; ask for a larger --gap"
                self._go_back(self._go_forward(round(width)))
                width = min(width * _GROWTH, _MOST_WIDTH)
        except SolveError as failure:  # the bounds so far still hold
            return failure.status, "reached the time limit" if failure.status == "time_limit" else str(failure)
        return "optimal", ""

    def bounds(self) -> Bounds:
        """The bounds at the start, moved apart by what rounding can add up to."""
        lower, upper = self.below[0].at(self.start[None]).item(), self.above[0].at(self.start[None]).item()
        scale = max(abs(lower), abs(upper))
        rounding = _ROUNDING * len(self.stages) * scale
        if lower <= 0 <= upper:  # an optimum that may be 0 has no size of its own
            scale = max(scale, self._least_term)
        return Bounds(lower - rounding, upper + rounding, scale)

    def snapped(self, states: Floats) -> Floats:
        """Round states to about 13 digits, so that those which differ only by rounding become one."""
        return np.round(states / self._grain) * self._grain + 0.0

    @functools.cached_property
    def _least_term(self) -> float:
        """The least that any cost comes to at the least quantity in any period's LP, or 0 if there is none."""
        units = [replace(stage.program.units, objective=1.0) for stage in self.stages]  # in which goods compare
        lps = [each.applied_to(stage.program.lp) for each, stage in zip(units, self.stages, strict=True)]
        costs = np.abs(np.concatenate([lp.cost for lp in lps]))
        quantities = np.abs(np.concatenate([np.append(lp.column_upper, lp.row_upper) for lp in lps]))
        costs, quantities = costs[costs > 0], quantities[(quantities > 0) & (quantities < np.inf)]
        return float(costs.min() * quantities.min()) if len(costs) and len(quantities) else 0.0

    def _go_forward(self, width: int) -> list[Floats]:
        """Follow the cuts' policy from the start, and keep in each period the `width` states that most need a visit."""
        visited, masses = [self.start[None]], np.ones(1)
        for number, stage in enumerate(self.stages[:-1], 1):
            self.engine.time_left()
            reached = np.vstack([stage.program.next_states(stage.solve(state).columns) for state in visited[-1]])
            states, merged = np.unique(self.snapped(reached), axis=0, return_inverse=True)
            masses = np.bincount(merged.ravel(), np.outer(masses, stage.program.probabilities).ravel()).astype(float)
            if len(states) > width:
                chosen = self._neediest(masses, self.above[number].at(states) - self.below[number].at(states), width)
                states, masses = states[chosen], masses[chosen]
            visited.append(states)
            masses /= masses.sum()
        return visited

    def _neediest(self, masses: Floats, gaps: Floats, count: int) -> np.ndarray:
        """Draw states by their share of the gap, less most of what all have in common from later periods."""
        need = masses * np.maximum(gaps - 0.9 * gaps.min(), 0)
        return np.sort(np.argsort(-need / self._stream.exponential(size=len(need)))[:count])

    def _go_back(self, visited: list[Floats]) -> None:
        """From the last period to the first, add a cut and a decision at each state visited, and lower the hull."""
        for number in reversed(range(len(self.stages))):
            stage, program = self.stages[number], self.stages[number].program
            for state in visited[number]:
                self.engine.time_left()
                step = stage.solve(state)
                self.below[number].add(state, *stage.cut(step))
                decision = _Decision(state, program.cost_at_most(step.columns), program.next_states(step.columns))
                self._decisions[number][state.tobytes()] = decision
            self._revalue(number)
            self.visits += len(visited[number])

    def _revalue(self, number: int) -> None:
        """Cost the latest decision at every state ever visited in a period, under the next period's present hull."""
        program, decisions = self.stages[number].program, self._decisions[number].values()
        costs = np.array([decision.cost for decision in decisions])
        if not program.is_last:
            later = self.above[number + 1].at(np.vstack([decision.next_states for decision in decisions]))
            costs += later.reshape(len(costs), -1) @ program.weights
        for decision, cost in zip(decisions, costs.tolist(), strict=True):
            self.above[number].add(decision.state, cost)


def solve_by_stages(stages: Stages, target: float, report: Callable[[Answer], None] = lambda _: None) -> Answer:
    """Close the gap. A route that stops early keeps its bounds, and `report` is given the answer so far each round."""
    status, message = stages.close_gap(target, lambda bounds: report(_answer(stages, bounds, target, "error", "")))
    answer = _answer(stages, stages.bounds(), target, status, message)
    report(answer)
    if answer.bound is None:
        raise SolveError(answer.status, answer.message)
    return answer


def _answer(stages: Stages, bounds: Bounds, target: float, status: str, message: str) -> Answer:
    """Answer with the feasible side as the objective. `status` and `message` apply while the gap is open."""
    if bounds.lower > bounds.upper:
        return Answer("error", "the bounds crossed, so the model's unit_worth or reach is too small")
    if bounds.gap <= target:
        status, message = "optimal", ""
    else:
        message = f"{message}; the gap is {bounds.gap:.2g}"
    sign = stages.stages[0].program.sign
    return Answer(
        status,
        message,
        objective=sign * bounds.upper,
        residuals=Residuals(0.0, 0.0, bounds.gap, bounds.scale, allowed_gap=target),
        bound=sign * bounds.lower,
        workings=stages,
    )
