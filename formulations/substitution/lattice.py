"""Capacity and demand rounded to one lattice, in states of the shared risk within which all products are independent.

A value between two lattice points goes to each in the shares that keep its mean. That still adds variance, so a
lattice comes with a measure of the harm. The cost is a mixture of hinges (X − t)⁺ in each quantity X, whose weights add
up to at most the range of its slope. So that range, times the most that any E[X ∧ t] moved, covers every order at once.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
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
_MOST_STEPS = 2**14  # from 0 to the largest quantity, before any refinement
_NODES = 16  # for a shared risk
_DEVIATIONS = 6  # beyond which a Gaussian has next to no mass
_TAIL = 1e-9  # a tail is cut where it holds this share of the mean
_LADDER = 8 ** (np.arange(400) / 31)  # the factors by which levels are tried, 7% apart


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
    errors: Floats  # about the most that rounding changes any order's cost: a row for capacity, and one for demand

    @classmethod
    def of(
        cls, problem: SubstitutionProblem, given: Uncertainty, fineness: float = 1, refinement: int = 1
    ) -> "Lattice":
        """Round `given`, or raise `UnsupportedModelError`.

        A `fineness` of 2 halves the step and doubles the nodes. A `refinement` of 2 chooses a step about half as long.
        """
        if given.is_paired:
            raise UnsupportedModelError("convolution needs capacity independent of demand, so it takes no paired rows")
        nodes = round(_NODES * max(fineness, 0.5))
        capacity, capacity_shifts, capacity_weights = _given_risk("capacity", given.capacity, problem.size, nodes)
        demand, demand_shifts, demand_weights = _given_risk("demand", given.demand, problem.size, nodes)
        weights = np.outer(capacity_weights, demand_weights).ravel()
        most_supply = np.array(for_each_product(_top, capacity)) + capacity_shifts.max()
        most_wanted = np.array(for_each_product(_top, demand)) + demand_shifts.max()
        gain = np.maximum(problem.shortage_cost + problem.holding_cost, 0)  # the most that a unit of flow saves
        slopes = np.append(gain + np.abs(problem.stock_cost), gain)

        laws, tops = [*capacity, *demand], _ranges(problem, demand, gain, most_supply, most_wanted)
        terms = np.repeat([1 + (len(capacity_shifts) > 1), 1 + (len(demand_shifts) > 1)], problem.size)
        widths = terms * [np.ptp(np.minimum(_bulk(law), top)) for law, top in zip(laws, tops, strict=True)]
        narrowest = min(filter(None, widths), default=tops.max())
        step = _step(laws, tops, slopes, problem.on_hand, narrowest, refinement) / fineness

        @functools.cache  # products often share a distribution
        def rounded(n: int, last: int) -> tuple[Rounded, float, float]:
            side = n // problem.size
            shifts, own_weights = (capacity_shifts, capacity_weights) if side == 0 else (demand_shifts, demand_weights)
            probabilities = _rounded(laws[n], shifts, step, last)
            points = np.union1d(0, np.flatnonzero(probabilities.any(axis=0)))
            states = np.divmod(np.arange(len(weights)), len(demand_weights))[side]
            beyond = float(own_weights @ laws[n].expected_excess(step * last - shifts))
            moved = _moved(laws[n], shifts[::5], step, probabilities[::5])  # the states differ only by a shift
            return Rounded(points, probabilities[:, points][states]), beyond, moved

        keys = [(n // problem.size, id(law)) for n, law in enumerate(laws)]
        each, beyond, moved = zip(
            *(rounded(keys.index(key), math.ceil(top / step)) for key, top in zip(keys, tops, strict=True)), strict=True
        )
        is_tail_cut = tops >= np.append(most_supply, most_wanted)  # any other cut loses nothing
        errors = (slopes * (np.array(moved) + is_tail_cut * np.abs(beyond))).reshape(2, -1)
        return cls(step, weights, each[: problem.size], each[problem.size :], np.array(beyond[problem.size :]), errors)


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
    levels = _bulk(law)[1] * (_LADDER[:32] if isinstance(law, TruncatedNormal) else _LADDER)
    is_enough = law.expected_excess(levels) <= _TAIL * law.expected_excess(np.zeros(1))
    return float(levels[is_enough.argmax() if is_enough.any() else -1])


def _seldom_above(law: Distribution, chance: float, top: float) -> float:
    """A level, at most `top`, that is exceeded with at most this `chance`."""
    if isinstance(law, TruncatedNormal) or chance <= 0 or top <= 0:  # a light tail is not worth cutting
        return top
    if isinstance(law, Finite):
        return float(law.values[::-1][(np.cumsum(law.probabilities[::-1]) > chance).argmax()])
    levels = top / _LADDER
    is_often = -np.diff(law.expected_excess(levels)) / np.diff(levels) > chance  # at least P(X > the higher level)
    return float(levels[max(int(is_often.argmax()) - 1, 0) if is_often.any() else -2])


def _ranges(
    problem: SubstitutionProblem, demand: Sequence[Distribution], gain: Floats, supply: Floats, wanted: Floats
) -> Floats:
    """Cut the most `supply` and the most `wanted` to the ranges that matter, and join them."""
    # A unit does not pay if the chance that it is used is below cost / gain. Its classes share that chance.
    cost = problem.order_cost + problem.stock_cost
    chances = np.divide(cost, gain * np.arange(problem.size, 0, -1), out=np.ones(problem.size), where=gain > 0)
    chances = np.minimum.accumulate(np.minimum(chances, 0.5))
    likely = [_seldom_above(*each) for each in zip(demand, chances, wanted, strict=True)]
    served = np.minimum(likely, np.cumsum(problem.on_hand + supply))
    useful = np.maximum(np.cumsum(served[::-1])[::-1] - problem.on_hand, 0)
    supply = np.where(cost < 0, supply, np.minimum(supply, useful))  # unless leftovers make a profit
    return np.append(supply, np.minimum(wanted, np.cumsum(problem.on_hand + supply)))  # demand above all stock is lost


def _step(
    laws: Sequence[Distribution], tops: Floats, slopes: Floats, on_hand: Floats, narrowest: float, refinement: int
) -> float:
    """Choose a step that puts certain and discrete quantities on the lattice, the costliest first, where it can."""
    least = (tops.max() or 1.0) / _MOST_STEPS
    step = 2.0 ** round(math.log2(max(narrowest / _STEPS_ACROSS, least))) / refinement
    tables = [(law.values, tops[n]) for n in np.argsort(-slopes) if isinstance(law := laws[n], Finite)]
    if len(tables) == len(laws):
        cut, least = [np.minimum(*each) for each in tables], least / refinement
        if exact := _grain([*cut, on_hand], least) or _grain(cut, least):
            return exact / refinement
    grain = 0.0
    for values in [*(each[each <= top] for each, top in tables), on_hand] if tables else []:
        grain = _grain([np.array([grain]), values], step / 2) or grain
    return grain / math.ceil(grain / step) if grain else step


def _grain(tables: Sequence[Floats], least: float) -> float | None:
    """The largest step of which all values are multiples, unless that is below `least`."""
    values, parts = np.unique(np.concatenate(tables)), 1
    for share in values / (values[-1] or 1.0):
        fraction = Fraction(share).limit_denominator(_MOST_STEPS)
        parts = math.lcm(parts, fraction.denominator)
        if abs(share - fraction) > 1e-14 or values[-1] < least * parts:
            return None
    return float(values[-1] / parts)


def _rounded(law: Distribution, shifts: Floats, step: float, last: int) -> Floats:
    """Round the quantity plus each shift to the points 0…`last`, of which the last takes all above it."""
    if isinstance(law, Finite):
        probabilities = spread_out(np.minimum(law.values / step, last), law.probabilities[None], last + 1)
    else:
        levels = step * np.arange(last + 1) - shifts[:, None]
        above = np.minimum.accumulate(np.clip(-np.diff(law.expected_excess(levels)) / step, 0, 1), axis=1)
        if isinstance(law, TruncatedNormal):  # or rounding errors would give mass to points below the support
            above[levels[:, 1:] <= law.low] = 1
        probabilities = -np.diff(above, prepend=1, append=0)
    return probabilities


def _moved(law: Distribution, shifts: Floats, step: float, probabilities: Floats) -> float:
    """The most that rounding changed E[X ∧ t] halfway between points, which is at least half of the most anywhere."""
    above = np.cumsum(probabilities[:, ::-1], axis=1)[:, ::-1][:, 1:]
    if isinstance(law, Finite):  # a huge value would drown the differences below
        law = replace(law, values=np.minimum(law.values, step * above.shape[1]))
    excess = law.expected_excess(step * np.append(0, np.arange(above.shape[1]) + 0.5) - shifts[:, None])
    on_lattice = step * (np.cumsum(above, axis=1) - above / 2)
    return float(np.abs(on_lattice - (excess[:, :1] - excess[:, 1:])).max(initial=0))
