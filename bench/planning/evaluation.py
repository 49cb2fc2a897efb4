"""What an order does in the original problem (5.1), on every capacity row with every demand row."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from formulations.substitution.decomposition import Decomposition
from formulations.substitution.tiles import row_chunks
from instances.arrays import Floats


class Costs(NamedTuple):
    """What an order costs, ordering included."""

    expected: float
    objective: float  # the risk measure, which is the expected cost if there is none


def cost_function(decomposition: Decomposition) -> Callable[[Floats], Costs]:
    """The exact costs of an order. It remembers them, since each takes a pass over all scenarios."""
    remembered = functools.cache(lambda order: _exact_costs(decomposition, np.array(order)))
    return lambda order: remembered(tuple(order))


def _exact_costs(decomposition: Decomposition, order: Floats) -> Costs:
    problem, risk, scenarios = (
        decomposition.problem,
        decomposition.risk,
        len(decomposition.caps) * len(decomposition.demand),
    )
    stock, ordering = np.minimum(order, decomposition.caps), problem.order_cost @ order - problem.on_hand_credit
    # Only a quantile needs all costs at once.
    kept, total = np.empty((0 if risk.is_mean else len(stock), len(decomposition.demand))), 0.0
    for chunk in row_chunks(len(stock), decomposition.demand.size):
        costs, _ = decomposition.recourse.costs_and_slopes(stock[chunk], decomposition.demand)
        total += costs.sum()
        if not risk.is_mean:
            kept[chunk] = costs
    expected = float(ordering + total / scenarios)
    if risk.is_mean:
        return Costs(expected, expected)
    thresholds = risk.thresholds(kept.ravel(), reorder=True)
    batches = (kept[chunk] for chunk in row_chunks(*kept.shape))
    return Costs(expected, float(ordering + risk.of_batches(batches, thresholds)))


def expected_flows(decomposition: Decomposition, order: Floats) -> Floats:
    """The mean units of each product (row) that serve each class (column)."""
    stock, demand, arcs = np.minimum(order, decomposition.caps), decomposition.demand, decomposition.problem.arcs
    levels, counts = np.unique(stock, axis=0, return_counts=True)
    total = np.zeros(len(arcs.products))
    for level, count in zip(levels, counts, strict=True):
        for chunk in row_chunks(len(demand), len(total)):
            stocks = np.broadcast_to(level, demand[chunk].shape)
            total += count * decomposition.recourse.flows(stocks, demand[chunk]).sum(axis=0)
    flows = np.zeros((decomposition.problem.size,) * 2)
    flows[arcs] = total / (len(stock) * len(demand))
    return flows


def simple_orders(decomposition: Decomposition) -> Iterator[tuple[str, Floats]]:
    """The names and orders of two rules that ignore capacity and substitution."""
    problem, demand = decomposition.problem, decomposition.demand
    yield "mean_demand", np.maximum(demand.mean(axis=0), problem.on_hand)
    # The newsvendor's level is the quantile (p − c) / (p + h) of demand, or nothing if a sale does not pay.
    margin = problem.shortage_cost - problem.order_cost - problem.receipt_cost
    levels = [
        np.quantile(column, min(gain / spread, 1), method="inverted_cdf") if gain > 0 else 0.0
        for column, gain, spread in zip(demand.T, margin, problem.shortage_cost + problem.holding_cost, strict=True)
    ]
    yield "newsvendor", np.maximum(levels, problem.on_hand)
