"""Which instances to solve, and with which settings. Each field is a flag of `bench run`, checked as it is made."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from instances.design import Filter
from instances.errors import InputError
from instances.risk import Levels, RiskMeasure
from instances.sampling import RANDOM, checked_method

_LEAST = {
    "capacity_samples": 1,
    "demand_samples": 1,
    "pieces": 1,
    "scenarios": 0,
    "seed": 0,
    "threads": 1,
    "gap_replications": 0,
}
ItemT = TypeVar("ItemT")


class Unset(int):
    """A default that the user did not give, and which a formulation's own default may therefore replace."""


UNSET_PIECES, UNSET_SCENARIOS = Unset(20), Unset(1_000_000)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything besides the instance, formulation, route and solver that can change a row."""

    capacity_samples: int = 100
    demand_samples: int = 100
    sampling: str | None = None  # of those samples: "lhs" or "sobol"; nothing means "random"
    pieces: int = UNSET_PIECES
    samples: int | None = None  # joint scenarios
    depth: int | None = None  # of the chain: how many grades down a product may serve
    scenarios: int = UNSET_SCENARIOS  # 0 skips the simulation
    seed: int = 0
    cvar: Levels = None  # a level, or "level:weight,…"; nothing means the mean
    gap_replications: int = 0
    verify_full: bool = False
    relax: bool = False  # solve the LP relaxation of a file with integer columns
    gap: float | None = None  # relative, at which a route with two bounds stops; nothing means its own default
    outcome_samples: int | None = None  # the most outcomes of any distribution on that route
    threads: int = 1
    tolerance: float = 1e-7
    options: Mapping[str, str] = field(default_factory=dict)  # "name", or "solver:name" for one solver
    time_limit: float | None = None  # seconds
    memory_limit: float | None = None  # megabytes of 10⁶ bytes

    def __post_init__(self) -> None:
        for name, least in _LEAST.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        for name, least in {"outcome_samples": 2, "samples": 1, "depth": 1}.items():
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(name, count, least))
        if self.depth not in (None, 1, 2):
            raise InputError(f"--depth must be 1 or 2, not {self.depth}")
        if self.gap is not None and self.gap >= 1:
            raise InputError(f"--gap is a share, such as 0.01 for 1%, so it must be below 1, not {self.gap:g}")
        if self.gap_replications == 1:
            raise InputError("--gap-replications needs at least 2 for a confidence bound; 30 is usual")
        if self.sampling is not None and checked_method(self.sampling) == RANDOM:
            object.__setattr__(self, "sampling", None)
        object.__setattr__(self, "cvar", None if self.risk.is_mean else str(self.risk))
        for name in ("gap", "tolerance", "time_limit", "memory_limit"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, positive_number(name, value))

    @property
    def risk(self) -> RiskMeasure:
        return RiskMeasure.parse(self.cvar)


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an integer, or raise an `InputError` that names the flag of the setting `name`."""
    if not (isinstance(value, numbers.Real) and least <= float(value) < 2**63 and float(value).is_integer()):
        raise InputError(f"{flag(name)} must be a whole number of at least {least}, not {value}")
    return value if isinstance(value, Unset) else int(value)  # type: ignore[call-overload]


def positive_number(name: str, value: float) -> float:
    """Return `value` as a float, or raise an `InputError` that names the flag of the setting `name`."""
    if not 0 < value < math.inf:
        raise InputError(f"{flag(name)} must be above 0 and finite, not {value}")
    return float(value)


def distinct_values(value: Any) -> tuple[Any, ...]:
    """Turn one value or several into a tuple without repeats, in the order given."""
    values = [value] if isinstance(value, str | numbers.Real | os.PathLike) else value
    return tuple(dict.fromkeys(values))


def flag(name: str) -> str:
    """Spell a setting's name as its flag."""
    return "--" + name.removesuffix("_files").replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The flags that pick instances. Each model has a use for some of them."""

    N: Sequence[int] = ()
    periods: Sequence[int] = ()
    instance_files: Sequence[str | os.PathLike[str]] = ()  # --instance
    mps: Sequence[str | os.PathLike[str]] = ()  # files or folders, in place of a model
    smps: Sequence[str | os.PathLike[str]] = ()  # likewise, of two-stage problems
    suite: str | None = None  # a named set of our LPs, in place of a model
    study: Any = None  # a `bench.Study`, or a Python file that defines one as `study`
    where: Filter = field(default_factory=dict)
    limit: int | None = None

    def __post_init__(self) -> None:
        for name in ("N", "periods"):
            sizes = (whole_number(name, size, 1) for size in distinct_values(getattr(self, name)))
            object.__setattr__(self, name, tuple(sizes))
        for name in ("instance_files", "mps", "smps"):
            object.__setattr__(self, name, distinct_values(getattr(self, name)))
        if self.limit is not None:
            object.__setattr__(self, "limit", whole_number("limit", self.limit, 1))

    def spread(self, items: list[ItemT]) -> list[ItemT]:
        """Keep `limit` of the items, evenly spaced."""
        count = min(self.limit or len(items), len(items))
        return [items[index * len(items) // count] for index in range(count)]
