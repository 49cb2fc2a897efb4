"""Network revenue management with booking limits.

fₜ(x) = max over u ≥ 0, A u ≤ x of  E[ pᵀ(u ∧ D) + fₜ₊₁(x − A(u ∧ D)) ]                        (3.16)
"""

import numpy as np

from formulations.multiperiod.hull import Slopes
from formulations.multiperiod.measures import Measure, least_positive, typical
from formulations.multiperiod.tree import ScenarioTree, Walk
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


def slopes(problem: Revenue, periods_left: int) -> Slopes:
    """Bound the revenue that a change in a resource can lose.

    A unit more can stay unsold, which loses nothing. With a unit less, lower the limits of products that use the
    resource whenever they no longer fit. A limit that is lowered may lose a sale in one outcome, and in another
    free nothing, so that it must be lowered again later. But each sale that is lost frees its share of the missing
    unit for good. So on any path at most 1 / Aᵢⱼ of the dearest product j, per unit of resource i, is lost.
    """
    network = problem.network
    best_sale = np.divide(problem.price, network, out=np.zeros(network.shape), where=network > 0).max(axis=1)
    return Slopes(more=np.zeros(len(network)), less=best_sale)


def measure(problem: Revenue, name: str) -> Measure:
    """Measure the products or the resources. No limit needs to exceed demand, and no resource grows."""
    network = problem.network
    fitting = np.divide(problem.capacity[:, None], network, out=np.zeros(network.shape), where=network > 0)
    usual = least_positive(np.vstack([typical(problem.demand), fitting]))
    missing = slopes(problem, problem.periods).less
    if name in ("limit", "sold"):
        return Measure(usual, problem.demand.highest, problem.price + missing @ network)
    return Measure((network * usual).max(axis=1), problem.capacity, missing)


def as_decision(problem: Revenue, state: Floats, truncated: Floats) -> Floats:
    """The booking limits u."""
    return truncated


def play(problem: Revenue, walk: Walk) -> None:
    """Follow the policy through the original dynamics, and add up what each path earns."""
    for number in range(problem.periods):
        walk.add(np.minimum(walk.decision("sold"), walk.draw(problem.demand.at(number))) @ problem.price)
        walk.next_period()
