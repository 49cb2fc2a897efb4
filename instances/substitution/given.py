"""Capacity and demand in the forms that users have them, each turned into a `Distribution`."""

import functools
import hashlib
import numbers
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import Any, TypeVar

import numpy as np

from instances.arrays import Floats, checked_array
from instances.errors import InputError
from instances.sampling import SharedPoints, Uniforms
from instances.substitution.distributions import Distribution, SharedRisk, TruncatedNormal
from instances.substitution.marginals import Continuous, Finite, from_scipy
from instances.substitution.problem import SubstitutionProblem

ResultT = TypeVar("ResultT")
_FORMS = "a frozen SciPy distribution, a list with one for each product, or an array with a row for each observation"


class _Unlike:
    """A random vector whose products have different marginals. Its `low` and `high` enclose them all."""

    marginals: Sequence[Distribution]

    @property
    def low(self) -> float:
        return min(each.low for each in self.marginals)

    @property
    def high(self) -> float:
        return max(each.high for each in self.marginals)

    def expected_excess(self, level: Floats) -> Floats:
        raise TypeError("each product has its own; use `marginals_of`")


class PerProduct(_Unlike):
    """Independent products, each with a distribution of its own."""

    def __init__(self, marginals: Sequence[Distribution]) -> None:
        self.marginals = marginals

    @property
    def content(self) -> object:
        parts = [exact_content(each) for each in self.marginals]
        return None if None in parts else parts

    def sample(self, stream: Uniforms, count: int, components: int) -> Floats:
        if isinstance(stream, np.random.Generator):
            streams: Sequence[Uniforms] = stream.spawn(components)
        else:  # the points are even across the products too, so they are drawn at once
            streams = [SharedPoints(stream.random((count, components)))] * components
        return np.hstack([each.sample(own, count, 1) for each, own in zip(self.marginals, streams, strict=True)])


class Observations(_Unlike):
    """Equally likely rows, each with a quantity for every product."""

    def __init__(self, rows: Floats) -> None:
        self.rows = self.content = rows

    @functools.cached_property
    def marginals(self) -> list[Finite]:  # type: ignore[override]
        return [Finite.of(column) for column in self.rows.T]

    def sample(self, stream: Uniforms, count: int, components: int) -> Floats:
        return self.rows[(stream.random((count, 1))[:, 0] * len(self.rows)).astype(np.intp)]


@dataclass(frozen=True)
class Uncertainty:
    """The distributions of one problem. If `is_paired`, both are `Observations` whose rows belong together."""

    capacity: Distribution
    demand: Distribution
    is_paired: bool = False

    @classmethod
    def of(cls, problem: SubstitutionProblem, capacity: Any, demand: Any, paired: bool = False) -> "Uncertainty":
        """Adapt what a user gave, or raise an `InputError`."""
        both = _adapted("capacity", capacity, problem), _adapted("demand", demand, problem)
        if paired:
            counts = [len(each.rows) for each in both if isinstance(each, Observations)]
            if len(counts) < 2:
                raise InputError("paired=True needs arrays of observations for both capacity and demand")
            if counts[0] != counts[1]:
                raise InputError(f"paired=True, but capacity has {counts[0]} rows and demand {counts[1]}")
        return cls(*both, bool(paired))


def marginals_of(distribution: Distribution, size: int) -> Sequence[Distribution]:
    """The distribution of each of `size` products by itself."""
    return distribution.marginals if isinstance(distribution, _Unlike) else [distribution] * size


def for_each_product(function: Callable[..., ResultT], *marginals: Sequence[Distribution]) -> list[ResultT]:
    """Apply `function` to each product's marginals, and only once for products that share them."""
    keys = [tuple(map(id, each)) for each in zip(*marginals, strict=True)]
    results = {key: function(*each) for key, each in dict(zip(keys, zip(*marginals, strict=True), strict=True)).items()}
    return [results[key] for key in keys]


def exact_content(distribution: Distribution) -> str | None:
    """A hash of all that decides a distribution's draws from a stream. Only our classes are known; others give None."""
    part = distribution.part if type(distribution) is SharedRisk else distribution
    if type(part) is TruncatedNormal:
        content: object = [np.asarray(value).tolist() for value in astuple(part)]
    elif not isinstance(distribution, ADAPTED) or (content := distribution.content) is None:
        return None
    digest = hashlib.sha256(type(distribution).__name__.encode())
    for each in content if isinstance(content, tuple) else [content]:
        digest.update(
            repr(each.shape).encode() + each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode()
        )
    return digest.hexdigest()


ADAPTED = (Finite, Continuous, PerProduct, Observations)


def _adapted(name: str, given: Any, problem: SubstitutionProblem) -> Distribution:
    if _is_distribution(given):
        return given
    given = by_name(given, problem)
    if _has_array_parameters(given):
        given = _split(name, given)
    elif _is_scipys(given) or isinstance(given, numbers.Real):
        return _marginal(name, given)
    if isinstance(given, list | tuple) and any(_is_scipys(each) or _is_distribution(each) for each in given):
        if len(given) != problem.size:
            raise InputError(f"{name} has {len(given)} distribution(s) for {problem.size} product(s)")
        return PerProduct([_marginal(f"{name}[{index}]", each) for index, each in enumerate(given)])
    return _table(name, given, problem)


def _marginal(name: str, given: Any) -> Distribution:
    """Adapt the distribution of one product. A number is certain."""
    if _is_distribution(given):
        return given
    if _is_frozen(given) and not _has_array_parameters(given):
        return from_scipy(name, given)
    if hasattr(given, "xk") or type(given).__name__ == "rv_histogram":  # these have no parameters to freeze
        return from_scipy(name, given.freeze())
    if hasattr(given, "freeze"):
        raise InputError(f"{name} needs its parameters, as in stats.gamma(25, scale=4)")
    if _is_scipys(given):
        raise InputError(f"{name} is no frozen SciPy distribution of one variable; give an array of its draws instead")
    return Finite.of(checked_array(name, np.atleast_1d(given), (None,), minimum=0))


def _split(name: str, frozen: Any) -> list[Any]:
    """One distribution for each entry of array parameters, as in norm([100, 80], 10)."""
    try:
        columns = np.broadcast_arrays(*frozen.args, *frozen.kwds.values())
    except ValueError:
        raise InputError(f"the parameters of {name} have different lengths") from None
    count = len(frozen.args)
    each_product = zip(*columns, strict=True)
    return [frozen.dist(*each[:count], **dict(zip(frozen.kwds, each[count:], strict=True))) for each in each_product]


def by_name(given: Any, problem: SubstitutionProblem) -> Any:
    """Take a data frame's columns, or a series's or dictionary's entries, by the products' names if it has them all."""
    labels = {str(label): label for label in given.keys()} if hasattr(given, "keys") else {}  # noqa: SIM118
    is_counted = list(labels)[:1] == ["0"]  # pandas's own 0, 1, 2, … are no names, though products may be 1, 2, 3
    if is_counted or not labels.keys() >= set(problem.names):
        return given
    picked = [given[labels[name]] for name in problem.names]
    return np.column_stack(picked) if hasattr(given, "columns") else picked


def _table(name: str, given: Any, problem: SubstitutionProblem) -> Distribution:
    """Read rows of observations, or a certain quantity for each product."""
    try:
        rows = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if problem.size > 1 and rows.shape == (problem.size,):
        return PerProduct([_marginal(name, each) for each in rows])
    if rows.ndim == 1 and rows.size and problem.size == 1:
        rows = rows[:, None]
    if rows.ndim != 2:
        raise InputError(f"{name} must be {_FORMS}, with a number for each product")
    if rows.shape[1] != problem.size:
        raise InputError(f"{name} has {rows.shape[1]} column(s) for {problem.size} product(s)")
    return Observations(checked_array(name, rows, (None, problem.size), minimum=0))


def _is_distribution(given: Any) -> bool:
    is_frame = hasattr(given, "columns")  # which has `sample` too, and may have a product called "high"
    return not is_frame and (hasattr(given, "expected_excess") or (hasattr(given, "sample") and hasattr(given, "high")))


def _is_frozen(given: Any) -> bool:
    return hasattr(given, "dist") and hasattr(given, "ppf")


def _is_scipys(given: Any) -> bool:
    return hasattr(given, "rvs") or hasattr(given, "icdf")


def _has_array_parameters(given: Any) -> bool:
    return _is_frozen(given) and any(np.ndim(each) for each in (*given.args, *given.kwds.values()))
