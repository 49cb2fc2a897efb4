"""One period's LP with cuts for its cost to go, solved at one state after another."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bench.solvers.engine import Engine
from formulations.multiperiod.period import PeriodProgram
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints

_ROWS_PER_OUTCOME = 12  # past this many cut rows, the half that has been idle for longest is dropped
_STATES_AT_A_TIME = 256  # whose heights are held in memory
_ROUNDOFF = 1e-13  # in the solver's units; less is its rounding of 0
_VIOLATED = 1e-11  # of a cut's height


class Planes:
    """Cuts that lie below one period's value function."""

    def __init__(self, state_count: int) -> None:
        self.intercepts, self.slopes = np.empty(0), np.empty((0, state_count))

    def heights(self, states: Floats, first: int = 0) -> Floats:
        """The height of each cut (column), from number `first` on, at each state (row)."""
        return states @ self.slopes[first:].T + self.intercepts[first:]

    def at(self, states: Floats, first: int = 0) -> Floats:
        """The bound at each state, from the cut number `first` on."""
        batches = (states[start : start + _STATES_AT_A_TIME] for start in range(0, len(states), _STATES_AT_A_TIME))
        return np.concatenate([self.heights(batch, first).max(axis=1, initial=-np.inf) for batch in batches])

    def add(self, state: Floats, intercept: float, slope: Floats) -> None:
        """Keep a cut if it raises the bound at `state`."""
        height = intercept + slope @ state
        if height > self.at(state[None]).item() + _VIOLATED * abs(height):
            self.intercepts, self.slopes = np.append(self.intercepts, intercept), np.vstack([self.slopes, slope])


class Step(NamedTuple):
    """A solution of a period at one state."""

    columns: Floats
    duals: Floats  # of the period's own rows
    cut_duals: Floats


class PeriodSolver:
    """The period's LP, with a column θₛ for the cost to go after each outcome s.

    Every cut holds for every outcome, but few matter near one state. So a row  θₛ ≥ cut  is added only once it is
    violated. The rows of the first cut always stay, which keeps the LP bounded.
    """

    def __init__(self, program: PeriodProgram, future: Planes, engine: Engine) -> None:
        self.program, self._future, self._engine = program, future, engine
        self._outcomes = np.arange(0 if program.is_last else len(program.weights))
        self._thetas = (len(program.cost) + self._outcomes).astype(np.int32)
        self._state_columns = np.arange(program.state_count, dtype=np.int32)
        # The solver alone sees other units. A θ, and each cut row, is in the unit of money.
        self._money = program.units.objective
        self._column_units = np.append(program.units.columns, np.full(len(self._outcomes), self._money))
        self._dual_units = self._money / np.asarray(program.units.rows)
        self._session = engine.session(
            replace(program.units, columns=self._column_units).applied_to(self._with_thetas())
        )
        self._cut_columns = np.column_stack([self._thetas, program.next_columns[self._outcomes]])
        self._entry_per_slope = -program.state_units * program.is_remembered / self._money
        # For each cut row: its outcome, its cut, and when it last had a dual.
        self._row_outcome, self._row_cut, self._last_used = np.empty((3, 0), dtype=int)
        self._steps = 0

    def solve(self, state: Floats, likely_next_states: Floats | None = None) -> Step:
        """Find the best decisions at `state` under all the cuts so far. A guess at where they lead saves solves."""
        self._steps += 1
        self._set_bounds(self._state_columns, state, state)
        if len(self._row_cut) < len(self._outcomes):
            self._add_rows(self._outcomes, np.zeros_like(self._outcomes))
        elif len(self._row_cut) > _ROWS_PER_OUTCOME * len(self._outcomes):
            self._drop_idle_rows()
        if likely_next_states is not None:
            self._add_violated_rows(likely_next_states, np.full(len(self._outcomes), -np.inf))
        while True:
            primal, duals = self._engine.step_in(self._session)
            primal = np.where(np.abs(primal) < _ROUNDOFF, 0.0, primal) * self._column_units
            if self.program.is_last or not self._add_violated_rows(
                self.program.next_states(primal), primal[self._thetas]
            ):
                break
        own_duals, cut_duals = duals[: len(self._dual_units)], duals[len(self._dual_units) :]
        self._last_used[cut_duals > 0] = self._steps
        return Step(self.program.feasible_columns(state, primal), own_duals * self._dual_units, cut_duals)

    def solve_delivering(self, state: Floats, quantities: Floats) -> Step:
        """Solve with the truncated decision fixed at `quantities`, so that each outcome delivers what it would."""
        lp, (levels, caps) = self.program.lp, self.program.truncation
        columns, first = np.unique(levels, return_index=True)
        delivered = np.minimum(quantities, caps).ravel()[first]
        self._set_bounds(columns, delivered, delivered)
        try:
            return self.solve(state)
        finally:
            self._set_bounds(columns, lp.column_lower[columns], lp.column_upper[columns])

    def cut(self, step: Step) -> tuple[float, Floats]:
        """The intercept and slope of a cut for this period, from the step that was solved last.

        It follows by weak duality from whatever duals the solver gave, over a finite range for every column. So an
        inaccurate solver can only make it weaker.
        """
        program = self.program
        intercept, slopes = 0.0, np.zeros(program.next_columns.shape)
        if not program.is_last:
            # Any weights that add up to each outcome's own give a plane below the cost to go.
            weights = np.maximum(step.cut_duals, 0)
            weights[self._outcomes] += 1e-200
            weights *= (program.weights / np.bincount(self._row_outcome, weights))[self._row_outcome]
            intercept = float(weights @ self._future.intercepts[self._row_cut])
            np.add.at(slopes, self._row_outcome, weights[:, None] * self._future.slopes[self._row_cut])
        return program.plane_below(step.duals, intercept, slopes)

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        units = self._column_units[columns]
        self._session.set_bounds(columns, lower / units, upper / units)

    def _with_thetas(self) -> LinearProgram:
        program, lp, count = self.program, self.program.lp, len(self._outcomes)
        return LinearProgram(
            np.append(program.cost, program.weights[:count]),
            sparse.hstack([lp.matrix, sparse.csc_array((lp.size.rows, count))], format="csc"),
            lp.row_lower,
            lp.row_upper,
            np.append(lp.column_lower, np.full(count, -np.inf)),
            np.append(lp.column_upper, np.full(count, np.inf)),
        )

    def _add_violated_rows(self, next_states: Floats, thetas: Floats) -> bool:
        """Add each outcome's highest cut where θ lies below it. Returns whether there was any."""
        heights = self._future.heights(next_states)
        cuts = heights.argmax(axis=1)
        highest = heights[self._outcomes, cuts]
        is_violated = highest > thetas + _VIOLATED * np.abs(highest)
        # A row that is there already is violated only within the solver's tolerance.
        is_violated[self._row_outcome[self._row_cut == cuts[self._row_outcome]]] = False
        if not is_violated.any():
            return False
        self._add_rows(self._outcomes[is_violated], cuts[is_violated])
        return True

    def _add_rows(self, outcomes: Ints, cuts: Ints) -> None:
        values = np.ones((len(cuts), 1 + self.program.state_count))
        values[:, 1:] = self._future.slopes[cuts] * self._entry_per_slope
        self._session.add_rows(self._cut_columns[outcomes], values, self._future.intercepts[cuts] / self._money)
        self._row_outcome = np.concatenate([self._row_outcome, outcomes])
        self._row_cut = np.concatenate([self._row_cut, cuts])
        self._last_used = np.concatenate([self._last_used, np.full(len(cuts), self._steps)])

    def _drop_idle_rows(self) -> None:
        is_idle = self._last_used < min(np.median(self._last_used) + 1, self._steps - 1)
        is_idle[self._outcomes] = False
        if is_idle.any():
            self._session.drop_rows(self.program.lp.size.rows + np.flatnonzero(is_idle))
            self._row_outcome, self._row_cut = self._row_outcome[~is_idle], self._row_cut[~is_idle]
            self._last_used = self._last_used[~is_idle]
