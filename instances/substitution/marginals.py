"""A user's distribution of one quantity: a table of values, or a frozen SciPy distribution.

As a `Distribution`, each stands for independent products that all follow it. A quantity below 0 counts as 0.
A decision rule needs a bounded support, so one that is unbounded has `low` and `high` at its 0.1% and 99.9% quantiles.
Samples and `expected_excess` are never cut.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.sampling import Uniforms

CUT = 1e-3  # the probability of each tail that lies outside `low` and `high`
_NEGLIGIBLE = 1e-12  # a tail that sums and integrals leave out
_MOST_VALUES = 10**6  # a discrete distribution with more is integrated as if it were continuous
_LEAST_WIDTH = 1e-3  # of a support, as a share of its size: the pieces of a certain quantity need some width
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TAIL = np.geomspace(_NEGLIGIBLE, 1 / 256, 40)[:-1]
_KNOTS = np.concatenate([_TAIL, np.arange(1, 256) / 256, 1 - _TAIL[::-1]])  # probabilities
_SIGNATURE = _KNOTS[19:-19:9]


def _widened(low: float, high: float) -> tuple[float, float]:
    low = max(float(low), 0.0)
    return low, float(high) if high > low else low + _LEAST_WIDTH * (low or 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Finite:
    """Rising `values` with their `probabilities`."""

    values: Floats
    probabilities: Floats
    low: float
    high: float

    @classmethod
    def of(cls, observations: Floats) -> "Finite":
        """The distribution in which each observation is equally likely."""
        values, counts = np.unique(observations, return_counts=True)
        return cls(values, counts / counts.sum(), *_widened(values[0], values[-1]))

    @property
    def content(self) -> object:
        return self.values, self.probabilities, self.low, self.high

    def sample(self, stream: Uniforms, count: int, components: int) -> Floats:
        steps = np.cumsum(self.probabilities)[:-1]
        return self.values[np.searchsorted(steps, stream.random((count, components)), side="right")]

    def expected_excess(self, level: Floats) -> Floats:
        first_above = np.searchsorted(self.values, level, side="right")
        share, total = (_sums_from_each(each) for each in (self.probabilities, self.probabilities * self.values))
        return total[first_above] - level * share[first_above]


@dataclass(frozen=True, eq=False, repr=False)
class Continuous:
    """A frozen SciPy distribution."""

    frozen: Any
    low: float
    high: float
    content: object  # its family and some of its quantiles, which tell it from others

    def sample(self, stream: Uniforms, count: int, components: int) -> Floats:
        if isinstance(stream, np.random.Generator):  # far faster than inversion for most families
            return np.maximum(self.frozen.rvs(size=(count, components), random_state=stream), 0.0)
        return np.maximum(self.frozen.ppf(np.maximum(stream.random((count, components)), _NEGLIGIBLE)), 0.0)

    def expected_excess(self, level: Floats) -> Floats:
        """∫ P(X > t) dt from `level` up, by Gauss–Legendre between quantiles."""
        knots, above = self._excess_at_knots
        inside = np.clip(level, knots[0], knots[-1])
        following = np.searchsorted(knots, inside)
        return above[following] + self._survival_between(inside, knots[following]) + np.maximum(knots[0] - level, 0)

    @functools.cached_property
    def _excess_at_knots(self) -> tuple[Floats, Floats]:
        knots = np.unique(np.maximum(self.frozen.ppf(_KNOTS), 0))
        return knots, _sums_from_each(self._survival_between(knots[:-1], knots[1:]))

    def _survival_between(self, start: Floats, end: Floats) -> Floats:
        half_width = (end - start) / 2
        return half_width * (self.frozen.sf(start[..., None] + half_width[..., None] * (_NODES + 1)) @ _WEIGHTS)


def from_scipy(name: str, frozen: Any) -> Finite | Continuous:
    """Adapt a frozen distribution of one variable, or raise an `InputError` about the quantity `name`."""
    return _adapted(name, frozen, repr((frozen.args, frozen.kwds)))


@functools.lru_cache(maxsize=64)  # a study's instances often share a distribution
def _adapted(name: str, frozen: Any, _parameters: str) -> Finite | Continuous:
    first, last, low, high, median, *quantiles = frozen.ppf([0, 1, CUT, 1 - CUT, 0.5, *_SIGNATURE])
    if not np.isfinite([low, high]).all():
        raise InputError(f"{name} has parameters that SciPy's {frozen.dist.name} does not allow")
    if median < 0:
        raise InputError(f"{name} is negative more often than not; give it a `loc` or a `scale`")
    is_discrete = hasattr(frozen, "pmf")
    low, high = _widened(*((frozen.support()[0], last) if np.isfinite([first, last]).all() else (low, high)))
    if is_discrete and (values := _values_of(frozen)) is not None:
        probabilities = np.diff(frozen.cdf((values[:-1] + values[1:]) / 2), prepend=0, append=1)
        return Finite(np.maximum(values, 0.0), probabilities, low, high)
    # Twelve digits, so that another machine's last bits make no new run.
    return Continuous(frozen, low, high, (frozen.dist.name, [f"{each:.12g}" for each in (low, high, *quantiles)]))


def _values_of(frozen: Any) -> Floats | None:
    """The values of a discrete distribution, or None if there are too many."""
    if (listed := getattr(frozen.dist, "xk", None)) is not None:
        return listed - listed[0] + float(frozen.support()[0])
    first, last = frozen.ppf([_NEGLIGIBLE, 1 - _NEGLIGIBLE])
    return np.arange(first, last + 0.5) if last - first < _MOST_VALUES else None


def _sums_from_each(terms: Floats) -> Floats:
    """The sum of the terms from each one on, and then 0."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)
