"""HiGHS, through highspy."""

import time
from dataclasses import replace
from importlib import metadata
from typing import Any

import highspy
import numpy as np

from bench.solvers.protocol import Solution, SolveOptions, without_huge_bounds
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints
from instances.errors import InputError

_Status = highspy.HighsModelStatus
_STATUSES = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "infeasible_or_unbounded",
    _Status.kTimeLimit: "time_limit",
    _Status.kMemoryLimit: "memory_limit",
    _Status.kIterationLimit: "iteration_limit",
}


class Highs:
    _scheduler_threads: object = None  # HiGHS has one thread pool per process

    def version(self) -> str:
        return metadata.version("highspy")

    def algorithms(self) -> tuple[str, ...]:
        # "ipm" is left out, as it means IPX or HiPO depending on what is installed.
        has_hipo = any(extras.version == self.version() for extras in metadata.distributions(name="highspy-extras"))
        return ("simplex", "ipx", "pdlp", "hipo") if has_hipo else ("simplex", "ipx", "pdlp")

    def licence(self) -> str:
        return "open source (MIT)"

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        highs = self._configured(options)
        loaded = load(highs, without_huge_bounds(lp))
        if loaded == highspy.HighsStatus.kError:
            return Solution("error", message="HiGHS refused the model; a coefficient may be too large")
        dropped = lp.size.nonzeros - highs.getNumNz()
        warning = f"HiGHS dropped {dropped} tiny coefficient(s)" if dropped else ""
        if dropped and "small_matrix_value" not in options.native:
            warning += "; --option small_matrix_value=1e-12 keeps those above 1e-12"
        started = time.perf_counter()
        highs.run()
        seconds, iterations = time.perf_counter() - started, _iterations(highs)
        native = highs.getModelStatus()
        status = _STATUSES.get(native, "error")
        message = "" if status == "optimal" else f"HiGHS: {highs.modelStatusToString(native)}"
        solution = highs.getSolution()
        if status not in ("optimal", "error") or not solution.value_valid:
            return Solution(status, message=message, warning=warning, iterations=iterations, seconds=seconds)
        primal, dual = np.array(solution.col_value), np.array(solution.row_dual)
        return Solution(status, primal, dual, message, warning, iterations, seconds)

    def session(self, lp: LinearProgram, options: SolveOptions) -> "WarmHighs | None":
        """Keep `lp` for warm starts, which the simplex method alone has."""
        if options.algorithm not in (None, "simplex"):
            return None
        # One object's time limit would count all its runs together.
        return WarmHighs(self._configured(replace(options, time_limit=None)), lp)

    def options_for_tidy_lps(self, options: SolveOptions) -> dict[str, str]:
        """The options that halve the simplex method's time on an LP that needs neither presolve nor scaling."""
        return {"presolve": "off", "simplex_scale_strategy": "0"} if options.algorithm in (None, "simplex") else {}

    def _configured(self, options: SolveOptions) -> highspy.Highs:
        highs = highspy.Highs()
        settings: dict[str, bool | int | float | str] = {
            "output_flag": options.verbose,
            "threads": options.threads,
            "solver": options.algorithm or "simplex",
            "time_limit": np.inf if options.time_limit is None else float(options.time_limit),
            "primal_feasibility_tolerance": options.tolerance,
            "dual_feasibility_tolerance": options.tolerance,
            "ipm_optimality_tolerance": options.tolerance,
            "pdlp_optimality_tolerance": options.tolerance,
            **options.native,
        }
        for name, value in settings.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise InputError(f"HiGHS rejects the option {name}={value}; check its name and range")
        _, threads = highs.getOptionValue("threads")
        if threads != Highs._scheduler_threads:
            highspy.Highs.resetGlobalScheduler(True)
            Highs._scheduler_threads = threads
        return highs


class WarmHighs:
    """A `Session` that starts each solve from the last basis."""

    def __init__(self, highs: Any, lp: LinearProgram) -> None:
        self._highs = highs
        highs.setOptionValue("small_matrix_value", 1e-12)
        load(highs, lp)

    def add_rows(self, columns: Ints, values: Floats, lower: Floats) -> None:
        count, width = columns.shape
        starts = np.arange(0, count * width, width, dtype=np.int32)
        self._highs.addRows(
            count, lower, np.full(count, np.inf), count * width, starts, columns.ravel(), values.ravel()
        )

    def drop_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def solve(self) -> Solution:
        highs, started = self._highs, time.perf_counter()
        highs.run()
        if highs.getModelStatus() != _Status.kOptimal:  # a basis can go bad over thousands of changes
            highs.clearSolver()
            highs.run()
        seconds, native = time.perf_counter() - started, highs.getModelStatus()
        if native != _Status.kOptimal:
            return Solution(_STATUSES.get(native, "error"), message=f"HiGHS: {highs.modelStatusToString(native)}")
        solution, (_, pivots) = highs.getSolution(), highs.getInfoValue("simplex_iteration_count")
        return Solution("optimal", np.array(solution.col_value), np.array(solution.row_dual), "", "", pivots, seconds)


def _iterations(highs: highspy.Highs) -> int | None:
    info = highs.getInfo()
    counts = (
        info.simplex_iteration_count,
        info.ipm_iteration_count,
        info.crossover_iteration_count,
        info.pdlp_iteration_count,
    )
    known = [count for count in counts if count >= 0]  # −1 stands for unknown
    return sum(known) if known else None


def load(highs: highspy.Highs, lp: LinearProgram) -> highspy.HighsStatus:
    """Hand `lp` over as arrays, which is ten times faster than filling a `HighsLp`."""
    rows, columns, nonzeros = lp.size
    sense = highspy.ObjSense.kMinimize if lp.sense == "min" else highspy.ObjSense.kMaximize
    return highs.passModel(
        columns,
        rows,
        nonzeros,
        int(highspy.MatrixFormat.kColwise),
        int(sense),
        lp.constant,
        lp.cost,
        lp.column_lower,
        lp.column_upper,
        lp.row_lower,
        lp.row_upper,
        lp.matrix.indptr.astype(np.int32, copy=False),
        lp.matrix.indices.astype(np.int32, copy=False),
        lp.matrix.data,
        np.zeros(columns, dtype=np.int32),  # all continuous
    )
