"""Dual sourcing, with backorders. zᵢ is the stock plus what arrives within l_E + i − 1 periods.

vₜ(z) = min over q ≥ 0 of  E[ c_R r + c_E e + B(z₁ + e) + α vₜ₊₁(z′) ]                   (3.7), (3.8)
r = q_R ∧ K_R,      e = q_E ∧ K_E,      z′ = (z₂, …, z_k, z_k + r) + e − D
B(x) = α^{l_E} E[ h⁺(x − S)⁺ + h⁻(S − x)⁺ ],      S the demand of l_E + 1 periods

With equal lead times z has one entry, and r counts in B as e does.
"""

import numpy as np

from formulations.multiperiod.tree import ScenarioTree, Walk
from formulations.program import Sense
from instances.arrays import Floats
from instances.multiperiod.dual_sourcing import DualSourcing

SENSE: Sense = "min"


def formulate(problem: DualSourcing, tree: ScenarioTree) -> None:
    """Add the transformed form of (3.7) to `tree`, period by period."""
    start = np.cumsum([problem.on_hand, *problem.pipeline])[min(problem.expedited_lead, len(problem.pipeline)) :]
    depth, (totals, probabilities) = len(start), problem.lead_time_demand
    weights, every_total = problem.discount**problem.expedited_lead * probabilities, np.ones((len(totals), 1))
    advance = np.eye(depth)[np.minimum(np.arange(1, depth + 1), depth - 1)]
    arrivals = np.column_stack([np.eye(depth)[-1], np.ones(depth)])
    in_time = [problem.regular_lead == problem.expedited_lead, True]

    position = tree.constants("start", start)
    for period in range(1, problem.periods + 1):
        ordered, sent = tree.truncate("sent", tree.columns("order", 2), problem.capacity, problem.order_cost)
        position = position[ordered]
        over = tree.columns("over", len(totals), cost=problem.holding_cost * weights)
        under = tree.columns("under", len(totals), cost=problem.backorder_cost * weights)
        covered = [(every_total, position[:, :1]), (every_total * in_time, sent)]
        tree.require("cover", [*covered, (-1, over), (1, under)], totals[:, 0], totals[:, 0])
        if period < problem.periods:
            supplied, demand = tree.branch(problem.demand)
            following = tree.columns("position", depth, lower=-np.inf)
            tree.require(
                "advance", [(advance, position[supplied]), (arrivals, sent[supplied]), (-1, following)], demand, demand
            )
            position = following
            tree.next_period()


def first_decision(problem: DualSourcing, truncated: Floats) -> Floats:
    """The order quantities (q_R, q_E)."""
    return truncated


def play(problem: DualSourcing, walk: Walk) -> None:
    """Follow the policy through the original dynamics, by actual arrivals.

    No order can change the first l_E periods, so their stock is not charged, as in (3.7).
    """
    due = dict(enumerate(problem.pipeline, 1))
    stock = np.array(problem.on_hand)
    for period in range(problem.periods + problem.expedited_lead):
        if period < problem.periods:
            sent = np.minimum(walk.decision("sent"), walk.draw(problem.capacity))
            walk.add(sent @ problem.order_cost)
            for lead, amount in zip((problem.regular_lead, problem.expedited_lead), sent.T, strict=True):
                due[period + lead] = due.get(period + lead, 0) + amount
        stock = stock + due.pop(period, 0) - walk.draw(problem.demand)[:, 0]
        if period >= problem.expedited_lead:
            walk.add(np.maximum(problem.holding_cost * stock, -problem.backorder_cost * stock))
        walk.next_period()
