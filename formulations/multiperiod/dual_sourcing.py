"""Dual sourcing, with backorders. zᵢ is the stock plus what arrives within l_E + i − 1 periods.

vₜ(z) = min over q ≥ 0 of  E[ c_R r + c_E e + B(z₁ + e) + α vₜ₊₁(z′) ]                   (3.7), (3.8)
r = q_R ∧ K_R,      e = q_E ∧ K_E,      z′ = (z₂, …, z_k, z_k + r) + e − D
B(x) = α^{l_E} E[ h⁺(x − S)⁺ + h⁻(S − x)⁺ ],      S the demand of l_E + 1 periods

With equal lead times z has one entry, and r counts in B as e does.
"""

import numpy as np

from formulations.multiperiod.hull import Slopes
from formulations.multiperiod.measures import Measure, least_positive, typical
from formulations.multiperiod.tree import ScenarioTree, Walk
from formulations.program import Sense
from instances.arrays import Floats, Ints
from instances.multiperiod.dual_sourcing import DualSourcing

SENSE: Sense = "min"


def start(problem: DualSourcing) -> Floats:
    """The state is the inventory positions z."""
    return np.cumsum([problem.on_hand, *problem.pipeline])[min(problem.expedited_lead, len(problem.pipeline)) :]


def period(problem: DualSourcing, number: int, tree: ScenarioTree, position: Ints) -> Ints:
    """Order from both suppliers, pay for the stock that this leads to, and see demand: the transformed (3.7)."""
    depth, (totals, probabilities) = position.shape[1], problem.lead_time_demand(number)
    weights, every_total = problem.discount**problem.expedited_lead * probabilities, np.ones((len(totals), 1))
    in_time = [problem.regular_lead == problem.expedited_lead, True]

    ordered, sent = tree.truncate("sent", tree.columns("order", 2), problem.capacity.at(number), problem.order_cost)
    position = position[ordered]
    over = tree.columns("over", len(totals), cost=problem.holding_cost * weights)
    under = tree.columns("under", len(totals), cost=problem.backorder_cost * weights)
    covered = [(every_total, position[:, :1]), (every_total * in_time, sent)]
    tree.require("cover", [*covered, (-1, over), (1, under)], totals[:, 0], totals[:, 0])
    if number == problem.periods - 1:
        return position  # of no further use

    advance = np.eye(depth)[np.minimum(np.arange(1, depth + 1), depth - 1)]
    arrivals = np.column_stack([np.eye(depth)[-1], np.ones(depth)])
    supplied, demand = tree.branch(problem.demand.at(number))
    following = tree.columns("position", depth, lower=-np.inf)
    tree.require(
        "advance", [(advance, position[supplied]), (arrivals, sent[supplied]), (-1, following)], demand, demand
    )
    return following


def slopes(problem: DualSourcing, periods_left: int) -> Slopes:
    """Bound the cost of a change in a position by that of the same orders, which stay feasible.

    zᵢ becomes z₁, and so enters B, after i − 1 periods. The last position also stays in z, and so enters B in every
    period from then on. Past the horizon nothing is charged. Each time, B rises by at most α^{l_E} h⁺ for a unit more,
    and by at most α^{l_E} h⁻ for a unit less.
    """
    depth, waits = len(start(problem)), np.arange(periods_left)
    discounts = problem.discount ** (waits + problem.expedited_lead)
    charged = np.bincount(np.minimum(waits, depth - 1), discounts, depth).astype(float)
    return Slopes(more=problem.holding_cost * charged, less=problem.backorder_cost * charged)


def measure(problem: DualSourcing, name: str) -> Measure:
    """Measure the one product. It never pays to order from either supplier more than all that is or can be owed."""
    wanted = (problem.periods + problem.expedited_lead + 1) * problem.demand.most
    in_every_period = (problem.periods + 1) * (problem.holding_cost + problem.backorder_cost)
    return Measure(
        usual=least_positive(np.append(typical(problem.demand), typical(problem.capacity).max())),
        reach=3 * (np.abs(start(problem)).max() + wanted),
        worth=in_every_period + problem.order_cost.sum(),
    )


def as_decision(problem: DualSourcing, state: Floats, truncated: Floats) -> Floats:
    """The order quantities (q_R, q_E)."""
    return truncated


def play(problem: DualSourcing, walk: Walk) -> None:
    """Follow the policy through the original dynamics, by actual arrivals.

    No order can change the first l_E periods, so their stock is not charged, as in (3.7).
    """
    due = dict(enumerate(problem.pipeline, 1))
    stock = np.array(problem.on_hand)
    for number in range(problem.periods + problem.expedited_lead):
        if number < problem.periods:
            sent = np.minimum(walk.decision("sent"), walk.draw(problem.capacity.at(number)))
            walk.add(sent @ problem.order_cost)
            for lead, amount in zip((problem.regular_lead, problem.expedited_lead), sent.T, strict=True):
                due[number + lead] = due.get(number + lead, 0) + amount
        stock = stock + due.pop(number, 0) - walk.draw(problem.demand.at(number))[:, 0]
        if number >= problem.expedited_lead:
            walk.add(np.maximum(problem.holding_cost * stock, -problem.backorder_cost * stock))
        walk.next_period()
