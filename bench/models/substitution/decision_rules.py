"""PLDR, the piecewise-linear decision rule LP (5.19), and LDR (5.16), which is its case of one piece.

Their structured route solves the hub form, and proves its answer on the breakpoint form.
"""

import numpy as np

from bench.checking.answer import Answer, proven
from bench.checking.gaps import on_scale
from bench.checking.residuals import residuals_of
from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, StructuredRoute
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP, Check
from bench.solvers.engine import Engine
from formulations.program import LinearProgram, Size
from formulations.scaling import Units
from formulations.substitution.breakpoints import BreakpointForm, breakpoint_size
from formulations.substitution.hubs import HubForm
from formulations.substitution.magnitudes import Magnitudes
from formulations.substitution.pldr import build_pldr, pldr_size
from instances.arrays import Floats
from instances.substitution.distributions import Distribution
from instances.substitution.instance import Instance
from instances.substitution.problem import SubstitutionProblem
from instances.units import USUAL_COST, USUAL_QUANTITY, unit_if_needed


def solve_decision_rule(
    problem: SubstitutionProblem, capacity: Distribution, demand: Distribution, pieces: int, engine: Engine
) -> Answer:
    """Solve the decision rule LP in the first form that gives a proven optimum: narrow hubs, hubs, or breakpoints.

    Raises `SolveError` if the solver fails or time runs out.
    """
    form = BreakpointForm(problem, capacity, demand, pieces)
    magnitudes = Magnitudes.of(problem, form.capacity.breakpoints[:, -1], form.demand.breakpoints[:, -1])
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
    if hubs is None:
        engine.listener.warn(
            "these costs allow no hub form, so the whole breakpoint form was solved: exact, but slower"
        )
    return judged(form.lp, *solved(form.lp))


def _solver_units(problem: SubstitutionProblem, magnitudes: Magnitudes) -> Units:
    """Units near the study's. In both forms every row and every column is a quantity."""
    costs = np.abs([problem.order_cost, problem.receipt_cost, problem.holding_cost, problem.shortage_cost])
    cost = float(unit_if_needed(float(np.median(costs[costs > 0])) if costs.any() else 0.0, USUAL_COST))
    quantity = float(unit_if_needed(magnitudes.quantities.max(), USUAL_QUANTITY))
    return Units(quantity, quantity, quantity * cost)


def _size(job: Job[Instance]) -> Size:
    return pldr_size(job.instance.N, job.settings.pieces, job.instance.arc_count)


def _build(job: Job[Instance]) -> BuiltLP:
    problem, given = job.instance.problem, job.instance.uncertainty
    return BuiltLP(build_pldr(problem, given.capacity, given.demand, job.settings.pieces))


def _solve(job: Job[Instance], engine: Engine) -> Check:
    """Solve and check in one go, since the check decides whether the route is done."""
    problem, given = job.instance.problem, job.instance.uncertainty
    answer = solve_decision_rule(problem, given.capacity, given.demand, job.settings.pieces, engine)
    return lambda: answer


def _footprint(job: Job[Instance]) -> Footprint:
    pieces = job.settings.pieces
    largest, memory, _ = Footprint.to_hold(breakpoint_size(job.instance.N, pieces))
    return Footprint(largest, memory + 8 * pieces**2)  # the hub form's duals compare all breakpoints


_BY_HUBS = StructuredRoute(solve=_solve, footprint=_footprint)

PLDR = Formulation(
    name="pldr",
    label="PLDR",
    build=_build,
    size=_size,
    structured=_BY_HUBS,
    settings=("pieces",),
)

LDR = Formulation(
    name="ldr",
    label="LDR",
    build=_build,
    size=_size,
    structured=_BY_HUBS,
    fixed_settings={"pieces": 1},
    is_default=False,
)
