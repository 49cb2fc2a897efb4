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
from formulations.cuts import CutPool, Cuts
from formulations.truncated import TransformedProgram, add_recourse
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
    """A solution (u, v) of the transformed problem."""

    decision: Floats
    outcomes: Floats  # v, one row per scenario

    def towards(self, target: "Point", position: float) -> "Point":
        """The point that lies this share of the way to `target`."""
        return Point(*(here + position * (there - here) for here, there in zip(self, target, strict=True)))


class Relaxed(NamedTuple):
    """The best point found, and a lower bound on the transformed optimum."""

    point: Point
    value: float  # of that point in the transformed problem
    bound: float


class _MasterSolution(NamedTuple):
    point: Point
    outcome_values: Floats  # of f in each scenario, as the master models it
    objective: float
    row_duals: dict[str, Floats]  # by block


class _Box:
    """The region that keeps the master bounded: the support's range, and a margin on each side that can grow.

    Arrays have two rows, for the lower and the upper side, and a column for each component.
    """

    def __init__(self, problem: TruncatedProblem) -> None:
        support = problem.support
        self._anchors = np.clip([support.min(axis=0), support.max(axis=0)], problem.lower, problem.upper)
        lowest, self.highest_anchor = self._anchors
        self._reach = np.maximum(self.highest_anchor - lowest, 1e-2 * np.abs(self._anchors).max() or 1.0)
        self._widening = np.ones(self._anchors.shape)

    @property
    def sides(self) -> Floats:
        return self._anchors + np.array([[-1], [1]]) * self._widening * self._reach

    @property
    def is_too_wide(self) -> bool:
        return bool(self._widening.max() > _MAX_WIDENING)

    def widen(self, around: Point | None) -> None:
        """Move out the sides that a point touches, or all of them if it touches none or there is no point."""
        touched = np.zeros(self._widening.shape, dtype=bool)
        if around:
            touched = np.isclose([around.outcomes.min(axis=0), around.decision], self.sides)
        self._widening[touched if touched.any() else ~touched] *= 4


class _CutModel:
    """One of the user's functions, and the cuts found for it so far."""

    def __init__(self, function: ConvexFunction, size: int) -> None:
        self._function = function
        self.pool = CutPool(Cuts.empty(size), patience=_IDLE_ROUNDS + size)

    def evaluate(self, points: Floats) -> Floats:
        """The function's values at `points`. Adds a cut wherever the model is too low."""
        found = Cuts.at(points, *self._function.values_and_slopes(points))
        margin = _TARGET_GAP / 10 * np.maximum(np.abs(found.value), 1)
        self.pool.add(self.pool.violated(found, margin).from_origin())  # as the master holds them
        return found.value

    def next_round(self, duals: Floats, points: Floats) -> None:
        """Age the cuts. A scenario's highest always stays, even if the risk measure now gives it no weight."""
        cuts = self.pool.cuts
        is_highest = cuts.heights(points) == cuts.highest(points)[cuts.sample]
        self.pool.next_round(in_use=(duals > 0) | is_highest)


class Relaxation:
    """The transformed problem for the user's f and l, whose optimum bounds the original problem's from below."""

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
        self._decision_model = _CutModel(decision_cost, problem.size)
        self._outcome_model = _CutModel(f, problem.size) if isinstance(f, ConvexFunction) else None
        self._best: Point | None = None
        self._best_value = np.inf

    def solve(self) -> Relaxed:
        """Add cuts until the best point's value meets the master's optimum.

        Cuts need a bounded region, so u starts in a box around the support, which widens while it is in the way.
        The bound always comes from a master LP without that box.
        """
        box = _Box(self._problem)
        self._add_first_cuts(box.highest_anchor)
        for _ in range(_MAX_ROUNDS):
            master = self._solve_master(box)
            if master:
                self._age_cuts(master)
                self._add_cuts_towards(master)
                if self._needs_more_cuts(master):
                    continue
                if relaxed := self._confirmed_without_box(master):
                    return relaxed
            box.widen(around=master.point if master else None)
            if box.is_too_wide:
                raise self._why_no_box_is_wide_enough()
        return self._best_so_far()

    def _add_first_cuts(self, decision: Floats) -> None:
        """Give every function one cut. `decision` may be infeasible, so it does not count as the best point."""
        support = self._problem.support
        self._evaluate(Point(decision, np.minimum(decision, support)), np.zeros(len(support)))

    def _age_cuts(self, master: _MasterSolution) -> None:
        self._decision_model.next_round(master.row_duals["decision_cuts"], master.point.decision[None])
        if self._outcome_model:
            self._outcome_model.next_round(master.row_duals["outcome_cuts"], master.point.outcomes)

    def _add_cuts_towards(self, master: _MasterSolution) -> None:
        """Add cuts at points between the best one and the master's, and keep the best of them all."""
        incumbent = self._best or master.point
        # With f as an LP, its values are known at the master's own point only.
        positions = _CUT_POSITIONS if self._best and self._outcome_model else (1.0,)
        for position in positions:
            point = incumbent.towards(master.point, position)
            if (value := self._evaluate(point, master.outcome_values)) < self._best_value:
                self._best, self._best_value = point, value

    def _needs_more_cuts(self, master: _MasterSolution) -> bool:
        """Whether a gap remains within the box, and this round's cuts may narrow it."""
        grew = any(model and model.pool.grew for model in (self._decision_model, self._outcome_model))
        return grew and relative_gap(self._best_value, master.objective) > _TARGET_GAP

    def _confirmed_without_box(self, boxed: _MasterSolution) -> Relaxed | None:
        """The result, if the master does no better once the box is taken away."""
        unboxed, value = self._solve_master(None), self._best_value
        if self._best and unboxed and boxed.objective - unboxed.objective <= _TARGET_GAP * max(1, abs(value)):
            return Relaxed(self._best, value, min(unboxed.objective, value))
        return None

    def _why_no_box_is_wide_enough(self) -> Exception:
        if self._best is None:
            return InputError("the problem is infeasible")
        if np.isfinite([self._problem.lower, self._problem.upper]).all():
            return SolveError("error", "the solver could not confirm the bound; scale the costs nearer to 1")
        return InputError("the problem has no minimum: its cost keeps falling; set lower and upper")

    def _best_so_far(self) -> Relaxed:
        """The result when the rounds run out, with whatever gap remains."""
        unboxed = self._solve_master(None)
        if self._best is None or unboxed is None:
            raise SolveError("iteration_limit", f"no bound after {_MAX_ROUNDS} rounds of cuts; set lower and upper")
        return Relaxed(self._best, self._best_value, unboxed.objective)

    def _evaluate(self, point: Point, recourse_values: Floats) -> float:
        """The objective at `point`, where it also adds cuts. `recourse_values` are f's values if f is an LP."""
        values = self._outcome_model.evaluate(point.outcomes) if self._outcome_model else recourse_values
        (decision_cost,) = self._decision_model.evaluate(point.decision[None])
        return decision_cost + self._risk.of(values, self._problem.probabilities)

    def _master_program(self, box: _Box | None) -> TransformedProgram:
        floor, ceiling = box.sides if box else (-np.inf, np.inf)
        program = TransformedProgram(self._problem, self._risk, monotone=self._monotone, floor=floor, ceiling=ceiling)
        program.add_decision_cuts(self._decision_model.pool.cuts)
        if isinstance(self._f, RecourseFunction):
            add_recourse(program.builder, self._f.recourse, program.outcome, program.outcome_value, self._problem.unit)
        elif self._outcome_model:
            program.add_outcome_cuts(self._outcome_model.pool.cuts)
        return program

    def _solve_master(self, box: _Box | None) -> _MasterSolution | None:
        """The master's optimum, or None if it has none. Without a box it serves as the bound, so it must verify."""
        program = self._master_program(box)
        lp = program.builder.build()
        try:
            primal, dual = self._engine.step(lp)
        except SolveError as failure:
            is_unbounded_in_box = box is not None and failure.claim == "unbounded"
            if is_unbounded_in_box and isinstance(self._f, RecourseFunction):
                raise InputError("the problem has no minimum: the LP for f is unbounded") from None
            if failure.claim in CLAIMS and not is_unbounded_in_box:
                return None
            if failure.status != "error":
                raise
            remedy = "the slopes of f may span too many orders of magnitude, so set lower and upper more tightly"
            raise SolveError("error", f"the solver failed on the cuts ({failure}); {remedy}") from None
        if box is None and not verify(lp, primal, dual).verified:
            return None
        primal = np.clip(primal, lp.column_lower, lp.column_upper)
        return _MasterSolution(
            point=Point(primal[program.decision], primal[program.outcome]),
            outcome_values=primal[program.outcome_value],
            objective=lp.objective(primal),
            row_duals={name: dual[rows] for name, rows in lp.row_blocks.items()},
        )
