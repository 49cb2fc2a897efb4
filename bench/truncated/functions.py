"""The user's f and l, as functions of the scaled components that `TruncatedProblem` stores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bench.checking.claims import checked
from bench.checking.points import EPSILON
from bench.solvers.engine import Engine, SolveError
from formulations.program import LinearProgram
from formulations.truncated import StoredRecourse, recourse_at
from instances.arrays import Floats, checked_array
from instances.errors import InputError
from instances.truncated import TruncatedProblem

Oracle = Callable[[Floats], tuple[float, ArrayLike]]
_REMEMBERED = 300  # evaluations against which each new one is tested for convexity
_SLACK = 1e-7  # of the differences in a test for convexity, for an oracle that is itself a solver
_NOISE = 1e-10  # of the range of all values seen, for terms that cancel inside the oracle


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

    def at(self, points: Floats) -> Values:
        """The value at each row of `points`. All are infinite if any point is infeasible."""
        distinct, position = np.unique(points, axis=0, return_inverse=True)
        lp = recourse_at(self.recourse.lp, distinct)
        answer = checked(lp, self._engine.solve(lp))
        if answer.status == "infeasible":
            return Values(np.full(len(points), np.inf), np.zeros(len(points)))
        if answer.status == "unbounded":
            raise InputError("the problem has no minimum: the LP for f is unbounded")
        if answer.primal is None or not answer.verified:
            cause = answer.message or "the answer failed verification"
            raise SolveError(answer.status, f"cannot evaluate f: {cause}; set lower and upper more tightly")
        return self.of_solutions(answer.blocks["recourse"].reshape(len(distinct), -1)[position.ravel()])

    def of_solutions(self, solutions: Floats) -> Values:
        """The costs of solutions of the stored LP, one in each row."""
        cost = self.recourse.money * self.recourse.lp.cost
        return Values(solutions @ cost, np.abs(solutions) @ np.abs(cost))
