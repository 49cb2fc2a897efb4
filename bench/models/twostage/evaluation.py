"""What a first-stage decision really costs, on scenarios that no LP has seen."""

import math
from collections.abc import Iterator

import numpy as np

from bench.jobs.outcome import Evaluation
from bench.models.twostage.scenarios import ScenarioSolver
from formulations.twostage.extensive import SecondStage
from formulations.twostage.problem import Scenarios, TwoStageProblem
from instances.arrays import Floats
from instances.sampling import uniforms
from instances.seeding import random_stream

BATCHES = 20  # independent Latin hypercubes, whose means give the standard error
_MOST_IN_A_BATCH = 20_000  # more scenarios make more batches, so that memory stays small


def simulate_decision(problem: TwoStageProblem, decision: Floats, count: int, seed: int, threads: int) -> Evaluation:
    """Cost `decision` on `count` fresh scenarios, or exactly if there are no more than that in all.

    The scenarios depend on the seed alone, so all methods meet the same. If any is infeasible, there is no mean.
    """
    is_exact = problem.scenario_count is not None and problem.scenario_count <= count
    batches = [problem.all_scenarios()] if is_exact else _fresh(problem, count, seed)
    costs, shares, sizes = np.array(
        [(*_cost(problem, each, decision, threads), len(each.weights)) for each in batches]
    ).T
    paths = int(sizes.sum())
    if shares.any():
        return Evaluation(paths=paths, infeasible_share=float(shares @ sizes / paths))
    error = 0.0 if is_exact else costs.std(ddof=1) / math.sqrt(len(costs)) if len(costs) > 1 else math.nan
    return Evaluation(cost=float(costs @ sizes / paths), cost_se=float(error), paths=paths, infeasible_share=0.0)


def _fresh(problem: TwoStageProblem, count: int, seed: int) -> Iterator[Scenarios]:
    batches = min(max(BATCHES, -(-count // _MOST_IN_A_BATCH)), count)
    for batch in range(batches):
        points = uniforms("lhs", random_stream(seed, "smps", "simulation", batch))
        yield problem.sample(count // batches + (batch < count % batches), points)


def _cost(problem: TwoStageProblem, scenarios: Scenarios, decision: Floats, threads: int) -> tuple[float, float]:
    """The decision's objective on some scenarios, and the share of their probability in which it is infeasible."""
    minimised, values, factor = problem.as_minimisation(scenarios)
    cost, infeasible = minimised.core.cost[: len(decision)] @ decision + SecondStage(minimised, values).constant, 0.0
    for batch, solved in ScenarioSolver(minimised, values, threads).solve(decision):
        cost, infeasible = cost + batch.weights @ solved.costs, infeasible + batch.weights @ ~solved.is_feasible
    return float(cost / factor), infeasible / scenarios.weights.sum()
