"""(5.13) on S joint scenarios (kˢ, dˢ) with probabilities Pₛ, in place of M × L crossed ones.

    min  cₒᵀy + Σₛ Pₛ (c̃ᵀv(kˢ) + Σᵢⱼ s̃ᵢⱼ wᵢⱼˢ + pᵀdˢ) − (cₒ + cₑ)ᵀx
    s.t. Σⱼ wᵢⱼˢ ≤ vᵢ(kᵢˢ),    Σᵢ wᵢⱼˢ ≤ dⱼˢ,    w ≥ 0,    v as in (5.13)

Demand may depend on capacity in any way. The LP may then refuse stock that the order would bring, so it is a
relaxation: its value and the cost of its order on the same scenarios enclose their optimum.
"""

from typing import Self

import numpy as np

from formulations.program import LinearProgram, ProgramBuilder
from formulations.risk import add_risk
from formulations.substitution.decomposition import Decomposition
from instances.arrays import Floats
from instances.risk import MEAN, RiskMeasure
from instances.substitution.problem import SubstitutionProblem


class PairedDecomposition(Decomposition):
    """The LP above, split as (5.13) is: each row of capacity meets only its own row of demand."""

    def __init__(
        self,
        problem: SubstitutionProblem,
        capacity: Floats,
        demand: Floats,
        risk: RiskMeasure = MEAN,
        probabilities: Floats | None = None,
    ) -> None:
        super().__init__(problem, capacity, demand, risk)
        self.demands_per_row = 1
        if probabilities is not None:
            self.row_weights = len(capacity) * probabilities

    def thinned(self, count: int) -> Self:
        return self  # a pass over the scenarios is cheap

    def demands_of(self, rows: slice) -> Floats:
        return self.demand[rows, None]

    def costs_and_slopes(self, stock: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        costs, slopes = self.recourse.paired_costs_and_slopes(stock, self.demand[rows])
        return costs[:, None], slopes[..., None]

    def _mean_slopes(self, stock: Floats) -> Floats:
        return self.row_weights[:, None] * self.recourse.paired_costs_and_slopes(stock, self.demand)[1]

    def cost_of(self, order: Floats) -> float:
        """The objective of the original problem (5.1) on these scenarios."""
        costs = self.costs_and_slopes(np.minimum(order, self.caps))[0][:, 0]
        values = self.risk.disutility(costs, self.risk.thresholds(costs)) if not self.risk.is_mean else costs
        return float(self.problem.order_cost @ order + (self.row_weights * values).mean() - self.problem.on_hand_credit)

    def whole_lp(self) -> LinearProgram:
        problem, risk, scenarios = self.problem, self.risk, len(self.demand)
        probability, (products, classes) = self.row_weights / scenarios, problem.arcs
        arc_cost, unserved_cost = problem.net_flow_cost[problem.arcs], self.demand @ problem.shortage_cost
        weight = risk.mean_weight * probability

        builder = ProgramBuilder()
        builder.constant = float(weight @ unserved_cost) - problem.on_hand_credit
        order = builder.add_columns("order", problem.size, cost=problem.order_cost, lower=problem.on_hand)
        stock = self.transformation.add_to(builder, "stock", order, problem.on_hand)
        builder.add_cost(stock, np.outer(weight, problem.stock_cost))
        flow = builder.add_columns("flow", (scenarios, len(products)), cost=np.outer(weight, arc_cost))

        supply_rows = builder.add_rows("supply", stock.shape, upper=0.0)
        builder.add_entries(supply_rows[:, products], flow)
        builder.add_entries(supply_rows, stock, -1.0)
        builder.add_entries(builder.add_rows("demand", stock.shape, upper=self.demand)[:, classes], flow)

        excess_rows = add_risk(builder, risk, probability, unserved_cost)
        builder.add_entries(excess_rows[..., None], stock[:, None], problem.stock_cost)
        builder.add_entries(excess_rows[..., None], flow[:, None], arc_cost)
        return builder.build()
