"""Units of measurement that suit a solver, whose tolerances are absolute."""

import numpy as np

from instances.arrays import Floats


def power_of_two_unit(size: Floats | float, usual: float) -> Floats:
    """The power of two that brings `size` nearest to `usual` when `size` is divided by it, entry by entry.

    Dividing by a power of two loses no digits. No unit brings a size of 0 any nearer, so its unit is 1.
    """
    exponent = np.round(np.log2(np.where(size > 0, size / usual, 1)))
    return (2.0**exponent).astype(np.float64)
