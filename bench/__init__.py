"""Solve, check, store and report. docs/running.md has the public names, and docs/architecture.md the folders."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.checking.answer import Answer
    from bench.checking.residuals import verify
    from bench.jobs.routes import solve
    from bench.models.multiperiod.policy import Policy, solve_multiperiod
    from bench.models.substitution.simulation import simulate
    from bench.models.substitution.study import Study
    from bench.models.truncated.solving import TruncatedResult, solve_truncated
    from bench.planning.planner import Plan, plan
    from bench.results.reporting.tables import format_tables
    from bench.results.storage.store import load_results
    from bench.runner.sweep.definition import Sweep
    from bench.runner.sweep.exporting import export
    from bench.runner.sweep.running import run
    from bench.solvers.engine import SolveError
    from bench.solvers.protocol import Solution, SolveOptions, Solver

DEFAULT_FOLDER = "results/local"

# Imported on first use, so that `bench --help` loads no numerical package.
_MODULE_OF = {
    "Answer": "bench.checking.answer",
    "Policy": "bench.models.multiperiod.policy",
    "solve_multiperiod": "bench.models.multiperiod.policy",
    "Solution": "bench.solvers.protocol",
    "SolveOptions": "bench.solvers.protocol",
    "Solver": "bench.solvers.protocol",
    "Study": "bench.models.substitution.study",
    "Sweep": "bench.runner.sweep.definition",
    "export": "bench.runner.sweep.exporting",
    "format_tables": "bench.results.reporting.tables",
    "load_results": "bench.results.storage.store",
    "plan": "bench.planning.planner",
    "Plan": "bench.planning.planner",
    "SolveError": "bench.solvers.engine",
    "run": "bench.runner.sweep.running",
    "simulate": "bench.models.substitution.simulation",
    "solve": "bench.jobs.routes",
    "solve_truncated": "bench.models.truncated.solving",
    "TruncatedResult": "bench.models.truncated.solving",
    "verify": "bench.checking.residuals",
}
__all__ = [
    "Answer",
    "Plan",
    "Policy",
    "Solution",
    "SolveError",
    "SolveOptions",
    "Solver",
    "Study",
    "Sweep",
    "TruncatedResult",
    "export",
    "format_tables",
    "load_results",
    "plan",
    "run",
    "simulate",
    "solve",
    "solve_multiperiod",
    "solve_truncated",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
