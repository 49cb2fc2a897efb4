"""The mean of simulated costs, and its standard error."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from formulations.compiling import compiled
from instances.arrays import Floats
from instances.errors import InputError


class Estimate(NamedTuple):
    """A simulated mean, and its standard error."""

    mean: float
    standard_error: float


def estimate(batches: Iterable[Floats]) -> Estimate:
    """A mean and its standard error, in memory that does not grow with the number of batches."""
    count, shift, total, squares = 0, None, 0.0, 0.0
    for values in batches:
        shift = float(values.mean()) if shift is None else shift  # sums about it do not cancel
        batch_total, batch_squares = _sums_about(shift, values)
        count, total, squares = count + len(values), total + batch_total, squares + batch_squares
    if shift is None:
        raise InputError("a simulation needs at least 1 scenario")
    variance = max(squares - total**2 / count, 0) / (count - 1) if count > 1 else math.nan
    return Estimate(shift + total / count, math.sqrt(variance / count))


@compiled(fastmath={"reassoc"})
def _sums_about(shift: float, values: Floats) -> tuple[float, float]:
    """Σ (value − shift) and Σ (value − shift)², in one pass."""
    total = squares = 0.0
    for index in range(len(values)):
        centred = values[index] - shift
        total += centred
        squares += centred * centred
    return float(total), float(squares)
