"""Assemble-to-order, with lost sales.

fₜ(x) = min over y ≥ x of  E[ cᵀ(z − x) + gₜ(z | D) ],      z = y ∧ (x + Ξ)                    (3.12)
gₜ(z | d) = min over A u ≤ z, 0 ≤ u ≤ d of  hᵀ(z − A u) + bᵀ(d − u) + α fₜ₊₁(z − A u)    (3.13), (3.14)
"""

import numpy as np

from formulations.multiperiod.tree import ScenarioTree, Walk
from formulations.program import Sense
from instances.arrays import Floats
from instances.multiperiod.assemble_to_order import AssembleToOrder

SENSE: Sense = "min"


def formulate(problem: AssembleToOrder, tree: ScenarioTree) -> None:
    """Add the transformed form of (3.12) to `tree`, period by period."""
    components, products = problem.bill_of_materials.shape
    stock = tree.constants("on_hand", problem.on_hand)
    for _ in range(problem.periods):
        ordered, received = tree.truncate(
            "received", tree.columns("order", components), problem.capacity, problem.order_cost
        )
        supplied, demand = tree.branch(problem.demand)
        assembled = tree.columns("assembled", products, cost=-problem.shortage_cost, upper=demand)
        tree.add_expected(demand @ problem.shortage_cost)
        left = tree.columns("left", components, cost=problem.holding_cost)
        inflows = [(-1, stock[ordered][supplied]), (-1, received[supplied])]
        tree.require("balance", [(1, left), (problem.bill_of_materials, assembled), *inflows], 0, 0)
        stock = left
        tree.next_period()


def first_decision(problem: AssembleToOrder, truncated: Floats) -> Floats:
    """The order-up-to levels y."""
    return problem.on_hand + truncated


def play(problem: AssembleToOrder, walk: Walk) -> None:
    """Follow the policy through the original dynamics, and add up what each path costs."""
    stock = problem.on_hand
    for _ in range(problem.periods):
        received = np.minimum(walk.decision("received"), walk.draw(problem.capacity))
        demand, assembled = walk.draw(problem.demand), walk.decision("assembled")
        stock = stock + received - assembled @ problem.bill_of_materials.T
        walk.add(
            received @ problem.order_cost + stock @ problem.holding_cost + (demand - assembled) @ problem.shortage_cost
        )
        walk.next_period()
