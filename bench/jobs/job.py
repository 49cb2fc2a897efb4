"""One solve: what identifies it, and the key under which its row is stored."""

import functools
import hashlib
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

from bench.jobs.footprint import Footprint
from bench.jobs.routes import STRUCTURED, BuiltLP, Task
from bench.jobs.settings import Settings
from bench.solvers import ResolvedSolver, find_solver
from bench.solvers.engine import Runner
from bench.solvers.protocol import SolveOptions
from formulations.program import Size
from instances.errors import InputError
from instances.seeding import random_stream

if TYPE_CHECKING:
    from bench.jobs.interface import Formulation, Model, StructuredRoute

InstanceT = TypeVar("InstanceT")
Identity = dict[str, Any]  # columns that say which run a row is, by name
_COLUMN_OF = {"gap": "target_gap"}  # the column `gap` holds the one that was proven


@dataclass(frozen=True)
class Job(Generic[InstanceT]):
    """One instance, to be solved in one formulation, on one route, by one solver."""

    model: "Model[InstanceT]"
    instance: InstanceT
    formulation: str
    route: str
    solver: str
    settings: Settings
    repeat: int = 0  # later ones than 0 permute the whole LP, and are timed but not simulated
    program: ResolvedSolver | None = None  # if `solver` is defined in a solver file

    @property
    def record(self) -> "Formulation[InstanceT]":
        """The `Formulation` that `formulation` names."""
        return {each.name: each for each in self.model.formulations}[self.formulation]

    @property
    def instance_name(self) -> str:
        return self.model.describe(self)["instance"]

    @property
    def runner(self) -> Runner:
        """The solver, in the form that an `Engine` takes."""
        return self.program or self.solver

    @property
    def solver_version(self) -> str:
        return self.program.solver.version() if self.program else solver_version(self.solver)

    def solve_options(self, verbose: bool = False) -> SolveOptions:
        """The part of the settings that the solver is given."""
        settings = self.settings
        return SolveOptions(
            threads=settings.threads,
            time_limit=settings.time_limit,
            tolerance=settings.tolerance,
            native=settings.options,
            verbose=verbose,
        )

    def build(self) -> BuiltLP:
        """Build the whole LP, or raise an `InputError` if there is none."""
        return self.task().whole_lp()

    def size(self) -> Size | None:
        """The size of the whole LP, if that is known without building it."""
        return None if self.model.fault(self.instance) else self.record.size(self)

    def task(self) -> Task:
        """Pose the job for `take_route`."""
        if fault := self.model.fault(self.instance):
            raise fault
        structured = self.record.structured
        by_structure = functools.partial(structured.solve, self) if structured else None
        shuffling = random_stream(self.settings.seed, "permutation", self.repeat) if self.repeat else None
        return Task(
            functools.partial(self.record.build or _no_whole_lp, self),
            by_structure,
            shuffling,
            may_decide=self.record.version is not None,
        )

    def footprint(self) -> Footprint | None:
        """Estimate what solving and evaluating the job needs, if that is known."""
        if self.model.fault(self.instance):
            return None
        if structured := self._structured_route:
            to_solve: Footprint | None = structured.footprint(self)
        else:
            to_solve = Footprint.to_solve(size) if (size := self.size()) else None
        needs = filter(None, [to_solve, self.model.evaluation_footprint(self)])
        return max(needs, key=lambda need: need.memory_bytes, default=None)

    def identity(self) -> Identity:
        """The columns that say which run this is, and `run_key`, which is their hash."""
        settings = self.settings
        columns = {
            "model": self.model.name,
            "formulation": self.formulation,
            "formulation_hash": self.record.version,
            "route": self.route,
            "solver": self.solver,
            "solver_version": self.solver_version,
            "program_kind": getattr(self.program.solver, "kind_name", None) if self.program else None,
            "threads": settings.threads,
            "tolerance": settings.tolerance,
            "options": json.dumps(dict(settings.options), sort_keys=True) if settings.options else None,
            "time_limit_s": settings.time_limit,
            "memory_limit_mb": settings.memory_limit,
            "repeat": self.repeat or None,
            "permutation_seed": settings.seed if self.repeat else None,
            **self.model.describe(self),
            **self._setting_columns(),
        }
        # Nulls stay out of the hash, so that adding a setting never changes the keys of stored rows.
        columns = {name: value for name, value in columns.items() if value is not None}
        key = hashlib.sha256(json.dumps(columns, sort_keys=True).encode()).hexdigest()[:20]
        return columns | {"repeat": self.repeat, "run_key": key}

    @property
    def _structured_route(self) -> "StructuredRoute[InstanceT] | None":
        return self.record.structured if self.route == STRUCTURED else None

    def _setting_columns(self) -> Identity:
        """The values of the formulation's settings that apply on this route. A switch that is off is not given."""
        record, structured = self.record, self._structured_route
        names = (*record.settings, *record.fixed_settings, *(structured.settings if structured else ()))
        values = {name: getattr(self.settings, name) for name in names}
        return {_COLUMN_OF.get(name, name): value for name, value in values.items() if value is not False}


@functools.cache
def solver_version(spec: str) -> str:
    """The installed version of the solver that `name` or `name:algorithm` stands for."""
    return find_solver(spec).solver.version()


def _no_whole_lp(job: Job[Any]) -> NoReturn:
    raise InputError(f"{job.formulation} is no single LP")
