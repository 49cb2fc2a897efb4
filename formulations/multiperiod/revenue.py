"""Network revenue management with booking limits.

fₜ(x) = max over u ≥ 0, A u ≤ x of  E[ pᵀ(u ∧ D) + fₜ₊₁(x − A(u ∧ D)) ]                        (3.16)
"""

import numpy as np

from formulations.multiperiod.tree import ScenarioTree, Walk
from formulations.program import Sense
from instances.arrays import Floats
from instances.multiperiod.revenue import Revenue

SENSE: Sense = "max"


def formulate(problem: Revenue, tree: ScenarioTree) -> None:
    """Add the transformed form of (3.16) to `tree`, period by period."""
    resources, products = problem.network.shape
    free = tree.constants("capacity", problem.capacity)
    for period in range(1, problem.periods + 1):
        limits = tree.columns("limit", products)
        tree.require("fits", [(problem.network, limits), (-1, free)], -np.inf, 0)
        opened, sold = tree.truncate("sold", limits, problem.demand, problem.price)
        if period < problem.periods:
            left = tree.columns("left", resources)
            tree.require("balance", [(1, left), (problem.network, sold), (-1, free[opened])], 0, 0)
            free = left
            tree.next_period()


def first_decision(problem: Revenue, truncated: Floats) -> Floats:
    """The booking limits u."""
    return truncated


def play(problem: Revenue, walk: Walk) -> None:
    """Follow the policy through the original dynamics, and add up what each path earns."""
    for _ in range(problem.periods):
        walk.add(np.minimum(walk.decision("sold"), walk.draw(problem.demand)) @ problem.price)
        walk.next_period()
