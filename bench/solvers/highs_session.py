"""One matrix kept in HiGHS, and solved again and again from the last basis as its costs and bounds change."""

import math
import time
from typing import Any, NamedTuple

import highspy
import numpy as np

from bench.solvers.highs import load
from formulations.program import LinearProgram
from instances.arrays import Floats

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    # As near as HiGHS goes to taking every number as it is.
    "small_matrix_value": 1e-12,
    "large_matrix_value": np.inf,
    "infinite_cost": np.inf,
    "infinite_bound": np.inf,
}
# Ways to make the first solve. Where one stalls on a tiny pivot, another often gets past.
STARTS: dict[str, dict[str, int | str]] = {
    "dual simplex": {},
    "interior point": {"solver": "ipx", "presolve": "off"},
    "primal simplex": {"simplex_strategy": 4, "presolve": "off"},
}
_INTERIOR_POINT_STEPS = 300
_PIVOTS_PER_LINE = 100  # for each row and column; more means that it is cycling
_LEAST_PIVOTS = 1000
_MULTIPLE_OF_FIRST_SOLVE, _LEAST_SECONDS = 10, 3.0


class Patience:
    """The time that several sessions share: a small multiple of the first solve that gave a point."""

    def __init__(self) -> None:
        self._deadline = math.inf

    def note_solve(self, seconds: float) -> None:
        """Start the clock, unless it runs already."""
        if self._deadline == math.inf:
            self._deadline = time.perf_counter() + max(_MULTIPLE_OF_FIRST_SOLVE * seconds, _LEAST_SECONDS)

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.perf_counter(), 0.0)


class Vertex(NamedTuple):
    """A basic solution. HiGHS may have given up on it, so the caller must judge it."""

    primal: Floats
    dual: Floats


class HighsSession:
    """Solves LPs that have the matrix of `lp`, and equations for rows."""

    def __init__(self, lp: LinearProgram, start: str, patience: Patience) -> None:
        self._patience, self._is_warm = patience, False
        self._highs: Any = highspy.Highs()  # its type stubs lack some methods
        for name, value in (_OPTIONS | STARTS[start]).items():
            self._highs.setOptionValue(name, value)
        pivots = min(_PIVOTS_PER_LINE * (lp.size.rows + lp.size.columns) + _LEAST_PIVOTS, 2**31 - 1)
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        self._highs.setOptionValue("ipm_iteration_limit", _INTERIOR_POINT_STEPS)
        load(self._highs, lp)
        self._rows, self._columns = (np.arange(count, dtype=np.int32) for count in lp.matrix.shape)

    def solve(self, cost: Floats, right_side: Floats, lower: Floats, upper: Floats) -> Vertex | None:
        """Minimise cost·x with matrix·x = right_side and lower ≤ x ≤ upper. None if HiGHS ends with no point."""
        highs = self._highs
        highs.changeColsCost(len(cost), self._columns, cost)
        highs.changeColsBounds(len(cost), self._columns, lower, upper)
        highs.changeRowsBounds(len(right_side), self._rows, right_side, right_side)
        # HiGHS counts all runs of one object against its time limit.
        highs.setOptionValue("time_limit", highs.getRunTime() + self._patience.seconds_left)
        started = time.perf_counter()
        highs.run()
        highs.setOptionValue("solver", "simplex")  # which alone can start warm
        status, solution = highs.getModelStatus(), highs.getSolution()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kUnknown):
            return None
        if not (solution.value_valid and solution.dual_valid):
            return None
        if not self._is_warm:
            self._is_warm = True
            self._patience.note_solve(time.perf_counter() - started)
            # A correction takes few pivots. One that takes more than the first solve is chasing rounding errors.
            highs.setOptionValue("simplex_iteration_limit", highs.getInfo().simplex_iteration_count + _LEAST_PIVOTS)
        return Vertex(np.array(solution.col_value), np.array(solution.row_dual))
