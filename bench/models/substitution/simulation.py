"""The simulated cost of an order, on scenarios that no LP has seen.

Draws depend on the seed, N and the distribution alone. So every order of an instance meets the same
scenarios, and so does every instance with the same distributions, which lets a worker keep them.
"""

import re
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bench.models.estimates import Estimate, estimate
from formulations.substitution.recourse import recourse_for
from formulations.substitution.tiles import Tiled
from instances.arrays import Floats, checked_array
from instances.errors import InputError
from instances.seeding import random_stream
from instances.substitution.distributions import Distribution
from instances.substitution.given import Uncertainty, by_name, exact_content
from instances.substitution.problem import SubstitutionProblem

_CHUNK_DRAWS = 2**19
_BATCH_SCENARIOS = 2**15  # whose costs stay in the processor's cache
_KEPT_BYTES = 200e6  # for the latest draws of capacity, and as much again for those of demand
_MOST_KEPT = 16  # sets of draws
_SPARE_BYTES = 165e6  # earlier draws are kept too, while all together take less than this
# What a repr shows differently in each process: an address, or the order in a set of strings.
_UNSTABLE = re.compile(r"\b0x[0-9a-fA-F]{6,}|\{(?=[^{}:]*,)[^{}:]*'[^{}:]*\}")


class _KeptDraws(NamedTuple):
    role: str
    size_in_bytes: int  # of all the draws
    chunks: dict[int, Tiled]  # by first scenario


_kept: dict[str, _KeptDraws] = {}  # by all that the draws depend on; the last used comes last
_keeping = threading.Lock()


def simulate(
    problem: SubstitutionProblem,
    order: ArrayLike,
    capacity: Any,
    demand: Any,
    scenarios: int = 1_000_000,
    seed: int = 0,
    *,
    paired: bool = False,
) -> Estimate:
    """The expected total cost (5.1) of the order-up-to levels `order`.

    `capacity`, `demand` and `paired` are as for a `SubstitutionInstance`.
    """
    return estimate(simulated_costs(problem, order, Uncertainty.of(problem, capacity, demand, paired), scenarios, seed))


def checked_order(problem: SubstitutionProblem, order: ArrayLike, given: Uncertainty) -> Floats:
    """Return `order` as an array, or raise an `InputError` if it is no possible order."""
    order = checked_array("order", by_name(order, problem), (problem.size,))
    if (order < problem.on_hand - 1e-6 * (given.demand.high + problem.on_hand)).any():
        raise InputError("an order-up-to level cannot be below the stock on hand")
    return order


def simulated_costs(
    problem: SubstitutionProblem, order: ArrayLike, given: Uncertainty, scenarios: int, seed: int
) -> Iterator[Floats]:
    """The total cost in each scenario, in batches."""
    order, recourse = checked_order(problem, order, given), recourse_for(problem)
    ordering_cost = problem.order_cost @ order - problem.on_hand_credit
    shared = "paired" if given.is_paired else None  # one stream picks the same rows of both
    for capacities, demands in zip(
        draws("capacity", given.capacity, problem.size, scenarios, seed, shared),
        draws("demand", given.demand, problem.size, scenarios, seed, shared),
        strict=True,
    ):
        for batch in zip(capacities.batches(_BATCH_SCENARIOS), demands.batches(_BATCH_SCENARIOS), strict=True):
            costs = recourse.costs(order, *batch)
            costs += ordering_cost
            yield costs


def draws(
    role: str, distribution: Distribution, size: int, scenarios: int, seed: int, stream: str | None = None
) -> Iterator[Tiled]:
    """Chunks of draws. Single precision halves the memory; costs are summed in double."""
    labels = (seed, "simulation", stream or role, _stream_label(distribution), size)
    parameters = exact_content(distribution)
    may_keep = parameters is not None
    chunks = _kept_draws(role, repr((role, labels, parameters, scenarios)), 4 * size * scenarios) if may_keep else {}
    step = max(_CHUNK_DRAWS // size, 128)
    for start in range(0, scenarios, step):
        chunk = chunks.get(start)
        if chunk is None:
            count = min(step, scenarios - start)
            sample = np.asarray(distribution.sample(random_stream(*labels, start), count, size))
            if sample.shape != (count, size):  # the kernels check no index
                raise InputError(f"a sample of {role} should have the shape {(count, size)}, not {sample.shape}")
            chunk = Tiled.of(sample, np.float32)
            if may_keep and (start + step) * size * chunk.tiles.itemsize <= _KEPT_BYTES:
                chunks[start] = chunk
        yield chunk


def _stream_label(distribution: Distribution) -> str:
    """Name a distribution's random stream, alike in every process. Two distributions may share a stream."""
    description = repr(distribution)
    return "unnamed" if _UNSTABLE.search(description) else description


def _kept_draws(role: str, key: str, size_in_bytes: int) -> dict[int, Tiled]:
    """The chunks that are kept under `key`, once others have made room: the oldest of the same role first."""
    with _keeping:
        _kept[key] = _kept.pop(key, _KeptDraws(role, size_in_bytes, {}))
        latest = {each.role: its_key for its_key, each in _kept.items()}.values()
        earlier = [each for each in _kept if each not in latest]
        # The study goes through all demands again for each capacity, so a new capacity must not push them out.
        for old_key in sorted(earlier, key=lambda each: _kept[each].role != role):
            if sum(each.size_in_bytes for each in _kept.values()) > _SPARE_BYTES or len(_kept) > _MOST_KEPT:
                del _kept[old_key]
        return _kept[key].chunks
