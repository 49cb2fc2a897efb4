"""SoPlex, through SCIP's C interface to it in the pyscipopt wheel.

pyscipopt's own `LP` class takes the matrix entry by entry, and does not say why a solve stopped.
"""

import time
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_void_p
from dataclasses import replace

import numpy as np
from pyscipopt import SCIP_LPPARAM, scip

from bench.solvers.protocol import Solution, SolveOptions, has_crossed_bounds, without_huge_bounds
from bench.system.c_library import DOUBLES, INTEGERS, c_functions, flush_c_output
from formulations.program import MAX_INDEX, LinearProgram
from instances.errors import InputError

_COLUMNS = [c_int, DOUBLES, DOUBLES, DOUBLES, c_void_p]  # count, costs, lower and upper bounds, names
_ROWS = [c_int, DOUBLES, DOUBLES, c_void_p]  # count, lower and upper bounds, names
_MATRIX = [c_int, INTEGERS, INTEGERS, DOUBLES]  # count, column starts, rows, values
_soplex = c_functions(
    scip,
    "SCIPlpi",
    {
        "GetSolverName": (c_char_p, []),
        "Create": (c_int, [POINTER(c_void_p), c_void_p, c_char_p, c_int]),
        "Free": (c_int, [POINTER(c_void_p)]),
        "Infinity": (c_double, [c_void_p]),
        "LoadColLP": (c_int, [c_void_p, c_int, *_COLUMNS, *_ROWS, *_MATRIX]),
        "SetIntpar": (c_int, [c_void_p, c_int, c_int]),
        "SetRealpar": (c_int, [c_void_p, c_int, c_double]),
        "SolveDual": (c_int, [c_void_p]),
        "GetInternalStatus": (c_int, [c_void_p]),
        "GetIterations": (c_int, [c_void_p, POINTER(c_int)]),
        "GetSol": (c_int, [c_void_p, c_void_p, DOUBLES, DOUBLES, c_void_p, c_void_p]),
    },
)
_OKAY, _MINIMISE, _WALL_CLOCK = 1, 1, 2
_TIGHTEST, _LOOSEST = 1e-10, 1.0  # SoPlex accepts a tolerance outside this range, and then uses another
_STATUSES = {
    -7: "time_limit",
    -6: "iteration_limit",
    1: "optimal",
    2: "unbounded",
    3: "infeasible",
    4: "infeasible_or_unbounded",
    5: "optimal",  # but for violations after unscaling; verification decides
}
_OPTIONS = {
    "LPITLIM": range(MAX_INDEX + 1),
    "POLISHING": range(2),
    "PRESOLVING": range(2),
    "PRICING": range(7),
    "RANDOMSEED": range(MAX_INDEX + 1),
    "REFACTOR": range(MAX_INDEX + 1),
    "SCALING": range(3),
}


class SoPlex:
    def version(self) -> str:
        return str(_soplex.GetSolverName().decode()).removeprefix("SoPlex ")

    def algorithms(self) -> tuple[str, ...]:
        return ()  # asked for the primal simplex here, it takes as many pivots as for the dual

    def licence(self) -> str:
        return "open source (Apache 2.0)"

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        handle = c_void_p()
        if _soplex.Create(byref(handle), None, b"lp", _MINIMISE) != _OKAY:
            return Solution("error", message="SoPlex could not start")
        try:
            tolerance = min(max(options.tolerance, _TIGHTEST), _LOOSEST)
            _configure(handle, replace(options, tolerance=tolerance))
            if has_crossed_bounds(lp):
                return Solution("infeasible", message="crossed bounds")
            solution = _solve(handle, without_huge_bounds(lp))
            if tolerance == options.tolerance:
                return solution
            warning = f"SoPlex cannot take the tolerance {options.tolerance:g}, and used {tolerance:g}"
            return replace(solution, warning=warning)
        finally:
            _soplex.Free(byref(handle))
            flush_c_output()


def _configure(handle: c_void_p, options: SolveOptions) -> None:
    # SCIP turns presolve off, where the soplex program has it on.
    integers = {"LPINFO": int(options.verbose), "TIMING": _WALL_CLOCK, "PRESOLVING": 1}
    for name, text in options.native.items():
        try:
            integers[name] = int(text)
            if integers[name] not in _OPTIONS[name]:
                raise ValueError(text)
        except (KeyError, ValueError):
            known = ", ".join(f"{option} (0 to {values[-1]})" for option, values in _OPTIONS.items())
            raise InputError(f"SoPlex rejects the option {name}={text}; it takes {known}") from None
    reals = {"FEASTOL": options.tolerance, "DUALFEASTOL": options.tolerance}
    if options.time_limit is not None:
        reals["LPTILIM"] = min(options.time_limit, _soplex.Infinity(handle))
    for setter, settings in ((_soplex.SetIntpar, integers), (_soplex.SetRealpar, reals)):
        for name, value in settings.items():
            if setter(handle, getattr(SCIP_LPPARAM, name), value) != _OKAY:
                raise InputError(f"SoPlex rejects the option {name}={value}; check its range")


def _solve(handle: c_void_p, lp: LinearProgram) -> Solution:
    sign = 1.0 if lp.sense == "min" else -1.0
    if _load(handle, lp, sign) != _OKAY:
        return Solution("error", message="SoPlex refused the model")
    started = time.perf_counter()
    code = _soplex.SolveDual(handle)
    seconds = time.perf_counter() - started

    native, count = _soplex.GetInternalStatus(handle), c_int()
    _soplex.GetIterations(handle, byref(count))
    status = _STATUSES.get(native, "error") if code == _OKAY else "error"
    if status == "optimal":
        primal, dual = np.zeros(lp.size.columns), np.zeros(lp.size.rows)
        if _soplex.GetSol(handle, None, primal, dual, None, None) == _OKAY:
            return Solution(status, primal, sign * dual, iterations=count.value, seconds=seconds)
        status = "error"
    return Solution(status, message=f"SoPlex: status {native}", iterations=count.value, seconds=seconds)


def _load(handle: c_void_p, lp: LinearProgram, sign: float) -> int:
    infinity, matrix = _soplex.Infinity(handle), lp.matrix
    column_bounds = [np.clip(bound, -infinity, infinity) for bound in (lp.column_lower, lp.column_upper)]
    row_bounds = [np.clip(bound, -infinity, infinity) for bound in (lp.row_lower, lp.row_upper)]
    indices = [np.ascontiguousarray(array, np.int32) for array in (matrix.indptr, matrix.indices)]
    columns = (lp.size.columns, sign * lp.cost, *column_bounds, None)
    rows = (lp.size.rows, *row_bounds, None)
    entries = (lp.size.nonzeros, *indices, np.ascontiguousarray(matrix.data))
    return int(_soplex.LoadColLP(handle, _MINIMISE, *columns, *rows, *entries))
