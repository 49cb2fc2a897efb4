"""An LP with its rows and columns in another order, which changes a solver's path but not the optimum."""

from typing import NamedTuple

import numpy as np

from formulations.program import LinearProgram
from instances.arrays import Floats, Ints


class Permutation(NamedTuple):
    """For each row and column of the permuted LP, its place in the original."""

    rows: Ints
    columns: Ints

    @classmethod
    def random(cls, lp: LinearProgram, stream: np.random.Generator) -> "Permutation":
        """Draw an order for the rows and columns of `lp`."""
        return cls(stream.permutation(lp.size.rows), stream.permutation(lp.size.columns))

    def applied_to(self, lp: LinearProgram) -> LinearProgram:
        """`lp` in this order, without its named blocks."""
        rows, columns = self
        matrix = lp.matrix[:, columns][rows]
        bounds = (lp.row_lower[rows], lp.row_upper[rows], lp.column_lower[columns], lp.column_upper[columns])
        return LinearProgram(lp.cost[columns], matrix, *bounds, lp.constant, lp.sense)


def in_original_order(values: Floats | None, places: Ints) -> Floats | None:
    """Map a vector for the permuted rows or columns back. One that does not fit is left for the check to refuse."""
    if values is None or np.shape(values) != places.shape:
        return values
    original = np.empty(len(places))
    original[places] = values
    return original
