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
from formulations.lanes import WIDTH, Lanes, is_at_most, load, minimum, store
from formulations.substitution.tiles import Tiled
from instances.arrays import Floats, Ints
from instances.substitution.problem import SubstitutionProblem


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

        pairs, window_node = _minimum_network(problem.size + 1, first, stop)
        weight = np.bincount(window_node, width, problem.size + 1 + len(pairs)).astype(float)
        # Σ width·(C_{first−1} − Σ_{window} d) is linear, so it joins the costs of stock and demand.
        index = np.arange(problem.size)[:, None]
        stock_cost = problem.stock_cost + (index < first) @ width
        demand_cost = problem.shortage_cost - (index < stop) @ width
        self._network = (pairs, weight, stock_cost, demand_cost)

    def costs(self, order: Floats, capacity: Tiled, demand: Tiled) -> Floats:
        levels = (np.array(order), np.array(self._problem.on_hand))
        return _paired_costs(*self._network, *levels, capacity.tiles, demand.tiles).ravel()[: demand.scenarios]

    def costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        costs, slopes = self._crossed(stock, demand, add_up=False)
        return costs[:, : len(demand)], slopes[..., : len(demand)]

    def paired_costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        # The network sees only v − d, so v can move to the side of demand.
        *_, stock_cost, demand_cost = self._network
        costs, slopes = self.costs_and_slopes(np.zeros((1, self._problem.size)), demand - stock)
        return costs[0] + stock @ (stock_cost + demand_cost), slopes[0].T

    def mean_costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        costs, slopes = self._crossed(stock, demand, add_up=True)
        lanes = np.full(WIDTH, 1 / len(demand))
        return costs @ lanes, slopes.reshape(-1, WIDTH).dot(lanes).reshape(stock.shape)

    def _crossed(self, stock: Floats, demand: Floats, add_up: bool) -> tuple[Floats, Floats]:
        return _crossed_costs(*self._network, np.array(stock, order="C"), Tiled.of(demand).tiles, len(demand), add_up)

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


@compiled(inline="always")
def _run_network(pairs: Ints, weight: Floats, nodes: Floats, cost: Lanes) -> Lanes:
    """Fill the inner nodes from the leaves, and return `cost` less their weighted sum."""
    leaves = len(weight) - len(pairs)
    node = load(nodes, leaves - 1, 0)
    for k in range(len(pairs)):
        older, newer = min(pairs[k, 0], pairs[k, 1]), max(pairs[k, 0], pairs[k, 1])
        if newer != leaves + k - 1:  # mostly it is the last node made, which is still in the registers
            node = load(nodes, newer, 0)
        node = minimum(load(nodes, older, 0), node)
        store(nodes, leaves + k, 0, node)
        cost = cost - weight[leaves + k] * node
    return cost


@compiled(fastmath={"contract"})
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
    """The kernel of `Recourse.costs`: each scenario of capacity with its own of demand, a tile at a time."""
    tiles, size, _ = demand.shape
    costs, nodes = np.empty((tiles, WIDTH)), np.zeros((len(weight), WIDTH))
    for tile in range(tiles):
        limits, demands = capacity[tile], demand[tile]
        cost = surplus = load(nodes, 0, 0)  # C₀ = 0
        for i in range(size):
            stock, wanted = minimum(order[i], on_hand[i] + load(limits, i, 0)), load(demands, i, 0)
            surplus = surplus + (stock - wanted)
            store(nodes, i + 1, 0, surplus)
            cost = cost + stock_cost[i] * stock + demand_cost[i] * wanted
        store(costs, tile, 0, _run_network(pairs, weight, nodes, cost))
    return costs


@compiled(inline="always")
def _run_network_backwards(pairs: Ints, weight: Floats, nodes: Floats, share: Floats) -> None:
    """Find each node's `share` of the weighted sum. A node hands its own to whichever input was the smaller."""
    leaves = len(weight) - len(pairs)
    for k in range(len(weight)):
        store(share, k, 0, weight[k])
    handed = load(share, len(weight) - 1, 0)
    for k in range(len(pairs) - 1, -1, -1):
        left, right, next_node = pairs[k, 0], pairs[k, 1], leaves + k - 1
        to_left = handed * is_at_most(load(nodes, left, 0), load(nodes, right, 0))
        left_share = load(share, left, 0) + to_left
        store(share, left, 0, left_share)
        right_share = load(share, right, 0) + (handed - to_left)
        store(share, right, 0, right_share)
        # As on the way forward, the next node is mostly one that is still in the registers.
        handed = right_share if right == next_node else left_share if left == next_node else load(share, next_node, 0)


@compiled()
def _crossed_costs(
    pairs: Ints,
    weight: Floats,
    stock_cost: Floats,
    demand_cost: Floats,
    stock: Floats,
    demand: Floats,
    count: int,
    add_up: bool,
) -> tuple[Floats, Floats]:
    """The kernel of `Recourse.costs_and_slopes`: every row of stock with all `count` scenarios in the tiles of demand.

    With `add_up`, all tiles' results go into the same `WIDTH` columns.
    """
    tiles, size, _ = demand.shape
    is_scenario = (np.arange(tiles * WIDTH) < count).astype(np.float64).reshape(tiles, WIDTH)
    columns = WIDTH if add_up else tiles * WIDTH
    costs, slopes = np.zeros((len(stock), columns)), np.zeros((len(stock) * size, columns))
    nodes, share = np.zeros((len(weight), WIDTH)), np.zeros((len(weight), WIDTH))
    for m in range(len(stock)):
        for tile in range(tiles):
            demands, counts, at = demand[tile], load(is_scenario, tile, 0), 0 if add_up else tile * WIDTH
            cost = surplus = above = load(nodes, 0, 0)
            for i in range(size):
                wanted = load(demands, i, 0)
                surplus = surplus + (stock[m, i] - wanted)
                store(nodes, i + 1, 0, surplus)
                cost = cost + (stock_cost[i] * stock[m, i] + demand_cost[i] * wanted)
            store(costs, m, at, load(costs, m, at) + counts * _run_network(pairs, weight, nodes, cost))

            _run_network_backwards(pairs, weight, nodes, share)
            for i in range(size - 1, -1, -1):
                above = above + load(share, i + 1, 0)  # product i's stock is in every leaf after the i-th
                store(slopes, m * size + i, at, load(slopes, m * size + i, at) + counts * (stock_cost[i] - above))
    return costs, slopes.reshape(len(stock), size, columns)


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
