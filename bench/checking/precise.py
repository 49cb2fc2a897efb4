"""Arithmetic to about 32 digits, on pairs of ordinary floats (Dekker, 1971; Rump, Ogita and Oishi, 2008)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from instances.arrays import Floats, Ints

PRECISION = 1e-29  # of its terms: the error that `residual` may still have
_SPLITTER = 2.0**27 + 1


class Precise(NamedTuple):
    """A vector held as high + low, where `low` is what rounding `high` leaves out."""

    high: Floats
    low: Floats

    @classmethod
    def of(cls, values: Floats) -> "Precise":
        """Hold an ordinary vector."""
        return cls(values, np.zeros(len(values)))

    def plus(self, other: Floats) -> "Precise":
        """Add an ordinary vector."""
        high, error = _exact_sum(self.high, other)
        return Precise(*_exact_sum(high, error + self.low))

    def distance_to(self, targets: Floats) -> Floats:
        """targets − self, to the last digit even where the two nearly cancel."""
        return (targets - self.high) - self.low


def residual(targets: Floats, matrix: sparse.coo_array, vector: Precise) -> Floats:
    """targets − matrix·vector, in which terms may cancel to about 30 digits and still leave the right answer."""
    product, error = _exact_product(-matrix.data, vector.high[matrix.col])
    small = error - matrix.data * vector.low[matrix.col]
    groups = np.concatenate([matrix.row, np.arange(len(targets))])
    return _grouped_sums(np.append(product, targets), groups) + np.bincount(matrix.row, small, len(targets))


def _grouped_sums(values: Floats, groups: Ints) -> Floats:
    """Sum each group's values. Their leading digits are split off on a common grid, on which they add exactly."""
    grid = 2.0 ** np.ceil(np.log2(np.bincount(groups, np.abs(values)) + np.finfo(float).tiny) + 1)[groups]
    leading = (grid + values) - grid
    return np.add(np.bincount(groups, leading), np.bincount(groups, values - leading), dtype=float)


def _exact_sum(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The rounded sum, and its rounding error."""
    total = first + second
    second_part = total - first
    return total, (first - (total - second_part)) + (second - second_part)


def _exact_product(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The rounded product, and its rounding error."""
    product = first * second
    (a, b), (c, d) = _halves(first), _halves(second)
    return product, ((a * c - product) + a * d + b * c) + b * d


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Split each float into two of at most 26 bits, whose products are exact."""
    spread = _SPLITTER * values
    high = spread - (spread - values)
    return high, values - high
