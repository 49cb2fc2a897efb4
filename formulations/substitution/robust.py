"""The order with the least worst expected cost, over all joint laws with the given marginals.

    min_y  max_P  cₒᵀy + E_P[f(y ∧ (x + K), D)]      subject to   P has the marginals of K and of D

Under Assumption 5.1, f is supermodular in (v, −d). So one law is the worst for every order: that in which all
capacities rise together as all demands fall,

    Kᵢ = Fᵢ⁻¹(U),      Dⱼ = Gⱼ⁻¹(1 − U),      for one uniform U.

The marginals are put on PLDR's breakpoints with PLDR's weights, which keeps their means. That leaves at most 2Nr + 1
scenarios, on which the paired LP is solved. Stock is worth less as U rises, so that LP never gains by refusing any.
"""

import numpy as np

from formulations.substitution.greedy import greedy_prices
from formulations.substitution.lifting import Axis
from formulations.substitution.paired import PairedDecomposition
from instances.errors import UnsupportedModelError
from instances.substitution.distributions import Distribution
from instances.substitution.problem import SubstitutionProblem

_ROUNDING = 1e-14  # a stretch of U that is shorter than this lies between two sums that are equal


def worst_case(
    problem: SubstitutionProblem, capacity: Distribution, demand: Distribution, pieces: int
) -> PairedDecomposition:
    """Pose the paired LP on the worst joint law."""
    if greedy_prices(problem) is None:
        raise UnsupportedModelError("robust needs costs that meet Assumption 5.1, or its law need not be the worst")
    rising, falling = (Axis.of_each(each, problem.size, pieces) for each in (capacity, demand))
    values = np.vstack([rising.breakpoints, falling.breakpoints[:, ::-1]])
    # For each axis, the values of U at which it moves on to its next breakpoint.
    steps = np.vstack([1 - rising.survival, falling.survival[:, ::-1]])
    edges = np.unique(np.concatenate([[0, 1], steps.ravel()]))
    is_real = np.diff(edges) > _ROUNDING
    middles, probabilities = (edges[:-1] + edges[1:])[is_real] / 2, np.diff(edges)[is_real]
    scenarios = np.column_stack([own[np.searchsorted(at, middles)] for own, at in zip(values, steps, strict=True)])
    capacities, demands = np.hsplit(scenarios, 2)
    return PairedDecomposition(problem, capacities, demands, probabilities=probabilities / probabilities.sum())
