"""The structured route for (5.16) and (5.19): solve the hub form, and prove it on the breakpoint form."""

from bench.checking.answer import Answer, proven
from bench.checking.residuals import verify
from bench.solvers.engine import Engine
from formulations.substitution.breakpoints import BreakpointForm
from formulations.substitution.hubs import HubForm
from formulations.substitution.lifting import Axis
from instances.arrays import Floats
from instances.substitution.distributions import Distribution
from instances.substitution.problem import SubstitutionProblem


def solve_decision_rule(
    problem: SubstitutionProblem, capacity: Distribution, demand: Distribution, pieces: int, engine: Engine
) -> Answer:
    """Solve the decision rule LP in hub form, or in breakpoint form if the hub form gives no proven optimum.

    Raises `SolveError` if the solver fails or time runs out.
    """
    form = BreakpointForm(problem, Axis.of(capacity, pieces), Axis.of(demand, pieces))

    def judged(primal: Floats, dual: Floats) -> Answer:
        order = primal[form.lp.column_blocks["order"]].copy()
        return proven(form.lp.objective(primal), order, verify(form.lp, primal, dual))

    if hubs := HubForm.of(form):
        primal, dual = engine.step(hubs.lp)
        answer = judged(hubs.expand_primal(primal), hubs.expand_dual(dual))
        if answer.status == "optimal":
            return answer
    return judged(*engine.step(form.lp))
