"""Assemble-to-order, with lost sales.

fₜ(x) = min over y ≥ x of  E[ cᵀ(z − x) + gₜ(z | D) ],      z = y ∧ (x + Ξ)                    (3.12)
gₜ(z | d) = min over A u ≤ z, 0 ≤ u ≤ d of  hᵀ(z − A u) + bᵀ(d − u) + α fₜ₊₁(z − A u)    (3.13), (3.14)
"""

import numpy as np

from formulations.multiperiod.hull import Slopes
from formulations.multiperiod.measures import Measure, least_positive, typical
from formulations.multiperiod.stage_model import discounted_count
from formulations.multiperiod.tree import ScenarioTree, Walk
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


def slopes(problem: AssembleToOrder, periods_left: int) -> Slopes:
    """Bound the cost of a change in stock by that of a policy which keeps the same orders.

    A unit more of component i can be held to the end. With a unit less, assemble the same until i runs out, and then
    give up 1 / Aᵢⱼ of some product j that uses it. That sale is lost, and its other components are held to the end.
    """
    bill, held = problem.bill_of_materials, discounted_count(problem.discount, periods_left) * problem.holding_cost
    others_held = (1 - np.eye(len(held))) @ (held[:, None] * bill)
    lost = np.divide(problem.shortage_cost + others_held, bill, out=np.zeros(bill.shape), where=bill > 0)
    return Slopes(more=held, less=lost.max(axis=1))


def measure(problem: AssembleToOrder, name: str) -> Measure:
    """Measure the products or the components. It never pays to order more than all demand could use."""
    bill, usual, most = problem.bill_of_materials, typical(problem.demand), problem.demand.highest
    if name == "assembled":
        return Measure(usual, most, problem.shortage_cost)
    return Measure(
        usual=least_positive(np.array([(bill * usual).max(axis=1), typical(problem.capacity)])),
        reach=problem.on_hand + problem.periods * bill @ most,
        worth=sum(slopes(problem, problem.periods)) + problem.order_cost + problem.holding_cost,
    )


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
