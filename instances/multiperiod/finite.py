"""Finite distributions, from which scenario trees grow."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints


class Outcomes(NamedTuple):
    """The values that a random vector takes, with their probabilities."""

    values: Floats  # one row each
    probabilities: Floats


def pick_outcomes(probabilities: Floats, quantiles: Floats) -> Ints:
    """The number of the outcome on which each quantile, from 0 to 1, falls: the inverse of the CDF."""
    return np.searchsorted(np.cumsum(probabilities)[:-1], quantiles, "right")


@dataclass(frozen=True, eq=False)
class FiniteDistribution:
    """A random vector made of independent blocks of components. Their product is listed only on request."""

    blocks: tuple[Outcomes, ...]
    name: str = ""  # "capacity" or "demand"

    @property
    def margins(self) -> list[Floats]:
        """The values that each component can take, in rising order."""
        return [np.unique(column) for block in self.blocks for column in block.values.T]

    @property
    def count(self) -> int:
        """The number of joint outcomes."""
        return math.prod(len(block.values) for block in self.blocks)

    def outcomes(self, first_only: bool = False) -> Outcomes:
        """Every joint outcome, with the last block varying fastest, or only the first of them."""
        lengths = [1 if first_only else len(block.values) for block in self.blocks]
        number = np.arange(math.prod(lengths))
        picks: list[np.ndarray] = []
        for length in reversed(lengths):
            number, pick = np.divmod(number, length)
            picks.insert(0, pick)
        picked = [
            (block.values[pick], block.probabilities[pick]) for block, pick in zip(self.blocks, picks, strict=True)
        ]
        return Outcomes(np.hstack([values for values, _ in picked]), np.prod([mass for _, mass in picked], axis=0))

    def at_quantiles(self, quantiles: Floats) -> Floats:
        """Turn numbers from 0 to 1, in a column for each block, into outcomes. No joint outcomes are listed."""
        picks = (
            block.values[pick_outcomes(block.probabilities, column)]
            for block, column in zip(self.blocks, quantiles.T, strict=True)
        )
        return np.hstack(list(picks))

    def sampled(self, count: int, stream: np.random.Generator) -> "FiniteDistribution":
        """Replace the outcomes by `count` draws, if there are more. A Latin hypercube nearly keeps the margins."""
        if self.count <= count:
            return self
        strata = stream.permuted(np.tile(np.arange(count), (len(self.blocks), 1)), axis=1).T
        values, repeats = np.unique(
            self.at_quantiles((strata + stream.random(strata.shape)) / count), axis=0, return_counts=True
        )
        return FiniteDistribution((Outcomes(values, repeats / count),), self.name)

    def certain(self, value: Floats) -> "FiniteDistribution":
        """The same vector, once it is known to be `value`."""
        return FiniteDistribution((Outcomes(value[None], np.ones(1)),), self.name)


@dataclass(frozen=True)
class Seasons:
    """A distribution for each period. After the last, they begin again."""

    distributions: tuple[FiniteDistribution, ...]
    warnings: tuple[str, ...] = ()  # how they differ from the laws that the user named

    def at(self, period: int) -> FiniteDistribution:
        """The distribution of a period, counted from 0."""
        return self.distributions[period % len(self.distributions)]

    @property
    def highest(self) -> Floats:
        """The highest value of each component in any period."""
        return np.max([[margin[-1] for margin in each.margins] for each in self.distributions], axis=0)

    @property
    def most(self) -> float:
        """The most that all components can add up to in one period."""
        return max(sum(float(margin[-1]) for margin in each.margins) for each in self.distributions)
