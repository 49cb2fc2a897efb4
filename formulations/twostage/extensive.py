"""The LP over given scenarios, which is also called the extensive form or the deterministic equivalent.

    min  cᵀx + Σₛ Pₛ qₛᵀyₛ     subject to     A x,  Tₛ x + Wₛ yₛ,  x and yₛ within their bounds

The first stage comes first, and then each scenario's rows and columns. The decision x is the column block "order".
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.program import LinearProgram, Size
from formulations.twostage.problem import Discrete, Kind, Scenarios, TwoStageProblem
from instances.arrays import Floats


class RandomEntries(NamedTuple):
    """The random entries of the matrix that are not 0, by scenario. Rows count from the second stage's first."""

    scenarios: np.ndarray
    rows: np.ndarray
    columns: np.ndarray  # of the core
    values: Floats


class SecondStage:
    """The second stage's data in some scenarios. Each array has a row for each; what is not random takes no memory."""

    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios) -> None:
        self.problem, self.scenarios, self.count = problem, scenarios, len(scenarios.weights)

    @functools.cached_property
    def cost(self) -> Floats:
        return self._of_columns(self.problem.core.cost, Kind.COST)

    @functools.cached_property
    def column_bounds(self) -> tuple[Floats, Floats]:
        core = self.problem.core
        return (
            self._of_columns(core.column_lower, Kind.LOWER, Kind.FIXED),
            self._of_columns(core.column_upper, Kind.UPPER, Kind.FIXED),
        )

    @functools.cached_property
    def row_bounds(self) -> tuple[Floats, Floats]:
        problem, (chosen, values) = self.problem, self._values_of(Kind.RIGHT_SIDE)
        rows = problem.elements.rows[chosen]
        lower, upper = (
            self._with(bounds, problem.first_rows, rows, bounds[rows] - problem.right_sides[rows] + values)
            for bounds in (problem.core.row_lower, problem.core.row_upper)
        )
        return lower, upper

    @property
    def constant(self) -> float:
        """The objective's constant, in expectation if it is random."""
        chosen, values = self._values_of(Kind.CONSTANT)
        return float(self.scenarios.weights @ values[:, 0]) if len(chosen) else self.problem.core.constant

    @functools.cached_property
    def random_entries(self) -> RandomEntries:
        elements = self.problem.elements
        chosen = np.flatnonzero(elements.kinds == Kind.ENTRY)
        found = self.scenarios.values[:, chosen].tocoo()
        found.eliminate_zeros()
        element = chosen[found.col]
        return RandomEntries(
            found.row, elements.rows[element] - self.problem.first_rows, elements.columns[element], found.data
        )

    def _values_of(self, *kinds: Kind) -> tuple[np.ndarray, Floats]:
        chosen = np.flatnonzero(np.isin(self.problem.elements.kinds, kinds))
        return chosen, self.scenarios.values[:, chosen].toarray() if len(chosen) else np.empty((self.count, 0))

    def _of_columns(self, core_values: Floats, *kinds: Kind) -> Floats:
        chosen, values = self._values_of(*kinds)
        return self._with(core_values, self.problem.first_columns, self.problem.elements.columns[chosen], values)

    def _with(self, core_values: Floats, first: int, places: np.ndarray, values: Floats) -> Floats:
        result = np.broadcast_to(core_values[first:], (self.count, len(core_values) - first))
        if len(places):
            result = result.copy()
            result[:, places - first] = values
        return result


@functools.lru_cache(maxsize=2)
def fixed_matrix(problem: TwoStageProblem) -> sparse.csc_array:
    """The core's matrix without the entries that are random."""
    entries, elements = problem.core.matrix.tocoo(), problem.elements
    width, is_entry = problem.core.size.columns, elements.kinds == Kind.ENTRY
    random_places = elements.rows[is_entry].astype(np.int64) * width + elements.columns[is_entry]
    kept = ~np.isin(entries.row.astype(np.int64) * width + entries.col, random_places) & (entries.data != 0)
    return sparse.csc_array((entries.data[kept], (entries.row[kept], entries.col[kept])), entries.shape)


def build_extensive(problem: TwoStageProblem, scenarios: Scenarios) -> LinearProgram:
    """Build the LP above."""
    core, stage, fixed = problem.core, SecondStage(problem, scenarios), fixed_matrix(problem)
    rows, columns, count = problem.first_rows, problem.first_columns, stage.count
    height, width = core.size.rows - rows, core.size.columns - columns
    shape = (rows + count * height, columns + count * width)

    # Column by column: x's have A and then T for each scenario, and each scenario's have W, further and further down.
    first = sparse.vstack(
        [fixed[:rows, :columns], sparse.kron(np.ones((count, 1)), fixed[rows:, :columns], "coo")], "csc"
    )
    recourse, each = fixed[rows:, columns:], np.arange(count)[:, None]
    starts = np.append(first.indptr, first.nnz + each * recourse.nnz + recourse.indptr[1:])
    indices = np.append(first.indices, rows + each * height + recourse.indices).astype(np.int32)
    matrix = sparse.csc_array(
        (np.append(first.data, np.tile(recourse.data, count)), indices, starts.astype(np.int32)), shape
    )
    if len((random := stage.random_entries).values):
        places = (
            rows + random.scenarios * height + random.rows,
            random.columns + (random.columns >= columns) * random.scenarios * width,
        )
        matrix = matrix + sparse.csc_array((random.values, places), shape)

    return LinearProgram(
        np.append(core.cost[:columns], scenarios.weights[:, None] * stage.cost),
        matrix,
        np.append(core.row_lower[:rows], stage.row_bounds[0]),
        np.append(core.row_upper[:rows], stage.row_bounds[1]),
        np.append(core.column_lower[:columns], stage.column_bounds[0]),
        np.append(core.column_upper[:columns], stage.column_bounds[1]),
        constant=stage.constant,
        sense=core.sense,
        column_blocks={"order": slice(0, columns)},
    )


def extensive_size(problem: TwoStageProblem, count: int) -> Size:
    """The size of that LP on `count` scenarios. Random entries that are sometimes 0 count as often as in the blocks."""
    core, fixed, rows = problem.core.size, fixed_matrix(problem), problem.first_rows
    is_entry, random_entries = problem.elements.kinds == Kind.ENTRY, 0
    for block in problem.blocks:
        width = block.values.shape[1] if isinstance(block, Discrete) else 1
        own, is_entry = is_entry[:width], is_entry[width:]
        if own.any():
            present = (
                block.values[:, own].count_nonzero() / len(block.probabilities) if isinstance(block, Discrete) else 1
            )
            random_entries += math.ceil(present * 1024) * count // 1024
    first_entries = int((fixed.indices < rows).sum())
    return Size(
        rows + count * (core.rows - rows),
        problem.first_columns + count * (core.columns - problem.first_columns),
        first_entries + count * (int(fixed.nnz) - first_entries) + random_entries,
    )
