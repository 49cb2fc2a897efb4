"""How far an order can be from the true optimum, by the method of Mak, Morton and Wood (1999).

On any fresh sample, the order's cost less the optimum of (5.13) is at least 0, and its expectation is at
least the order's true gap. Costing both on the same sample cancels most of the noise.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from bench.models.substitution.cutting_planes import prove_optimum
from bench.solvers.engine import Engine
from formulations.substitution.decomposition import Decomposition
from instances.arrays import Floats

CONFIDENCE = 0.95


class GapEstimate(NamedTuple):
    """An order's estimated distance from the true optimum, and a confidence bound on it."""

    mean: float
    bound: float  # one-sided


def optimality_gap(decision: Floats, replications: Iterable[Decomposition]) -> GapEstimate:
    """Estimate the gap of `decision` from independent samples.

    `decision` is the order, followed by the thresholds if there is a risk measure. The thresholds are held fixed
    like the order, since fitting them to each sample would flatter it.
    """
    gaps: list[float] = []
    for decomposition in replications:
        point = decomposition.truncated(decision)
        # The order is paid for in full, even where no sampled capacity reaches it.
        undelivered = decision[: decomposition.problem.size] - decomposition.order(point)
        cost = (
            decomposition.objective(point, decomposition.cuts_at(point).value)
            + decomposition.problem.order_cost @ undelivered
        )
        gaps.append(max(float(cost) - prove_optimum(decomposition, Engine()).bound.value, 0.0))
    margin = stdtrit(len(gaps) - 1, CONFIDENCE) * np.std(gaps, ddof=1) / np.sqrt(len(gaps))
    return GapEstimate(float(np.mean(gaps)), float(np.mean(gaps) + margin))
