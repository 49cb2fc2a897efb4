"""Gurobi, through gurobipy."""

import contextlib
import functools
import io
import warnings
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from bench.solvers.protocol import Solution, SolveOptions, without_huge_bounds
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints
from instances.errors import InputError, InputWarning

_METHODS = {"simplex": 1, "primal": 0, "barrier": 2}
_STATUSES = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.INF_OR_UNBD: "infeasible_or_unbounded",
    GRB.TIME_LIMIT: "time_limit",
    GRB.WORK_LIMIT: "time_limit",  # work is its repeatable measure of time
    GRB.MEM_LIMIT: "memory_limit",
    GRB.ITERATION_LIMIT: "iteration_limit",
}
_BUNDLED_LIMIT = 2000
_SIZE_LIMITED = f"size-limited licence: at most {_BUNDLED_LIMIT:,} rows and {_BUNDLED_LIMIT:,} columns"


@functools.cache
def _environment() -> gurobipy.Env:
    """Start the one environment of this process, which holds a licence seat until it is disposed."""
    # Any later is too late to silence the banner, and to lift a limit on threads that a gurobi.env sets.
    environment = gurobipy.Env(params={"OutputFlag": 0, "ThreadLimit": 0})
    # A gurobi.env in the working directory has now served for the licence. The rest of it would change results.
    with contextlib.redirect_stdout(io.StringIO()):
        environment.resetParams()
        environment.setParam("OutputFlag", 0)
    if environment.getParam("Record"):  # nothing can turn it off
        note = "gurobi.env sets Record, so Gurobi's times include writing a recording; remove that line to benchmark"
        warnings.warn(note, InputWarning, stacklevel=1)
    return environment


class Gurobi:
    def version(self) -> str:
        return ".".join(map(str, gurobipy.gurobi.version()))

    def algorithms(self) -> tuple[str, ...]:
        return tuple(_METHODS)

    def licence(self) -> str:
        try:
            with gurobipy.Model(env=_environment()) as model:
                model.addMVar(_BUNDLED_LIMIT + 1)
                model.optimize()
        except gurobipy.GurobiError as error:
            return _SIZE_LIMITED if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED else f"no licence: {error}"
        return "full licence"

    def release(self) -> None:
        """Give back the licence seat."""
        if _environment.cache_info().currsize:
            _environment().dispose()
            _environment.cache_clear()

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        try:
            with gurobipy.Model(env=_environment()) as model:
                _configure(model, options)
                return _solve(model, without_huge_bounds(lp))
        except gurobipy.GurobiError as error:
            return _failure(error, lp.size.rows, lp.size.columns)

    def session(self, lp: LinearProgram, options: SolveOptions) -> "WarmGurobi | None":
        """Keep `lp` for warm starts, if it minimises and has no ranged or free row."""
        is_plain = (lp.row_lower == lp.row_upper) | (np.isfinite(lp.row_lower) != np.isfinite(lp.row_upper))
        if options.algorithm == "barrier" or lp.sense != "min" or not is_plain.all():
            return None
        return WarmGurobi(lp, options)


class WarmGurobi:
    """A `Session` that starts each solve from the last basis."""

    def __init__(self, lp: LinearProgram, options: SolveOptions) -> None:
        self._model = model = gurobipy.Model(env=_environment())
        _configure(model, options)
        columns = model.addMVar(lp.size.columns, lb=lp.column_lower, ub=lp.column_upper, obj=lp.cost)
        senses = np.where(lp.row_lower == lp.row_upper, "=", np.where(np.isfinite(lp.row_upper), "<", ">"))
        sides = np.where(senses == ">", lp.row_lower, lp.row_upper)
        self._rows: Any = model.addMConstr(sparse.csr_matrix(lp.matrix), columns, senses, sides).tolist()
        self._columns: Any = columns.tolist()

    def add_rows(self, columns: Ints, values: Floats, lower: Floats) -> None:
        for indices, entries, side in zip(columns.tolist(), values.tolist(), lower.tolist(), strict=True):
            terms = gurobipy.LinExpr(entries, [self._columns[index] for index in indices])
            self._rows.append(self._model.addLConstr(terms, ">", side))

    def drop_rows(self, rows: Ints) -> None:
        self._model.remove([self._rows.pop(row) for row in sorted(rows, reverse=True)])

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        chosen = [self._columns[index] for index in columns]
        self._model.setAttr("LB", chosen, lower.tolist())
        self._model.setAttr("UB", chosen, upper.tolist())

    def solve(self) -> Solution:
        model = self._model
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            return _failure(error, len(self._rows), len(self._columns))
        if model.Status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        if model.Status != GRB.OPTIMAL:
            return Solution(_STATUSES.get(model.Status, "error"), message=f"Gurobi: status {model.Status}")
        primal, dual = np.array(model.getAttr("X", self._columns)), np.array(model.getAttr("Pi", self._rows))
        return Solution("optimal", primal, dual, iterations=_iterations(model), seconds=model.Runtime)


def _failure(error: gurobipy.GurobiError, rows: int, columns: int) -> Solution:
    if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        size = f"{rows:,} rows and {columns:,} columns"
        return Solution("unlicensed", message=f"Gurobi has a {_SIZE_LIMITED}; this LP has {size}")
    statuses = {GRB.Error.NO_LICENSE: "unlicensed", GRB.Error.OUT_OF_MEMORY: "memory_limit"}
    # A licence server that is full or out of reach stops the environment from starting, under several codes.
    otherwise = "error" if _environment.cache_info().currsize else "unlicensed"
    return Solution(statuses.get(error.errno, otherwise), message=f"Gurobi: {error}")


def _configure(model: gurobipy.Model, options: SolveOptions) -> None:
    if not 1e-9 <= options.tolerance <= 1e-2:
        raise InputError(f"Gurobi takes tolerances from 1e-9 to 1e-2, not {options.tolerance:g}")
    model.Params.OutputFlag = int(options.verbose)
    model.Params.Threads = options.threads
    model.Params.FeasibilityTol = model.Params.OptimalityTol = model.Params.BarConvTol = options.tolerance
    if hasattr(GRB.Param, "PDHGAbsTol"):  # from Gurobi 13, where Method=6 stops on these alone
        model.Params.PDHGAbsTol = model.Params.PDHGRelTol = model.Params.PDHGConvTol = options.tolerance
    if options.algorithm:
        model.Params.Method = _METHODS[options.algorithm]
    if options.time_limit is not None:
        model.Params.TimeLimit = options.time_limit
    for name, text in options.native.items():
        # Gurobi only warns about an unknown name, and clamps a value that is out of range.
        try:
            _, kind, _, lowest, highest, _ = model.getParamInfo(name)
            value = kind(text)
            if kind is not str and not lowest <= value <= highest:
                raise ValueError(text)
            model.setParam(name, value)
        except (TypeError, ValueError, gurobipy.GurobiError):
            raise InputError(f"Gurobi rejects the option {name}={text}; check its name and range") from None


def _solve(model: gurobipy.Model, lp: LinearProgram) -> Solution:
    # A ranged row goes in as two rows, since Gurobi's own ranges add columns.
    equal = lp.row_lower == lp.row_upper
    upper_rows = np.flatnonzero(np.isfinite(lp.row_upper))
    lower_rows = np.flatnonzero(np.isfinite(lp.row_lower) & ~equal)
    rows = np.concatenate([upper_rows, lower_rows])
    senses = np.concatenate([np.where(equal[upper_rows], "=", "<"), np.full(len(lower_rows), ">")])
    sides = np.concatenate([lp.row_upper[upper_rows], lp.row_lower[lower_rows]])

    columns = model.addMVar(lp.size.columns, lb=lp.column_lower, ub=lp.column_upper, obj=lp.cost)
    matrix = sparse.csr_matrix(lp.matrix)[rows]
    constraints = model.addMConstr(matrix, columns, senses, sides)
    model.ModelSense = GRB.MINIMIZE if lp.sense == "min" else GRB.MAXIMIZE
    model.ObjCon = lp.constant
    model.optimize()
    iterations, seconds = _iterations(model), model.Runtime
    if model.Status == GRB.INF_OR_UNBD:
        model.Params.DualReductions = 0
        model.Params.TimeLimit = max(model.Params.TimeLimit - model.Runtime, 0)
        model.optimize()
        iterations, seconds = iterations + _iterations(model), seconds + model.Runtime
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt  # optimize() swallows it

    dropped = matrix.nnz - model.NumNZs
    warning = f"Gurobi dropped {dropped} tiny coefficient(s)" if dropped else ""
    status = _STATUSES.get(model.Status, "error")
    message = "" if status == "optimal" else f"Gurobi: status {model.Status}"
    if status not in ("optimal", "error") or not model.SolCount:
        return Solution(status, message=message, warning=warning, iterations=iterations, seconds=seconds)
    dual = None
    with contextlib.suppress(gurobipy.GurobiError, AttributeError):  # a suboptimal point may have no duals
        dual = np.bincount(rows, constraints.Pi, lp.size.rows).astype(np.float64)
    return Solution(status, np.array(columns.X), dual, message, warning, iterations, seconds)


def _iterations(model: gurobipy.Model) -> int:
    # Only Gurobi 13 and later have PDHG.
    return int(model.IterCount + model.BarIterCount + getattr(model, "PDHGIterCount", 0))
