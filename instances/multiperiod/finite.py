"""Finite distributions, from which scenario trees grow."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats


class Outcomes(NamedTuple):
    """The values that a random vector takes, with their probabilities."""

    values: Floats  # one row each
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class FiniteDistribution:
    """A random vector made of independent blocks of components. Their product is listed only on request."""

    blocks: tuple[Outcomes, ...]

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
