"""What a solver adapter receives, returns and implements."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from formulations.program import LinearProgram
from instances.arrays import Floats

DEFAULT_TOLERANCE = 1e-7
NO_BOUND = 1e20
# As in primal_feasibility_tolerance, BarConvTol, tol_gap_rel and eps_optimal_absolute, but not MarkowitzTol.
_STOPPING_OPTION = re.compile(
    r"(?=.*(tol|eps))(?=.*(feas|optimal|gap|kkt|conv|pdhg|primal|dual))(?!mip)", re.IGNORECASE
)


@dataclass(frozen=True)
class SolveOptions:
    """What a solver is told besides the LP."""

    algorithm: str | None = None  # one of the adapter's `algorithms`, or its default
    threads: int = 1
    time_limit: float | None = None  # seconds
    tolerance: float = DEFAULT_TOLERANCE  # primal and dual feasibility, and the gap at which iterations stop
    native: Mapping[str, str] = field(default_factory=dict)  # the solver's own options; these win
    verbose: bool = False  # print the solver's log to standard output


@dataclass(frozen=True)
class Solution:
    """A solver's claim. With status "optimal" it has both vectors, or else needs a certificate.

    `dual` is ∂objective/∂(row bound), for minimising and maximising alike. Other statuses are "infeasible",
    "unbounded", "infeasible_or_unbounded", "time_limit", "memory_limit", "iteration_limit", "unlicensed"
    and "error". `message` keeps the solver's own words. `warning` says if it changed the LP.
    A solver that ends unclearly gives "error" with whatever vectors it has, and those are checked like any others.
    """

    status: str
    primal: Floats | None = None
    dual: Floats | None = None
    message: str = ""
    warning: str = ""
    iterations: int | None = None  # of all its algorithms together
    seconds: float | None = None  # of wall time in the solver itself, without handing the LP over


class Solver(Protocol):
    """What a solver adapter implements. It is a class with no arguments, whose module may import the solver."""

    def version(self) -> str:
        """The solver's version. It enters each run key."""

    def algorithms(self) -> tuple[str, ...]:
        """The names that may follow the colon in `--solver name:algorithm`."""

    def licence(self) -> str:
        """A few words on the licence that is in force here, and on its limits."""

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        """Solve from scratch. Raise `InputError` for an option that the solver rejects."""


class Attempt(Protocol):
    """A solve that is ready to run. A program's adapter offers one, to keep its files out of the timing."""

    def run(self) -> None:
        """Solve."""

    def solution(self) -> Solution:
        """Give the claim that the run made."""


def overridden_tolerance(options: SolveOptions) -> str:
    """Warn of the solver's own options that set a stopping tolerance, so that `tolerance` is not the whole truth."""
    given = [f"{name}={value}" for name, value in options.native.items() if _STOPPING_OPTION.match(name)]
    return f"the stored tolerance is overridden in part by {', '.join(given)}" if given else ""


def without_huge_bounds(lp: LinearProgram, limit: float = NO_BOUND) -> LinearProgram:
    """Make upper bounds of `limit` or more, and lower bounds of −`limit` or less, infinite."""
    changed = {}
    for name, side in {"row_lower": -1, "row_upper": 1, "column_lower": -1, "column_upper": 1}.items():
        bounds = getattr(lp, name)
        huge = np.isfinite(bounds) & (side * bounds >= limit)
        if huge.any():
            changed[name] = np.where(huge, side * np.inf, bounds)
    return replace(lp, **changed) if changed else lp  # type: ignore[arg-type]


def has_crossed_bounds(lp: LinearProgram) -> bool:
    """Say whether a lower bound exceeds its upper bound, which some solvers take for an invalid model."""
    return bool((lp.column_lower > lp.column_upper).any() or (lp.row_lower > lp.row_upper).any())
