"""An order in whole units, for data that are counted in them.

Rounding each product on its own can be poor: grades that stand in for each other may all round down, and under CVaR
the cost may rise far faster on one side of an order than on the other. So a bounded search goes on from there.
Where a gap remains, the whole order that it finds can even beat the fractional one.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bench.checking.gaps import rounding_error
from bench.planning.evaluation import Costs, scenario_count
from bench.planning.optimum import Optimum
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.greedy import greedy_prices
from instances.arrays import Floats

NEARLY_WHOLE = 1e-3  # the finest quantity that the text shows
_SEARCH_WORK = 300_000_000  # scenarios × products, over all the orders that the search tries
_SEARCH_ORDERS = 1000
_NEIGHBOURS = 20_000  # all of them for up to nine products, and every pair of products for up to 100


def whole_units(history: Decomposition, optimum: Optimum, costs_of: Callable[[Floats], Costs]) -> dict[str, Any] | None:
    """A whole order near `optimum` and its exact costs, or None unless both histories and the stock are whole."""
    problem = history.problem
    if any((values % 1).any() for values in (history.capacity, history.demand, problem.on_hand)):
        return None
    order = optimum.order.round()
    if np.abs(order - optimum.order).max() > NEARLY_WHOLE:
        order = _best_whole_order(history, optimum, lambda candidate: costs_of(candidate).objective)
    return {
        "order_quantity": dict(zip(problem.names, map(int, order - problem.on_hand), strict=True)),
        "expected_cost": costs_of(order).expected,
        "risk_cost": costs_of(order).objective,
    }


def _best_whole_order(history: Decomposition, optimum: Optimum, cost_of: Callable[[Floats], float]) -> Floats:
    """Round, and then move to any neighbour that costs less, until none does or the budget is spent."""
    on_hand, noise = history.problem.on_hand, rounding_error(history.magnitudes.terms)
    steps = np.array(list(itertools.islice(_steps(len(on_hand)), _NEIGHBOURS)))
    best = optimum.order.round()
    tried = {tuple(best)}

    def untried_neighbours() -> Iterator[Floats]:
        orders = _nearest_first(np.maximum(best + steps, on_hand), optimum.order)
        return (order for order in orders if tuple(order) not in tried)

    neighbours = untried_neighbours()
    for _ in range(_budget(history)):
        order = next(neighbours, None)
        if order is None or cost_of(best) <= optimum.lower_bound + optimum.tolerance:
            break
        tried.add(tuple(order))
        if cost_of(order) < cost_of(best) - noise:
            best = order
            neighbours = untried_neighbours()
    return best


def _budget(history: Decomposition) -> int:
    """How many orders the search may cost: 56 for ten products and 730 × 730 rows, and none at 7,300 × 7,300."""
    work = scenario_count(history) * history.problem.size
    if greedy_prices(history.problem) is None:
        work *= 10 * history.problem.size  # about what an LP in every scenario takes, beside the greedy rule
    return min(_SEARCH_WORK // work, _SEARCH_ORDERS)


def _nearest_first(orders: Floats, exact: Floats) -> Floats:
    """`orders` by their distance from `exact`. Running totals count too, since better grades serve the ones below."""
    excess = orders - exact
    return orders[np.argsort((excess**2 + excess.cumsum(axis=1) ** 2).sum(axis=1), kind="stable")]


def _steps(size: int) -> Iterator[Floats]:
    """Every way to move some products by one unit, the fewest products first."""
    for count in range(1, size + 1):
        for products in itertools.combinations(range(size), count):
            for signs in itertools.product((1, -1), repeat=count):
                step = np.zeros(size)
                step[list(products)] = signs
                yield step
