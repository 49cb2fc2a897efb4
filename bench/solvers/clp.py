"""Clp, through the C interface of the library in the cylp wheel. cylp itself offers no time limit and no barrier."""

import importlib
import math
import time
from ctypes import POINTER, c_char_p, c_double, c_int, c_void_p
from dataclasses import replace

import numpy as np
from cylp.cy import CyClpSimplex

from bench.solvers.protocol import Solution, SolveOptions, has_crossed_bounds, without_huge_bounds
from bench.system.c_library import DOUBLES, INTEGERS, c_functions, flush_c_output
from formulations.program import MAX_INDEX, LinearProgram
from instances.arrays import Floats
from instances.errors import InputError

_EXTENSION = importlib.import_module(CyClpSimplex.__module__)
_clp = c_functions(
    _EXTENSION,
    "Clp_",
    {
        "Version": (c_char_p, []),
        "newModel": (c_void_p, []),
        "deleteModel": (None, [c_void_p]),
        "loadProblem": (None, [c_void_p, c_int, c_int, INTEGERS, INTEGERS, *[DOUBLES] * 6]),
        "setLogLevel": (None, [c_void_p, c_int]),
        "setPrimalTolerance": (None, [c_void_p, c_double]),
        "setDualTolerance": (None, [c_void_p, c_double]),
        "setMaximumSeconds": (None, [c_void_p, c_double]),
        "setMaximumIterations": (None, [c_void_p, c_int]),
        "setPerturbation": (None, [c_void_p, c_int]),
        "scaling": (None, [c_void_p, c_int]),
        "initialSolveWithOptions": (c_int, [c_void_p, c_void_p]),
        "status": (c_int, [c_void_p]),
        "secondaryStatus": (c_int, [c_void_p]),
        "numberIterations": (c_int, [c_void_p]),
        "getColSolution": (POINTER(c_double), [c_void_p]),
        "getRowPrice": (POINTER(c_double), [c_void_p]),
    },
)
_plan = c_functions(
    _EXTENSION,
    "ClpSolve_",
    {
        "new": (c_void_p, []),
        "delete": (None, [c_void_p]),
        "setSolveType": (None, [c_void_p, c_int, c_int]),
        "setPresolveType": (None, [c_void_p, c_int, c_int]),
        "setSpecialOption": (None, [c_void_p, c_int, c_int, c_int]),
    },
)
_METHODS = {"dual": 0, "primal": 1, "barrier": 3}
_STATUSES = {0: "optimal", 1: "infeasible", 2: "infeasible_or_unbounded", 3: "time_limit"}
_OPTIONS = {
    "maxIterations": range(MAX_INDEX + 1),
    "perturbation": range(-5000, 103),
    "presolve": range(2),
    "scaling": range(5),
}
_DEFAULTS = {"maxIterations": MAX_INDEX, "perturbation": 50, "presolve": 1, "scaling": 3}  # as in the clp program
_DIVERGED = 1e18  # the barrier follows a ray to about 1e20, and calls that point optimal
_UNHEEDED_LIMIT = "Clp's barrier may go on past maxIterations; --time-limit does stop it"
_SIGNAL_HANDLING, _OFF, _NO_DETAIL = 2, 1, -1


class Clp:
    def version(self) -> str:
        return str(_clp.Version().decode())

    def algorithms(self) -> tuple[str, ...]:
        return tuple(_METHODS)

    def licence(self) -> str:
        return "open source (EPL 2.0)"

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        settings = _settings(options)
        if has_crossed_bounds(lp):
            return Solution("infeasible", message="crossed bounds")
        model, plan = _clp.newModel(), _plan.new()
        try:
            sign = 1.0 if lp.sense == "min" else -1.0
            _clp.setLogLevel(model, int(options.verbose))
            _load(model, without_huge_bounds(lp), sign)
            _configure(model, plan, options, settings)
            started = time.perf_counter()
            _clp.initialSolveWithOptions(model, plan)
            seconds = time.perf_counter() - started

            native, iterations = _clp.status(model), _clp.numberIterations(model)
            status = _STATUSES.get(native, "error")
            if status == "time_limit" and (options.time_limit is None or iterations >= settings["maxIterations"]):
                status = "iteration_limit"  # one code stands for both limits
            message = "" if status == "optimal" else f"Clp: status {native}, secondary {_clp.secondaryStatus(model)}"
            is_unheeded = options.algorithm == "barrier" and "maxIterations" in options.native
            warning = _UNHEEDED_LIMIT if is_unheeded else ""
            claim = Solution(status, message=message, warning=warning, iterations=iterations, seconds=seconds)
            if status not in ("optimal", "error"):
                return claim
            primal = _copied(_clp.getColSolution(model), lp.size.columns)
            if options.algorithm == "barrier" and np.abs(primal).max(initial=0) >= _DIVERGED:
                return replace(claim, status="infeasible_or_unbounded", message="Clp: the barrier diverged")
            return replace(claim, primal=primal, dual=sign * _copied(_clp.getRowPrice(model), lp.size.rows))
        finally:
            _plan.delete(plan)
            _clp.deleteModel(model)
            flush_c_output()


def _settings(options: SolveOptions) -> dict[str, int]:
    """Read the user's own options, since Clp checks none."""
    settings = dict(_DEFAULTS)
    for name, text in options.native.items():
        try:
            settings[name] = int(text)
            if settings[name] not in _OPTIONS[name]:
                raise ValueError(text)
        except (KeyError, ValueError):
            known = ", ".join(f"{option} ({values[0]} to {values[-1]})" for option, values in _OPTIONS.items())
            raise InputError(f"Clp rejects the option {name}={text}; it takes {known}") from None
    return settings


def _load(model: int, lp: LinearProgram, sign: float) -> None:
    matrix = lp.matrix
    starts, rows = (np.ascontiguousarray(indices, np.int32) for indices in (matrix.indptr, matrix.indices))
    vectors = (lp.column_lower, lp.column_upper, sign * lp.cost, lp.row_lower, lp.row_upper)
    _clp.loadProblem(model, lp.size.columns, lp.size.rows, starts, rows, np.ascontiguousarray(matrix.data), *vectors)


def _configure(model: int, plan: int, options: SolveOptions, settings: dict[str, int]) -> None:
    _clp.setPrimalTolerance(model, options.tolerance)
    _clp.setDualTolerance(model, options.tolerance)
    _clp.setMaximumIterations(model, settings["maxIterations"])
    _clp.setPerturbation(model, settings["perturbation"])
    _clp.scaling(model, settings["scaling"])
    if options.time_limit is not None and math.isfinite(options.time_limit):
        _clp.setMaximumSeconds(model, options.time_limit)
    _plan.setSolveType(plan, _METHODS[options.algorithm or "dual"], _NO_DETAIL)
    _plan.setPresolveType(plan, 0 if settings["presolve"] else _OFF, _NO_DETAIL)
    _plan.setSpecialOption(plan, _SIGNAL_HANDLING, _OFF, _NO_DETAIL)  # or Ctrl-C would pass for an iteration limit


def _copied(pointer: c_void_p, length: int) -> Floats:
    return np.ctypeslib.as_array(pointer, (length,)).copy() if length else np.empty(0)
