"""Assemble-to-order, with lost sales.

fₜ(x) = min over y ≥ x of  E[ cᵀ(z − x) + gₜ(z | D) ],      z = y ∧ (x + Ξ)                    (3.12)
gₜ(z | d) = min over A u ≤ z, 0 ≤ u ≤ d of  hᵀ(z − A u) + bᵀ(d − u) + α fₜ₊₁(z − A u)    (3.13), (3.14)
"""

import numpy as np

from formulations.multiperiod.statement import discounted_count
from formulations.multiperiod.tree import ScenarioTree
from formulations.multiperiod.walk import Walk
from formulations.program import Sense
from instances.arrays import Floats, Ints
from instances.multiperiod.assemble_to_order import AssembleToOrder

SENSE: Sense = "min"


def start(problem: AssembleToOrder) -> Floats:
    """The state is the stock of each component."""
    return problem.on_hand


def period(problem: AssembleToOrder, number: int, tree: ScenarioTree, stock: Ints) -> Ints:
    """Order components, receive what capacity allows, see demand, and assemble: the transformed (3.12)."""
    components, products = problem.bill_of_materials.shape
    order = tree.columns("order", components)
    ordered, received = tree.truncate("received", order, problem.capacity.at(number), problem.order_cost)
    supplied, demand = tree.branch(problem.demand.at(number))
    assembled = tree.columns("assembled", products, cost=-problem.shortage_cost, upper=demand)
    tree.add_expected(demand @ problem.shortage_cost)
    left = tree.columns("left", components, cost=problem.holding_cost)
    inflows = [(-1, stock[ordered][supplied]), (-1, received[supplied])]
    tree.require("balance", [(1, left), (problem.bill_of_materials, assembled), *inflows], 0, 0)
    return left


def unit_worth(problem: AssembleToOrder, periods_left: int) -> Floats:
    """A spare unit can be held to the end. A missing one costs a sale, whose other components are then held."""
    bill, held = problem.bill_of_materials, discounted_count(problem.discount, periods_left) * problem.holding_cost
    lost = np.divide(problem.shortage_cost + held @ bill, bill, out=np.zeros(bill.shape), where=bill > 0)
    return np.maximum(held, lost.max(axis=1))


def reach(problem: AssembleToOrder) -> float:
    """It never pays to order more than all demand could use."""
    most_used = problem.periods * problem.demand.most * max(problem.bill_of_materials.max(), 1)
    return float(problem.on_hand.sum() + most_used)


def as_decision(problem: AssembleToOrder, state: Floats, truncated: Floats) -> Floats:
    """The order-up-to levels y."""
    return state + truncated


def play(problem: AssembleToOrder, walk: Walk) -> None:
    """Follow the policy through the original dynamics, and add up what each path costs."""
    stock = problem.on_hand
    for number in range(problem.periods):
        received = np.minimum(walk.decision("received"), walk.draw(problem.capacity.at(number)))
        demand, assembled = walk.draw(problem.demand.at(number)), walk.decision("assembled")
        stock = stock + received - assembled @ problem.bill_of_materials.T
        walk.add(
            received @ problem.order_cost + stock @ problem.holding_cost + (demand - assembled) @ problem.shortage_cost
        )
        walk.next_period()
