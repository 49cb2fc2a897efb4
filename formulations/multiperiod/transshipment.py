"""Production and transshipment between two facilities.

    G(x) = max over y ≥ x of  E[ −cᵀ(q − x) + rᵀD + J(q − D) ],      q = y ∧ (x + T)               (3.1)
    J(z) = max over ẑ₁ + ẑ₂ = z₁ + z₂ of  −rᵀẑ⁻ − hᵀẑ⁺ − sᵀ(z − ẑ)⁺ + α G(ẑ⁺)                (3.2), (3.3)

A facility ships only what it physically has, which (3.2) leaves unsaid. With backorders, ẑ⁻ is carried over
too, and costs the backorder cost in place of r for each period that it waits.
"""

import numpy as np

from formulations.multiperiod.hull import Slopes
from formulations.multiperiod.measures import Measure, least_positive, typical
from formulations.multiperiod.stage_model import discounted_count
from formulations.multiperiod.tree import ScenarioTree, Walk
from formulations.program import Sense
from instances.arrays import Floats, Ints
from instances.multiperiod.transshipment import Transshipment

SENSE: Sense = "max"
_NET_OUTFLOW = np.array([[1, -1], [-1, 1]])


def start(problem: Transshipment) -> Floats:
    """The state is the stock of both facilities, and then what each owes."""
    return np.maximum(np.append(problem.on_hand, -problem.on_hand), 0)


def period(problem: Transshipment, number: int, tree: ScenarioTree, state: Ints) -> Ints:
    """Plan production, make what capacity allows, see demand, ship and serve: the transformed (3.1)."""
    stock, owed = state[:, :2], state[:, 2:]
    plan = tree.columns("plan", 2)
    planned, made = tree.truncate("made", plan, problem.capacity.at(number), -problem.production_cost)
    produced, demand = tree.branch(problem.demand.at(number))
    tree.add_expected(demand @ problem.revenue)
    shipped = tree.columns("shipped", 2, cost=-problem.transshipment_cost, upper=problem.transshipment_limit)
    served = tree.columns("served", 2)
    left = tree.columns("left", 2, cost=-problem.holding_cost)
    unmet = tree.columns("unmet", 2, cost=-problem.shortage_cost)
    inflows = [(-1, stock[planned][produced]), (-1, made[produced])]
    tree.require("stock", [(1, left), (1, served), (_NET_OUTFLOW, shipped), *inflows], 0, 0)
    carried = [(-1, owed[planned][produced])] if problem.backorders else []
    tree.require("demand", [(1, unmet), (1, served), *carried], demand, demand)
    return np.hstack([left, unmet])


def slopes(problem: Transshipment, periods_left: int) -> Slopes:
    """Bound the profit that a change of state can lose by that of a policy which keeps the same production.

    A unit more of stock can be held where it is to the end. With a unit less, drop all that the unit went on to do. At
    worst it served a customer, at home or after it was shipped, who is now lost or waits to the end. A unit more that
    is owed can wait to the end. With a unit less owed, the unit that served it, if any, is held there to the end.
    With lost sales, what is owed does not count.
    """
    to_the_end = discounted_count(problem.discount, periods_left)
    held, unserved = (
        to_the_end * problem.holding_cost,
        problem.shortage_cost * (to_the_end if problem.backorders else 1),
    )
    elsewhere = np.where(problem.transshipment_limit > 0, unserved[::-1] - problem.transshipment_cost, 0)
    return Slopes(
        more=np.append(held, problem.backorders * unserved),
        less=np.append(np.maximum(unserved, elsewhere), problem.backorders * held),
    )


def measure(problem: Transshipment, name: str) -> Measure:
    """Measure the one product. It never pays for either facility to make more than all that is or can be owed."""
    in_every_period = (problem.periods + 1) * (problem.holding_cost + problem.shortage_cost)
    return Measure(
        usual=least_positive(np.array([typical(problem.demand).max(), typical(problem.capacity).max()])),
        reach=2 * (np.abs(problem.on_hand).sum() + problem.periods * problem.demand.most),
        worth=(in_every_period + problem.production_cost + problem.transshipment_cost).sum(),
    )


def as_decision(problem: Transshipment, state: Floats, truncated: Floats) -> Floats:
    """The target inventory levels y, net of what is owed."""
    return state[:2] - problem.backorders * state[2:] + truncated


def play(problem: Transshipment, walk: Walk) -> None:
    """Follow the policy through the original dynamics, and add up what each path earns."""
    stock, owed = np.maximum(problem.on_hand, 0), np.maximum(-problem.on_hand, 0)
    for number in range(problem.periods):
        made = np.minimum(walk.decision("made"), walk.draw(problem.capacity.at(number)))
        demand, shipped, served = (
            walk.draw(problem.demand.at(number)),
            walk.decision("shipped"),
            walk.decision("served"),
        )
        stock, owed = stock + made - shipped @ _NET_OUTFLOW - served, problem.backorders * owed + demand - served
        walk.add(demand @ problem.revenue - made @ problem.production_cost - shipped @ problem.transshipment_cost)
        walk.add(-stock @ problem.holding_cost - owed @ problem.shortage_cost)
        walk.next_period()
