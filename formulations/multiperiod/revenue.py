"""Network revenue management with booking limits.

fₜ(x) = max over u ≥ 0, A u ≤ x of  E[ pᵀ(u ∧ D) + fₜ₊₁(x − A(u ∧ D)) ]                        (3.16)
"""

import numpy as np

from formulations.multiperiod.tree import ScenarioTree
from formulations.multiperiod.walk import Walk
from formulations.program import Sense
from instances.arrays import Floats, Ints
from instances.multiperiod.revenue import Revenue

SENSE: Sense = "max"


def start(problem: Revenue) -> Floats:
    """The state is what is left of each resource."""
    return problem.capacity


def period(problem: Revenue, number: int, tree: ScenarioTree, free: Ints) -> Ints:
    """Set booking limits that fit the resources, and sell what demand allows: the transformed (3.16)."""
    resources, products = problem.network.shape
    limits = tree.columns("limit", products)
    tree.require("fits", [(problem.network, limits), (-1, free)], -np.inf, 0)
    if number == problem.periods - 1:
        tree.truncate_last("sold", limits, problem.demand.at(number), problem.price)
        return free  # of no further use
    opened, sold = tree.truncate("sold", limits, problem.demand.at(number), problem.price)
    left = tree.columns("left", resources)
    tree.require("balance", [(1, left), (problem.network, sold), (-1, free[opened])], 0, 0)
    return left


def unit_worth(problem: Revenue, periods_left: int) -> Floats:
    """A spare unit can stay unsold. A missing one costs at most the best sale that it allows."""
    network = problem.network
    return np.divide(problem.price, network, out=np.zeros(network.shape), where=network > 0).max(axis=1)


def reach(problem: Revenue) -> float:
    """No limit needs to exceed demand, and no resource grows."""
    return float(problem.capacity.max() + problem.demand.most)


def as_decision(problem: Revenue, state: Floats, truncated: Floats) -> Floats:
    """The booking limits u."""
    return truncated


def play(problem: Revenue, walk: Walk) -> None:
    """Follow the policy through the original dynamics, and add up what each path earns."""
    for number in range(problem.periods):
        walk.add(np.minimum(walk.decision("sold"), walk.draw(problem.demand.at(number))) @ problem.price)
        walk.next_period()
