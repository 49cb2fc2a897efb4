"""What a sweep solves and how. The fields of `Sweep` are the flags of `bench run`."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from instances.design import Filter
from instances.errors import InputError
from instances.risk import Levels, RiskMeasure

_LEAST = {
    "capacity_samples": 1,
    "demand_samples": 1,
    "pieces": 1,
    "scenarios": 0,
    "seed": 0,
    "threads": 1,
    "gap_replications": 0,
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything besides the instance, formulation, route and solver that can change a row."""

    capacity_samples: int = 100
    demand_samples: int = 100
    pieces: int = 20
    scenarios: int = 1_000_000  # 0 skips the simulation
    seed: int = 0
    cvar: Levels = None  # a level, or "level:weight,…"; nothing means the mean
    gap_replications: int = 0
    verify_full: bool = False
    threads: int = 1
    tolerance: float = 1e-7
    options: Mapping[str, str] = field(default_factory=dict)  # "name", or "solver:name" for one solver
    time_limit: float | None = None  # seconds
    memory_limit: float | None = None  # megabytes of 10⁶ bytes

    def __post_init__(self) -> None:
        for name, least in _LEAST.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        if self.gap_replications == 1:
            raise InputError("--gap-replications needs at least 2 for a confidence bound; 30 is usual")
        object.__setattr__(self, "cvar", None if self.risk.is_mean else str(self.risk))
        for name in ("tolerance", "time_limit", "memory_limit"):
            if (value := getattr(self, name)) is not None:
                if not 0 < value < math.inf:
                    raise InputError(f"{flag(name)} must be above 0 and finite, not {value}")
                object.__setattr__(self, name, float(value))

    @property
    def risk(self) -> RiskMeasure:
        return RiskMeasure.parse(self.cvar)


@dataclass(frozen=True, kw_only=True)
class Sweep(Settings):
    """Every chosen instance with every chosen formulation, route and solver."""

    N: Sequence[int] = ()
    model: str = "substitution"
    periods: Sequence[int] = ()
    instance_files: Sequence[str | os.PathLike[str]] = ()  # --instance
    mps: Sequence[str | os.PathLike[str]] = ()  # files or folders, in place of a model
    where: Filter = field(default_factory=dict)
    limit: int | None = None
    formulations: Sequence[str] = ()  # nothing means the model's default
    routes: Sequence[str] = ()
    solvers: Sequence[str] = ("highs",)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("N", "periods", "instance_files", "mps", "formulations", "routes", "solvers"):
            value = getattr(self, name)
            values = [value] if isinstance(value, str | numbers.Real | os.PathLike) else value
            values = [whole_number(name, each, 1) for each in values] if name in ("N", "periods") else values
            object.__setattr__(self, name, tuple(dict.fromkeys(values)))
        if self.mps and self.model == "substitution":
            object.__setattr__(self, "model", "mps")
        if self.limit is not None:
            object.__setattr__(self, "limit", whole_number("limit", self.limit, 1))

    def settings_for(self, solver: str) -> Settings:
        """The settings with only the native options that are meant for `solver`."""
        options = {}
        for key, value in sorted(self.options.items(), key=lambda item: item[0].count(":")):  # specific ones win
            owner, _, name = key.rpartition(":")
            if owner in ("", solver, solver.partition(":")[0]):
                options[name] = str(value)
        values = {each.name: getattr(self, each.name) for each in fields(Settings)}
        return replace(Settings(**values), options=options)


def whole_number(name: str, value: Any, least: int) -> int:
    if not (isinstance(value, numbers.Real) and least <= float(value) < 2**63 and float(value).is_integer()):
        raise InputError(f"{flag(name)} must be a whole number of at least {least}, not {value}")
    return int(value)  # type: ignore[call-overload]


def flag(name: str) -> str:
    return "--" + name.removesuffix("_files").replace("_", "-")
