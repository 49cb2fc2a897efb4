"""Following a solved tree's policy through a family's original dynamics."""

import numpy as np

from instances.arrays import Floats
from instances.multiperiod.finite import FiniteDistribution, pick_outcomes

_MOST_LISTED = 2**23


class Walk:
    """Random paths down a solved tree. A model plays its original dynamics along them, in the order it built."""

    def __init__(
        self, policy: dict[tuple[str, int], Floats], discount: float, paths: int, stream: np.random.Generator
    ) -> None:
        self._policy, self._discount, self._stream = policy, discount, stream
        self._node, self._period = np.zeros(paths, dtype=np.intp), 1
        self.total = np.zeros(paths)

    def decision(self, name: str) -> Floats:
        """What the policy does where each path now is. For a truncation, the decision before it is truncated."""
        return self._policy[name, self._period][self._node]

    def draw(self, distribution: FiniteDistribution) -> Floats:
        """Draw an outcome for each path, and move the path to that child."""
        if distribution.count > _MOST_LISTED:  # no tree branches on so many, so no decision follows
            return distribution.at_quantiles(self._stream.random((len(self._node), len(distribution.blocks))))
        values, probabilities = distribution.outcomes()
        outcome = pick_outcomes(probabilities, self._stream.random(len(self._node)))
        self._node = self._node * len(values) + outcome
        return values[outcome]

    def add(self, amounts: Floats) -> None:
        """Add one amount to each path's total, discounted to the first period."""
        self.total += self._discount ** (self._period - 1) * amounts

    def next_period(self) -> None:
        self._period += 1
