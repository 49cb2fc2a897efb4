"""A formulation as one record. Nothing else in the package tests a formulation's name."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

from bench.jobs.footprint import Footprint
from bench.jobs.job import Identity, InstanceT, Job
from bench.jobs.routes import DIRECT, STRUCTURED, BuiltLP, Check, Task
from bench.solvers.engine import Engine
from formulations.program import Size
from instances.seeding import random_stream

_COLUMN_OF = {"gap": "target_gap"}  # the column `gap` holds the one that was proven


class Tuning(NamedTuple):
    """An algorithm of HiGHS, and its options. docs/study.md says how they were chosen."""

    solver: str = "highs"
    options: Mapping[str, str] = {}


class PublishedTime(NamedTuple):
    """A cell of Table 5.1 in Gao (2017)."""

    seconds: float
    instances: int


class PublishedError(NamedTuple):
    """A row of Table 5.2 in Gao (2017), in percent."""

    mean: float
    std: float
    max: float


@dataclass(frozen=True, kw_only=True)
class StructuredRoute(Generic[InstanceT]):
    """How a formulation is solved without handing its whole LP to a solver."""

    solve: Callable[[Job[InstanceT], Engine], Check]
    footprint: Callable[[Job[InstanceT]], Footprint]
    settings: tuple[str, ...] = ()  # fields of `Settings` that matter on this route alone


@dataclass(frozen=True, kw_only=True)
class Formulation(Generic[InstanceT]):
    """One way to state a model's instances as LPs, and the routes on which those can be solved."""

    name: str  # in --formulation and in the result table
    label: str  # in printed tables
    build: Callable[[Job[InstanceT]], BuiltLP]  # the whole LP
    size: Callable[[Job[InstanceT]], Size | None] = lambda _: None  # of that LP, if known without building it
    structured: StructuredRoute[InstanceT] | None = None
    prefers_direct: bool = False  # whether the direct route is the default for as long as the whole LP fits
    settings: tuple[str, ...] = ()  # fields of `Settings` that shape the LP; they are stored, and enter the run key
    fixed_settings: Mapping[str, Any] = field(default_factory=dict)  # fields that it sets itself, whatever the flags
    is_default: bool = True  # whether it runs when --formulation is left out
    takes_reference: bool = False  # whether its LPs get a reference optimum, since nothing else certifies them
    judged_against: str | None = None  # the formulation from which Table 5.2 measures its error
    best_highs: Tuning = field(default_factory=Tuning)  # the fastest direct solve known, for quoting speeds
    published_times: Mapping[int, PublishedTime] = field(default_factory=dict)  # by N
    published_errors: Mapping[int, PublishedError] = field(default_factory=dict)

    @property
    def routes(self) -> tuple[str, ...]:
        """The routes on offer. The first is the default."""
        if not self.structured:
            return (DIRECT,)
        return (DIRECT, STRUCTURED) if self.prefers_direct else (STRUCTURED, DIRECT)

    def task(self, job: Job[InstanceT]) -> Task:
        """Pose `job` for `take_route`."""
        by_structure = functools.partial(self.structured.solve, job) if self.structured else None
        shuffling = random_stream(job.settings.seed, "permutation", job.repeat) if job.repeat else None
        return Task(functools.partial(self.build, job), by_structure, shuffling)

    def footprint(self, job: Job[InstanceT]) -> Footprint | None:
        """Estimate what solving `job` on its route needs, if its size is known."""
        if structured := self._structured_route_of(job):
            return structured.footprint(job)
        size = self.size(job)
        return None if size is None else Footprint.to_solve(size)

    def setting_columns(self, job: Job[InstanceT]) -> Identity:
        """The values of those settings that apply to `job`. A switch that is off counts as not given."""
        structured = self._structured_route_of(job)
        names = (*self.settings, *self.fixed_settings, *(structured.settings if structured else ()))
        values = {name: getattr(job.settings, name) for name in names}
        return {_COLUMN_OF.get(name, name): value for name, value in values.items() if value is not False}

    def _structured_route_of(self, job: Job[InstanceT]) -> StructuredRoute[InstanceT] | None:
        return self.structured if job.route == STRUCTURED else None
