"""Capacity and demand rounded to one lattice, in states of the shared risk within which all products are independent.

A value between two lattice points goes to each in the shares that keep its mean.
"""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.errors import UnsupportedModelError
from instances.substitution.distributions import Distribution, SharedRisk, TruncatedNormal
from instances.substitution.given import Observations, PerProduct, Uncertainty, for_each_product, marginals_of
from instances.substitution.marginals import Continuous, Finite
from instances.substitution.problem import SubstitutionProblem

_STEPS_ACROSS = 200  # the narrowest distribution, which makes the study's step 0.5
_TOO_FEW_STEPS = 12  # across a distribution, for its rounding to resemble it
_MOST_STEPS = 2**14  # from 0 to the largest quantity
_NODES = 16  # for a shared risk
_DEVIATIONS = 6  # beyond which a Gaussian has next to no mass
_TAIL, _WIDEST = 1e-9, 8  # a tail is cut where it holds this share of the mean, or else at this multiple of `high`


class Rounded(NamedTuple):
    """One product's quantity: its lattice `points`, rising, and their `probabilities` in each state."""

    points: Ints
    probabilities: Floats


class Lattice(NamedTuple):
    """The rounded distributions of one problem."""

    step: float
    weights: Floats  # of the states
    capacity: Sequence[Rounded]
    demand: Sequence[Rounded]
    demand_beyond: Floats  # each class's mean demand above its last point, which counts as unmet
    is_coarse: bool  # whether some distribution is too narrow for the step

    @classmethod
    def of(cls, problem: SubstitutionProblem, given: Uncertainty, fineness: float = 1) -> "Lattice":
        """Round `given`, or raise `UnsupportedModelError`. A `fineness` of 2 halves the step and doubles the nodes."""
        if given.is_paired:
            raise UnsupportedModelError("convolution needs capacity independent of demand, so it takes no paired rows")
        nodes = round(_NODES * max(fineness, 0.5))
        capacity, capacity_shifts, capacity_weights = _given_risk("capacity", given.capacity, problem.size, nodes)
        demand, demand_shifts, demand_weights = _given_risk("demand", given.demand, problem.size, nodes)
        weights = np.outer(capacity_weights, demand_weights).ravel()
        supply = np.array(for_each_product(_top, capacity)) + capacity_shifts.max()
        wanted = np.array(for_each_product(_top, demand)) + demand_shifts.max()
        # Demand above all stock is lost, and stock above all demand is not ordered unless leftovers make a profit.
        wanted = np.minimum(wanted, np.cumsum(problem.on_hand + supply))
        useful = np.maximum(np.cumsum(wanted[::-1])[::-1] - problem.on_hand, 0)
        supply = np.where(problem.order_cost + problem.stock_cost < 0, supply, np.minimum(supply, useful))

        laws, tops = [*capacity, *demand], np.append(supply, wanted)
        terms = np.repeat([1 + (len(capacity_shifts) > 1), 1 + (len(demand_shifts) > 1)], problem.size)
        narrowest = min(filter(None, terms * [np.ptp(_bulk(law)) for law in laws]), default=0.0)
        step, is_exact = _step(laws, tops, problem.on_hand, narrowest)
        step /= fineness

        @functools.cache  # products often share a distribution
        def rounded(n: int, last: int) -> tuple[Rounded, Floats]:
            side = n // problem.size
            shifts, own_weights = (capacity_shifts, capacity_weights) if side == 0 else (demand_shifts, demand_weights)
            points, probabilities = _rounded(laws[n], shifts, step, last)
            states = np.divmod(np.arange(len(weights)), len(demand_weights))[side]
            return Rounded(points, probabilities[states]), own_weights @ laws[n].expected_excess(step * last - shifts)

        keys = [(n // problem.size, id(law)) for n, law in enumerate(laws)]
        each, beyond = zip(
            *(rounded(keys.index(key), math.ceil(top / step)) for key, top in zip(keys, tops, strict=True)), strict=True
        )
        is_coarse = not is_exact and 0 < narrowest < _TOO_FEW_STEPS * step
        return cls(
            step, weights, each[: problem.size], each[problem.size :], np.array(beyond[problem.size :]), is_coarse
        )


def split(positions: Floats) -> tuple[Ints, Floats]:
    """The lattice point at or below each position, and the share that goes to the next."""
    below = np.floor(positions + 1e-10)
    return below.astype(np.int64), np.where(positions - below > 1e-10, positions - below, 0.0)


def spread_out(positions: Floats, probabilities: Floats, length: int) -> Floats:
    """Move each row's probabilities from `positions` to the lattice points 0, 1, … below `length`."""
    below, share = split(positions)
    places, size = (length * np.arange(len(probabilities))[:, None] + below).ravel(), length * len(probabilities)
    lower, upper = (np.bincount(places, (probabilities * each).ravel(), size) for each in (1 - share, share))
    return np.asarray(lower + np.roll(upper, 1), dtype=np.float64).reshape(-1, length)


def _given_risk(name: str, law: Distribution, size: int, nodes: int) -> tuple[Sequence[Distribution], Floats, Floats]:
    """Each product's own term, and the values and weights of the term that they share."""
    if type(law) is SharedRisk and type(law.part) is TruncatedNormal:
        (low, high), (places, weights) = _bulk(law.part), np.polynomial.legendre.leggauss(nodes)
        shifts = low + (high - low) * (places + 1) / 2
        weights = weights * law.part.density(shifts)
        return [law.part] * size, shifts, weights / weights.sum()
    if size > 1 and type(law) not in (TruncatedNormal, Finite, Continuous, PerProduct):
        what = "observations of several products" if isinstance(law, Observations) else f"a {type(law).__name__}"
        raise UnsupportedModelError(
            f"convolution needs products that are known to be independent given a shared risk, and {name} is {what}; "
            "give a list with a distribution for each product, or use mclp"
        )
    marginals = marginals_of(law, size)
    if lacking := [type(each).__name__ for each in marginals if not hasattr(each, "expected_excess")]:
        raise UnsupportedModelError(f"convolution needs `expected_excess`, which the {lacking[0]} of {name} lacks")
    return marginals, np.zeros(1), np.ones(1)


def _bulk(law: Distribution) -> Floats:
    """The interval that holds nearly all of a distribution."""
    if isinstance(law, TruncatedNormal):
        reach = _DEVIATIONS * law.mean * law.cv
        return np.clip(np.clip(law.mean, law.low, law.high) + np.array([-reach, reach]), law.low, law.high)
    return law.values[[0, -1]] if isinstance(law, Finite) else np.array([law.low, law.high])


def _top(law: Distribution) -> float:
    """The level above which a distribution has nothing, or a tail that is cut."""
    if isinstance(law, Finite):
        return float(law.values[-1])
    levels = _bulk(law)[1] * np.geomspace(1, _WIDEST, 32)
    is_enough = law.expected_excess(levels) <= _TAIL * law.expected_excess(np.zeros(1))
    return float(levels[is_enough.argmax() if is_enough.any() else -1])


def _step(laws: Sequence[Distribution], tops: Floats, on_hand: Floats, narrowest: float) -> tuple[float, bool]:
    """Choose the step, and tell whether it leaves every distribution as it is."""
    least = (tops.max() or 1.0) / _MOST_STEPS
    step = 2.0 ** round(math.log2(max(narrowest / _STEPS_ACROSS, least)))
    tables = [np.minimum(law.values, top) for law, top in zip(laws, tops, strict=True) if isinstance(law, Finite)]
    if not tables or not (grain := _grain([*tables, on_hand], least) or _grain(tables, least)):
        return step, False
    if len(tables) == len(laws):
        return grain, True
    return (grain / round(grain / step) if grain > step else step), False


def _grain(tables: Sequence[Floats], least: float) -> float | None:
    """The largest step of which all values are multiples, unless that is below `least`."""
    values, parts = np.unique(np.concatenate(tables)), 1
    for share in values / (values[-1] or 1.0):
        fraction = Fraction(share).limit_denominator(_MOST_STEPS)
        parts = math.lcm(parts, fraction.denominator)
        if abs(share - fraction) > 1e-14 or values[-1] < least * parts:
            return None
    return float(values[-1] / parts)


def _rounded(law: Distribution, shifts: Floats, step: float, last: int) -> Rounded:
    """Round the quantity plus each shift. The point `last` takes all above it, and the point 0 is always listed."""
    if isinstance(law, Finite):
        probabilities = spread_out(np.minimum(law.values / step, last), law.probabilities[None], last + 1)
    else:
        levels = step * np.arange(last + 1) - shifts[:, None]
        above = np.minimum.accumulate(np.clip(-np.diff(law.expected_excess(levels)) / step, 0, 1), axis=1)
        if isinstance(law, TruncatedNormal):  # or rounding errors would give mass to points below the support
            above[levels[:, 1:] <= law.low] = 1
        probabilities = -np.diff(above, prepend=1, append=0)
    points = np.union1d(0, np.flatnonzero(probabilities.any(axis=0)))
    return Rounded(points, probabilities[:, points])
