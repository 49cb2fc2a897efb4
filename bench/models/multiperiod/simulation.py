"""The policy that the cuts define, and its cost in the original, truncated problem."""

import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bench.models.estimates import Estimate, estimate
from bench.models.multiperiod.by_stages import Stages
from bench.models.multiperiod.period_solver import PeriodSolver
from bench.solvers.engine import Engine, SolveError
from formulations.multiperiod.period import PeriodProgram
from formulations.multiperiod.tree import StandIn
from instances.arrays import Floats
from instances.multiperiod.finite import FiniteDistribution, pick_outcomes
from instances.seeding import random_stream

MAX_STATES = 20_000  # solved for one simulation; no further batch of paths begins after that
MAX_UNLISTED_STEPS = 5_000  # periods of all paths, where each needs LPs of its own
_FIRST_BATCH, _LARGEST_BATCH = 128, 2**16
_TIE = 1e-9  # of each good's largest cap


class Simulated(NamedTuple):
    """The mean total of some paths, its standard error, and how many they were."""

    mean: float
    standard_error: float
    paths: int


class Response(NamedTuple):
    """What follows in a period once its outcome is known."""

    decisions: dict[str, Floats]
    value: float  # the period's cost, or its profit if the family maximises
    next_state: Floats


def quantities_at(stages: Stages, number: int, state: Floats) -> Floats:
    """What the policy asks for in period `number`, before that is truncated."""
    stage = stages.stages[number]
    (quantities,) = stage.program.truncation.decision(stage.solve(state).columns)
    return quantities


def respond(stages: Stages, number: int, state: Floats, outcome: StandIn) -> Response:
    """Play one period whose random vectors turn out as `outcome` says, even at values that no cut has met."""
    quantities = quantities_at(stages, number, state)
    program = PeriodProgram(stages.statement, stages.problem, number, outcome)
    columns = PeriodSolver(program, stages.below[number + 1], stages.engine).solve_delivering(state, quantities).columns
    (following,) = program.next_states(columns)
    return Response(program.named(columns), program.outcome_values(columns).item(), following)


def simulate_policy(stages: Stages, paths: int, seed: int, name: str, seconds: float | None = None) -> Simulated:
    """Follow the policy on `paths` paths of the true distributions, or as many as `seconds` and their states allow."""
    stream = random_stream(seed, "simulation", name)
    if stages.samples:
        batches = _unlisted_totals(stages, paths, stream)
    else:
        batches = _listed_totals(stages, paths, stream, starts_small=seconds is not None)
    counts: list[int] = []

    def counted() -> Iterator[Floats]:
        for totals in batches if seconds is None else _finished_within(seconds, batches, stages.engine):
            counts.append(len(totals))
            yield totals

    result: Estimate = estimate(counted())
    return Simulated(result.mean, result.standard_error, sum(counts))


def _finished_within(seconds: float, batches: Iterator[Floats], engine: Engine) -> Iterator[Floats]:
    """Yield the first batch however long it takes, and then those that end in time.

    A path's time can go with its cost. This rule keeps the mean unbiased all the same, since the paths that count are
    interchangeable (Glynn and Heidelberger, 1990). Finishing the last batch, or giving up on the first, would not.
    """
    deadline = time.perf_counter() + seconds
    yield next(batches)
    engine.restart_clock(deadline - time.perf_counter())
    try:
        for totals in batches:
            engine.time_left()
            yield totals
    except SolveError as failure:
        if failure.status != "time_limit":
            raise
    finally:
        engine.restart_clock(None)


class _Table:
    """The states that paths have reached in one period, each solved once: every outcome's value and next state."""

    def __init__(self, stage: PeriodSolver) -> None:
        self.stage, self.states = stage, list[Floats]()
        self._number_of: dict[bytes, int] = {}
        self.values: dict[int, Floats] = {}
        self.following: dict[int, list[int]] = {}

    def number_of(self, state: Floats) -> int:
        number = self._number_of.setdefault(state.tobytes(), len(self.states))
        if number == len(self.states):
            self.states.append(state)
        return number

    def fill(self, number: int, stages: Stages, later: "_Table | None") -> None:
        """Solve a state. Where ties let the LP deliver something other than a truncation, fix that and solve again."""
        program, state = self.stage.program, self.states[number]
        columns, (levels, caps) = self.stage.solve(state).columns, program.truncation
        (quantities,) = program.truncation.decision(columns)
        if (np.abs(columns[levels] - np.minimum(quantities, caps)) > _TIE * caps.max(axis=0)).any():
            columns = self.stage.solve_delivering(state, quantities).columns
        self.values[number] = program.outcome_values(columns)
        if later:
            self.following[number] = [later.number_of(each) for each in stages.snapped(program.next_states(columns))]


def _listed_totals(stages: Stages, paths: int, stream: np.random.Generator, starts_small: bool) -> Iterator[Floats]:
    """Yield the discounted totals of ever larger batches of paths. Paths that meet in a state share its solve.

    If it `starts_small`, the paths are the same, but the first batch comes in pieces that begin with a single path.
    """
    tables, size = [_Table(stage) for stage in stages.stages], _FIRST_BATCH
    while paths and sum(len(table.values) for table in tables) < MAX_STATES:
        size = min(size, paths)
        draws = (stream.random(size) for _ in tables)
        if starts_small:
            ends = [2**power for power in range((size - 1).bit_length())]
            for piece in np.split(np.array(list(draws)), ends, axis=1):
                yield _totals(stages, tables, piece, piece.shape[1])
        else:
            yield _totals(stages, tables, draws, size)
        paths, size, starts_small = paths - size, min(2 * size, _LARGEST_BATCH), False


def _totals(stages: Stages, tables: list[_Table], draws: Iterable[Floats], size: int) -> Floats:
    """Play `size` paths, whose outcomes in each period are picked by that period's uniform `draws`."""
    where, totals = np.full(size, tables[0].number_of(stages.start)), np.zeros(size)
    for number, (table, later, uniform) in enumerate(zip(tables, [*tables[1:], None], draws, strict=True)):
        is_reached = np.bincount(where) > 0
        reached, place = np.flatnonzero(is_reached).tolist(), (np.cumsum(is_reached) - 1)[where]
        for state in set(reached) - table.values.keys():
            table.fill(state, stages, later)
        outcome = pick_outcomes(table.stage.program.probabilities, uniform)
        values = np.array([table.values[state] for state in reached])
        totals += stages.problem.discount**number * values[place, outcome]
        if later:
            where = np.array([table.following[state] for state in reached])[place, outcome]
    return totals


def _unlisted_totals(stages: Stages, paths: int, stream: np.random.Generator) -> Iterator[Floats]:
    """Yield the discounted totals of paths one by one, on outcomes beyond the sample that the cuts were made for."""

    def drawn(distribution: FiniteDistribution) -> FiniteDistribution:
        (value,) = distribution.at_quantiles(stream.random((1, len(distribution.blocks))))
        return distribution.certain(value)

    for _ in range(min(paths, MAX_UNLISTED_STEPS // len(stages.stages))):
        state, total = stages.start, 0.0
        for number in range(len(stages.stages)):
            _, value, state = respond(stages, number, state, drawn)
            total += stages.problem.discount**number * value
        yield np.array([total])
