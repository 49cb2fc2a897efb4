"""The structured route for the multi-period families: dual dynamic programming with a bound from each side.

After the transformation each period's value function is convex. Cuts bound it from below. The hull of the states
visited, each with the cost of a feasible decision there, bounds it from above (Baucke, Downward and Zakeri, 2017).
Neither has sampling error. Each round goes forward to trace the gap at the start to the states that cause it, and back
through those that cause most, to tighten both bounds there.
"""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bench.checking.answer import Answer
from bench.checking.ceilings import objective_ceiling
from bench.checking.gaps import relative_gap
from bench.checking.residuals import Residuals
from bench.models.multiperiod.known_states import KnownStates
from bench.models.multiperiod.period_solver import PeriodSolver, Planes
from bench.solvers.engine import Engine, SolveError
from formulations.multiperiod.hull import Hull
from formulations.multiperiod.period import PeriodProgram
from formulations.multiperiod.stage_model import StageModel
from formulations.multiperiod.tree import StandIn
from instances.arrays import Floats, Ints
from instances.seeding import random_stream
from instances.units import power_of_two_unit

# These change the speed only, never whether the bounds hold.
_LEAST_PER_PERIOD, _GROWTH = 2, 0.1  # a round's visits, and their share of all visits so far
_HEAVY = 3  # times the gap over a round's visits; a state that causes more is solved on the way forward too
_SHARE_OF_TIME_LEFT = 0.7  # that a round may plan to use, since an unfinished one proves nothing
_IDLE_ROUNDS = 20  # without any gain, after which the proof has stalled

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


def sampling(count: int | None, seed: int, number: int) -> StandIn | None:
    """Stand in for each distribution of period `number` with at most `count` seeded draws, if a count is given."""
    if count is None:
        return None
    return lambda distribution: distribution.sampled(count, random_stream(seed, "outcomes", distribution.name, number))


class Stages:
    """All periods of one problem, with what is known so far of each one's value function."""

    def __init__(self, statement: StageModel, problem: Any, engine: Engine, samples: int | None, seed: int) -> None:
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
        self._known: list[KnownStates] = []
        for number in reversed(range(periods)):
            hull = Hull(statement.slopes(problem, periods - number), first.state_units)
            later = self._known[0] if self._known else None
            self._known.insert(0, KnownStates(hull, self.below[number], self.stages[number].program.weights, later))
        self._grain = power_of_two_unit(first.reach[: len(self.start)], 1e13)
        self.visits = 0

    def close_gap(self, target: float, report: Callable[[Bounds], None]) -> tuple[str, str]:
        """Tighten the bounds until their gap is `target`. Returns a status, and why the gap is still open if it is.

        `report` is given the bounds before each further round.
        """
        self._go_back([known.numbers_of(self.start[None]) for known in self._known])
        idle_rounds, best, visits_per_second = 0, math.inf, math.inf
        try:
            while (bounds := self.bounds()).gap > target and bounds.lower <= bounds.upper:  # crossed ones stay so
                report(bounds)
                gap = bounds.upper - bounds.lower
                idle_rounds, best = (0, gap) if gap < (1 - 1e-6) * best else (idle_rounds + 1, best)
                if idle_rounds > _IDLE_ROUNDS:
                    return "inaccurate", "the proof stalled; use a simplex solver or a larger --gap"
                if self.visits > MAX_VISITS:
                    return "iteration_limit", f"stopped after {MAX_VISITS:,} states; ask for a larger --gap"
                count = self._round_size(visits_per_second)
                started = time.perf_counter()
                self._go_back(self._go_forward(count))
                visits_per_second = count / (time.perf_counter() - started)
        except SolveError as failure:  # the bounds so far still hold
            return failure.status, "reached the time limit" if failure.status == "time_limit" else str(failure)
        return "optimal", ""

    def bounds(self) -> Bounds:
        """The bounds at the start, moved apart by what rounding can add up to."""
        lower, upper = self.below[0].at(self.start[None]).item(), self._known[0].upper[0].item()
        scale = max(abs(lower), abs(upper))
        rounding = _ROUNDING * len(self.stages) * scale
        if lower <= 0 <= upper:  # an optimum that may be 0 has no size of its own
            scale = max(scale, min(self._least_term, objective_ceiling(scale, self._least_term)))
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

    def _round_size(self, visits_per_second: float) -> int:
        """How many states the next round is to pick, given the pace of the last."""
        affordable = _SHARE_OF_TIME_LEFT * visits_per_second * (self.engine.time_left() or math.inf)
        return round(max(min(_GROWTH * self.visits, affordable), _LEAST_PER_PERIOD * len(self.stages)))

    def _go_forward(self, count: int) -> list[Ints]:
        """Trace the gap at the start through all periods, and pick the `count` states that cause most of it."""
        bounds, needs, weights = self.bounds(), [], np.ones(1)
        for number, known in enumerate(self._known):
            need, onward = known.split_gap(weights)
            # A new decision leads to new states. Where it weighs much, they cannot wait for the next round.
            heavy = np.flatnonzero(need > _HEAVY * (bounds.upper - bounds.lower) / count)
            if len(heavy) and not self.stages[number].program.is_last:
                self._visit(number, heavy)
                known.revalue(heavy)
                _, onward = known.split_gap(weights)
            needs.append(need)
            weights = onward
        least = np.sort(np.concatenate(needs))[-count:][0]
        return [np.flatnonzero((need >= least) & (need > 0)) for need in needs]

    def _go_back(self, chosen: list[Ints]) -> None:
        """From the last period to the first, add a cut and a decision at each chosen state, and lower the hull."""
        for number in reversed(range(len(self.stages))):
            if len(chosen[number]):
                self._visit(number, chosen[number])
            self._known[number].revalue()

    def _visit(self, number: int, chosen: Ints) -> None:
        """Solve a period at some of its known states, and keep the cut and the decision from each."""
        stage, program, known = self.stages[number], self.stages[number].program, self._known[number]
        chosen = chosen[np.lexsort(known.states[chosen].T)]  # so that each solve starts from a neighbour's basis
        costs, reached = np.empty(len(chosen)), np.empty((len(chosen), *program.next_columns.shape))
        for place, state in enumerate(known.states[chosen]):
            step = stage.solve(state, known.likely_next_states(chosen[place]))
            self.below[number].add(state, *stage.cut(step))
            costs[place], reached[place] = program.cost_at_most(step.columns), program.next_states(step.columns)
        snapped = self.snapped(reached)
        if not program.is_last:  # even a step as small as snapping is paid for
            costs += self._known[number + 1].hull.cost_of_moving(reached - snapped) @ program.weights
        known.decide(chosen, costs, snapped)
        self.visits += len(chosen)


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
        return Answer("error", "the bounds crossed, so the model's slopes or reach are too small")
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
