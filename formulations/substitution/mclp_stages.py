"""MCLP, (5.13), as a two-stage problem whose size grows with M + L, and not with M × L.

The first stage is y, v and the risk measure's thresholds. The second is one scenario's flows and excesses. Capacity
sample m picks vᵢ(kᵢᵐ) by random entries of T, and demand sample l sets right-hand sides. The core has the first ones.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from formulations.names import Names
from formulations.risk import add_risk
from formulations.substitution.mclp import first_stage
from formulations.twostage.problem import Discrete, Elements, Kind, TwoStageProblem
from instances.arrays import checked_array
from instances.risk import MEAN, RiskMeasure
from instances.substitution.problem import SubstitutionProblem


def two_stage_mclp(
    problem: SubstitutionProblem, capacity: ArrayLike, demand: ArrayLike, risk: RiskMeasure = MEAN
) -> TwoStageProblem:
    """State (5.13) on M × N capacity samples and L × N demand samples, with one block for each kind."""
    size = problem.size
    capacity = checked_array("capacity", capacity, (None, size), minimum=0)
    demand = checked_array("demand", demand, (None, size), minimum=0)
    products, classes = problem.arcs
    arc_cost = problem.net_flow_cost[problem.arcs]
    unserved_cost = demand @ problem.shortage_cost

    builder, transformation, stock = first_stage(problem, capacity, unserved_cost, risk)
    excess_rows = add_risk(builder, risk, np.ones(()), unserved_cost[0])  # its thresholds end the first stage
    flow = builder.add_columns("flow", len(products), cost=risk.mean_weight * arc_cost)
    supply_rows = builder.add_rows("supply", size, upper=0.0)
    demand_rows = builder.add_rows("demand", size, upper=demand[0])
    builder.add_entries(supply_rows[products], flow)
    builder.add_entries(demand_rows[classes], flow)
    builder.add_entries(excess_rows[:, None], flow, arc_cost)

    # A product's v enters its supply row and every excess row. Each of these is an element for each of v's columns.
    entry_rows = np.vstack([supply_rows, np.repeat(excess_rows[:, None], size, axis=1)])
    entry_values = np.vstack([np.full(size, -1.0), np.tile(problem.stock_cost, (len(excess_rows), 1))])
    builder.add_entries(entry_rows, stock[0], entry_values)
    core = builder.build()
    levels = len(transformation.levels)
    picks = sparse.hstack(
        [
            sparse.csr_array(
                (np.tile(values, len(capacity)), transformation.level_of.ravel(), np.arange(len(capacity) + 1) * size),
                (len(capacity), levels),
            )
            for values in entry_values
        ],
        format="csr",
    )
    picks.eliminate_zeros()
    sides = np.hstack([demand, np.repeat(-unserved_cost[:, None], len(excess_rows), axis=1)])
    elements = Elements(
        np.repeat([Kind.ENTRY, Kind.RIGHT_SIDE], [picks.shape[1], sides.shape[1]]),
        np.concatenate([entry_rows[:, transformation.component].ravel(), demand_rows, excess_rows]),
        np.append(np.tile(size + np.arange(levels), len(entry_rows)), np.full(sides.shape[1], -1)),
    )
    return TwoStageProblem(
        core,
        first_rows=levels,
        first_columns=core.column_blocks["threshold"].stop,
        right_sides=core.row_upper,
        elements=elements,
        blocks=(_equally_likely(picks), _equally_likely(sparse.csr_array(sides))),
        names=Names(
            _numbered(core.row_blocks, {"stock": "rising", "excess": "tail"}), _numbered(core.column_blocks, {})
        ),
    )


def _equally_likely(values: sparse.csr_array) -> Discrete:
    return Discrete(values, np.full(values.shape[0], 1 / values.shape[0]))


def _numbered(blocks: Mapping[str, slice], renamed: Mapping[str, str]) -> bytes:
    """Name rows or columns by their block and their place in it, from 1."""
    return "".join(
        f"{renamed.get(name, name)}{place + 1}\n"
        for name, block in blocks.items()
        for place in range(block.stop - block.start)
    ).encode()
