"""A bounded search on the original, non-convex problem, for when the transformed bound is not attained."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bench.checking.residuals import TOLERANCE
from instances.arrays import Floats


def improved_decision(
    cost_of: Callable[[Floats], float],
    starts: Iterable[Floats],
    stops: Iterable[Floats],
    box: tuple[Floats, Floats],
    good_enough: float,
    budget: int,
) -> tuple[Floats, float]:
    """The best decision seen, and its cost.

    Unless the best of `starts` is `good_enough`, it makes up to `budget` more tries: each component's `stops`, and then
    ever smaller steps along each axis within `box`.
    """
    low, high = box
    starts = list(starts)
    costs = [cost_of(start) for start in starts]
    best_cost = min(costs)
    best = starts[costs.index(best_cost)]

    def candidates() -> Iterator[Floats]:
        for component, levels in enumerate(stops):
            yield from (np.where(np.arange(len(best)) == component, level, best) for level in levels)
        steps = np.diag(high - low) / 2
        while steps.max() > TOLERANCE * (high - low).max():
            before = best_cost
            yield from (np.clip(best + step, low, high) for step in (*-steps, *steps))
            steps /= 2 if best_cost == before else 1

    for decision in itertools.islice(candidates(), budget):
        if best_cost <= good_enough:
            break
        if (cost := cost_of(decision)) < best_cost:
            best, best_cost = decision, cost
    return best, best_cost


def stopping_levels(taken: Floats, caps: Floats) -> list[Floats]:
    """For each component, the levels below its highest at which the transformed solution takes less than it could."""
    stopped = taken < np.minimum(caps, taken.max(axis=0))
    return [np.unique(levels[mask]) for levels, mask in zip(taken.T, stopped.T, strict=True)]
