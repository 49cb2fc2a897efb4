"""The thesis's general problem, for a finite distribution.

    min  l(u) + ρ[ f(u ◇ Ξ) ]     subject to   lower ≤ u ≤ upper,   A u ≤ b              (2.4), (4.3), (4.6)

◇ is the minimum in most components, and the maximum in those that are truncated from below. Negating those
turns each maximum into a minimum, so each component is stored in a `unit` of its own that is negative for them.
Its size is a power of two that brings the support near 100, since solvers' tolerances are absolute. A support that
lies far from 0 for its width, such as Unix times, is counted from an `origin` within it.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances.arrays import Floats, checked_array, checked_probabilities
from instances.errors import InputError
from instances.units import USUAL_QUANTITY, power_of_two_unit

MAX_SUPPORT_ENTRIES = 1_000_000
_FAR = 100  # times its own width from 0, for a support to get an origin of its own


class TruncatedProblem:
    """The distribution and the feasible set, checked and scaled. `as_given` turns a stored value into the user's."""

    def __init__(
        self,
        support: ArrayLike,
        probabilities: ArrayLike | None,
        from_below: Iterable[int],
        lower: ArrayLike,
        upper: ArrayLike,
        constraints: tuple[ArrayLike, ArrayLike] | None,
    ) -> None:
        outcomes = checked_array("support", _as_rows(support, (-1, 1)), (None, None))
        if outcomes.size > MAX_SUPPORT_ENTRIES:
            raise InputError(
                f"support has {outcomes.size:,} numbers, past the limit of {MAX_SUPPORT_ENTRIES:,}; sample it"
            )
        self.size = size = outcomes.shape[1]
        below = list(from_below) if isinstance(from_below, Iterable) else [from_below]
        if any(isinstance(index, bool | np.bool_) or index not in range(size) for index in below):
            raise InputError(f"from_below must list components by number, from 0 to {size - 1}")
        low, high = (
            checked_array(*pair, (size,), allow_infinite=True) for pair in (("lower", lower), ("upper", upper))
        )
        if (low > high).any() or np.isposinf(low).any() or np.isneginf(high).any():
            raise InputError("lower and upper leave no value for some component")

        weights = checked_probabilities("probabilities", probabilities, len(outcomes))
        outcomes = outcomes[weights > 0]
        width, least = np.ptp(outcomes, axis=0), outcomes.min(axis=0)
        self.origin = np.where((width > 0) & (np.abs(least) > _FAR * width), least, 0.0)
        outcomes = outcomes - self.origin
        # An outcome far beyond the bounds, which stands for "unlimited", says nothing about the decision's size.
        allowed = np.abs(np.array([low, high]) - self.origin).max(axis=0)
        largest = np.minimum(np.abs(outcomes).max(axis=0), np.where(allowed > 0, allowed, np.inf))
        magnitude = power_of_two_unit(largest, USUAL_QUANTITY)
        self.unit = np.where(np.isin(np.arange(size), below), -magnitude, magnitude)

        self.support, merged = np.unique(outcomes / self.unit, axis=0, return_inverse=True)
        self.probabilities = np.bincount(merged.ravel(), weights[weights > 0]).astype(np.float64)

        self.lower, self.upper = np.sort((np.array([low, high]) - self.origin) / self.unit, axis=0)
        self.matrix, self.limits = np.empty((0, size)), np.empty(0)
        if constraints is not None:
            if len(constraints) != 2:
                raise InputError("constraints must be a pair (A, b), for A @ u <= b")
            given_matrix, given_limits = constraints
            matrix = checked_array("A", _as_rows(given_matrix, (1, -1)), (None, size))
            limits = checked_array("b", given_limits, (len(matrix),)) - matrix @ self.origin
            matrix = matrix * self.unit
            row_size = np.where(matrix.any(axis=1), np.abs(matrix).max(axis=1), 1)
            self.matrix, self.limits = matrix / row_size[:, None], limits / row_size

    def as_given(self, stored: Floats) -> Floats:
        """Stored values, one column for each component, in the user's units."""
        return self.origin + self.unit * stored + 0.0  # not −0

    def allows(self, decision: Floats) -> bool:
        """Whether A u ≤ b, up to a solver's rounding."""
        return bool((self.matrix @ decision - self.limits <= 1e-9 * (1 + np.abs(self.matrix) @ np.abs(decision))).all())

    def levels(self, component: int) -> tuple[Floats, np.ndarray]:
        """The probability of each value of one component, lowest first, and which value each outcome has."""
        _, level_of = np.unique(self.support[:, component], return_inverse=True)
        return np.bincount(level_of, self.probabilities).astype(np.float64), level_of


def _as_rows(values: Any, shape_if_flat: tuple[int, int]) -> ArrayLike:
    """A flat list as a matrix of the given shape; anything else as it is."""
    is_flat = hasattr(values, "__len__") and len(values) > 0 and not hasattr(values, "columns")
    return np.reshape(list(values), shape_if_flat) if is_flat and all(map(np.isscalar, values)) else values
