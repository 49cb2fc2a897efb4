"""The greedy rule for the recourse problem (5.2), and its cost in closed form.

When sᵢⱼ = σᵢ − σⱼ for i ≤ j, a unit of flow costs s̃ᵢⱼ = aᵢ − bⱼ, with aᵢ = σᵢ − hᵢ and bⱼ = σⱼ + pⱼ. If a
and b fall with the index (Assumption 5.1), it is optimal to take j = 1…N and serve class j from products
j, j−1, … while aᵢ < bⱼ.

That rule branches on the data, so it cannot run in SIMD lanes. Its cost can. At a price t the products with
aᵢ < t and the classes with bⱼ > t form a window first…last, and the rule moves as much within every window
as can be moved. By max-flow min-cut, with Cₙ = Σ_{i≤n} (vᵢ − dᵢ),

    Σ s̃ᵢⱼ wᵢⱼ = −∫ [ Σ_{j in window} dⱼ − C_{first−1} + min(C_{first−1}, …, C_last) ] dt.

There are at most 2N windows and they slide one way, so a fixed network of O(N) pairwise minima gives them
all. Running the network backwards gives a subgradient in v.
"""

import functools
from typing import NamedTuple

import numpy as np

from formulations.compiling import compiled
from instances.arrays import Floats, Ints
from instances.substitution.problem import SubstitutionProblem

_LANES = 512  # scenarios that go through the network together


class GreedyPrices(NamedTuple):
    """Prices, falling with the index, such that serving class j with product i saves bⱼ − aᵢ."""

    a: Floats
    b: Floats


def greedy_prices(problem: SubstitutionProblem) -> GreedyPrices | None:
    """The prices a and b if the greedy rule is exact for `problem`, and None otherwise."""
    costs, downward = problem.substitution_cost, np.tri(problem.size, dtype=bool).T
    if not np.array_equal(np.isfinite(costs), downward):
        return None
    sigma = costs[:, -1]
    a, b = sigma - problem.holding_cost, sigma + problem.shortage_cost
    rounding = 1e-13 * max(np.abs(a).max(), np.abs(b).max())
    additive = np.abs(costs - (sigma[:, None] - sigma))[downward].max() <= rounding
    if not (additive and (np.diff(a) <= rounding).all() and (np.diff(b) <= rounding).all()):
        return None
    return GreedyPrices(np.minimum.accumulate(a), np.minimum.accumulate(b))


class GreedyRecourse:
    """`Recourse` for the problems that have `greedy_prices`."""

    def __init__(self, problem: SubstitutionProblem, a: Floats, b: Floats) -> None:
        self._problem, self._a, self._b = problem, a, b
        prices = np.unique(np.concatenate([a, b]))
        first = (a > prices[:-1, None]).sum(axis=1)
        stop = (b >= prices[1:, None]).sum(axis=1)
        is_open = first < stop
        first, stop, width = first[is_open][::-1], stop[is_open][::-1], np.diff(prices)[is_open][::-1]

        self._pairs, window_node = _minimum_network(problem.size + 1, first, stop)
        self._weight = np.bincount(window_node, width, problem.size + 1 + len(self._pairs)).astype(float)
        # Σ width·(C_{first−1} − Σ_{window} d) is linear, so it joins the costs of stock and demand.
        index = np.arange(problem.size)[:, None]
        self._stock_cost = problem.stock_cost + (index < first) @ width
        self._demand_cost = problem.shortage_cost - (index < stop) @ width

    def costs(self, order: Floats, capacity: np.ndarray, demand: np.ndarray) -> Floats:
        network = (self._pairs, self._weight, self._stock_cost, self._demand_cost)
        return _paired_costs(*network, np.array(order), np.array(self._problem.on_hand), capacity, demand)

    def costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        network = (self._pairs, self._weight, self._stock_cost, self._demand_cost)
        return _crossed_costs(*network, np.array(stock, order="C"), np.array(demand.T, order="C"))

    def flows(self, stock: Floats, demand: Floats) -> Floats:
        return _greedy_flows(self._a, self._b, np.array(stock, order="C"), np.array(demand, order="C"))


def _minimum_network(leaves: int, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Pairs such that node `leaves + k` is the smaller of `pairs[k]`, and the node of each window's minimum.

    A window is a suffix that ends at a pivot plus a prefix that starts there. Both ends only move up.
    """
    pairs: list[tuple[int, int]] = []

    def smaller(left: int, right: int) -> int:
        pairs.append((left, right))
        return leaves + len(pairs) - 1

    window_node: list[int] = []
    pivot = prefix = reached = previous_low = previous_high = -1
    suffix: dict[int, int] = {}
    for low, high in zip(first.tolist(), last.tolist(), strict=True):
        if low == previous_low:
            window_node.append(functools.reduce(smaller, range(previous_high + 1, high + 1), window_node[-1]))
        elif low > pivot or high - low <= 2 * (high - reached):  # a new pivot costs little more than catching up
            pivot = prefix = reached = high
            suffix = {pivot: pivot}
            for leaf in range(pivot - 1, low - 1, -1):
                suffix[leaf] = smaller(leaf, suffix[leaf + 1])
            window_node.append(suffix[low])
        else:
            prefix, reached = functools.reduce(smaller, range(reached + 1, high + 1), prefix), high
            window_node.append(suffix[low] if high == pivot else smaller(suffix[low], prefix))
        previous_low, previous_high = low, high
    return np.array(pairs, dtype=np.int64).reshape(-1, 2), np.array(window_node, dtype=np.int64)


@compiled(fastmath={"nnan", "nsz"})
def _run_network(pairs: Ints, weight: Floats, nodes: Floats, cost: Floats) -> None:
    """Fill the inner nodes from the leaves, and take their weighted sum off `cost`."""
    leaves = len(weight) - len(pairs)
    for k in range(len(pairs)):
        left, right, node = nodes[pairs[k, 0]], nodes[pairs[k, 1]], nodes[leaves + k]
        node_weight = weight[leaves + k]
        for lane in range(len(cost)):
            node[lane] = min(left[lane], right[lane])
            cost[lane] -= node_weight * node[lane]


@compiled(fastmath={"nnan", "nsz"})
def _paired_costs(
    pairs: Ints,
    weight: Floats,
    stock_cost: Floats,
    demand_cost: Floats,
    order: Floats,
    on_hand: Floats,
    capacity: np.ndarray,
    demand: np.ndarray,
) -> Floats:
    """The kernel of `Recourse.costs`: each column of capacity with its own column of demand."""
    size, count = demand.shape
    costs = np.zeros(count)
    nodes = np.zeros((len(weight), _LANES))
    for start in range(0, count, _LANES):
        cost = costs[start : start + _LANES]
        for i in range(size):
            limit, wanted = capacity[i, start : start + _LANES], demand[i, start : start + _LANES]
            before, after = nodes[i], nodes[i + 1]
            target, held, per_stock, per_demand = order[i], on_hand[i], stock_cost[i], demand_cost[i]
            for lane in range(len(cost)):
                stock = min(target, held + limit[lane])
                after[lane] = before[lane] + (stock - wanted[lane])
                cost[lane] += per_stock * stock + per_demand * wanted[lane]
        _run_network(pairs, weight, nodes, cost)
    return costs


@compiled(fastmath={"nnan", "nsz"})
def _crossed_costs(
    pairs: Ints, weight: Floats, stock_cost: Floats, demand_cost: Floats, stock: Floats, demand: Floats
) -> tuple[Floats, Floats]:
    """The kernel of `Recourse.costs_and_slopes`: every row of stock with every column of demand."""
    size, count = demand.shape
    costs, slopes = np.zeros((len(stock), count)), np.empty((len(stock), size, count))
    nodes = np.zeros((len(weight), min(count, _LANES)))
    share = np.empty_like(nodes)
    for m in range(len(stock)):
        for start in range(0, count, _LANES):
            cost = costs[m, start : start + _LANES]
            lanes = len(cost)
            for i in range(size):
                wanted, before, after = demand[i, start : start + _LANES], nodes[i], nodes[i + 1]
                held, per_stock, per_demand = stock[m, i], stock_cost[i], demand_cost[i]
                for lane in range(lanes):
                    after[lane] = before[lane] + (held - wanted[lane])
                    cost[lane] += per_stock * held + per_demand * wanted[lane]
            _run_network(pairs, weight, nodes, cost)

            # Each node hands its weight to whichever input was the smaller.
            for k in range(len(weight)):
                share[k, :lanes] = weight[k]
            for k in range(len(pairs) - 1, -1, -1):
                left, right, handed = nodes[pairs[k, 0]], nodes[pairs[k, 1]], share[size + 1 + k]
                left_share, right_share = share[pairs[k, 0]], share[pairs[k, 1]]
                for lane in range(lanes):
                    to_left = handed[lane] * (left[lane] <= right[lane])
                    left_share[lane] += to_left
                    right_share[lane] += handed[lane] - to_left
            for i in range(size - 1, -1, -1):
                slope, above, below = slopes[m, i, start : start + _LANES], share[i + 1], share[i]
                per_stock = stock_cost[i]
                for lane in range(lanes):
                    slope[lane] = per_stock - above[lane]
                    below[lane] += above[lane]
    return costs, slopes


@compiled()
def _greedy_flows(a: Floats, b: Floats, stock: Floats, demand: Floats) -> Floats:
    """The flows of the greedy rule, scenarios × arcs. Uses up `stock`."""
    count, size = demand.shape
    flows = np.zeros((count, size * (size + 1) // 2))
    for s in range(count):
        for j in range(size):
            need, i = demand[s, j], j
            while i >= 0 and need > 0 and a[i] < b[j]:
                moved = min(need, stock[s, i])
                flows[s, i * size - i * (i + 1) // 2 + j] = moved
                stock[s, i] -= moved
                need -= moved
                i -= 1
    return flows
