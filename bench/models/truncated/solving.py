"""`solve_truncated`: the transformation as one call."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bench.jobs.footprint import Footprint
from bench.models.search import improved_decision, stopping_levels
from bench.models.truncated.assumptions import broken_assumptions
from bench.models.truncated.functions import ConvexFunction, Oracle, RecourseFunction
from bench.models.truncated.gap_scale import ObjectiveParts
from bench.models.truncated.relaxation import Relaxation
from bench.solvers.engine import Engine
from bench.system import machine
from formulations.program import LinearProgram, Size
from instances.arrays import Floats, checked_array
from instances.errors import InputError
from instances.risk import Levels, RiskMeasure
from instances.truncated import TruncatedProblem

_SEARCH_EVALUATIONS = 200_000  # of f, in the search for a better decision
_SEARCH_DECISIONS = 400


@dataclass(frozen=True, eq=False)
class TruncatedResult:
    """The best decision that `solve_truncated` found, and a bound on what any other could cost.

    No decision costs less than `lower_bound`. If that is `attained`, `decision` is optimal.
    """

    decision: Floats
    lower_bound: float
    cost: float  # of `decision`, in the original problem
    attained: bool
    notes: tuple[str, ...]  # assumptions found broken, and any shortfall

    @property
    def gap(self) -> float:
        """The most that any other decision could save."""
        return max(self.cost - self.lower_bound, 0.0)


def solve_truncated(
    f: Oracle | LinearProgram,
    support: ArrayLike,
    probabilities: ArrayLike | None = None,
    *,
    decision_cost: Oracle | ArrayLike = 0.0,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    constraints: tuple[ArrayLike, ArrayLike] | None = None,
    from_below: Iterable[int] = (),
    cvar: Levels = None,
    monotone: bool = True,
    solver: str = "highs",
) -> TruncatedResult:
    """Minimise l(u) + E[f(u ∧ Ξ)], where Ξ takes the rows of `support` with `probabilities` (equal by default).

    f: a convex function that returns (value, subgradient), or an LP whose first columns are its argument.
    decision_cost: l, as a cost per unit of each component, or as a function like f.
    lower, upper, constraints: bounds on u, and a pair (A, b) for A @ u <= b.
    from_below: the components, by number, that have u ∨ Ξ in place of u ∧ Ξ.
    cvar: a risk measure in place of E, as in 0.95 or "0:0.5,0.95:0.5".
    monotone: False drops the constraint that v rises, which gives the weaker bound of (2.3) with dependent components.
    """
    problem = TruncatedProblem(support, probabilities, from_below, lower, upper, constraints)
    risk, engine, scenarios = RiskMeasure.parse(cvar), Engine(solver), len(problem.support)
    outcome_cost: ConvexFunction | RecourseFunction
    if isinstance(f, LinearProgram):
        copies = Size(*(scenarios * (count + 2 * problem.size) for count in f.size))
        if Footprint.to_solve(copies).memory_bytes > machine.usable_memory():
            raise InputError(f"{scenarios:,} copies of f's LP have about {copies}, too many for this machine's memory")
        outcome_cost = RecourseFunction(f, problem, engine)
    elif callable(f):
        outcome_cost = ConvexFunction("f", f, problem)
    else:
        raise InputError("f must be a function that returns (value, subgradient), or a LinearProgram")
    ordering = ConvexFunction("decision_cost", _as_oracle(decision_cost, problem.size), problem)

    relaxation = Relaxation(problem, outcome_cost, ordering, risk, monotone, engine)
    (chosen, outcomes), transformed, bound, gap_scale = relaxation.solve()

    def true_cost(decision: Floats) -> float:
        if not problem.allows(decision):
            return np.inf
        values = outcome_cost.at(np.minimum(decision, problem.support))
        return ObjectiveParts.of(ordering.at(decision[None]), values, problem.probabilities, risk).cost

    # Remark 2.3: the decision is the highest level that v reaches. The LP's own u may lie anywhere above it.
    highest = np.clip(outcomes.max(axis=0), problem.lower, problem.upper)
    low = np.clip(outcomes.min(axis=0), problem.lower, problem.upper)
    high = np.clip(np.maximum(problem.support.max(axis=0), chosen), problem.lower, problem.upper)
    good_enough = bound + gap_scale.tolerance(transformed)
    budget = int(np.clip(_SEARCH_EVALUATIONS // scenarios, 2, _SEARCH_DECISIONS))
    levels = stopping_levels(outcomes, problem.support)
    stops = [np.clip(levels[component], low[component], high[component]) for component in range(problem.size)]
    decision, cost = improved_decision(true_cost, [highest, chosen], stops, (low, high), good_enough, budget)

    notes = list(broken_assumptions(problem, outcome_cost, ordering, risk, decision))
    constant, is_blurred = outcome_cost.constant, gap_scale.is_blurred(transformed)
    if is_blurred:
        notes.append("The costs are so large that rounding hides their differences; take the constant out of f or l.")
    elif transformed.cost > good_enough:
        value = transformed.cost + constant
        notes.append(f"The cuts stopped early: the transformed optimum lies between the bound and {value:.7g}.")
    attained = bool(cost <= good_enough and not is_blurred)
    if not attained:
        notes.append(f"The bound is not attained: the best decision found costs {cost - bound:.4g} more.")
    lower_bound = float(min(bound, cost) + constant)
    return TruncatedResult(problem.as_given(decision), lower_bound, float(cost + constant), attained, tuple(notes))


def _as_oracle(cost: Oracle | ArrayLike, size: int) -> Oracle:
    if callable(cost):
        return cost
    per_unit = checked_array("decision_cost", cost, (size,))
    return lambda decision: (float(per_unit @ decision), per_unit)
