"""The user's f and l, as functions of the scaled components that `TruncatedProblem` stores."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bench.checking.claims import checked
from bench.solvers.engine import Engine, SolveError
from formulations.program import LinearProgram
from formulations.truncated import recourse_at
from instances.arrays import Floats, checked_array
from instances.errors import InputError

Oracle = Callable[[Floats], tuple[float, ArrayLike]]
_REMEMBERED = 300  # evaluations against which each new one is tested for convexity


class ConvexFunction:
    """Calls an oracle, and refuses it as soon as two of its answers contradict convexity."""

    def __init__(self, name: str, oracle: Oracle, unit: Floats) -> None:
        self._name, self._oracle, self._unit = name, oracle, unit
        self._seen = np.empty((0, 2 * len(unit) + 1))
        self.falls_somewhere = False

    def values(self, points: Floats) -> Floats:
        values, _ = self.values_and_slopes(points)
        return values

    def values_and_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The value and a subgradient at each row of `points`. Equal rows take one call of the oracle."""
        distinct, position = np.unique(points, axis=0, return_inverse=True)
        answers = [self._ask(point) for point in distinct]
        values, slopes = np.array([value for value, _ in answers]), np.array([slope for _, slope in answers])
        self.falls_somewhere |= bool((slopes < 0).any())
        self._test_convexity(np.column_stack([distinct, slopes, values])[:: 1 + len(distinct) // _REMEMBERED])
        return values[position.ravel()], slopes[position.ravel()]

    def _ask(self, point: Floats) -> tuple[float, Floats]:
        argument = self._unit * point + 0.0
        answer = self._oracle(argument.copy())
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise InputError(f"{self._name} must return a pair: its value and a subgradient")
        given_value, subgradient = answer
        try:
            value = checked_array("its value", np.squeeze(given_value), ())
            return float(value), self._unit * checked_array("its subgradient", np.atleast_1d(subgradient), point.shape)
        except InputError as error:
            hint = "; set lower and upper to its domain" if "infinite" in str(error) else ""
            raise InputError(f"{self._name} at {argument.tolist()}: {error}{hint}") from None

    def _test_convexity(self, new: Floats) -> None:
        """Refuse the oracle if a tangent passes above a value. Each row of `new` is (point, slope, value)."""
        seen, size = np.vstack([self._seen[-_REMEMBERED:], new]), len(self._unit)
        points, slopes, values = seen[:, :size], seen[:, size:-1], seen[:, -1]
        # Row i is the tangent plane at point i, and column j its height at point j.
        heights = (values - np.einsum("ij,ij->i", slopes, points))[:, None] + slopes @ points.T
        terms = np.abs(values) + np.einsum("ij,ij->i", np.abs(slopes), np.abs(points))
        excess = heights - values - 1e-7 * (terms[:, None] + terms + np.abs(slopes) @ np.abs(points).T) - 1e-12
        if excess.max() > 0:
            at, other = (self._unit * points[index] + 0.0 for index in np.unravel_index(excess.argmax(), excess.shape))
            raise InputError(
                f"{self._name} is not convex, or its subgradient is wrong: "
                f"its tangent at {at.tolist()} passes above its value at {other.tolist()}"
            )
        self._seen = seen


class RecourseFunction:
    """f(v) is the optimum of an LP whose first columns are fixed at v, and infinite where that is infeasible."""

    def __init__(self, recourse: LinearProgram, unit: Floats, engine: Engine) -> None:
        if recourse.sense != "min" or recourse.size.columns < len(unit):
            raise InputError(f"an LP for f must minimise, and its first {len(unit)} column(s) must be f's argument")
        self.recourse, self._unit, self._engine = recourse, unit, engine

    def values(self, points: Floats) -> Floats:
        """f at each row of `points`. All are infinite if any point is infeasible."""
        distinct, position = np.unique(points, axis=0, return_inverse=True)
        lp = recourse_at(self.recourse, self._unit * distinct)
        answer = checked(lp, self._engine.solve(lp))
        if answer.status == "infeasible":
            return np.full(len(points), np.inf)
        if answer.primal is None or not answer.verified:
            raise SolveError(answer.status, f"cannot evaluate f: {answer.message or 'the answer failed verification'}")
        return answer.primal[lp.column_blocks["values"]][position.ravel()]
