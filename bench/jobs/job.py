"""One solve: what identifies it, and the key under which its row is stored."""

import functools
import hashlib
import json
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bench.jobs.settings import Settings
from bench.solvers import ResolvedSolver, find_solver
from bench.solvers.engine import Runner
from bench.solvers.protocol import SolveOptions

InstanceT = TypeVar("InstanceT")
Identity = dict[str, Any]  # columns that say which run a row is, by name


@dataclass(frozen=True)
class Job(Generic[InstanceT]):
    """One instance, to be solved in one formulation, on one route, by one solver."""

    model: str
    instance: InstanceT
    formulation: str
    route: str
    solver: str
    settings: Settings
    repeat: int = 0  # later ones than 0 permute the whole LP, and are timed but not simulated
    program: ResolvedSolver | None = None  # if `solver` is defined in a solver file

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

    def identity(self, model_columns: Identity) -> Identity:
        """The columns that say which run this is, and `run_key`, which is their hash."""
        settings = self.settings
        columns = {
            "model": self.model,
            "formulation": self.formulation,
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
            **model_columns,
        }
        # Nulls stay out of the hash, so that adding a setting never changes the keys of stored rows.
        columns = {name: value for name, value in columns.items() if value is not None}
        key = hashlib.sha256(json.dumps(columns, sort_keys=True).encode()).hexdigest()[:20]
        return columns | {"repeat": self.repeat, "run_key": key}


@functools.cache
def solver_version(spec: str) -> str:
    """The installed version of the solver that `name` or `name:algorithm` stands for."""
    return find_solver(spec).solver.version()
