"""The assumptions of Theorems 2.2, 4.2 and 4.3, as far as they can be checked."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from bench.checking.gaps import rounding_error
from bench.models.truncated.functions import ConvexFunction, RecourseFunction
from bench.solvers.engine import Engine
from formulations.program import ProgramBuilder
from instances.arrays import Floats
from instances.risk import RiskMeasure
from instances.seeding import random_stream
from instances.truncated import TruncatedProblem

_SLACK = 1e-9
_SUPERMODULAR_TRIALS = 100
_MOST_PAIRS = 250_000  # of outcomes, in one test of stochastic order


def broken_assumptions(
    problem: TruncatedProblem,
    f: ConvexFunction | RecourseFunction,
    decision_cost: ConvexFunction,
    risk: RiskMeasure,
    decision: Floats,
) -> Iterator[str]:
    """One sentence for each assumption that the problem breaks, or that cannot be checked."""
    flipped = " (with the components truncated from below negated)" if (problem.unit < 0).any() else ""
    if decision_cost.falls_somewhere:
        yield f"The decision cost is not increasing{flipped}."
    if (problem.matrix < 0).any():
        yield f"A has a negative entry{flipped}, which Lemma 2.2 does not allow."
    if is_independent(problem):
        return
    if not risk.is_mean:
        yield "The components are dependent, and Theorem 4.3 covers CVaR only for independent ones."
    positive = is_positively_dependent(problem)
    if positive is None:
        yield "The distribution is too large to check for positive dependence."
    elif not positive:
        yield f"The components are not positively dependent{flipped}."
    if not _seems_supermodular(problem, f, decision):
        yield f"f is not supermodular{flipped}, which dependent components need."


def is_independent(problem: TruncatedProblem) -> bool:
    """Whether the distribution is the product of its margins."""
    margins = [problem.levels(component) for component in range(problem.size)]
    if math.prod(len(mass) for mass, _ in margins) != len(problem.support):
        return False
    product = np.prod([mass[level_of] for mass, level_of in margins], axis=0)
    return bool(np.allclose(product, problem.probabilities, rtol=1e-7, atol=0))


def is_positively_dependent(problem: TruncatedProblem) -> bool | None:
    """Whether the others are stochastically higher given a higher value of any component (Definition 4.2).

    None if the distribution is too large to tell.
    """
    verdict: bool | None = True
    for component in range(problem.size):
        mass, level_of = problem.levels(component)
        outcomes_by_level = np.split(np.argsort(level_of, kind="stable"), np.cumsum(np.bincount(level_of))[:-1])
        given = problem.probabilities / mass[level_of]
        for low, high in itertools.pairwise(outcomes_by_level):
            if len(low) * len(high) > _MOST_PAIRS:
                verdict = None
            elif not _is_dominated(problem.support[low], given[low], problem.support[high], given[high]):
                return False
    return verdict


def _is_dominated(low: Floats, low_mass: Floats, high: Floats, high_mass: Floats) -> bool:
    """Whether the first distribution is stochastically below the second.

    By Strassen's theorem it is if all of its mass can move upward onto the second's.
    """
    can_rise = (low[:, None] <= high).all(axis=2)
    if can_rise.all() or not can_rise.any():
        return bool(can_rise.all())
    sources, targets = np.nonzero(can_rise)
    builder = ProgramBuilder()
    moved = builder.add_columns("moved", len(sources), cost=1.0)
    builder.add_entries(builder.add_rows("from", len(low), upper=low_mass)[sources], moved)
    builder.add_entries(builder.add_rows("to", len(high), upper=high_mass)[targets], moved)
    mass_moved, _ = Engine().step(builder.build("max"))
    return bool(mass_moved.sum() >= 1 - 100 * _SLACK)


def _seems_supermodular(problem: TruncatedProblem, f: ConvexFunction | RecourseFunction, decision: Floats) -> bool:
    """Tries f(x ∧ y) + f(x ∨ y) ≥ f(x) + f(y) on pairs that differ in two components. A pass proves nothing."""
    lowest, highest = (
        np.minimum(problem.support.min(axis=0), decision),
        np.minimum(problem.support.max(axis=0), problem.upper),
    )
    stream, shape = random_stream(0, "supermodular"), (_SUPERMODULAR_TRIALS, problem.size)
    first, fresh = lowest + (highest - lowest) * stream.random((2, *shape))
    second = np.where(stream.random(shape).argsort(axis=1) < 2, fresh, first)
    values, terms = f.at(np.vstack([np.minimum(first, second), np.maximum(first, second), first, second]))
    if not np.isfinite(values).all():
        return True
    at_meet, at_join, at_first, at_second = values.reshape(4, -1)
    allowed = 100 * _SLACK * np.ptp(values) + 16 * rounding_error(terms.max())
    return bool((at_meet + at_join - at_first - at_second >= -allowed).all())
