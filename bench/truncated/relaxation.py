"""Solve the transformed problem by cutting planes. An LP for f goes into the master whole, in place of its cuts.

The cutting planes for (5.13) rest on finite bounds and a closed-form lower bound. A user's f offers neither, so
this loop keeps a box of its own and gets its bound from the solver.
"""

from typing import NamedTuple

import numpy as np

from bench.checking.no_optimum import CLAIMS
from bench.checking.residuals import relative_gap, verify
from bench.solvers.engine import Engine, SolveError
from bench.truncated.functions import ConvexFunction, RecourseFunction
from formulations.truncated import Planes, TransformedProgram, add_recourse
from instances.arrays import Floats
from instances.errors import InputError
from instances.risk import RiskMeasure
from instances.truncated import TruncatedProblem

_TARGET_GAP = 1e-9  # a smooth f gives the decision only to about the square root of this
_MAX_ROUNDS = 600
_IDLE_ROUNDS = 8
_MAX_WIDENING = 1e7
_CUT_POSITIONS = (1.0, 0.2)  # on the way from the best point so far to the master's solution


class Point(NamedTuple):
    decision: Floats
    outcomes: Floats  # v, one row per scenario


class Relaxed(NamedTuple):
    point: Point
    value: float  # of that point in the transformed problem
    bound: float


class _Model:
    """The tangent planes found so far for one function, by scenario."""

    def __init__(self, function: ConvexFunction, size: int) -> None:
        self._function, self._idle = function, np.empty(0)
        self.planes = Planes(np.empty(0, dtype=int), np.empty(0), np.empty((0, size)))
        self.grew = False

    def evaluate(self, points: Floats) -> Floats:
        values, slopes = self._function.values_and_slopes(points)
        scenario, intercept, slope = self.planes
        modelled = np.full(len(points), -np.inf)
        np.maximum.at(modelled, scenario, intercept + np.einsum("ij,ij->i", slope, points[scenario]))
        new = np.flatnonzero(values > modelled + _TARGET_GAP / 10 * np.maximum(np.abs(values), 1))
        found = (new, (values - np.einsum("ij,ij->i", slopes, points))[new], slopes[new])
        self.planes = Planes._make(np.concatenate(pair) for pair in zip(self.planes, found, strict=True))
        self._idle, self.grew = np.append(self._idle, np.zeros(len(new))), self.grew or len(new) > 0
        return values

    def drop_idle(self, duals: Floats, points: Floats) -> None:
        """A scenario's highest plane always stays, even if the risk measure gives that scenario no weight now."""
        scenario, intercept, slope = self.planes
        heights, highest = intercept + np.einsum("ij,ij->i", slope, points[scenario]), np.full(len(points), -np.inf)
        np.maximum.at(highest, scenario, heights)
        self._idle = np.where((duals > 0) | (heights == highest[scenario]), 0, self._idle + 1)
        keep = self._idle <= _IDLE_ROUNDS + points.shape[1]
        self.planes, self._idle, self.grew = Planes(*(part[keep] for part in self.planes)), self._idle[keep], False


class Relaxation:
    def __init__(
        self,
        problem: TruncatedProblem,
        f: ConvexFunction | RecourseFunction,
        decision_cost: ConvexFunction,
        risk: RiskMeasure,
        monotone: bool,
        engine: Engine,
    ) -> None:
        self._problem, self._f, self._risk, self._monotone, self._engine = problem, f, risk, monotone, engine
        self._decision_model = _Model(decision_cost, problem.size)
        self._outcome_model = _Model(f, problem.size) if isinstance(f, ConvexFunction) else None

    def solve(self) -> Relaxed:
        """Cuts need a bounded region, so u starts in a box around the support, which widens while it is in the way.

        The bound always comes from a master LP without that box.
        """
        problem, support = self._problem, self._problem.support
        anchors = np.clip([support.min(axis=0), support.max(axis=0)], problem.lower, problem.upper)
        reach = np.maximum(anchors[1] - anchors[0], 1e-2 * np.abs(anchors).max() or 1.0)
        self._evaluate(Point(anchors[1], np.minimum(anchors[1], support)), np.zeros(len(support)))
        best, upper, widening = None, np.inf, np.ones(anchors.shape)
        for _ in range(_MAX_ROUNDS):
            box = anchors + np.array([[-1], [1]]) * widening * reach
            in_the_way = np.ones(box.shape, dtype=bool)
            if solved := self._master(*box):
                target, values, boxed_bound = solved
                incumbent = best
                for mix in _CUT_POSITIONS if incumbent and self._outcome_model else (1.0,):
                    point = Point(*(a + mix * (b - a) for a, b in zip(incumbent or target, target, strict=True)))
                    if (value := self._evaluate(point, values)) < upper:
                        best, upper = point, value
                grew = any(model and model.grew for model in (self._decision_model, self._outcome_model))
                if grew and relative_gap(upper, boxed_bound) > _TARGET_GAP:
                    continue
                whole = self._master(-np.inf, np.inf, prune=False)
                if best and whole and boxed_bound - whole[2] <= _TARGET_GAP * max(1, abs(upper)):
                    return Relaxed(best, upper, min(whole[2], upper))
                touched = np.isclose([target.outcomes.min(axis=0), target.decision], box)
                in_the_way = touched if touched.any() else in_the_way
            widening[in_the_way] *= 4
            if widening.max() > _MAX_WIDENING:
                if best and np.isfinite([problem.lower, problem.upper]).all():
                    raise SolveError("error", "the solver could not confirm the bound; scale the costs nearer to 1")
                cause = "has no minimum: its cost keeps falling; set lower and upper" if best else "is infeasible"
                raise InputError(f"the problem {cause}")
        whole = self._master(-np.inf, np.inf, prune=False)
        if best is None or whole is None:
            raise SolveError("iteration_limit", f"no bound after {_MAX_ROUNDS} rounds of cuts; set lower and upper")
        return Relaxed(best, upper, whole[2])

    def _evaluate(self, point: Point, recourse_values: Floats) -> float:
        """Adds cuts at `point`. With f as an LP the master holds it exactly, and has its values."""
        values = self._outcome_model.evaluate(point.outcomes) if self._outcome_model else recourse_values
        return self._decision_model.evaluate(point.decision[None])[0] + self._risk.of(
            values, self._problem.probabilities
        )

    def _master(
        self, floor: Floats | float, ceiling: Floats | float, prune: bool = True
    ) -> tuple[Point, Floats, float] | None:
        """Its solution, the modelled values of f there, and its optimum. None if it has no optimum."""
        program = TransformedProgram(self._problem, self._risk, monotone=self._monotone, floor=floor, ceiling=ceiling)
        program.add_decision_planes(self._decision_model.planes)
        if isinstance(self._f, RecourseFunction):
            add_recourse(program.builder, self._f.recourse, program.outcome, program.outcome_value, self._problem.unit)
        elif self._outcome_model:
            program.add_outcome_planes(self._outcome_model.planes)
        lp = program.builder.build()
        try:
            primal, dual = self._engine.step(lp)
        except SolveError as failure:
            is_unbounded = prune and failure.claim == "unbounded"  # although u is in a box
            if is_unbounded and isinstance(self._f, RecourseFunction):
                raise InputError("the problem has no minimum: the LP for f is unbounded") from None
            if failure.claim in CLAIMS and not is_unbounded:
                return None
            if failure.status != "error":
                raise
            remedy = "the slopes of f may span too many orders of magnitude, so set lower and upper more tightly"
            raise SolveError("error", f"the solver failed on the cuts ({failure}); {remedy}") from None
        if not prune and not verify(lp, primal, dual).verified:
            return None
        primal = np.clip(primal, lp.column_lower, lp.column_upper)
        point = Point(primal[program.decision], primal[program.outcome])
        if prune:
            self._decision_model.drop_idle(dual[lp.row_blocks["decision_planes"]], point.decision[None])
            if self._outcome_model:
                self._outcome_model.drop_idle(dual[lp.row_blocks["outcome_planes"]], point.outcomes)
        return point, primal[program.outcome_value], lp.objective(primal)
