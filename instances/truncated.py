"""The thesis's general problem, for a finite distribution.

    min  l(u) + ρ[ f(u ◇ Ξ) ]     subject to   lower ≤ u ≤ upper,   A u ≤ b              (2.4), (4.3), (4.6)

◇ is the minimum in most components, and the maximum in those that are truncated from below. Negating those
turns each maximum into a minimum, so everything in this class is stored with them negated.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from instances.arrays import Floats, checked_array, checked_probabilities
from instances.errors import InputError

MAX_SUPPORT_ENTRIES = 1_000_000


class TruncatedProblem:
    """The distribution and the feasible set. `sign` is −1 for the negated components."""

    def __init__(
        self,
        support: ArrayLike,
        probabilities: ArrayLike | None,
        from_below: Sequence[int],
        lower: ArrayLike,
        upper: ArrayLike,
        constraints: tuple[ArrayLike, ArrayLike] | None,
    ) -> None:
        outcomes = checked_array("support", support, (None, None))
        if outcomes.size > MAX_SUPPORT_ENTRIES:
            raise InputError(
                f"support has {outcomes.size:,} numbers, past the limit of {MAX_SUPPORT_ENTRIES:,}; sample it"
            )
        self.size = size = outcomes.shape[1]
        if any(isinstance(index, bool | np.bool_) or index not in range(size) for index in from_below):
            raise InputError(f"from_below must list components by number, from 0 to {size - 1}")
        self.sign = np.where(np.isin(np.arange(size), from_below), -1.0, 1.0)

        weights = checked_probabilities("probabilities", probabilities, len(outcomes))
        self.support, merged = np.unique(self.sign * outcomes[weights > 0], axis=0, return_inverse=True)
        self.probabilities = np.bincount(merged.ravel(), weights[weights > 0]).astype(np.float64)

        low, high = (
            checked_array(*pair, (size,), allow_infinite=True) for pair in (("lower", lower), ("upper", upper))
        )
        if (low > high).any() or np.isposinf(low).any() or np.isneginf(high).any():
            raise InputError("lower and upper leave no value for some component")
        self.lower, self.upper = np.where(self.sign > 0, low, -high), np.where(self.sign > 0, high, -low)
        self.matrix, self.limits = np.empty((0, size)), np.empty(0)
        if constraints is not None:
            if len(constraints) != 2:
                raise InputError("constraints must be a pair (A, b), for A @ u <= b")
            self.matrix = checked_array("A", constraints[0], (None, size)) * self.sign
            self.limits = checked_array("b", constraints[1], (len(self.matrix),))

    def allows(self, decision: Floats) -> bool:
        """Whether A u ≤ b, up to a solver's rounding."""
        return bool((self.matrix @ decision - self.limits <= 1e-9 * (1 + np.abs(self.matrix) @ np.abs(decision))).all())

    def levels(self, component: int) -> tuple[Floats, np.ndarray]:
        """The probability of each value of one component, lowest first, and which value each outcome has."""
        level_of = np.unique(self.support[:, component], return_inverse=True)[1]
        return np.bincount(level_of, self.probabilities).astype(np.float64), level_of
