"""The user's f and l, as functions of the scaled components that `TruncatedProblem` stores."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bench.checking.answer import Answer
from bench.checking.claims import checked
from bench.checking.points import EPSILON
from bench.solvers.engine import Engine, SolveError
from formulations.program import LinearProgram
from formulations.scaling import Units
from formulations.truncated import StoredRecourse, recourse_at
from instances.arrays import Floats, checked_array
from instances.errors import InputError
from instances.truncated import TruncatedProblem
from instances.units import power_of_two_unit

Oracle = Callable[[Floats], tuple[float, ArrayLike]]
_REMEMBERED = 300  # evaluations against which each new one is tested for convexity
_SLACK = 1e-7  # of the differences in a test for convexity, for an oracle that is itself a solver
_NOISE = 1e-10  # of the range of all values seen, for terms that cancel inside the oracle
_SMALLEST_BOUND = 1e-4  # that a solver tells well from 0
_FINEST_UNIT = 2.0**-32  # any finer, and a solver would fail on the support instead


class Values(NamedTuple):
    """A function's values at some points."""

    values: Floats
    terms: Floats  # the sizes of what each value is made of, which its rounding error follows


class ConvexFunction:
    """Calls an oracle, and refuses it as soon as two of its answers contradict convexity."""

    constant = 0.0  # none is known, so none is left out of the values

    def __init__(self, name: str, oracle: Oracle, problem: TruncatedProblem) -> None:
        self._name, self._oracle, self._problem = name, oracle, problem
        self._seen = np.empty((0, 2 * problem.size + 1))
        self._widest_range = 0.0
        self.falls_somewhere = False

    def at(self, points: Floats) -> Values:
        """The value at each row of `points`."""
        values, slopes = self.values_and_slopes(points)
        return Values(values, self.terms(points, values, slopes))

    def values_and_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The value and a subgradient at each row of `points`. Equal rows take one call of the oracle."""
        distinct, position = np.unique(points, axis=0, return_inverse=True)
        answers = [self._ask(point) for point in distinct]
        values, slopes = np.array([value for value, _ in answers]), np.array([slope for _, slope in answers])
        self.falls_somewhere |= bool((slopes < 0).any())
        self._test_convexity(np.column_stack([distinct, slopes, values])[:: 1 + len(distinct) // _REMEMBERED])
        return values[position.ravel()], slopes[position.ravel()]

    def terms(self, points: Floats, values: Floats, slopes: Floats) -> Floats:
        """The size of each value, plus that of each slope times its argument, since the argument is rounded too."""
        return np.abs(values) + np.abs(slopes / self._problem.unit * self._problem.as_given(points)).sum(axis=1)

    def _ask(self, point: Floats) -> tuple[float, Floats]:
        argument, unit = self._problem.as_given(point), self._problem.unit
        answer = self._oracle(argument.copy())
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise InputError(f"{self._name} must return a pair: its value and a subgradient")
        given_value, subgradient = answer
        try:
            value = checked_array("its value", np.squeeze(given_value), ())
            return float(value), unit * checked_array("its subgradient", np.atleast_1d(subgradient), point.shape)
        except InputError as error:
            hint = "; set lower and upper to its domain" if "infinite" in str(error) else ""
            raise InputError(f"{self._name} at {argument.tolist()}: {error}{hint}") from None

    def _test_convexity(self, new: Floats) -> None:
        """Refuse the oracle if a tangent passes above a value. Each row of `new` is (point, slope, value)."""
        seen, size = np.vstack([self._seen[-_REMEMBERED:], new]), self._problem.size
        points, slopes, values = seen[:, :size], seen[:, size:-1], seen[:, -1]
        self._widest_range = max(self._widest_range, float(np.ptp(values)))
        # Row i is the tangent plane at point i, and column j how far it, and the function, rise on the way to point j.
        tangent_rise = slopes @ points.T - np.einsum("ij,ij->i", slopes, points)[:, None]
        rise = values - values[:, None]
        terms = self.terms(points, values, slopes)
        allowed = _SLACK * (np.abs(rise) + np.abs(tangent_rise)) + _NOISE * self._widest_range
        excess = tangent_rise - rise - allowed - 16 * EPSILON * (terms[:, None] + terms)
        if excess.max() > 0:
            at, other = self._problem.as_given(points[list(np.unravel_index(excess.argmax(), excess.shape))])
            raise InputError(
                f"{self._name} is not convex, or its subgradient is wrong: "
                f"its tangent at {at.tolist()} passes above its value at {other.tolist()}"
            )
        self._seen = seen


class RecourseFunction:
    """f(v) is the optimum of an LP whose first columns are fixed at v, and infinite where that is infeasible.

    Its values leave out the LP's `constant`.
    """

    def __init__(self, recourse: LinearProgram, problem: TruncatedProblem, engine: Engine) -> None:
        if recourse.sense != "min" or recourse.size.columns < problem.size:
            raise InputError(f"an LP for f must minimise, and its first {problem.size} column(s) must be f's argument")
        self.recourse, self._engine = StoredRecourse.of(recourse, problem), engine
        self.constant = self.recourse.constant
        self._quantity_unit = _unit_that_shows_bounds(self.recourse.lp)

    def at(self, points: Floats) -> Values:
        """The value at each row of `points`. All are infinite if any point is infeasible."""
        distinct, position = np.unique(points, axis=0, return_inverse=True)
        lp = recourse_at(self.recourse.lp, distinct)
        origin = np.zeros((len(distinct), self.recourse.lp.size.columns))
        answer = self._solve(lp)
        if answer.primal is not None and not answer.verified:
            # Rounding in a huge argument can dwarf a row's bound. Moved into that bound, it sets the row's size.
            origin[:, : distinct.shape[1]] = distinct
            answer = self._solve(_counted_from(lp, arguments=distinct, recourse=origin))
        if answer.status == "infeasible":
            return Values(np.full(len(points), np.inf), np.zeros(len(points)))
        if answer.status == "unbounded":
            raise InputError("the problem has no minimum: the LP for f is unbounded")
        if answer.primal is None or not answer.verified:
            cause = answer.message or "the answer failed verification"
            raise SolveError(answer.status, f"cannot evaluate f: {cause}; set lower and upper more tightly")
        solutions = origin + self._quantity_unit * answer.blocks["recourse"].reshape(origin.shape)
        return self.of_solutions(solutions[position.ravel()])

    def _solve(self, lp: LinearProgram) -> Answer:
        """Solve and check `lp`. The answer counts in the unit of quantity."""
        unit = self._quantity_unit
        rescaled = Units(rows=unit, columns=unit, objective=unit).applied_to(lp)
        return checked(rescaled, self._engine.solve(rescaled))

    def of_solutions(self, solutions: Floats) -> Values:
        """The costs of solutions of the stored LP, one in each row."""
        cost = self.recourse.money * self.recourse.lp.cost
        return Values(solutions @ cost, np.abs(solutions) @ np.abs(cost))


def _counted_from(lp: LinearProgram, **origins: Floats) -> LinearProgram:
    """Shift `lp` so that each named block of columns, which must cost nothing, is counted from its origin."""
    origin = np.zeros(lp.size.columns)
    for block, values in origins.items():
        origin[lp.column_blocks[block]] = values.ravel()
    activity = lp.matrix @ origin
    return replace(
        lp,
        row_lower=lp.row_lower - activity,
        row_upper=lp.row_upper - activity,
        column_lower=lp.column_lower - origin,
        column_upper=lp.column_upper - origin,
    )


def _unit_that_shows_bounds(lp: LinearProgram) -> float:
    """Find a unit of quantity, 1 or less, in which a solver does not take the bounds of `lp` for 0.

    The stored units follow the support. If that holds 1e12 for "unlimited", a demand of 100 is stored as about 1e-8.
    """
    bounds = np.abs(np.concatenate([lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper]))
    smallest = bounds[bounds > _SMALLEST_BOUND * _FINEST_UNIT].min(initial=_SMALLEST_BOUND)
    return float(power_of_two_unit(smallest, _SMALLEST_BOUND)) if smallest < _SMALLEST_BOUND else 1.0
