"""The newsvendor baseline: each product ordered for itself, under its random capacity, with no substitution.

With no stock on hand, one product's cost (5.1) is  cₒy + E[c̃v + pD − (p + h)(v ∧ D)]  for v = y ∧ K. A layer of the
order at height t arrives if K > t, and is sold if D > t too. With w the part taken of each layer b,

    min  cₒᵀy + Σᵢ Σ_b P(K > t_b) · (c̃ᵢ − (pᵢ + hᵢ) P(D > t_b)) · wᵢ_b  + pᵀE[D]
    s.t. yᵢ = Σ_b wᵢ_b,    0 ≤ wᵢ_b ≤ the layer's thickness

The probabilities are exact means over each layer, so nothing is sampled. They fall with t, so the layers that pay are
the lowest, and the LP needs no rows to keep them in order. Substitution can only lower the cost of its order.
"""

import numpy as np

from formulations.program import LinearProgram, ProgramBuilder, Size, join_blocks
from formulations.substitution.lifting import cost_of_no_sales
from instances.arrays import Floats
from instances.errors import InputError
from instances.substitution.distributions import Distribution
from instances.substitution.given import for_each_product, marginals_of
from instances.substitution.problem import SubstitutionProblem

_LAYERS = 400  # across the distributions' range, which in the study gives orders to the nearest quarter of a unit


def build_newsvendor(problem: SubstitutionProblem, capacity: Distribution, demand: Distribution) -> LinearProgram:
    """Build the LP above. The order is column block "order"."""
    if problem.on_hand.any():
        raise InputError("the newsvendor LP is for a problem with no stock on hand")
    layers_of_each = for_each_product(_layers, *(marginals_of(each, problem.size) for each in (capacity, demand)))
    thickness, arrives, is_wanted, mean_demand = map(np.array, zip(*layers_of_each, strict=True))
    gain_of_a_sale = problem.shortage_cost + problem.holding_cost
    layer_cost = arrives * (problem.stock_cost[:, None] - gain_of_a_sale[:, None] * is_wanted)

    builder = ProgramBuilder()
    builder.constant = cost_of_no_sales(problem, mean_demand)
    order = builder.add_columns("order", problem.size, cost=problem.order_cost)
    layers = builder.add_columns("layers", layer_cost.shape, cost=layer_cost, upper=thickness)
    rows = builder.add_rows("order", problem.size, lower=0.0, upper=0.0)
    builder.add_entries(rows, order)
    builder.add_entries(rows[:, None], layers, -1.0)
    return builder.build()


def _layers(capacity: Distribution, demand: Distribution) -> tuple[Floats, Floats, Floats, float]:
    """One product's layers: their thickness, P(K > t) and P(D > t). Then E[D]."""
    # One more layer holds all that is sure to arrive and to be sold, and the last reaches the largest capacity.
    bottom, top = min(capacity.low, demand.low), min(capacity.high, demand.high)
    heights = np.append(0, np.linspace(bottom or top / (_LAYERS + 1), top, _LAYERS + 1))
    heights[-1] = capacity.high
    thickness, excess_demand = np.diff(heights), demand.expected_excess(heights)
    arrives = -np.diff(capacity.expected_excess(heights)) / thickness
    return thickness, arrives, -np.diff(excess_demand) / thickness, excess_demand[0]


def newsvendor_solution(lp: LinearProgram) -> tuple[Floats, Floats]:
    """An optimal primal and dual solution of that LP: take each layer that saves more than it costs to order."""
    order_cost = lp.cost[lp.column_blocks["order"]]
    layer_cost, thickness = (
        each[lp.column_blocks["layers"]].reshape(len(order_cost), -1) for each in (lp.cost, lp.column_upper)
    )
    taken = np.where(order_cost[:, None] + layer_cost < 0, thickness, 0)
    return join_blocks(lp.column_blocks, {"order": taken.sum(axis=1), "layers": taken}), order_cost


def newsvendor_size(products: int) -> Size:
    """The size of that LP."""
    columns = products * (_LAYERS + 2)
    return Size(rows=products, columns=columns, nonzeros=columns)
