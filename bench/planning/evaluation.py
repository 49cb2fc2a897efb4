"""What an order does in the original problem (5.1), on every scenario of a history."""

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


def scenario_count(decomposition: Decomposition) -> int:
    """How many equally likely scenarios the rows make."""
    return len(decomposition.capacity) * decomposition.demands_per_row


def cost_function(decomposition: Decomposition) -> Callable[[Floats], Costs]:
    """The exact costs of an order. It remembers them, since each takes a pass over all scenarios."""
    remembered = functools.cache(lambda order: _exact_costs(decomposition, np.array(order)))
    return lambda order: remembered(tuple(order))


def _exact_costs(decomposition: Decomposition, order: Floats) -> Costs:
    problem, risk, per_row = decomposition.problem, decomposition.risk, decomposition.demands_per_row
    stock, ordering = np.minimum(order, decomposition.caps), problem.order_cost @ order - problem.on_hand_credit
    # Only a quantile needs all costs at once.
    kept, total = np.empty((0 if risk.is_mean else len(stock), per_row)), 0.0
    for chunk in row_chunks(len(stock), per_row * problem.size):
        costs, _ = decomposition.costs_and_slopes(stock[chunk], chunk)
        total += costs.sum()
        if not risk.is_mean:
            kept[chunk] = costs
    expected = float(ordering + total / scenario_count(decomposition))
    if risk.is_mean:
        return Costs(expected, expected)
    thresholds = risk.thresholds(kept.ravel(), reorder=True)
    batches = (kept[chunk] for chunk in row_chunks(*kept.shape))
    return Costs(expected, float(ordering + risk.of_batches(batches, thresholds)))


def expected_flows(decomposition: Decomposition, order: Floats) -> Floats:
    """The mean units of each product (row) that serve each class (column)."""
    arcs = decomposition.problem.arcs
    total = np.zeros(len(arcs.products))
    for stock, demand, count in _scenario_groups(decomposition, np.minimum(order, decomposition.caps)):
        for chunk in row_chunks(len(demand), len(total)):
            total += count * decomposition.recourse.flows(stock[chunk], demand[chunk]).sum(axis=0)
    flows = np.zeros((decomposition.problem.size,) * 2)
    flows[arcs] = total / scenario_count(decomposition)
    return flows


def _scenario_groups(decomposition: Decomposition, stock: Floats) -> Iterator[tuple[Floats, Floats, int]]:
    """All scenarios in groups: a row of stock and of demand for each, and how often the group occurs."""
    demands = decomposition.demands_of(slice(None))
    if decomposition.demands_per_row < len(decomposition.demand):
        yield np.repeat(stock, decomposition.demands_per_row, axis=0), demands.reshape(-1, stock.shape[1]), 1
        return
    # Every row meets all demands, so rows with equal stock are solved once.
    for level, count in zip(*np.unique(stock, axis=0, return_counts=True), strict=True):
        yield np.broadcast_to(level, demands[0].shape), demands[0], count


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
