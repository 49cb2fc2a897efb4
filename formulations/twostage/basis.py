"""The inverse of a simplex basis of [W I], as a list of elimination steps.

    B⁻¹ = D Eₖ … E₁,     where D is diagonal, and each E subtracts a multiple of one row from another

On bases of a few hundred rows, a branch that the processor guesses wrongly costs as much as ten steps. So loops are
long and flat where they can be, and a list is filtered by writing every item but counting only those to keep.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.compiling import compiled
from instances.arrays import Floats, Ints

LEAST_PIVOT, ZERO = 1e-7, 1e-13
SINGULAR = -1
_WEAK_PIVOT = 0.01  # of the largest entry in its column
_TAKEN = 2**30  # added to the count of a row that has its basic variable


class Entries(NamedTuple):
    """A matrix's entries, by columns or by rows. Indices are unsigned, which spares the test for negative ones."""

    starts: Ints
    rows: Ints
    columns: Ints
    values: Floats


class Matrix(NamedTuple):
    """[W I] in both orders."""

    by_column: Entries
    by_row: Entries
    largest: Floats  # entry of each column, by size


class Inverse(NamedTuple):
    """B⁻¹. Step k subtracts `factors[k]` times row `sources[k]` from row `targets[k]`.

    The steps before `starts[0]` eliminate a triangular part of B. Each later run of steps eliminates one column, with
    its row in `pivots` as the source.
    """

    basic: Ints  # the variable of each row
    scales: Floats  # D
    sources: Ints
    targets: Ints
    factors: Floats
    starts: Ints
    pivots: Ints


def with_slacks(recourse: sparse.csc_array) -> Matrix:
    """Make [W I] from W."""
    whole = sparse.hstack([recourse, sparse.eye_array(recourse.shape[0])], format="csc")
    orders = []
    for ordered in (whole, whole.tocsr()):
        listed = ordered.tocoo()
        starts, rows, columns = (each.astype(np.uint32) for each in (ordered.indptr, listed.row, listed.col))
        orders.append(Entries(starts, rows, columns, listed.data))
    return Matrix(orders[0], orders[1], abs(whole).max(axis=0).toarray().ravel())


@compiled()
def empty_inverse(height: int, nonzeros: int, most_updates: int) -> Inverse:
    """Make room for any sparse basis, and for that many columns to enter it."""
    runs = height + most_updates + 1
    room = 2 * nonzeros + (min(height, 200) + most_updates + 2) * height
    return Inverse(
        np.empty(height, np.uint32),
        np.empty(height),
        np.empty(nonzeros + 1, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room),
        np.zeros(runs + 1, np.uint32),
        np.empty(runs, np.uint32),
    )


@compiled(allocates=False, forceinline=True)
def has_room(inverse: Inverse, runs: int) -> bool:
    """Whether one more run is sure to fit."""
    return bool(inverse.starts[runs] + len(inverse.basic) < len(inverse.targets))


@compiled(allocates=False, forceinline=True)
def eliminate(inverse: Inverse, first: int, runs: int, vector: Floats) -> None:
    """vector ← Eₖ … E₁ vector, which is B⁻¹ vector but for D. The steps before `first` are known to change nothing."""
    for step in range(np.uint32(first), inverse.starts[0]):
        vector[inverse.targets[step]] -= inverse.factors[step] * vector[inverse.sources[step]]
    for run in range(runs):
        value = vector[inverse.pivots[run]]
        if value != 0:
            for step in range(inverse.starts[run], inverse.starts[run + 1]):
                vector[inverse.targets[step]] -= inverse.factors[step] * value


@compiled(allocates=False, forceinline=True)
def eliminate_transposed(inverse: Inverse, runs: int, vector: Floats) -> None:
    """vectorᵀ ← vectorᵀ Eₖ … E₁."""
    for run in range(runs - 1, -1, -1):
        value = vector[inverse.pivots[run]]
        for step in range(inverse.starts[run], inverse.starts[run + 1]):
            value -= inverse.factors[step] * vector[inverse.targets[step]]
        vector[inverse.pivots[run]] = value
    for back in range(inverse.starts[0]):
        at = np.uint32(inverse.starts[0] - 1 - back)
        vector[inverse.sources[at]] -= inverse.factors[at] * vector[inverse.targets[at]]


@compiled(allocates=False, forceinline=True)
def eliminate_column(matrix: Matrix, inverse: Inverse, first: int, runs: int, column: int, dense: Floats) -> None:
    """Fill `dense`, which holds zeros, with Eₖ … E₁ times a column of the matrix."""
    entries = matrix.by_column
    for entry in range(entries.starts[column], entries.starts[column + 1]):
        dense[entries.rows[entry]] = entries.values[entry]
    eliminate(inverse, first, runs, dense)


@compiled(allocates=False, forceinline=True, error_model="numpy")
def add_run(inverse: Inverse, runs: int, row: int, column: int, dense: Floats) -> None:
    """Make `column` the basic variable of `row`. `dense` comes from `eliminate_column`, and is cleared."""
    end, scale = np.uint64(inverse.starts[runs]), 1 / dense[row]
    inverse.basic[row], inverse.scales[row], inverse.pivots[runs], dense[row] = column, scale, row, 0.0
    for other in range(len(dense)):
        inverse.targets[end] = other
        end += np.uint64(abs(dense[other] * inverse.scales[other]) > ZERO)
    inverse.starts[runs + 1] = end
    for step in range(inverse.starts[runs], inverse.starts[runs + 1]):
        inverse.factors[step] = dense[inverse.targets[step]] * scale
    for other in range(len(dense)):
        dense[other] = 0.0


@compiled(allocates=False, error_model="numpy")
def invert(matrix: Matrix, is_basic: np.ndarray, inverse: Inverse, work: Ints, dense: Floats) -> int:
    """Invert a basis, and return the count of its runs, or `SINGULAR`. This clears the columns of W in `is_basic`.

    A row that only one waiting column can take is eliminated with no fill-in. If there is none, a column is set aside
    as a spike (Hellerman and Rarick, 1971). The spikes come last, and take the rows that are left by the largest pivot.
    """
    entries, height = matrix.by_column, len(dense)
    width = len(is_basic) - height
    # `counts` has the waiting entries of each row, and `sums` adds up their places, which names the last one.
    columns, queue, counts, sums, firsts = work[0], work[1], work[2], work[3], work[4]
    size = head = tail = steps = spikes = np.uint64(0)
    one = np.uint64(1)
    for row in range(height):
        inverse.basic[row], inverse.scales[row] = width + row, 1.0
        counts[row], sums[row] = _TAKEN if is_basic[width + row] else 0, 0
    for column in range(width):
        columns[size] = column
        size += np.uint64(is_basic[column])
    for column in columns[:size]:
        for entry in range(entries.starts[column], entries.starts[column + 1]):
            counts[entries.rows[entry]] += 1
            sums[entries.rows[entry]] += entry
    for row in range(height):
        queue[tail] = row
        tail += np.uint64(counts[row] == 1)

    for _ in range(size):
        while head < tail and counts[queue[head]] != 1:
            head += one
        if head < tail:
            row = queue[head]
            column, pivot = entries.columns[sums[row]], entries.values[sums[row]]
            is_spike = spikes > 0 and abs(pivot) < _WEAK_PIVOT * matrix.largest[column]
        else:
            column, pivot, is_spike = _spike(matrix, is_basic, counts[:height]), 1.0, True
            if column == SINGULAR:
                return SINGULAR
        is_basic[column], scale = False, 1 / pivot
        if is_spike:
            columns[spikes], firsts[spikes] = column, steps
            spikes += one
        else:
            inverse.basic[row], inverse.scales[row] = column, scale
            counts[row] += _TAKEN
        for entry in range(entries.starts[column], entries.starts[column + 1]):
            other = entries.rows[entry]
            counts[other] -= 1
            sums[other] -= entry
            queue[tail] = other
            tail += np.uint64(counts[other] == 1)
            inverse.sources[steps], inverse.targets[steps] = row, other
            inverse.factors[steps] = entries.values[entry] * scale
            steps += np.uint64((other != row) & (not is_spike))
    inverse.starts[0] = steps

    left = np.uint64(0)
    for row in range(height):
        queue[left] = row
        left += np.uint64(counts[row] == 0)
    if left != spikes:
        return SINGULAR
    for run in range(np.int64(spikes)):
        column, first = columns[np.int64(spikes) - 1 - run], firsts[np.int64(spikes) - 1 - run]
        eliminate_column(matrix, inverse, first, run, column, dense)
        best = run
        for place in range(run + 1, np.int64(spikes)):
            if abs(dense[queue[place]]) > abs(dense[queue[best]]):
                best = place
        if not (abs(dense[queue[best]]) > LEAST_PIVOT * matrix.largest[column] and has_room(inverse, run)):
            dense[:] = 0.0
            return SINGULAR
        add_run(inverse, run, queue[best], column, dense)
        queue[best] = queue[run]
    return int(np.int64(spikes))


@compiled(allocates=False, forceinline=True)
def _spike(matrix: Matrix, is_waiting: np.ndarray, counts: Ints) -> int:
    """The longest waiting column in a row that has the fewest, or `SINGULAR` if no row has any."""
    shortest, fewest = 0, _TAKEN
    for row in range(len(counts)):
        if 0 < counts[row] < fewest:
            shortest, fewest = row, counts[row]
            if fewest == 2:
                break
    spike, longest, starts = SINGULAR, 0, matrix.by_column.starts
    if fewest < _TAKEN:
        for entry in range(matrix.by_row.starts[shortest], matrix.by_row.starts[shortest + 1]):
            column = matrix.by_row.columns[entry]
            if is_waiting[column] and starts[column + 1] - starts[column] > longest:
                spike, longest = column, starts[column + 1] - starts[column]
    return spike
