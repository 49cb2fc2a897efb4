"""Solve, check, store and report. docs/api.md has the public names, and docs/architecture.md the folders."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.checking.answer import Answer
    from bench.checking.residuals import verify
    from bench.evaluation.simulation import simulate
    from bench.multiperiod.policy import Policy, solve_multiperiod
    from bench.planning.planner import Plan, plan
    from bench.reporting.tables import format_tables
    from bench.routes.direct import solve
    from bench.solvers.engine import SolveError
    from bench.solvers.protocol import Solution, SolveOptions, Solver
    from bench.storage.store import load_results
    from bench.sweep.definition import Sweep
    from bench.sweep.exporting import export
    from bench.sweep.running import run
    from bench.truncated.solving import TruncatedResult, solve_truncated

DEFAULT_FOLDER = "results/local"

# Imported on first use, so that `bench --help` loads no numerical package.
_MODULE_OF = {
    "Answer": "bench.checking.answer",
    "Policy": "bench.multiperiod.policy",
    "solve_multiperiod": "bench.multiperiod.policy",
    "Solution": "bench.solvers.protocol",
    "SolveOptions": "bench.solvers.protocol",
    "Solver": "bench.solvers.protocol",
    "Sweep": "bench.sweep.definition",
    "export": "bench.sweep.exporting",
    "format_tables": "bench.reporting.tables",
    "load_results": "bench.storage.store",
    "plan": "bench.planning.planner",
    "Plan": "bench.planning.planner",
    "SolveError": "bench.solvers.engine",
    "run": "bench.sweep.running",
    "simulate": "bench.evaluation.simulation",
    "solve": "bench.routes.direct",
    "solve_truncated": "bench.truncated.solving",
    "TruncatedResult": "bench.truncated.solving",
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
