"""From a solved scenario tree to a policy for the original problem."""

from dataclasses import replace

import numpy as np

from bench.solvers.engine import Engine, SolveError
from formulations.multiperiod.tree import ScenarioTree, Truncation
from formulations.program import LinearProgram
from formulations.scaling import Units
from instances.arrays import Floats

_SLACK = 1e-7  # of each good's largest cap; covers a solver's tolerance


def policy_of(
    tree: ScenarioTree, lp: LinearProgram, primal: Floats, engine: Engine, units: Units | None = None
) -> dict[tuple[str, int], Floats]:
    """Every node's decisions, such that each later one fits what the earlier ones really deliver.

    Where the LP has ties, its v need not be a truncation u ∧ ξ. The truncation at v's highest level is then
    just as good, but leads to other states. So it is fixed, and the LP solved again, one period after another.
    """
    lower, upper = lp.column_lower.copy(), lp.column_upper.copy()
    policy, units = {}, units or Units(1.0, 1.0, 1.0)
    for key, entry in tree.decisions.items():
        if isinstance(entry, Truncation):
            policy[key] = entry.decision(primal)
            delivered, slack = np.minimum(policy[key][:, None], entry.caps), _SLACK * entry.caps.max(axis=0)
            lower[entry.columns], upper[entry.columns] = np.maximum(delivered - slack, 0), delivered
            if (np.abs(primal[entry.columns] - delivered) > 10 * slack).any():
                solution = engine.solve(
                    units.applied_to(replace(lp, column_lower=lower.copy(), column_upper=upper.copy()))
                )
                if solution.primal is None:
                    raise SolveError(solution.status, solution.message)
                primal = units.restored_primal(solution.primal)
    return {key: primal[entry] for key, entry in tree.decisions.items() if not isinstance(entry, Truncation)} | policy
