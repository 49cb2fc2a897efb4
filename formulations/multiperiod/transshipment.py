"""Production and transshipment between two facilities.

    G(x) = max over y ≥ x of  E[ −cᵀ(q − x) + rᵀD + J(q − D) ],      q = y ∧ (x + T)               (3.1)
    J(z) = max over ẑ₁ + ẑ₂ = z₁ + z₂ of  −rᵀẑ⁻ − hᵀẑ⁺ − sᵀ(z − ẑ)⁺ + α G(ẑ⁺)                (3.2), (3.3)

A facility ships only what it physically has, which (3.2) leaves unsaid. With backorders, ẑ⁻ is carried over
too, and costs the backorder cost in place of r for each period that it waits.
"""

import numpy as np

from formulations.multiperiod.tree import ScenarioTree, Walk
from formulations.program import Sense
from instances.arrays import Floats
from instances.multiperiod.transshipment import Transshipment

SENSE: Sense = "max"
_NET_OUTFLOW = np.array([[1, -1], [-1, 1]])


def formulate(problem: Transshipment, tree: ScenarioTree) -> None:
    """Add the transformed form of (3.1) to `tree`, period by period."""
    stock = tree.constants("on_hand", np.maximum(problem.on_hand, 0))
    owed = tree.constants("owed", np.maximum(-problem.on_hand, 0))
    for _ in range(problem.periods):
        planned, made = tree.truncate("made", tree.columns("plan", 2), problem.capacity, -problem.production_cost)
        produced, demand = tree.branch(problem.demand)
        tree.add_expected(demand @ problem.revenue)
        shipped = tree.columns("shipped", 2, cost=-problem.transshipment_cost, upper=problem.transshipment_limit)
        served = tree.columns("served", 2)
        left = tree.columns("left", 2, cost=-problem.holding_cost)
        unmet = tree.columns("unmet", 2, cost=-problem.shortage_cost)
        inflows = [(-1, stock[planned][produced]), (-1, made[produced])]
        tree.require("stock", [(1, left), (1, served), (_NET_OUTFLOW, shipped), *inflows], 0, 0)
        carried = [(-1, owed[planned][produced])] if problem.backorders else []
        tree.require("demand", [(1, unmet), (1, served), *carried], demand, demand)
        stock, owed = left, unmet
        tree.next_period()


def first_decision(problem: Transshipment, truncated: Floats) -> Floats:
    """The target inventory levels y."""
    return problem.on_hand + truncated


def play(problem: Transshipment, walk: Walk) -> None:
    """Follow the policy through the original dynamics, and add up what each path earns."""
    stock, owed = np.maximum(problem.on_hand, 0), np.maximum(-problem.on_hand, 0)
    for _ in range(problem.periods):
        made = np.minimum(walk.decision("made"), walk.draw(problem.capacity))
        demand, shipped, served = walk.draw(problem.demand), walk.decision("shipped"), walk.decision("served")
        stock, owed = stock + made - shipped @ _NET_OUTFLOW - served, problem.backorders * owed + demand - served
        walk.add(demand @ problem.revenue - made @ problem.production_cost - shipped @ problem.transshipment_cost)
        walk.add(-stock @ problem.holding_cost - owed @ problem.shortage_cost)
        walk.next_period()
