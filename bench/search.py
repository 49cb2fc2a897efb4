"""A bounded search on the original, non-convex problem, for when the transformed bound is not attained."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bench.verification import TOLERANCE
from instances.arrays import Floats


def improved_decision(
    cost_of: Callable[[Floats], float],
    starts: Iterable[Floats],
    stops: Iterable[Floats],
    box: tuple[Floats, Floats],
    good_enough: float,
    budget: int,
) -> tuple[Floats, float]:
    """The best decision seen, and its cost. Ends at the first that is `good_enough`, or after `budget` tries.

    It tries the `starts`, then each component's `stops`, then ever smaller steps along each axis within `box`.
    """
    best, best_cost = None, np.inf

    def candidates() -> Iterator[Floats]:
        yield from starts
        assert best is not None
        for component, levels in enumerate(stops):
            yield from (np.where(np.arange(len(best)) == component, level, best) for level in levels)
        steps = np.diag(box[1] - box[0]) / 2
        while steps.max() > TOLERANCE * (box[1] - box[0]).max():
            before = best_cost
            yield from (np.clip(best + step, *box) for step in (*-steps, *steps))
            steps /= 2 if best_cost == before else 1

    for decision in itertools.islice(candidates(), budget):
        if (cost := cost_of(decision)) < best_cost or best is None:
            best, best_cost = decision, cost
        if best_cost <= good_enough:
            break
    assert best is not None
    return best, best_cost


def stopping_levels(taken: Floats, caps: Floats) -> list[Floats]:
    """For each component, the levels below its highest at which the transformed solution takes less than it could."""
    stopped = taken < np.minimum(caps, taken.max(axis=0))
    return [np.unique(levels[mask]) for levels, mask in zip(taken.T, stopped.T, strict=True)]
