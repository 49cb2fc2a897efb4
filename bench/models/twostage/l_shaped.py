"""The L-shaped method (Van Slyke and Wets, 1969) with a box trust region (Linderoth and Wright, 2003).

It minimises. Each round solves every scenario at the master's decision, and adds a cut for each group of scenarios
whose cost the master underestimates, or for some scenarios that are infeasible. Only `proof.py` decides whether the
answer is right.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from bench.checking.ceilings import NOISE, TOLERANCE, objective_ceiling
from bench.models.twostage.master import Cut, Master
from bench.models.twostage.scenarios import Batch, ScenarioSolver, least_violation
from bench.solvers.engine import Engine, SolveError
from formulations.program import LinearProgram
from formulations.twostage.extensive import SecondStage, build_extensive
from formulations.twostage.problem import Scenarios, TwoStageProblem
from instances.arrays import Floats

# These steer the search, and have no part in the check.
_GROUPS = 160
_FEWEST_TO_THIN, _THINNING = 300, 10  # for a rough start, from a part of the scenarios
_ROUGH_GAP, _ROUGH_ROUNDS = 1e-6, 20
_FIRST_RADIUS, _RADIUS_AFTER_ROUGH, _LEAST_RADIUS = 0.1, 0.02, 0.01  # of the start's typical value
_LEAST_GAIN = 1e-4  # the share of what the master promised that a decision must save to replace the best
_MANY_ROUNDS = 300
_PATIENCE = 40  # futile rounds, after which every cut is kept; and further rounds, after which the box's floor doubles
_FEASIBILITY_CUTS = 5  # for each batch and round

_MOST_RADIUS = 1e12  # past this, the problem is taken for infeasible or unbounded


class LShaped:
    """The state of the method: its cuts, the best decision so far, and bounds without the objective's constant."""

    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios, engine: Engine, threads: int = 1) -> None:
        self.problem, self.scenarios, self._engine = problem, scenarios, engine
        self.solver = ScenarioSolver(problem, scenarios, threads, engine.time_left)
        each = max(_GROUPS // len(self.solver.batches), 1)
        self._groups = [_grouping(batch, each) for batch in self.solver.batches]
        self.master = Master(problem, sum(len(edges) - 1 for edges, _ in self._groups), engine)
        self.constant = SecondStage(problem, scenarios).constant
        self.decision = np.clip(np.zeros(problem.first_columns), self.master.lower, self.master.upper)
        self.lower, self.upper, self._terms = -math.inf, math.inf, 0.0
        self._typical = self._radius = 1.0
        self._least_term = _least_term(problem.core)

    @property
    def scale(self) -> float:
        """The size against which the gap counts."""
        own_size = max(abs(self.upper), NOISE / TOLERANCE * self._terms)
        if own_size <= NOISE * self._least_term:  # an optimum of 0 has no size of its own
            own_size = self._least_term / 10
        return float(min(own_size, objective_ceiling(self.upper + self.constant, self._terms)))

    def close_gap(self, target: float, report: Callable[[], None] = lambda: None, most_rounds: int = 3000) -> None:
        """Go on until the bounds are within `target`, or nothing more can be gained. `report` is called each round.

        Raises `SolveError` at the time limit, or with the claim "infeasible" or "unbounded".
        """
        if self._start():  # a master without cuts would only go to a corner of its box
            self.upper, cuts, self._terms = self._evaluate(
                self.decision, np.full(self.master.groups, -np.inf), margin=0.0
            )
            self.master.add(cuts)
        setbacks, futile_rounds, previous = 0, 0, -math.inf
        for rounds in range(most_rounds):
            try:
                step = self.master.step(self.decision, self._radius)
            except SolveError as failure:
                if not (failure.claim.startswith("infeasible") and self.upper == math.inf):
                    raise
                self._widen(10, "infeasible")
                continue
            self.lower = max(self.lower, step.bound)
            promised = self.upper - step.value
            if self.upper < math.inf and promised <= target * self.scale:
                if self.upper - step.bound <= target * self.scale or not step.is_at_edge:
                    return
                self._widen(4, "unbounded")
                continue
            report()
            cost, cuts, terms = self._evaluate(
                step.decision, step.estimates, margin=1e-3 * target * self.scale if self.upper < math.inf else 0.0
            )
            gained = (self.upper - cost) / promised if self.upper < math.inf else float(cost < math.inf)
            is_better = gained > _LEAST_GAIN
            futile_rounds = 0 if is_better else futile_rounds + 1
            # Dropping cuts at other times could make it cycle.
            if is_better or (step.value > previous and futile_rounds < _PATIENCE):
                self.master.drop_idle_cuts()
            self.master.add(cuts)
            previous = step.value
            if is_better or (gained > 0 and not cuts):
                self.decision, self.upper, self._terms, setbacks = step.decision, cost, terms, 0
                if gained >= 0.5 and step.is_at_edge and promised < math.inf:
                    self._widen(2, "unbounded")
            elif not cuts:
                return
            elif -math.inf < gained < 0:
                setbacks += 1
                if gained < -3 or (setbacks >= 3 and gained < -1):
                    # A solve that takes many rounds is as a rule creeping along in too small a box.
                    doublings = max(rounds - _MANY_ROUNDS, 0) // _PATIENCE
                    floor = min(_LEAST_RADIUS * 2**doublings, _FIRST_RADIUS) * self._typical
                    self._radius, setbacks = max(self._radius / min(-gained, 4), floor), 0

    def _widen(self, factor: float, claim: str) -> None:
        self._radius *= factor
        if self._radius > _MOST_RADIUS * self._typical:
            raise SolveError(claim, f"the problem seems {claim}")

    def _start(self) -> bool:
        """Centre the first box on the optimum of a part of the scenarios, or else on that of their mean.

        Returns whether there is one, which then meets the first stage's rows.
        """
        try:
            if len(self.scenarios.weights) >= _FEWEST_TO_THIN and self.scenarios.weights.any():
                rough = LShaped(self.problem, _thinned(self.scenarios), self._engine, self.solver.threads)
                rough.close_gap(_ROUGH_GAP, most_rounds=_ROUGH_ROUNDS)
                self.decision, self._typical = rough.decision, rough._typical
                self._radius = _RADIUS_AFTER_ROUGH * self._typical
                return rough.upper < math.inf
            primal, _ = self._engine.step(build_extensive(self.problem, self.scenarios.mean()))
        except SolveError:  # if time has run out, the next step says so too
            return False
        self.decision = np.clip(primal[: len(self.decision)], self.master.lower, self.master.upper)
        self._typical = float(np.abs(self.decision[self.decision != 0]).mean()) if self.decision.any() else 1.0
        self._radius = _FIRST_RADIUS * self._typical
        return True

    def _evaluate(self, decision: Floats, estimates: Floats, margin: float) -> tuple[float, list[Cut], float]:
        """The decision's cost, infinite if it is infeasible, the cuts that it violates, and the cost's terms."""
        first_cost = self.problem.core.cost[: len(decision)]
        cost, terms, cuts, group = float(first_cost @ decision), float(np.abs(first_cost * decision).sum()), [], 0
        first_terms = terms
        for number, (batch, solved) in enumerate(self.solver.solve(decision)):
            edges, mixing = self._groups[number]
            costs, slopes = mixing @ solved.costs, batch.priced(solved.duals, mixing)
            is_whole = np.logical_and.reduceat(solved.is_feasible, edges[:-1])
            for index in np.flatnonzero(is_whole & (costs > estimates[group : group + len(costs)] + margin)).tolist():
                own = slice(edges[index], edges[index + 1])
                duals = batch.weights[own, None] * solved.duals[own]
                cuts.append(
                    Cut(group + index, slopes[index], costs[index] + slopes[index] @ decision, number, own, duals)
                )
            if len(infeasible := np.flatnonzero(~solved.is_feasible)):
                spread = infeasible[:: -(-len(infeasible) // _FEASIBILITY_CUTS)]
                cuts += [_feasibility_cut(batch, number, scenario, decision) for scenario in spread]
                cost = math.inf
            cost, terms, group = (
                cost + costs.sum(),
                terms + float(batch.weights @ np.abs(solved.costs)),
                group + len(costs),
            )
        if terms == first_terms and cost < math.inf and self._is_never_negative():
            # Every scenario costs 0, so duals of 0 are optimal too. Their cuts say more than degenerate ones.
            cuts = [replace(cut, slope=0 * cut.slope, bound=0.0, duals=0 * cut.duals) for cut in cuts]
        return cost, cuts, terms

    def _is_never_negative(self) -> bool:
        """Whether the second stage's cost is at least 0 by its columns' bounds alone."""
        stages = (batch.stage for batch in self.solver.batches)
        return all(((each.cost == 0) | ((each.cost > 0) & (each.column_bounds[0] >= 0))).all() for each in stages)


def _thinned(scenarios: Scenarios) -> Scenarios:
    """A seeded sample of the scenarios, a tenth as large, with the same weight in all."""
    count, total = len(scenarios.weights) // _THINNING, scenarios.weights.sum()
    chosen = np.searchsorted(np.cumsum(scenarios.weights)[:-1], total * np.sort(np.random.default_rng(0).random(count)))
    return Scenarios(scenarios.values[chosen], np.full(count, total / count))


def _least_term(core: LinearProgram) -> float:
    """The least cost times the least right-hand side, leaving out zeros."""
    costs, sides = np.abs(core.cost), np.abs(np.append(core.row_lower, core.row_upper))
    costs, sides = costs[costs > 0], sides[(sides > 0) & (sides < np.inf)]
    return float(costs.min() * sides.min()) if len(costs) and len(sides) else 0.0


def _grouping(batch: Batch, groups: int) -> tuple[np.ndarray, sparse.csr_array]:
    """Split a batch into groups. Returns their edges, and the matrix that adds up each one's weighted scenarios."""
    count = len(batch.weights)
    edges = np.arange(min(groups, count) + 1) * count // min(groups, count)
    return edges, sparse.csr_array((batch.weights, np.arange(count), edges))


def _feasibility_cut(batch: Batch, number: int, scenario: int, decision: Floats) -> Cut:
    """The tangent of a scenario's least violation, which must not be above 0."""
    own = slice(scenario, scenario + 1)
    found = least_violation(batch.lp(scenario, batch.used(decision)))
    if found is None:
        return Cut(None, np.zeros(len(decision)), 1.0, number, own, np.zeros((1, 1)))
    violation, duals = found[0], np.zeros((len(batch.weights), len(found[1])))
    duals[scenario] = found[1]
    (slope,) = batch.priced(duals, sparse.csr_array(np.ones((1, len(duals)))))
    return Cut(None, slope, violation + slope @ decision, number, own, duals[own].copy())
