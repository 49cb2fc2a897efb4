"""One period as an LP in its incoming state x, and the two bounds that any solution of it gives.

    Vₜ(x) = min  cᵀz + Σₛ α Pₛ Vₜ₊₁(next state in outcome s)     over the period's columns z, with their first ones at x

It always minimises: a family that maximises is negated. Neither bound assumes that a solver was accurate.
"""

import functools
from typing import Any

import numpy as np
from scipy import sparse

from formulations.multiperiod.measures import measured, solver_units
from formulations.multiperiod.stage_model import StageModel
from formulations.multiperiod.tree import ScenarioTree, StandIn, Truncation
from formulations.program import Size
from instances.arrays import Floats

_ROUNDING = 2 * np.finfo(float).eps  # of a sum's terms; both bounds give way by this


def one_period(
    statement: StageModel, problem: Any, number: int, stand_in: StandIn | None, count_only: bool = False
) -> tuple[ScenarioTree, np.ndarray]:
    """State period `number` alone. Returns its tree, and the columns of the next state at each leaf."""
    tree = ScenarioTree(problem.discount, count_only, stand_in)
    return tree, statement.period(problem, number, tree, tree.constants("start", statement.start(problem)))


def period_size(statement: StageModel, problem: Any, number: int, stand_in: StandIn | None) -> Size:
    """The size of a period's LP with one cut for each outcome, without building it."""
    tree, following = one_period(statement, problem, number, stand_in, count_only=True)
    rows, columns, nonzeros = tree.size
    return Size(rows + tree.nodes, columns + tree.nodes, nonzeros + tree.nodes * (following.shape[1] + 1))


class PeriodProgram:
    """The LP of one period, without its cost to go."""

    def __init__(self, statement: StageModel, problem: Any, number: int, stand_in: StandIn | None = None) -> None:
        self._tree, self.next_columns = one_period(statement, problem, number, stand_in)  # outcomes × states
        self.sign = 1.0 if statement.SENSE == "min" else -1.0
        self.lp = lp = self._tree.build(statement.SENSE)
        self.cost, self.constant = self.sign * lp.cost, self.sign * lp.constant
        self.probabilities, self.weights = self._tree.weights, problem.discount * self._tree.weights
        self.is_last = number == problem.periods - 1
        self.state_count = self.next_columns.shape[1]
        # A state that no row mentions, such as lost sales, is kept at 0, so that states which differ only there merge.
        self.is_remembered = np.diff(lp.matrix.indptr)[: self.state_count] > 0
        (self.truncation,) = (entry for entry in self._tree.decisions.values() if isinstance(entry, Truncation))
        rows, columns = measured(self._tree, lp, functools.cache(functools.partial(statement.measure, problem)))
        self.units = solver_units(self._tree, rows, columns)
        self.state_units = np.asarray(self.units.columns)[: self.state_count]
        self.reach, self._cost_of_mending = np.asarray(columns.reach), np.asarray(rows.worth)

    def feasible_columns(self, state: Floats, primal: Floats) -> Floats:
        """Take the period's own columns from a solver's vector, at exactly `state` and within their bounds."""
        columns = np.minimum(np.maximum(primal[: len(self.cost)], self.lp.column_lower), self.lp.column_upper)
        columns[: self.state_count] = state
        return columns

    def next_states(self, columns: Floats) -> Floats:
        """The state that each outcome leads to."""
        return columns[self.next_columns] * self.is_remembered

    def cost_at_most(self, columns: Floats) -> float:
        """The period's expected cost, plus the most that it can cost to mend any rows that `columns` miss."""
        activity = self.lp.matrix @ columns
        missed = np.maximum(np.maximum(self.lp.row_lower - activity, activity - self.lp.row_upper), 0)
        rounding = _ROUNDING * (self._terms_per_unit @ np.abs(columns) + abs(self.constant))
        return float(self.cost @ columns + self.constant + self._cost_of_mending @ missed + rounding)

    def plane_below(self, duals: Floats, next_intercept: float, next_slopes: Floats) -> tuple[float, Floats]:
        """An intercept and a slope in x that lie below Vₜ, from any row duals and any plane below the cost to go.

        By weak duality. Each column goes to whichever end of its range its reduced cost prefers, and the family's
        reach makes that range finite, so an error in the duals can only lower the plane.
        """
        lp, states = self.lp, self.state_count
        sides = np.where(duals > 0, lp.row_lower, lp.row_upper)
        is_usable = np.isfinite(sides)
        duals, sides = np.where(is_usable, duals, 0), np.where(is_usable, sides, 0)
        cost = self.cost
        if not self.is_last:
            cost = cost + np.bincount(self.next_columns.ravel(), (next_slopes * self.is_remembered).ravel(), len(cost))
        reduced = cost - self._transposed @ duals
        doubt = _ROUNDING * (np.abs(self.cost) + np.abs(cost) + self._magnitudes @ np.abs(duals))
        lowest, highest = self._ranges
        least = np.minimum(reduced * lowest - doubt * np.abs(lowest), reduced * highest - doubt * np.abs(highest))
        terms = np.concatenate([[self.constant, next_intercept], duals * sides, least[states:]])
        rounding = _ROUNDING * np.abs(terms).sum() + doubt[:states] @ self.reach[:states]
        return float(terms.sum() - rounding), reduced[:states]

    def outcome_values(self, columns: Floats) -> Floats:
        """What the period costs, or earns if the family maximises, in each of its outcomes."""
        matrix, amounts = self._charges_by_outcome
        return matrix @ columns + amounts

    def named(self, columns: Floats) -> dict[str, Floats]:
        """The columns of the first outcome, by the names that the family gives them."""
        entries = self._tree.decisions.items()
        first = {
            name: entry.columns[0, 0] if isinstance(entry, Truncation) else entry[0] for (name, _), entry in entries
        }
        return {name: columns[indices] for name, indices in first.items()}

    @functools.cached_property
    def _transposed(self) -> sparse.csr_array:
        return self.lp.matrix.T

    @functools.cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self._transposed)

    @functools.cached_property
    def _terms_per_unit(self) -> Floats:
        """How much a unit of each column weighs in the sums of `cost_at_most`."""
        return np.abs(self.cost) + self._magnitudes @ self._cost_of_mending

    @functools.cached_property
    def _ranges(self) -> tuple[Floats, Floats]:
        return np.maximum(self.lp.column_lower, -self.reach), np.minimum(self.lp.column_upper, self.reach)

    @functools.cached_property
    def _charges_by_outcome(self) -> tuple[sparse.csr_array, Floats]:
        """Hand each node's charges down to the outcomes below it."""
        count = len(self.probabilities)
        matrix, amounts = sparse.csr_array((count, len(self.cost))), np.zeros(count)
        for columns, unit_costs, fixed in self._tree.charges:
            node = np.arange(count) * len(columns) // count
            rows, below, costs = np.broadcast_arrays(np.arange(count)[:, None], columns[node], unit_costs)
            matrix += sparse.csr_array((costs.ravel(), (rows.ravel(), below.ravel())), shape=matrix.shape)
            amounts += np.broadcast_to(fixed, len(columns))[node]
        return matrix, amounts
