"""One axis of the support, cut into pieces: the lifting (5.17) and its exact expectation."""

from dataclasses import dataclass

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.substitution.distributions import Distribution


@dataclass(frozen=True)
class Axis:
    """The breakpoints of one random component, and what its distribution gives each piece."""

    breakpoints: Floats  # z₀ < … < z_r, the ends of the support included
    survival: Floats  # for each piece, the expected share of it that lies below ξ

    @classmethod
    def of(cls, distribution: Distribution, pieces: int) -> "Axis":
        """Cut a distribution's support into equal pieces."""
        if pieces < 1:
            raise InputError(f"a decision rule needs at least 1 piece, not {pieces}")
        breakpoints = np.linspace(distribution.low, distribution.high, pieces + 1)
        survival = -np.diff(distribution.expected_excess(breakpoints)) / np.diff(breakpoints)
        # Far in the tails, rounding can leave these out of order by 1e-15.
        return cls(breakpoints, np.minimum.accumulate(np.clip(survival, 0, 1)))

    @property
    def widths(self) -> Floats:
        return np.diff(self.breakpoints)

    @property
    def lifted_mean(self) -> Floats:
        """E[ξ′] for this axis. The first lifted coordinate starts at z₀, the others at 0."""
        mean = self.widths * self.survival
        mean[0] += self.breakpoints[0]
        return mean

    @property
    def weights(self) -> Floats:
        """The expectation of each breakpoint's hat function. They add up to 1."""
        return -np.diff(self.survival, prepend=1.0, append=0.0)

    @property
    def mean(self) -> float:
        return float(self.lifted_mean.sum())
