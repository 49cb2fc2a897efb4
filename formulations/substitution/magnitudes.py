"""How large the quantities and costs of a substitution problem are, judged from its data alone."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats
from instances.substitution.problem import SubstitutionProblem


class Magnitudes(NamedTuple):
    """Sizes that follow the problem's units. All but `quantities` are sums of money."""

    quantities: Floats  # over which each product's order is likely to range
    stake: float  # the most that a sensible order can change the cost
    terms: float  # the sizes of all that is added and subtracted in a scenario's cost
    least_term: float  # the least that any one cost comes to over its product's range; 0 if there is none

    @classmethod
    def of(cls, problem: SubstitutionProblem, capacity: Floats, demand: Floats) -> "Magnitudes":
        """The magnitudes of `problem`, given the largest capacity and the largest demand of each product."""
        may_serve = np.isfinite(problem.substitution_cost)
        useful_order = np.clip(may_serve @ demand - problem.on_hand, 0, capacity)
        best_saving = np.maximum(-problem.net_flow_cost, 0).max(axis=1)
        per_unit = problem.order_cost + problem.receipt_cost + np.abs(problem.holding_cost) + best_saving

        quantities = np.where((capacity == 0) | ((demand > 0) & (demand < capacity)), demand, capacity)
        unit_costs = [problem.order_cost, problem.receipt_cost, problem.holding_cost, problem.shortage_cost]
        each_term = np.abs(unit_costs) * np.where(quantities > 0, quantities, problem.on_hand)
        return cls(
            quantities=quantities,
            stake=float(per_unit @ useful_order),
            terms=float(per_unit @ (problem.on_hand + useful_order) + problem.shortage_cost @ demand),
            least_term=float(min(each_term[each_term > 0], default=0)),
        )
