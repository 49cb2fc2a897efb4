"""Poisson, normal and negative binomial laws, as finite distributions.

At each end, as many values are cut off as have at most the probability `tail` together, and that probability goes
to the nearest value that is kept. So the result is the law of X clipped to a range, and no other probability changes.
"""

import bisect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from instances.errors import InputError
from instances.multiperiod.finite import Outcomes

DEFAULT_TAIL = 1e-3
LEAST_TAIL, MOST_TAIL = 1e-9, 0.25
MAX_VALUES = 1000
_MOST_STEPS = 10**12  # from 0 to any value, so that neighbouring values stay far apart in floating point


class Law(NamedTuple):
    """A law on 0, step, 2 × step and so on."""

    mean: float  # as the user gave it
    sd: float
    step: float
    at_most: Callable[[Any], Any]  # the probability of at most so many steps


class CutLaw(NamedTuple):
    """What is left of a law once its tails are cut off."""

    outcomes: Outcomes
    moved: float  # the probability that went to the two ends
    given_mean: float

    @property
    def mean(self) -> float:
        return float(self.outcomes.probabilities @ self.outcomes.values[:, 0])

    @property
    def mean_error(self) -> float:
        """How far the mean has moved, as a share of the larger of the two."""
        return abs(self.mean - self.given_mean) / (max(self.mean, self.given_mean) or 1)


def poisson(mean: float) -> Law:
    from scipy.special import pdtr

    return Law(mean, math.sqrt(mean), 1.0, lambda count: pdtr(count, mean))


def negative_binomial(mean: float, sd: float) -> Law:
    """The failures before the n-th success, with the chance p = mean / sd² and n = mean × p / (1 − p)."""
    from scipy.special import betainc

    if sd**2 <= mean * (1 + 1e-6):
        raise InputError(f"sd must be above {math.sqrt(mean):g}, the square root of the mean; or else use poisson")
    chance = mean / sd**2
    if not (successes := mean * chance / (1 - chance)):
        raise InputError("the mean must be above 0; for none at all, write a plain 0")
    return Law(mean, sd, 1.0, lambda count: betainc(successes, count + 1, chance))


def normal(mean: float, sd: float, step: float) -> Law:
    """A normal variable, rounded to the nearest multiple of `step`. What would be negative is 0."""
    from scipy.special import ndtr

    if sd == 0:
        raise InputError("sd must be above 0; for a certain value, write a plain number")
    if not 0 < step <= 2 * sd:  # a coarser grid would change the mean and the spread
        raise InputError(f"values are rounded to multiples of {step:g}; set step above 0 and at most {2 * sd:g} (2 sd)")
    return Law(mean, sd, step, lambda count: ndtr(((count + 0.5) * step - mean) / sd))


def cut_off(law: Law, tail: float) -> CutLaw:
    """Clip `law` to the narrowest range that leaves at most `tail` beyond each end."""
    if not LEAST_TAIL <= tail <= MOST_TAIL:
        raise InputError(f"tail must be from {LEAST_TAIL:g} to {MOST_TAIL:g}, not {tail:g}")
    too_wide = InputError(
        f"it would have more than {MAX_VALUES:,} values; use a larger tail, or normal with a larger step"
    )
    if law.sd > MAX_VALUES * law.step:
        raise too_wide
    if law.mean > _MOST_STEPS * law.step:
        raise InputError("sd is tiny beside the mean; for a certain value, write a plain number")
    # By Chebyshev's inequality, no more than the tail lies beyond these.
    counts = range(math.ceil((law.mean + law.sd / math.sqrt(tail)) / law.step) + 2)
    first = bisect.bisect_right(counts, tail, key=law.at_most)
    last = bisect.bisect_left(counts, 1 - tail, key=law.at_most)
    if last - first >= MAX_VALUES:
        raise too_wide
    kept = np.arange(first, last + 1)
    probabilities = np.diff(law.at_most(kept[:-1]), prepend=0, append=1)
    moved = law.at_most(first - 1) if first else 0
    values = (law.step * kept[:, None]).astype(np.float64)
    return CutLaw(Outcomes(values, probabilities), float(moved + 1 - law.at_most(last)), law.mean)
