"""The linear form of a risk measure, (4.7) and (4.9).

Each CVaR level α with weight μ adds a threshold λ, and an excess e for every scenario s:

    + μ (λ + Σₛ Pₛ eₛ / (1 − α)),      eₛ ≥ (cost in s) − λ,    eₛ ≥ 0
"""

import numpy as np
from numpy.typing import ArrayLike

from formulations.program import ProgramBuilder
from instances.arrays import Floats, Ints
from instances.risk import RiskMeasure


def add_risk(builder: ProgramBuilder, risk: RiskMeasure, probabilities: Floats, fixed_cost: ArrayLike = 0.0) -> Ints:
    """Add the thresholds and excesses of a risk measure.

    Returns the rows, scenarios × levels, to which the caller adds each scenario's variable cost. The mean is
    left to the caller too: it enters the objective with the weight `risk.mean_weight`.
    """
    shape = (*probabilities.shape, len(risk.levels))
    threshold = builder.add_columns("threshold", shape[-1], cost=risk.weights, lower=-np.inf)
    excess = builder.add_columns("excess", shape, cost=probabilities[..., None] * risk.excess_weights)
    rows = builder.add_rows("excess", shape, upper=-np.asarray(fixed_cost)[..., None])
    builder.add_entries(rows, excess, -1.0)
    builder.add_entries(rows, threshold, -1.0)
    return rows
