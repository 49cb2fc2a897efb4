"""MCLP, the Monte Carlo LP, over M capacity samples and L demand samples.

    min  cₒᵀy + (1/M) Σₘ c̃ᵀv(kᵐ) + (1/ML) Σₘₗ Σᵢⱼ s̃ᵢⱼ wᵢⱼᵐˡ  + pᵀd̄ − (cₒ + cₑ)ᵀx                (5.13)
    s.t. Σⱼ wᵢⱼᵐˡ ≤ vᵢ(kᵢᵐ),    Σᵢ wᵢⱼᵐˡ ≤ dⱼˡ,    w ≥ 0
         xᵢ ≤ vᵢ(kᵢᵐ) ≤ xᵢ + kᵢᵐ,    vᵢ(kᵢᵐ) ≤ yᵢ,    vᵢ rising in kᵢ

A risk measure takes the place of the mean of fᵐˡ = c̃ᵀv(kᵐ) + pᵀdˡ + Σ s̃ᵢⱼ wᵢⱼᵐˡ, by (4.7) and (4.9).
"""

import numpy as np
from numpy.typing import ArrayLike

from formulations.program import LinearProgram, ProgramBuilder, Size
from formulations.risk import add_risk
from formulations.transformation import Transformation
from instances.arrays import Floats, Ints, checked_array
from instances.risk import MEAN, RiskMeasure
from instances.substitution.problem import SubstitutionProblem


def build_mclp(
    problem: SubstitutionProblem, capacity: ArrayLike, demand: ArrayLike, risk: RiskMeasure = MEAN
) -> LinearProgram:
    """Build the Monte Carlo LP (5.13) from M × N capacity samples and L × N demand samples.

    The order is column block "order".
    """
    size = problem.size
    capacity = checked_array("capacity", capacity, (None, size), minimum=0)
    demand = checked_array("demand", demand, (None, size), minimum=0)
    scenarios = (len(capacity), len(demand))
    probability = 1 / (len(capacity) * len(demand))
    products, classes = problem.arcs
    arc_cost = problem.net_flow_cost[problem.arcs]
    unserved_cost = demand @ problem.shortage_cost

    builder, _, stock = first_stage(problem, capacity, unserved_cost, risk)
    flow = builder.add_columns("flow", (*scenarios, len(products)), cost=risk.mean_weight * probability * arc_cost)

    supply_rows = builder.add_rows("supply", (*scenarios, size), upper=0.0)
    builder.add_entries(supply_rows[..., products], flow)
    builder.add_entries(supply_rows, stock[:, None], -1.0)
    demand_rows = builder.add_rows("demand", (*scenarios, size), upper=demand)
    builder.add_entries(demand_rows[..., classes], flow)

    excess_rows = add_risk(builder, risk, np.broadcast_to(probability, scenarios), unserved_cost)
    builder.add_entries(excess_rows[..., None], stock[:, None, None], problem.stock_cost)
    builder.add_entries(excess_rows[..., None], flow[:, :, None], arc_cost)
    return builder.build()


def first_stage(
    problem: SubstitutionProblem, capacity: Floats, unserved_cost: Floats, risk: RiskMeasure
) -> tuple[ProgramBuilder, Transformation, Ints]:
    """Begin (5.13) with its constant, y and v. Also returns v's column for each capacity sample and product."""
    builder, transformation = ProgramBuilder(), Transformation(problem.on_hand + capacity)
    builder.constant = risk.mean_weight * unserved_cost.mean() - problem.on_hand_credit
    order = builder.add_columns("order", problem.size, cost=problem.order_cost, lower=problem.on_hand)
    stock = transformation.add_to(builder, "stock", order, problem.on_hand)
    builder.add_cost(stock, risk.mean_weight * problem.stock_cost / len(capacity))
    return builder, transformation, stock


def mclp_size(
    products: int, capacity_samples: int, demand_samples: int, risk: RiskMeasure = MEAN, arcs: int | None = None
) -> Size:
    """The size of (5.13), by default with downward substitution. Tied capacities and zero costs make it smaller."""
    scenarios, levels = capacity_samples * demand_samples, len(risk.levels)
    arcs = products * (products + 1) // 2 if arcs is None else arcs
    stock = products * capacity_samples
    return Size(
        rows=stock + scenarios * (2 * products + levels),
        columns=products + stock + levels + scenarios * (arcs + levels),
        nonzeros=2 * stock + scenarios * (2 * arcs + products + levels * (2 + products + arcs)),
    )
