"""The relative error by which first-order solvers are judged (Applegate et al., 2021).

It depends on the LP's units, and passes some answers that are far off. So it ranks solvers, and verifies nothing.
"""

import numpy as np

from bench.checking.points import violation
from bench.solvers.protocol import without_huge_bounds
from formulations.program import LinearProgram
from instances.arrays import Floats


def kkt_error(lp: LinearProgram, primal: Floats, dual: Floats) -> float:
    """The largest of three errors, with p and d the primal and dual objectives, and b each row's larger finite bound:

        ‖violation of rows and bounds‖₂ / (1 + ‖b‖₂)
        ‖duals and reduced costs that lack the bound which their sign needs‖₂ / (1 + ‖c‖₂)
        |p − d| / (1 + |p| + |d|)

    A reduced cost that lacks its bound adds nothing to d.
    For min x with the row x ≥ 3, the point 2.9 with the dual 1 has 0.1 / 4, 0 and 0.1 / 6.9.
    """
    lp = without_huge_bounds(lp)
    lower, upper = np.append(lp.row_lower, lp.column_lower), np.append(lp.row_upper, lp.column_upper)
    row_bounds = np.nan_to_num(np.abs([lp.row_lower, lp.row_upper]), posinf=0).max(axis=0)
    with np.errstate(over="ignore", invalid="ignore"):  # absurdly large vectors end as an infinite error
        violations = violation(np.append(lp.matrix @ primal, primal), lower, upper)
        # OR-Tools' PDLP takes a column's bound for missing if it is further from x than 0 is, and prices a reduced
        # cost that lacks its bound at the other one. Either reading will do.
        near = [
            np.append(side[: len(dual)], np.where(np.abs(primal - columns) <= np.abs(primal), columns, np.inf))
            for side, columns in ((lower, lp.column_lower), (upper, lp.column_upper))
        ]
        dual_error = np.fmin(
            _dual_error(lp, primal, dual, lower, upper, uses_other_bound=False),
            _dual_error(lp, primal, dual, near[0], near[1], uses_other_bound=True),
        )
        error = np.maximum(_length(violations) / (1 + _length(row_bounds)), dual_error)
    return float(np.inf if np.isnan(error) else error)


def _dual_error(
    lp: LinearProgram, primal: Floats, dual: Floats, lower: Floats, upper: Floats, *, uses_other_bound: bool
) -> float:
    """The larger of the second and third errors, given the bounds of the rows and then the columns."""
    multipliers = np.append(dual, lp.cost - lp.matrix.T @ dual)
    needs_lower = (multipliers > 0) == (lp.sense == "min")
    needed, other = np.where(needs_lower, lower, upper), np.where(needs_lower, upper, lower)
    if not uses_other_bound:
        other[len(dual) :] = 0  # a row's dual is priced at its right-hand side in either reading
    is_missing = np.isinf(needed)
    dual_value = multipliers @ np.nan_to_num(np.where(is_missing, other, needed), posinf=0, neginf=0) + lp.constant
    primal_value = lp.objective(primal)
    gap = abs(primal_value - dual_value) / (1 + abs(primal_value) + abs(dual_value))
    return float(np.maximum(_length(multipliers[is_missing]) / (1 + _length(lp.cost)), gap))


def _length(vector: Floats) -> float:
    return float(np.linalg.norm(vector))
