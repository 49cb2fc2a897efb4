"""Units of measurement that suit a solver, whose tolerances are absolute."""

import numpy as np

from instances.arrays import Floats

USUAL_QUANTITY, USUAL_COST = 128, 8  # as in the study, where solvers do well; the cost is per unit
_COMFORTABLE = 256  # a size within this factor of the usual needs no other unit


def power_of_two_unit(size: Floats | float, usual: float) -> Floats:
    """The power of two that brings `size` nearest to `usual` when `size` is divided by it, entry by entry.

    Dividing by a power of two loses no digits. No unit brings a size of 0 any nearer, so its unit is 1.
    """
    exponent = np.round(np.log2(np.where(size > 0, size / usual, 1)))
    return (2.0**exponent).astype(np.float64)


def unit_if_needed(size: Floats | float, usual: float) -> Floats:
    """The same as `power_of_two_unit`, but 1 for a size that suits a solver as it is."""
    unit = power_of_two_unit(size, usual)
    return np.where((unit > 1 / _COMFORTABLE) & (unit < _COMFORTABLE), 1.0, unit)
