"""One axis of the support, cut into pieces: the lifting (5.17) and its exact expectation."""

from dataclasses import dataclass

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.substitution.distributions import Distribution
from instances.substitution.given import for_each_product, marginals_of
from instances.substitution.problem import SubstitutionProblem


@dataclass(frozen=True)
class Axis:
    """The breakpoints of one random component, and what its distribution gives each piece.

    The axes of all products are one `Axis` whose arrays have a row for each.
    """

    breakpoints: Floats  # z₀ < … < z_r, the ends of the support included
    survival: Floats  # for each piece, the expected share of it that lies below ξ

    @classmethod
    def of(cls, distribution: Distribution, pieces: int) -> "Axis":
        """Cut a distribution's support into equal pieces. Any probability outside it moves to its ends."""
        if pieces < 1:
            raise InputError(f"a decision rule needs at least 1 piece, not {pieces}")
        breakpoints = np.linspace(distribution.low, distribution.high, pieces + 1)
        survival = -np.diff(distribution.expected_excess(breakpoints)) / np.diff(breakpoints)
        # Far in the tails, rounding can leave these out of order by 1e-15.
        return cls(breakpoints, np.minimum.accumulate(np.clip(survival, 0, 1)))

    @classmethod
    def of_each(cls, distribution: Distribution, size: int, pieces: int) -> "Axis":
        """The axes of `size` products."""
        axes = for_each_product(lambda marginal: cls.of(marginal, pieces), marginals_of(distribution, size))
        return cls(np.array([each.breakpoints for each in axes]), np.array([each.survival for each in axes]))

    @property
    def widths(self) -> Floats:
        return np.diff(self.breakpoints)

    @property
    def lifted_mean(self) -> Floats:
        """E[ξ′] for this axis. The first lifted coordinate starts at z₀, the others at 0."""
        mean = self.widths * self.survival
        mean[..., 0] += self.breakpoints[..., 0]
        return mean

    @property
    def weights(self) -> Floats:
        """The expectation of each breakpoint's hat function. They add up to 1."""
        return -np.diff(self.survival, prepend=1.0, append=0.0)

    @property
    def mean(self) -> Floats:
        return self.lifted_mean.sum(axis=-1)


def cost_of_no_sales(problem: SubstitutionProblem, mean_demand: Floats) -> float:
    """pᵀE[D] − (cₒ + cₑ)ᵀx, the constant of a rule's objective."""
    if (mean_demand == mean_demand[0]).all():  # in this order of sums, the study's exported files keep their hashes
        return float(problem.shortage_cost.sum() * mean_demand[0] - problem.on_hand_credit)
    return float(problem.shortage_cost @ mean_demand - problem.on_hand_credit)
