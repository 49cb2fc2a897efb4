"""Solving an LP to far more digits than a solver gives, by iterative refinement (Gleixner, Steffy and Wolter, 2016).

With a slack column for each row, the LP is   min cᵀz   with   M z = 0,   lower ≤ z ≤ upper.   Given z and duals y,

    min (c − Mᵀy)ᵀ Δ     with     M Δ = −M z,     lower − z ≤ Δ ≤ upper − z

is the same LP, moved so that z and y are at 0. Its data are computed in high precision and magnified until their errors
are near 1, so the solver's next nine digits are new ones. The matrix never changes, so each solve starts warm.

Decimal data that were rounded to binary can make an LP infeasible or unbounded by 1e-16, which nobody means. So if a
correction fails or stalls, the refinement goes on gently: it magnifies too little for the solver to see errors of that
size, and forgives them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bench.checking.precise import Precise, residual
from bench.solvers.highs_session import HighsSession, Patience
from formulations.program import LinearProgram
from instances.arrays import Floats
from instances.units import power_of_two_unit


class _Aim(NamedTuple):
    """How small every violation must become, as a share of 1 + its terms, and how far errors are magnified for that."""

    violation: float
    most_zoom: float


_EXACT, _GENTLE = _Aim(1e-19, 2.0**36), _Aim(2e-14, 2.0**16)  # the solver sees violations from 1e-9 / zoom up
_MAX_ROUNDS = 8


class Refined(NamedTuple):
    """A solution of the LP that was given, rounded to ordinary floats, and the errors that it had before that."""

    primal: Floats
    dual: Floats
    objective: float
    row_errors: Floats
    column_errors: Floats
    gap: float  # Σ |reduced cost| × its column's distance from the bound, or 1 + its value if that is less
    has_converged: bool


class _Errors(NamedTuple):
    """The LP as seen from the present solution, and how far that is from optimal."""

    cost: Floats
    right_side: Floats
    lower: Floats
    upper: Floats
    primal_violation: float
    dual_violation: float

    @property
    def worst(self) -> float:
        return max(self.primal_violation, self.dual_violation)


def refine(lp: LinearProgram, start: str, patience: Patience) -> Refined | None:
    """Minimise `lp`, whose numbers should be near 1. None if the solver finds no optimum to start from."""
    refinement = _Refinement(lp, start, patience)
    if not refinement.begin():
        return None
    return refinement.result(has_converged=refinement.reach(_EXACT) or refinement.reach(_GENTLE))


class _Refinement:
    """The LP with slack columns, and the solution so far."""

    def __init__(self, lp: LinearProgram, start: str, patience: Patience) -> None:
        self._columns, rows = lp.size.columns, lp.size.rows
        matrix = sparse.hstack([lp.matrix, -sparse.eye_array(rows)], format="csc")
        self._cost, self._zeros = np.append(lp.cost, np.zeros(rows)), np.zeros(rows)
        self._lower, self._upper = np.append(lp.column_lower, lp.row_lower), np.append(lp.column_upper, lp.row_upper)
        with_slacks = LinearProgram(self._cost, matrix, self._zeros, self._zeros, self._lower, self._upper)
        self._session = HighsSession(with_slacks, start, patience)
        self._matrix, self._magnitudes = matrix.tocoo(), abs(matrix)
        self._primal, self._dual = Precise.of(np.zeros(len(self._cost))), Precise.of(self._zeros)
        self._latest = _Errors(self._cost, self._zeros, self._lower, self._upper, 1, 1)

    def begin(self) -> bool:
        """Solve the LP as it stands. Returns whether that gave a point."""
        return self._correct(most_zoom=1)

    def reach(self, aim: _Aim) -> bool:
        """Correct the solution until it meets `aim`. Returns False if the solver fails or the errors stay the same."""
        for _ in range(_MAX_ROUNDS):
            before = self._latest.worst
            if before == 0:
                return True
            if not self._correct(aim.most_zoom):
                return False
            if self._latest.worst <= aim.violation:
                return True
            if self._latest.worst == before:
                return False
        return False

    def result(self, has_converged: bool) -> Refined:
        (negated,) = residual(np.zeros(1), sparse.coo_array(self._cost[None]), self._primal)
        errors, columns = self._latest, self._columns
        outside = np.maximum(np.maximum(errors.lower, -errors.upper), 0)
        travel = np.minimum(
            np.abs(np.where(errors.cost > 0, errors.lower, errors.upper)), 1 + np.abs(self._primal.high)
        )
        return Refined(
            primal=self._primal.high[:columns],
            dual=self._dual.high,
            objective=float(-negated),
            row_errors=np.abs(errors.right_side) + outside[columns:],
            column_errors=outside[:columns],
            gap=float(np.abs(errors.cost) @ travel),
            has_converged=has_converged,
        )

    def _errors(self) -> _Errors:
        """Compute the residuals of rows, bounds and reduced costs in high precision."""
        right_side = residual(self._zeros, self._matrix, self._primal)
        lower, upper = self._primal.distance_to(self._lower), self._primal.distance_to(self._upper)
        reduced = residual(self._cost, self._matrix.T, self._dual)

        row_sizes = 1 + self._magnitudes @ np.abs(self._primal.high)
        sizes = np.append(1 + np.abs(self._primal.high[: self._columns]), row_sizes)
        cost_sizes = 1 + np.abs(self._cost) + self._magnitudes.T @ np.abs(self._dual.high)
        # A column must be at the bound on which its reduced cost presses. If it is not, the smaller is the error.
        slack, price = np.abs(np.where(reduced > 0, lower, upper)) / sizes, np.abs(reduced) / cost_sizes
        primal_errors = [np.abs(right_side) / row_sizes, lower / sizes, -upper / sizes, slack[slack <= price]]
        primal_violation = np.concatenate(primal_errors).max(initial=0)
        return _Errors(reduced, right_side, lower, upper, primal_violation, price[slack > price].max(initial=0))

    def _correct(self, most_zoom: float) -> bool:
        """Solve for the errors, magnified, and add the correction. Returns whether the solver found one."""
        errors = self._latest
        primal_zoom, dual_zoom = (
            1 / float(power_of_two_unit(max(violation, 1 / most_zoom), 1))
            for violation in (errors.primal_violation, errors.dual_violation)
        )
        vertex = self._session.solve(
            dual_zoom * errors.cost, *(primal_zoom * each for each in (errors.right_side, errors.lower, errors.upper))
        )
        if vertex is None or not (np.isfinite(vertex.primal).all() and np.isfinite(vertex.dual).all()):
            return False
        self._primal = self._primal.plus(vertex.primal / primal_zoom)
        self._dual = self._dual.plus(vertex.dual / dual_zoom)
        self._latest = self._errors()
        return True
