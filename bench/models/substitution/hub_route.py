"""The structured route for (5.16) and (5.19): solve the hub form, and prove it on the breakpoint form."""

import numpy as np

from bench.checking.answer import Answer, proven
from bench.checking.gaps import on_scale
from bench.checking.residuals import residuals_of
from bench.solvers.engine import Engine
from formulations.program import LinearProgram
from formulations.scaling import Units
from formulations.substitution.breakpoints import BreakpointForm
from formulations.substitution.hubs import HubForm
from formulations.substitution.lifting import Axis
from formulations.substitution.magnitudes import Magnitudes
from instances.arrays import Floats
from instances.substitution.distributions import Distribution
from instances.substitution.problem import SubstitutionProblem
from instances.units import USUAL_COST, USUAL_QUANTITY, unit_if_needed


def solve_decision_rule(
    problem: SubstitutionProblem, capacity: Distribution, demand: Distribution, pieces: int, engine: Engine
) -> Answer:
    """Solve the decision rule LP in the first form that gives a proven optimum: narrow hubs, hubs, or breakpoints.

    Raises `SolveError` if the solver fails or time runs out.
    """
    form = BreakpointForm(problem, Axis.of(capacity, pieces), Axis.of(demand, pieces))
    magnitudes = Magnitudes.of(problem, np.full(problem.size, capacity.high), np.full(problem.size, demand.high))
    units = _solver_units(problem, magnitudes)

    def solved(lp: LinearProgram, is_tidy: bool = False) -> tuple[Floats, Floats]:
        return units.restored(*engine.step(units.applied_to(lp), is_tidy=is_tidy))

    def judged(lp: LinearProgram, primal: Floats, dual: Floats) -> Answer:
        objective, order = lp.objective(primal), primal[lp.column_blocks["order"]].copy()
        return proven(objective, order, on_scale(residuals_of(lp, primal, dual), objective, magnitudes))

    for is_narrow in (True, False):
        if hubs := HubForm.of(form, is_narrow=is_narrow):
            primal, dual = solved(hubs.lp, is_tidy=True)
            if is_narrow:
                _, dual = solved(hubs.with_ties_broken(), is_tidy=True)
            answer = judged(*form.part_to_check(hubs.expand_primal(primal), hubs.expand_dual(dual)))
            if answer.status == "optimal":
                return answer
    return judged(form.lp, *solved(form.lp))


def _solver_units(problem: SubstitutionProblem, magnitudes: Magnitudes) -> Units:
    """Units near the study's. In both forms every row and every column is a quantity."""
    costs = np.abs([problem.order_cost, problem.receipt_cost, problem.holding_cost, problem.shortage_cost])
    cost = float(unit_if_needed(float(np.median(costs[costs > 0])) if costs.any() else 0.0, USUAL_COST))
    quantity = float(unit_if_needed(magnitudes.quantities.max(), USUAL_QUANTITY))
    return Units(quantity, quantity, quantity * cost)
