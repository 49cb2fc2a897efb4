"""One solve: what identifies it, and the key under which its row is stored."""

import functools
import hashlib
import json
from dataclasses import dataclass
from typing import Generic, TypeVar

from bench.jobs.settings import Settings
from bench.solvers import find_solver
from bench.solvers.protocol import SolveOptions
from bench.storage.schema import Row

InstanceT = TypeVar("InstanceT")


@dataclass(frozen=True)
class Job(Generic[InstanceT]):
    model: str
    instance: InstanceT
    formulation: str
    route: str
    solver: str
    settings: Settings

    def solve_options(self, verbose: bool = False) -> SolveOptions:
        settings = self.settings
        return SolveOptions(
            threads=settings.threads,
            time_limit=settings.time_limit,
            tolerance=settings.tolerance,
            native=settings.options,
            verbose=verbose,
        )

    def identity(self, model_columns: Row) -> Row:
        """The columns that say which run this is, and `run_key`, which is their hash."""
        settings = self.settings
        columns = {
            "model": self.model,
            "formulation": self.formulation,
            "route": self.route,
            "solver": self.solver,
            "solver_version": solver_version(self.solver),
            "threads": settings.threads,
            "tolerance": settings.tolerance,
            "options": json.dumps(dict(settings.options), sort_keys=True) if settings.options else None,
            "time_limit_s": settings.time_limit,
            "memory_limit_mb": settings.memory_limit,
            **model_columns,
        }
        # Nulls stay out of the hash, so that adding a setting never changes the keys of stored rows.
        columns = {name: value for name, value in columns.items() if value is not None}
        key = hashlib.sha256(json.dumps(columns, sort_keys=True).encode()).hexdigest()[:20]
        return columns | {"run_key": key}


@functools.cache
def solver_version(spec: str) -> str:
    return find_solver(spec)[0].version()
