"""Solve the transformed problem by cutting planes. An LP for f goes into the master whole, in place of its cuts.

The cutting planes for (5.13) rest on finite bounds and a closed-form lower bound. A user's f offers neither, so
this loop keeps a box of its own and gets its bound from the solver.
"""

from typing import NamedTuple

import numpy as np

from bench.checking.gaps import possible_error
from bench.checking.no_optimum import CLAIMS
from bench.checking.points import EPSILON
from bench.checking.residuals import TOLERANCE, residuals_of
from bench.models.truncated.functions import ConvexFunction, RecourseFunction, Values
from bench.models.truncated.gap_scale import CLOSER_LOOK, GapScale, ObjectiveParts
from bench.solvers.engine import Engine, SolveError
from formulations.cuts import CutPool, Cuts
from formulations.truncated import TransformedProgram, add_recourse
from instances.arrays import Floats
from instances.errors import InputError
from instances.risk import RiskMeasure
from instances.truncated import TruncatedProblem
from instances.units import USUAL_COST, USUAL_QUANTITY, power_of_two_unit

_TARGET_GAP = 1e-9  # a smooth f gives the decision only to about the square root of this
_STEEPEST = 1e9  # the largest slope that the master may be given
_COARSE = 16  # a master in a unit of money this many times too large is solved again
_MAX_ROUNDS = 600
_IDLE_ROUNDS = 8
_MAX_WIDENING = 1e7
_USUAL_TOTAL = USUAL_QUANTITY * USUAL_COST
_CUT_POSITIONS = (1.0, 0.2)  # on the way from the best point so far to the master's solution
_NEAR_POSITIONS = (1e-4, 1e-8)  # as well, while that point is no better than a simple decision


class RelaxedSolution(NamedTuple):
    """A solution (u, v) of the transformed problem."""

    decision: Floats
    outcomes: Floats  # v, one row per scenario

    def towards(self, target: "RelaxedSolution", position: float) -> "RelaxedSolution":
        """The point that lies this share of the way to `target`."""
        return RelaxedSolution(*(here + position * (there - here) for here, there in zip(self, target, strict=True)))


class Relaxed(NamedTuple):
    """The best point found, and a lower bound on the transformed optimum."""

    point: RelaxedSolution
    evaluation: ObjectiveParts  # of that point in the transformed problem
    bound: float
    gap_scale: GapScale


class _Frame(NamedTuple):
    """How a master LP counts costs: l and f each from an offset, both in one unit of money."""

    decision_offset: float
    outcome_offset: float
    money: float


class _MasterSolution(NamedTuple):
    point: RelaxedSolution
    recourse_values: Values | None  # of f in each scenario, if it is an LP
    objective: float
    error: float  # the most that `objective` may be above the master's optimum
    money: float  # the unit in which it was solved
    row_duals: dict[str, Floats]  # by block


class _Box:
    """The region that keeps the master bounded: the support's range, and a margin on each side that can grow.

    Arrays have two rows, for the lower and the upper side, and a column for each component.
    """

    def __init__(self, problem: TruncatedProblem) -> None:
        support = problem.support
        self._anchors = np.clip([support.min(axis=0), support.max(axis=0)], problem.lower, problem.upper)
        lowest, highest = self._anchors
        self.simple_decisions = [highest, (lowest + highest) / 2, lowest]
        self._reach = np.maximum(highest - lowest, 1e-2 * np.abs(self._anchors).max() or 1.0)
        self._widening = np.ones(self._anchors.shape)

    @property
    def sides(self) -> Floats:
        return self._anchors + np.array([[-1], [1]]) * self._widening * self._reach

    @property
    def is_too_wide(self) -> bool:
        return bool(self._widening.max() > _MAX_WIDENING)

    def widen(self, around: RelaxedSolution | None) -> None:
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

    def evaluate(self, points: Floats, gap: float) -> Values:
        """The function's values at `points`. Adds a cut wherever the model is too low to prove `gap`."""
        found = Cuts.at(points, *self._function.values_and_slopes(points))
        terms = self._function.terms(points, found.value, found.slope)
        self.pool.add(self.pool.violated(found, gap / 10 + 2 * EPSILON * terms))
        return Values(found.value, terms)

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
        self._cut_models = [model for model in (self._decision_model, self._outcome_model) if model]
        self._best: RelaxedSolution | None = None
        self._best_evaluation = ObjectiveParts(0.0, np.inf, 0.0, 0.0)
        self._gap_scale = GapScale()
        self._gap = np.inf  # between the best point and the latest master

    def solve(self) -> Relaxed:
        """Add cuts until the best point's value meets the master's optimum.

        Cuts need a bounded region, so u starts in a box around the support, which widens while it is in the way.
        The bound always comes from a master LP without that box.
        """
        box = _Box(self._problem)
        self._try_simple_decisions(box.simple_decisions)
        for _ in range(_MAX_ROUNDS):
            master = self._solve_master(box)
            if master:
                self._age_cuts(master)
                self._add_cuts_towards(master)
                if self._needs_more_cuts() or self._was_too_coarse(master):
                    continue
                if relaxed := self._confirmed_without_box(master):
                    return relaxed
            box.widen(around=master.point if master else None)
            if box.is_too_wide:
                raise self._why_no_box_is_wide_enough()
        return self._best_so_far()

    def _try_simple_decisions(self, decisions: list[Floats]) -> None:
        """Give the functions their first cuts, and the gap's scale its costs. The decisions may be infeasible."""
        for decision in decisions:
            outcomes = np.minimum(decision, self._problem.support)
            recourse_values = self._f.at(outcomes) if isinstance(self._f, RecourseFunction) else None
            evaluation = self._evaluate(RelaxedSolution(decision, outcomes), recourse_values)
            if np.isfinite(evaluation.cost):
                self._gap_scale.simple.append(evaluation)

    def _age_cuts(self, master: _MasterSolution) -> None:
        self._decision_model.next_round(master.row_duals["decision_cuts"], master.point.decision[None])
        if self._outcome_model:
            self._outcome_model.next_round(master.row_duals["outcome_cuts"], master.point.outcomes)

    def _add_cuts_towards(self, master: _MasterSolution) -> None:
        """Add cuts at points between the best one and the master's, and keep the best of them all."""
        incumbent = self._best or master.point
        positions: tuple[float, ...] = (1.0,)  # with f as an LP, its values are known at the master's own point only
        if self._best and self._outcome_model:
            positions = _CUT_POSITIONS + (() if self._gap_scale.beats_all(self._best_evaluation) else _NEAR_POSITIONS)
        for position in positions:
            point = incumbent.towards(master.point, position)
            evaluation = self._evaluate(point, master.recourse_values)
            if self._best is None:
                self._gap_scale.simple.append(evaluation)  # a corner of the box, in case the support is one point
            if evaluation.cost < self._best_evaluation.cost:
                self._best, self._best_evaluation = point, evaluation
        self._gap = self._best_evaluation.cost - master.objective

    @property
    def _scale(self) -> float:
        return self._gap_scale.scale(self._best_evaluation)

    def _is_negligible(self, gap: float) -> bool:
        return gap <= _TARGET_GAP * self._scale + self._best_evaluation.rounding

    def _needs_more_cuts(self) -> bool:
        """Whether a gap remains within the box, and this round's cuts may narrow it."""
        return any(model.pool.grew for model in self._cut_models) and not self._is_negligible(self._gap)

    def _was_too_coarse(self, master: _MasterSolution) -> bool:
        """Whether this round has shown that the master's unit of money could hide what matters."""
        return self._cost_size() > 0 and master.money > _COARSE * self._master_frame().money

    def _confirmed_without_box(self, boxed: _MasterSolution) -> Relaxed | None:
        """The result, if the master does no better once the box is taken away."""
        unboxed, best = self._solve_master(None), self._best_evaluation
        allowed = _TARGET_GAP * self._cost_size() + 2 * best.rounding
        if self._best and unboxed and boxed.objective - unboxed.objective <= allowed:
            return self._result(self._best, unboxed)
        return None

    def _result(self, best: RelaxedSolution, unboxed: _MasterSolution) -> Relaxed:
        evaluation = self._best_evaluation
        bound = min(unboxed.objective - unboxed.error, evaluation.cost) - evaluation.rounding
        return Relaxed(best, evaluation, bound, self._gap_scale)

    def _why_no_box_is_wide_enough(self) -> Exception:
        if self._best is None:
            return InputError("the problem is infeasible")
        if np.isfinite([self._problem.lower, self._problem.upper]).all():
            return SolveError("error", "the solver could not confirm the bound; set lower and upper more tightly")
        return InputError("the problem has no minimum: its cost keeps falling; set lower and upper")

    def _best_so_far(self) -> Relaxed:
        """The result when the rounds run out, with whatever gap remains."""
        unboxed = self._solve_master(None)
        if self._best is None or unboxed is None:
            raise SolveError("iteration_limit", f"no bound after {_MAX_ROUNDS} rounds of cuts; set lower and upper")
        return self._result(self._best, unboxed)

    def _evaluate(self, point: RelaxedSolution, recourse_values: Values | None) -> ObjectiveParts:
        """The objective at `point`, where it also adds cuts. `recourse_values` are f's values if f is an LP."""
        gap = _TARGET_GAP * self._scale
        outcomes = self._outcome_model.evaluate(point.outcomes, gap) if self._outcome_model else recourse_values
        assert outcomes is not None
        decision = self._decision_model.evaluate(point.decision[None], gap)
        return ObjectiveParts.of(decision, outcomes, self._problem.probabilities, self._risk)

    def _cost_size(self) -> float:
        """The size of the differences in cost that the next master must resolve."""
        steepest = max(np.abs(model.pool.cuts.slope).max() for model in self._cut_models)
        if isinstance(self._f, RecourseFunction):
            steepest = max(steepest, self._f.recourse.money * np.abs(self._f.recourse.lp.cost).max())
        best = self._best_evaluation
        # The size comes down to the scale only as the gap closes, or the early cuts would be needlessly steep.
        size = max(self._scale, min(self._gap_scale.saving(best), self._gap / CLOSER_LOOK)) or USUAL_QUANTITY * steepest
        return float(max(size, _USUAL_TOTAL * steepest / _STEEPEST, best.rounding / TOLERANCE))

    def _master_frame(self) -> _Frame:
        """Count costs from a little below the best point's, so that the solver sees no constant, nor a total of 0."""
        size = self._cost_size()
        known = min([self._best_evaluation, *self._gap_scale.simple], key=lambda evaluation: evaluation.cost)
        outcome_offset = known.outcome_cost - size if np.isfinite(known.cost) else 0.0
        return _Frame(known.decision_cost, outcome_offset, float(power_of_two_unit(size, _USUAL_TOTAL)))

    def _master_program(self, box: _Box | None, frame: _Frame) -> TransformedProgram:
        floor, ceiling = box.sides if box else (-np.inf, np.inf)
        program = TransformedProgram(self._problem, self._risk, monotone=self._monotone, floor=floor, ceiling=ceiling)
        program.add_decision_cuts(self._decision_model.pool.cuts.counted_from(frame.decision_offset, frame.money))
        if isinstance(self._f, RecourseFunction):
            recourse = self._f.recourse.counted_from(frame.outcome_offset, frame.money)
            add_recourse(program.builder, recourse, program.outcome, program.outcome_value)
        elif self._outcome_model:
            program.add_outcome_cuts(self._outcome_model.pool.cuts.counted_from(frame.outcome_offset, frame.money))
        return program

    def _solve_master(self, box: _Box | None) -> _MasterSolution | None:
        """The master's optimum, or None if it has none. Without a box it serves as the bound, so it must verify."""
        frame = self._master_frame()
        program = self._master_program(box, frame)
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
        error = 0.0
        if box is None:
            if not (residuals := residuals_of(lp, primal, dual)).verified:
                return None
            error = possible_error(residuals)
        primal = np.clip(primal, lp.column_lower, lp.column_upper)
        recourse_values = None
        if isinstance(self._f, RecourseFunction):
            solutions = primal[lp.column_blocks["recourse"]].reshape(len(program.outcome), -1)
            recourse_values = self._f.of_solutions(solutions)
        return _MasterSolution(
            point=RelaxedSolution(primal[program.decision], primal[program.outcome]),
            recourse_values=recourse_values,
            objective=frame.decision_offset + frame.outcome_offset + frame.money * lp.objective(primal),
            error=frame.money * error,
            money=frame.money,
            row_duals={name: dual[rows] for name, rows in lp.row_blocks.items()},
        )
