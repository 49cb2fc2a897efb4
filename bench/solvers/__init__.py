"""Solver adapters by name. An adapter's module, and its solver, are imported only when asked for."""

import functools
from importlib.metadata import EntryPoint, entry_points
from typing import NamedTuple

from bench.solvers.protocol import Solver
from instances.errors import InputError

ENTRY_POINT_GROUP = "truncbench.solvers"

_BUILT_IN = {
    "highs": "bench.solvers.highs:Highs",
    "gurobi": "bench.solvers.gurobi:Gurobi",
    "clarabel": "bench.solvers.clarabel:Clarabel",
    "ortools": "bench.solvers.ortools:OrTools",
    "clp": "bench.solvers.clp:Clp",
    "soplex": "bench.solvers.soplex:SoPlex",
}  # all but HiGHS are installed by the extra of the same name


class ResolvedSolver(NamedTuple):
    """An adapter, and the algorithm that was asked of it, if any."""

    solver: Solver
    algorithm: str | None


@functools.cache
def _adapters() -> dict[str, EntryPoint]:
    built_in = {name: EntryPoint(name, path, ENTRY_POINT_GROUP) for name, path in _BUILT_IN.items()}
    others = {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    return built_in | {name: others[name] for name in sorted(others) if name not in built_in}


def solver_names() -> list[str]:
    """List the adapters, ours and other packages', whether or not their solvers are installed."""
    return list(_adapters())


@functools.cache
def find_solver(spec: str) -> ResolvedSolver:
    """The adapter and the algorithm that `name` or `name:algorithm` stands for."""
    name, _, _ = spec.partition(":")
    if name not in _adapters():
        raise InputError(f"unknown solver {name!r}; choose from {', '.join(solver_names())}")
    try:
        solver: Solver = _adapters()[name].load()()
    except ImportError as error:
        remedy = f"; run pip install '.[{name}]' in the truncbench checkout" if name in _BUILT_IN else ""
        raise InputError(f"solver {name} is not installed ({error}){remedy}") from None
    return with_algorithm(solver, spec)


def with_algorithm(solver: Solver, spec: str) -> ResolvedSolver:
    """Pair an adapter with the algorithm that `spec` names after its colon, if it has one of that name."""
    name, colon, algorithm = spec.partition(":")
    if colon and algorithm not in solver.algorithms():
        known = ", ".join(solver.algorithms()) or "none by name"
        raise InputError(f"{name} has no algorithm {algorithm!r} here; it has {known}")
    return ResolvedSolver(solver, algorithm or None)


def release_solver(spec: str) -> None:
    """Give back what an adapter holds in this process, such as a licence seat. Its next solve takes that again."""
    release = getattr(find_solver(spec).solver, "release", None)
    if release is not None:
        release()
