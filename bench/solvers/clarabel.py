"""Clarabel, an interior-point solver for conic problems:  min qᵀx  subject to  Ax + s = b,  s in a cone."""

from importlib import metadata

import clarabel
import numpy as np
from scipy import sparse

from bench.solvers.protocol import Solution, SolveOptions, without_huge_bounds
from formulations.program import LinearProgram
from instances.errors import InputError

_STATUSES = {
    "Solved": "optimal",
    "AlmostSolved": "optimal",  # verification decides whether it is near enough
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "infeasible_or_unbounded",
    "AlmostDualInfeasible": "infeasible_or_unbounded",
    "MaxTime": "time_limit",
    "MaxIterations": "iteration_limit",
}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


class Clarabel:
    def version(self) -> str:
        return metadata.version("clarabel")

    def algorithms(self) -> tuple[str, ...]:
        return ()

    def licence(self) -> str:
        return "open source (Apache 2.0)"

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        lp = without_huge_bounds(lp)
        rows, columns, _ = lp.size
        # Column bounds become rows; each finite side of each row becomes one inequality.
        matrix = sparse.vstack([lp.matrix, sparse.eye_array(columns)], format="csr")
        lower, upper = np.append(lp.row_lower, lp.column_lower), np.append(lp.row_upper, lp.column_upper)
        equal = lower == upper
        equalities = np.flatnonzero(equal)
        ceilings, floors = (np.flatnonzero(np.isfinite(bound) & ~equal) for bound in (upper, lower))
        picked = np.concatenate([equalities, ceilings, floors])
        side = np.repeat([1.0, -1.0], [len(equalities) + len(ceilings), len(floors)])
        sign = 1.0 if lp.sense == "min" else -1.0
        settings = _settings(options)
        try:
            solver = clarabel.DefaultSolver(
                sparse.csc_matrix((columns, columns)),
                sign * lp.cost,
                sparse.csc_matrix(sparse.diags_array(side) @ matrix[picked]),
                np.where(side > 0, upper[picked], -lower[picked]),
                [clarabel.ZeroConeT(len(equalities)), clarabel.NonnegativeConeT(len(ceilings) + len(floors))],
                settings,
            )
        except Exception as error:  # it has no exception class of its own
            raise InputError(f"Clarabel rejects the options or the LP: {error}") from None
        result = solver.solve()
        native = str(result.status)
        status, message = _STATUSES.get(native, "error"), "" if native == "Solved" else f"Clarabel: {native}"
        if status not in ("optimal", "error"):
            return Solution(status, message=message, iterations=result.iterations, seconds=result.solve_time)
        dual = -sign * np.bincount(picked, side * np.array(result.z), len(lower))[:rows]
        return Solution(
            status,
            np.array(result.x),
            dual.astype(np.float64),
            message,
            iterations=result.iterations,
            seconds=result.solve_time,
        )


def _settings(options: SolveOptions) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = options.verbose, options.threads
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = options.tolerance
    settings.time_limit = np.inf if options.time_limit is None else options.time_limit
    for name, text in options.native.items():
        try:
            kind = type(getattr(settings, name))
            setattr(settings, name, _TRUTH[text.lower()] if kind is bool else kind(text))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError(f"Clarabel rejects the option {name}={text}; check its name and range") from None
    return settings
