"""An LP in other units, for solvers, whose tolerances are absolute."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from formulations.program import LinearProgram
from instances.arrays import Floats
from instances.units import USUAL_QUANTITY

# How much a cost and a bound count beside a matrix entry. They are often outliers: a penalty, or 1e30 for "none".
_COST_WEIGHT, _BOUND_WEIGHT = 0.1, 0.01


@dataclass(frozen=True)
class Units:
    """What one new unit of each row, of each column and of the objective is in the old units.

    With powers of two, the way there and back loses no digits.
    """

    rows: Floats | float
    columns: Floats | float
    objective: float

    def applied_to(self, lp: LinearProgram) -> LinearProgram:
        """`lp` in these units."""
        if all(np.all(unit == 1) for unit in (self.rows, self.columns, self.objective)):
            return lp
        rows, columns = np.broadcast_to(self.rows, lp.size.rows), np.broadcast_to(self.columns, lp.size.columns)
        return replace(
            lp,
            cost=lp.cost * columns / self.objective,
            matrix=sparse.diags_array(1 / rows) @ lp.matrix @ sparse.diags_array(columns),
            row_lower=lp.row_lower / rows,
            row_upper=lp.row_upper / rows,
            column_lower=lp.column_lower / columns,
            column_upper=lp.column_upper / columns,
            constant=lp.constant / self.objective,
        )

    def restored(self, primal: Floats, dual: Floats) -> tuple[Floats, Floats]:
        """A primal and a dual solution in the old units, from those in the new."""
        return self.restored_primal(primal), self.restored_dual(dual)

    def restored_primal(self, primal: Floats) -> Floats:
        return primal * self.columns

    def restored_dual(self, dual: Floats) -> Floats:
        return dual * self.objective / self.rows


def balancing_units(lp: LinearProgram, first_columns: Floats) -> Units:
    """Powers of two that bring the entries and costs of `lp` near 1, given the units of its first columns.

    They minimise Σ (log |scaled entry|)², as in Curtis and Reid (1972). Bounds settle what the matrix leaves open.
    The check's quicker sweeps ignore costs, so here they would let the units drift apart along a chain of rows.
    """
    entries = sparse.vstack([lp.matrix, lp.cost[None]], format="coo")  # the objective is the last row
    entries.eliminate_zeros()
    row_count, column_count = entries.shape
    # The unknowns are the logarithms of the units: the rows' first, and then the columns'.
    unknown = sparse.eye_array(row_count + column_count, format="csr")
    bounds = np.abs([[*lp.row_lower, 0, *lp.column_lower], [*lp.row_upper, 0, *lp.column_upper]])
    side, owner = np.nonzero((bounds > 0) & np.isfinite(bounds))

    equations = sparse.vstack([unknown[entries.row] - unknown[row_count + entries.col], unknown[owner]], format="csc")
    targets = np.log2(np.append(np.abs(entries.data), bounds[side, owner] / USUAL_QUANTITY))
    weights = np.append(np.where(entries.row == lp.size.rows, _COST_WEIGHT, 1), np.full(len(owner), _BOUND_WEIGHT))

    logarithms, is_free = np.zeros(row_count + column_count), np.ones(row_count + column_count, dtype=bool)
    given = slice(row_count, row_count + len(first_columns))
    logarithms[given], is_free[given] = np.log2(np.abs(first_columns)), False
    weighted, misfit = sparse.diags_array(weights) @ equations[:, is_free], weights * (targets - equations @ logarithms)
    logarithms[is_free], *_ = lsqr(weighted, misfit, atol=1e-10, btol=1e-10, iter_lim=10 * len(logarithms))

    units = (2.0 ** np.round(logarithms)).astype(np.float64)
    return Units(units[: lp.size.rows], units[row_count:], float(units[lp.size.rows]))
