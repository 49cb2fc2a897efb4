"""An LP that is solved again and again, as rows come and go and some bounds change."""

from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy import sparse

from bench.solvers.protocol import Solution, SolveOptions, Solver
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints


class Session(Protocol):
    """An adapter that can start warm offers one through a method `session(lp, options)`, or None if it cannot."""

    def add_rows(self, columns: Ints, values: Floats, lower: Floats) -> None:
        """Add  Σ values · columns ≥ lower  for each row of the arrays."""

    def drop_rows(self, rows: Ints) -> None:
        """Remove rows that were added. Those after them move up."""

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change the bounds of some columns."""

    def solve(self) -> Solution:
        """Solve the LP as it now stands."""


class ColdSession:
    """The session of any solver: it keeps the arrays, and solves from scratch each time."""

    def __init__(self, solver: Solver, lp: LinearProgram, options: SolveOptions) -> None:
        self._solver, self._lp, self._options = solver, lp, options
        self._matrix, self._row_lower, self._row_upper = lp.matrix.tocsr(), lp.row_lower, lp.row_upper
        self._lower, self._upper = lp.column_lower.copy(), lp.column_upper.copy()

    def add_rows(self, columns: Ints, values: Floats, lower: Floats) -> None:
        starts = np.arange(len(lower) + 1) * columns.shape[1]
        rows = sparse.csr_array(
            (values.ravel(), columns.ravel(), starts), shape=(len(lower), len(self._lower)), copy=True
        )
        rows.eliminate_zeros()
        self._matrix = sparse.vstack([self._matrix, rows], format="csr")
        self._row_lower = np.append(self._row_lower, lower)
        self._row_upper = np.append(self._row_upper, np.full(len(lower), np.inf))

    def drop_rows(self, rows: Ints) -> None:
        kept = np.delete(np.arange(len(self._row_lower)), rows)
        self._matrix, self._row_lower, self._row_upper = (
            self._matrix[kept],
            self._row_lower[kept],
            self._row_upper[kept],
        )

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._lower[columns], self._upper[columns] = lower, upper

    def solve(self) -> Solution:
        rows = {"row_lower": self._row_lower, "row_upper": self._row_upper}
        columns = {"column_lower": self._lower.copy(), "column_upper": self._upper.copy()}
        return self._solver.solve(replace(self._lp, matrix=self._matrix, **rows, **columns), self._options)  # type: ignore[arg-type]
