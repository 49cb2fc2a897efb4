"""Solvers, routes, verification, the runner, the result store and the tables. See docs/api.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.lpfiles.export import export
    from bench.planning.planner import Plan, plan
    from bench.routes.answer import Answer, SolveError
    from bench.routes.direct import solve
    from bench.runner import run
    from bench.settings import Sweep
    from bench.simulation import simulate
    from bench.solvers.protocol import Solution, SolveOptions, Solver
    from bench.store import load_results
    from bench.tables import format_tables
    from bench.truncated.solving import TruncatedResult, solve_truncated
    from bench.verification import verify

DEFAULT_FOLDER = "results/local"

# Imported on first use, so that `bench --help` loads no numerical package.
_MODULE_OF = {
    "Answer": "bench.routes.answer",
    "Solution": "bench.solvers.protocol",
    "SolveOptions": "bench.solvers.protocol",
    "Solver": "bench.solvers.protocol",
    "Sweep": "bench.settings",
    "export": "bench.lpfiles.export",
    "format_tables": "bench.tables",
    "load_results": "bench.store",
    "plan": "bench.planning.planner",
    "Plan": "bench.planning.planner",
    "SolveError": "bench.routes.answer",
    "run": "bench.runner",
    "simulate": "bench.simulation",
    "solve": "bench.routes.direct",
    "solve_truncated": "bench.truncated.solving",
    "TruncatedResult": "bench.truncated.solving",
    "verify": "bench.verification",
}
__all__ = [
    "Answer",
    "Plan",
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
    "solve_truncated",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
