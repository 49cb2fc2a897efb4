"""The transformed form of the general problem, with f as an LP or as cuts.

    min  ℓ + ρ[θ]                                                                       (4.5), (4.7), (4.9)
    s.t. θₛ ≥ f(v(ξₛ)),    ℓ ≥ l(u),    lower ≤ u ≤ upper,    A u ≤ b,    v the transformation of u ∧ ξ

Every feasible u gives a feasible v = u ∧ ξ of the same cost, so the optimum is a lower bound whether or
not the theorems' assumptions hold.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from formulations.cuts import Cuts
from formulations.program import LinearProgram, ProgramBuilder
from formulations.risk import add_risk
from formulations.scaling import balancing_units
from formulations.transformation import Transformation
from instances.arrays import Floats, Ints
from instances.risk import RiskMeasure
from instances.truncated import TruncatedProblem


class TransformedProgram:
    """The LP above while it is being built: add f and l to it, then call `builder.build`.

    `floor` and `ceiling` narrow the problem's own bounds on u.
    """

    def __init__(
        self,
        problem: TruncatedProblem,
        risk: RiskMeasure,
        *,
        monotone: bool = True,
        floor: ArrayLike = -np.inf,
        ceiling: ArrayLike = np.inf,
    ) -> None:
        self.builder = builder = ProgramBuilder()
        lower, upper = np.maximum(problem.lower, floor), np.minimum(problem.upper, ceiling)
        self.decision = builder.add_columns("decision", problem.size, lower=lower, upper=upper)
        rows = builder.add_rows("constraints", len(problem.limits), upper=problem.limits)
        builder.add_entries(rows[:, None], self.decision, problem.matrix)
        self.outcome = Transformation(problem.support).add_to(
            builder, "outcome", self.decision, lower, monotone=monotone
        )

        self.decision_value = builder.add_columns("decision_value", 1, cost=1.0, lower=-np.inf)
        mean_cost = risk.mean_weight * problem.probabilities
        self.outcome_value = builder.add_columns("outcome_value", len(mean_cost), cost=mean_cost, lower=-np.inf)
        builder.add_entries(add_risk(builder, risk, problem.probabilities), self.outcome_value[:, None])

    def add_decision_cuts(self, cuts: Cuts) -> None:
        """Model l by cuts, in the row block "decision_cuts"."""
        self._add_cuts("decision_cuts", cuts, self.decision_value, self.decision[None])

    def add_outcome_cuts(self, cuts: Cuts) -> None:
        """Model f in each scenario by cuts, in the row block "outcome_cuts"."""
        self._add_cuts("outcome_cuts", cuts, self.outcome_value, self.outcome)

    def _add_cuts(self, name: str, cuts: Cuts, values: Ints, arguments: Ints) -> None:
        rows = self.builder.add_rows(name, len(cuts), lower=cuts.intercept)
        self.builder.add_entries(rows, values[cuts.sample])
        self.builder.add_entries(rows[:, None], arguments[cuts.sample], -cuts.slope)


class StoredRecourse(NamedTuple):
    """The user's LP for f in units that suit a solver:  f = constant + money × (the optimum of `lp`)."""

    lp: LinearProgram  # its first columns are the components as `TruncatedProblem` stores them
    money: float
    constant: float

    @classmethod
    def of(cls, recourse: LinearProgram, problem: TruncatedProblem) -> "StoredRecourse":
        """Count the argument from the problem's origin, take out all that is constant, and balance the rest."""
        is_fixed = (recourse.column_lower == recourse.column_upper) & np.isfinite(recourse.column_lower)
        origin = np.where(is_fixed, recourse.column_lower, 0)
        origin[: problem.size], is_fixed[: problem.size] = problem.origin, False
        # Mirroring a column that is truncated from below swaps its bounds.
        sign = np.append(np.sign(problem.unit), np.ones(recourse.size.columns - problem.size))
        lower, upper = sign * (recourse.column_lower - origin), sign * (recourse.column_upper - origin)
        activity, kept = recourse.matrix @ origin, np.where(is_fixed, 0, sign)
        shifted = replace(
            recourse,
            cost=recourse.cost * kept,
            matrix=recourse.matrix @ sparse.diags_array(kept),
            row_lower=recourse.row_lower - activity,
            row_upper=recourse.row_upper - activity,
            column_lower=np.where(sign > 0, lower, upper),
            column_upper=np.where(sign > 0, upper, lower),
            constant=0.0,
        )
        units = balancing_units(shifted, problem.unit)
        return cls(units.applied_to(shifted), units.objective, recourse.objective(origin))

    def counted_from(self, offset: float, money: float) -> LinearProgram:
        """The LP whose optimum is (f − constant − offset) / money."""
        return replace(self.lp, cost=self.lp.cost * self.money / money, constant=-offset / money)


def add_recourse(builder: ProgramBuilder, recourse: LinearProgram, arguments: Ints, values: Ints) -> None:
    """A copy of `recourse` for each row: its first columns are `arguments`, and its objective is `values`."""
    count, size = arguments.shape
    entries = recourse.matrix.tocoo()
    copies = builder.add_columns(
        "recourse", (count, recourse.size.columns), lower=recourse.column_lower, upper=recourse.column_upper
    )
    rows = builder.add_rows("recourse", (count, recourse.size.rows), lower=recourse.row_lower, upper=recourse.row_upper)
    builder.add_entries(rows[:, entries.row], copies[:, entries.col], entries.data)
    rows = builder.add_rows("recourse_arguments", arguments.shape, lower=0.0, upper=0.0)
    builder.add_entries(rows, copies[:, :size])
    builder.add_entries(rows, arguments, -1.0)
    rows = builder.add_rows("recourse_values", count, lower=recourse.constant, upper=recourse.constant)
    builder.add_entries(rows, values)
    builder.add_entries(rows[:, None], copies, -recourse.cost)


def recourse_at(recourse: LinearProgram, points: Floats) -> LinearProgram:
    """An LP whose column block "values" is f at each row of `points`."""
    builder = ProgramBuilder()
    arguments = builder.add_columns("arguments", points.shape, lower=points, upper=points)
    values = builder.add_columns("values", len(points), cost=1.0, lower=-np.inf)
    add_recourse(builder, recourse, arguments, values)
    return builder.build()
