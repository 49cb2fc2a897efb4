"""The recourse LP (5.2) for any substitution costs, solved as a transportation problem.

    min Σ s̃ᵢⱼ wᵢⱼ   subject to   Σⱼ wᵢⱼ ≤ vᵢ,   Σᵢ wᵢⱼ ≤ dⱼ,   w ≥ 0

Successive shortest paths solve this LP exactly, duals included, in microseconds. A general solver's
set-up alone takes longer, and a plan solves it millions of times.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import compiled
from formulations.substitution.tiles import Tiled, row_chunks
from instances.arrays import Floats
from instances.substitution.problem import SubstitutionProblem


class _Solved(NamedTuple):
    """One row for each scenario."""

    costs: Floats
    slopes: Floats
    flows: Floats  # products × classes each; only the last scenario's, unless they were asked for


class TransportRecourse:
    """`Recourse` for every problem."""

    def __init__(self, problem: SubstitutionProblem) -> None:
        self._problem = problem

    def costs(self, order: Floats, capacity: Tiled, demand: Tiled) -> Floats:
        return self._solve(np.minimum(order, self._problem.on_hand + capacity.rows()), demand.rows()).costs

    def costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        shape = (len(stock), len(demand))
        costs, slopes, _ = self._solve(np.repeat(stock, shape[1], axis=0), np.tile(demand, (shape[0], 1)))
        return costs.reshape(shape), slopes.reshape(*shape, -1).transpose(0, 2, 1)

    def paired_costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        costs, slopes, _ = self._solve(stock, demand)
        return costs, slopes

    def mean_costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        costs, slopes = np.empty(len(stock)), np.empty(stock.shape)
        for chunk in row_chunks(len(stock), demand.size):
            costs[chunk], slopes[chunk] = (each.mean(axis=-1) for each in self.costs_and_slopes(stock[chunk], demand))
        return costs, slopes

    def flows(self, stock: Floats, demand: Floats) -> Floats:
        products, classes = self._problem.arcs
        return self._solve(stock, demand, keep_flows=True).flows[:, products, classes]

    def _solve(self, stock: Floats, demand: Floats, keep_flows: bool = False) -> _Solved:
        problem = self._problem
        stock, demand = (np.array(side, dtype=np.float64, order="C") for side in (stock, demand))
        flows = np.empty((len(stock) if keep_flows else 1, problem.size, problem.size))
        savings, stock_value = _solve_all(np.ascontiguousarray(-problem.net_flow_cost.T), stock, demand, flows)
        costs = stock @ problem.stock_cost + demand @ problem.shortage_cost - savings
        return _Solved(costs, problem.stock_cost - stock_value, flows.transpose(0, 2, 1))


@compiled()
def _solve_all(gain: Floats, stock: Floats, demand: Floats, flows: Floats) -> tuple[Floats, Floats]:
    """Maximise Σ gain·flow in each scenario; both are indexed [class, product]. Returns that, and the stock's duals.

    Classes join one at a time, as the `root`. Each takes the cheapest augmenting path, by Dijkstra's method on
    reduced costs, to a product with stock left or to a class that had better go short. Throughout, the duals keep
    every reduced cost  class_value[j] + value[i] − gain[j, i]  at least 0, and at 0 where there is flow.
    """
    count, size = demand.shape
    savings, stock_values = np.zeros(count), np.zeros((count, size))
    left, class_value = np.empty(size), np.empty(size)
    product_distance, class_distance = np.empty(size), np.empty(size)
    product_from, class_from = np.empty(size, np.int64), np.empty(size, np.int64)  # the step before, on the path
    settled = np.empty(size, np.bool_)
    flow, value = flows[0], np.empty(size)  # those of the scenario at hand

    # The steps are closures because Numba counts references to every array that is passed, which costs up to 30%.
    def shortest_path(root: int) -> tuple[float, int, int]:
        """Dijkstra's method from class `root`, which fills in the distances. Returns (length, short_class, end).

        The path ends at the product `end`, which has stock left, or if that is −1 by leaving `short_class` short.
        """
        for i in range(size):
            product_distance[i] = class_value[root] + value[i] - gain[root, i]
            product_from[i], settled[i], class_distance[i] = root, False, np.inf
        class_distance[root] = 0.0
        length, short_class, end = class_value[root], root, -1
        while True:
            nearest, distance = -1, length
            for i in range(size):
                if not settled[i] and product_distance[i] < distance:
                    nearest, distance = i, product_distance[i]
            if nearest < 0:
                break
            if left[nearest] > 0:
                length, end = distance, nearest
                break
            # The product is used up, so a class that it serves must go short or turn to another product.
            settled[nearest] = True
            for j in range(root):
                if flow[j, nearest] > 0 and class_distance[j] == np.inf:
                    class_distance[j], class_from[j] = distance, nearest
                    if distance + class_value[j] < length:
                        length, short_class = distance + class_value[j], j
                    for i in range(size):
                        through = distance + class_value[j] + value[i] - gain[j, i]
                        if not settled[i] and through < product_distance[i]:
                            product_distance[i], product_from[i] = through, j
        return length, short_class, end

    def update_duals(length: float) -> None:
        """Shift the duals of all that is nearer than `length`, so that the path's reduced costs become 0."""
        for i in range(size):
            if settled[i]:
                value[i] += max(length - product_distance[i], 0.0)
            if class_distance[i] < length:
                class_value[i] -= length - class_distance[i]

    def augment(root: int, short_class: int, end: int, need: float) -> float:
        """Send as much of `need` along the path as it can carry, and return that amount."""
        last = short_class if end < 0 else product_from[end]
        moved, j = (need if end < 0 else min(need, left[end])), last
        while j != root:
            moved = min(moved, flow[j, class_from[j]])
            j = product_from[class_from[j]]
        if end >= 0:
            flow[last, end] += moved
            left[end] -= moved
        j = last
        while j != root:
            i = class_from[j]
            flow[j, i] -= moved
            j = product_from[i]
            flow[j, i] += moved
        return moved

    for s in range(count):
        flow, value = flows[min(s, len(flows) - 1)], stock_values[s]
        flow[:] = 0
        left[:] = stock[s]
        for root in range(size):
            class_value[root] = 0.0
            for i in range(size):
                class_value[root] = max(class_value[root], gain[root, i] - value[i])
            need = demand[s, root]
            while need > 0 and class_value[root] > 0:
                length, short_class, end = shortest_path(root)
                update_duals(length)
                if end < 0 and short_class == root:
                    break
                need -= augment(root, short_class, end, need)
        for j in range(size):
            for i in range(size):
                if flow[j, i] > 0:
                    savings[s] += gain[j, i] * flow[j, i]
    return savings, stock_values
