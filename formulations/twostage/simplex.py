"""A dual simplex method for many LPs that differ only in their bounds, in one compiled loop.

    min qᵀy     subject to     W y + s = 0,     y and the slacks s within their bounds

Each scenario keeps its last basis, which stays dual feasible when the bounds move, so a few pivots restore it. The
inverse is a product of eta matrices, the leaving row is chosen by Devex weights, and the entering column by Harris's
test. Pivots use slightly perturbed costs, against cycling. The duals are for the true costs, and anything unclear ends
as `DOUBTFUL`.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import compiled
from instances.arrays import Floats, Ints

OPTIMAL, INFEASIBLE, DOUBTFUL = 0, 1, 2
AT_LOWER, AT_UPPER, BASIC, UNSOLVED = 0, 1, 2, 3  # a variable's state; a free one that is not basic is 0, and AT_LOWER
_FEASIBLE = 1e-11  # of the largest basic value
_SURELY_INFEASIBLE = 1e-7
_DUAL_FEASIBLE = 1e-11  # of the largest cost
_LEAST_PIVOT, _ZERO = 1e-7, 1e-13
_MOST_UPDATES = 60  # before the basis is inverted again


class Recourse(NamedTuple):
    """[W I] by columns and by rows, and the costs of its columns. Unsigned indices spare the test for negative ones."""

    starts: Ints
    rows: Ints
    entries: Floats
    row_starts: Ints
    row_columns: Ints
    row_entries: Floats
    cost: Floats
    perturbed_cost: Floats


class Etas(NamedTuple):
    """B⁻¹ = Eₖ … E₁. Each has a pivot's row, the pivot's inverse, and the other entries of its column."""

    pivot_rows: Ints
    inverses: Floats
    starts: Ints
    rows: Ints
    entries: Floats


@compiled(allocates=False, error_model="numpy")
def _solve_forward(etas: Etas, first: int, count: int, vector: Floats) -> None:
    """vector ← B⁻¹ vector, by the etas from `first` on."""
    for eta in range(first, count):
        value = vector[etas.pivot_rows[eta]]
        if value != 0:
            value *= etas.inverses[eta]
            vector[etas.pivot_rows[eta]] = value
            for at in range(np.uint64(etas.starts[eta]), np.uint64(etas.starts[eta + 1])):
                vector[etas.rows[at]] -= etas.entries[at] * value


@compiled(allocates=False, error_model="numpy")
def _solve_backward(etas: Etas, count: int, vector: Floats) -> None:
    """vectorᵀ ← vectorᵀ B⁻¹."""
    for eta in range(count - 1, -1, -1):
        value = vector[etas.pivot_rows[eta]]
        for at in range(np.uint64(etas.starts[eta]), np.uint64(etas.starts[eta + 1])):
            value -= etas.entries[at] * vector[etas.rows[at]]
        vector[etas.pivot_rows[eta]] = value * etas.inverses[eta]


@compiled(allocates=False, error_model="numpy")
def _add_eta(etas: Etas, count: int, pivot_row: int, column: Floats) -> None:
    """Make the next eta from a dense column, and clear that."""
    at = np.int64(etas.starts[count])
    etas.pivot_rows[count], etas.inverses[count], column[pivot_row] = pivot_row, 1 / column[pivot_row], 0.0
    for row in range(len(column)):
        if column[row] != 0:
            if abs(column[row]) > _ZERO:
                etas.rows[at], etas.entries[at] = row, column[row]
                at += 1
            column[row] = 0.0
    etas.starts[count + 1] = at


@compiled(allocates=False, error_model="numpy")
def _add_plain_eta(lp: Recourse, etas: Etas, count: int, pivot_row: int, column: int) -> None:
    """Make the next eta from a column that no earlier eta changes."""
    at, etas.pivot_rows[count] = np.int64(etas.starts[count]), pivot_row
    for entry in range(lp.starts[column], lp.starts[column + 1]):
        if lp.rows[entry] == pivot_row:
            etas.inverses[count] = 1 / lp.entries[entry]
        else:
            etas.rows[at], etas.entries[at] = lp.rows[entry], lp.entries[entry]
            at += 1
    etas.starts[count + 1] = at


@compiled(allocates=False, error_model="numpy")
def _invert(lp: Recourse, state: np.ndarray, etas: Etas, basic: Ints, work: Ints, dense: Floats) -> int:
    """Find a basis's etas, and the basic variable of each row. Returns their count, or −1 if it is singular.

    Rows that one column alone can take come first, and columns that can take one row alone come last. Neither fills in.
    """
    height, width = len(basic), len(state) - len(basic)
    columns, stack, last, left, total = work[0], work[1], work[2], work[3], work[4]  # `total` adds up who is left
    size = top = ends = count = 0
    for row in range(height):
        basic[row] = width + row if state[width + row] == BASIC else -1
        left[width + row] = total[width + row] = 0
    for column in range(width):
        left[column] = 0
        if state[column] == BASIC:
            columns[size], total[column] = column, 0
            size += 1
            for entry in range(lp.starts[column], lp.starts[column + 1]):
                row = lp.rows[entry]
                if basic[row] < 0:
                    left[column], total[column] = left[column] + 1, total[column] + row
                    left[width + row], total[width + row] = left[width + row] + 1, total[width + row] + column

    for row in range(height):
        if left[width + row] == 1:
            stack[top] = row
            top += 1
    while top:
        top -= 1
        row = stack[top]
        if left[width + row] == 1:
            column = total[width + row]
            basic[row] = column
            left[column] = 0
            _add_plain_eta(lp, etas, count, row, column)
            count += 1
            for entry in range(lp.starts[column], lp.starts[column + 1]):
                other = lp.rows[entry]
                if basic[other] < 0:
                    left[width + other], total[width + other] = left[width + other] - 1, total[width + other] - column
                    if left[width + other] == 1:
                        stack[top] = other
                        top += 1

    for column in columns[:size]:
        if left[column] == 1:
            stack[top] = column
            top += 1
    while top:
        top -= 1
        column = stack[top]
        if left[column] == 1:
            row = total[column]
            basic[row], left[column], last[ends] = column, 0, row
            ends += 1
            for entry in range(lp.row_starts[row], lp.row_starts[row + 1] - 1):  # all but the slack
                other = lp.row_columns[entry]
                if left[other] > 0:
                    left[other], total[other] = left[other] - 1, total[other] - row
                    if left[other] == 1:
                        stack[top] = other
                        top += 1

    first = count
    for column in columns[:size]:
        if left[column] > 0:
            for entry in range(lp.starts[column], lp.starts[column + 1]):
                dense[lp.rows[entry]] = lp.entries[entry]
            _solve_forward(etas, first, count, dense)
            best, largest = -1, _LEAST_PIVOT
            for row in range(height):
                if basic[row] < 0 and abs(dense[row]) > largest:
                    best, largest = row, abs(dense[row])
            if best < 0 or etas.starts[count] + 2 * height + lp.starts[width] > len(etas.rows):
                dense[:] = 0.0
                return -1
            _add_eta(etas, count, best, dense)
            basic[best] = column
            count += 1
    for index in range(ends - 1, -1, -1):
        _add_plain_eta(lp, etas, count, last[index], basic[last[index]])
        count += 1
    return count if count == size else -1


@compiled(allocates=False, error_model="numpy")
def _price(lp: Recourse, etas: Etas, count: int, basic: Ints, cost: Floats, dual: Floats, reduced: Floats) -> None:
    """Find the basis's duals and reduced costs."""
    for row in range(len(basic)):
        dual[row] = cost[basic[row]]
    _solve_backward(etas, count, dual)
    for column in range(len(cost)):
        reduced[column] = cost[column]
    for row in range(len(basic)):
        if dual[row] != 0:
            for entry in range(lp.row_starts[row], lp.row_starts[row + 1]):
                reduced[lp.row_columns[entry]] -= lp.row_entries[entry] * dual[row]


@compiled(allocates=False, error_model="numpy")
def _restore(
    lp: Recourse,
    state: np.ndarray,
    etas: Etas,
    basic: Ints,
    work: Ints,
    by_column: Floats,
    by_row: Floats,
    tolerance: float,
) -> int:
    """Pivot one scenario's basis to optimality. Leaves its values in `by_column[2]`, and its duals in `by_row[0]`."""
    lower, upper, values, reduced, alpha = by_column[0], by_column[1], by_column[2], by_column[3], by_column[4]
    dual, level, floor, ceiling, weight, dense = by_row[0], by_row[1], by_row[2], by_row[3], by_row[4], by_row[5]
    height, total, touched, candidates = len(basic), len(state), work[0], work[1]
    weight[:] = 1.0
    for _ in range(2 + 10 * total // _MOST_UPDATES):
        count = _invert(lp, state, etas, basic, work, dense)
        if count < 0:
            return DOUBTFUL
        level[:] = 0.0
        for column in range(total):
            value = 0.0 if state[column] == BASIC else upper[column] if state[column] == AT_UPPER else lower[column]
            values[column] = value if abs(value) < np.inf else 0.0
            if values[column] != 0:
                for entry in range(lp.starts[column], lp.starts[column + 1]):
                    level[lp.rows[entry]] -= lp.entries[entry] * values[column]
        _solve_forward(etas, 0, count, level)
        largest = 0.0
        for row in range(height):
            floor[row], ceiling[row] = lower[basic[row]], upper[basic[row]]
            largest = max(largest, abs(level[row]))

        for update in range(_MOST_UPDATES):
            leaving, best = -1, 0.0
            for row in range(height):
                miss = max(floor[row] - level[row], level[row] - ceiling[row])
                if miss > _FEASIBLE * largest and miss * miss > best * weight[row]:
                    leaving, best = row, miss * miss / weight[row]
            if leaving < 0:
                return _finish(lp, state, etas, count, basic, by_column, by_row, tolerance)
            if etas.starts[count] + height > len(etas.rows):
                break
            if update == 0:
                _price(lp, etas, count, basic, lp.perturbed_cost, dual, reduced)

            # The pivot row α, signed so that a column at its lower bound may enter if its α is positive.
            is_low = level[leaving] < floor[leaving]
            dense[leaving] = -1.0 if is_low else 1.0
            _solve_backward(etas, count, dense)
            seen = 0
            for row in range(height):
                if dense[row] != 0:
                    for entry in range(lp.row_starts[row], lp.row_starts[row + 1]):
                        column = lp.row_columns[entry]
                        if alpha[column] == 0:
                            touched[seen] = column
                            seen += 1
                        alpha[column] += lp.row_entries[entry] * dense[row]
                        if alpha[column] == 0:  # it must still count as touched
                            alpha[column] = 1e-100
                    dense[row] = 0.0
            found, reach, is_unclear = 0, np.inf, False
            for column in touched[:seen]:
                if state[column] != BASIC and lower[column] < upper[column]:
                    is_free = lower[column] == -np.inf and upper[column] == np.inf
                    rate = abs(alpha[column]) if is_free else -alpha[column] if state[column] else alpha[column]
                    if rate > _LEAST_PIVOT:
                        candidates[found] = column
                        found += 1
                        reach = min(reach, (max(reduced[column] / alpha[column] * rate, 0.0) + tolerance) / rate)
                    is_unclear |= rate > _ZERO
            entering, pivot = -1, 0.0
            for column in candidates[:found]:
                if reduced[column] / alpha[column] <= reach and abs(alpha[column]) > abs(pivot):
                    entering, pivot = column, alpha[column]
            step = max(reduced[entering] / pivot, 0.0) if entering >= 0 else 0.0
            for column in touched[:seen]:
                reduced[column] -= step * alpha[column]
                alpha[column] = 0.0
            target = floor[leaving] if is_low else ceiling[leaving]
            if entering < 0:
                is_sure = not is_unclear and abs(level[leaving] - target) > _SURELY_INFEASIBLE * largest
                return INFEASIBLE if is_sure else DOUBTFUL

            for entry in range(lp.starts[entering], lp.starts[entering + 1]):
                dense[lp.rows[entry]] = lp.entries[entry]
            _solve_forward(etas, 0, count, dense)
            if not abs(abs(dense[leaving]) - abs(pivot)) <= 1e-7 * abs(pivot):  # the two ways to the pivot disagree
                dense[:] = 0.0
                return DOUBTFUL
            move, share = (level[leaving] - target) / dense[leaving], weight[leaving] / pivot**2
            _add_eta(etas, count, leaving, dense)
            for at in range(etas.starts[count], etas.starts[count + 1]):
                level[etas.rows[at]] -= move * etas.entries[at]
                weight[etas.rows[at]] = max(weight[etas.rows[at]], share * etas.entries[at] ** 2)
            count += 1
            values[basic[leaving]], state[basic[leaving]] = target, AT_LOWER if is_low else AT_UPPER
            basic[leaving], state[entering], reduced[entering] = entering, BASIC, 0.0
            level[leaving], weight[leaving] = values[entering] + move, max(share, 1.0)
            floor[leaving], ceiling[leaving] = lower[entering], upper[entering]
            largest = max(largest, abs(level[leaving]))
    return DOUBTFUL


@compiled(allocates=False, error_model="numpy")
def _finish(
    lp: Recourse,
    state: np.ndarray,
    etas: Etas,
    count: int,
    basic: Ints,
    by_column: Floats,
    by_row: Floats,
    tolerance: float,
) -> int:
    """Write out a feasible basis's solution, and see that it is optimal for the true costs too."""
    lower, upper, values, reduced = by_column[0], by_column[1], by_column[2], by_column[3]
    for row in range(len(basic)):
        values[basic[row]] = min(max(by_row[1, row], by_row[2, row]), by_row[3, row])
    _price(lp, etas, count, basic, lp.cost, by_row[0], reduced)
    is_wrong = False
    for column in range(len(state)):
        can_fall = (reduced[column] > tolerance) & (values[column] > lower[column])
        is_wrong |= can_fall | ((reduced[column] < -tolerance) & (values[column] < upper[column]))
    return DOUBTFUL if is_wrong else OPTIMAL


@compiled(nogil=True, error_model="numpy")
def solve_scenarios(
    lp: Recourse,
    start: np.ndarray,
    states: np.ndarray,
    row_bounds: tuple[Floats, Floats],
    used: Floats,
    column_bounds: tuple[Floats, Floats],
    primal: Floats,
) -> tuple[np.ndarray, Floats, Floats]:
    """Solve each scenario from its basis in `states`, and update that. Returns the outcomes, costs and row duals.

    `used` is T x. It and the bounds have a row for each scenario, or one for all. So has `primal`, which is filled in.
    A scenario that is still `UNSOLVED` starts from the one before it, and the first from `start`.
    """
    count, total, height = len(states), len(lp.cost), used.shape[1]
    width, most = total - height, height + _MOST_UPDATES + 1
    room = 2 * len(lp.entries) + min(height, 200) * height + (_MOST_UPDATES + 2) * height
    etas = Etas(
        np.empty(most, np.uint32),
        np.empty(most),
        np.zeros(most + 1, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room),
    )
    basic, work = np.empty(height, np.int32), np.empty((5, total), np.int32)
    by_column, by_row = np.zeros((5, total)), np.zeros((6, height))
    outcomes, costs, duals = np.empty(count, np.int8), np.zeros(count), np.zeros((count, height))
    tolerance = _DUAL_FEASIBLE * np.abs(lp.cost).max()
    lower, upper, values = by_column[0], by_column[1], by_column[2]
    for scenario in range(count):
        state = states[scenario]
        if state[0] == UNSOLVED:
            source = states[scenario - 1] if scenario and outcomes[scenario - 1] != DOUBTFUL else start
            for column in range(total):
                state[column] = source[column]
        if scenario < len(column_bounds[0]) or scenario < len(column_bounds[1]):
            lows, highs = (
                column_bounds[0][scenario % len(column_bounds[0])],
                column_bounds[1][scenario % len(column_bounds[1])],
            )
            for column in range(width):
                lower[column], upper[column] = lows[column], highs[column]
        lows, highs = row_bounds[0][scenario % len(row_bounds[0])], row_bounds[1][scenario % len(row_bounds[1])]
        taken = used[scenario % len(used)]
        for row in range(height):
            lower[width + row], upper[width + row] = taken[row] - highs[row], taken[row] - lows[row]
        outcomes[scenario] = _restore(lp, state, etas, basic, work, by_column, by_row, tolerance)
        if outcomes[scenario] == OPTIMAL:
            cost, kept = 0.0, primal[scenario % len(primal)]
            for column in range(width):
                cost += lp.cost[column] * values[column]
                kept[column] = values[column]
            costs[scenario] = cost
            for row in range(height):
                duals[scenario, row] = by_row[0, row]
        elif outcomes[scenario] == DOUBTFUL:
            state[0] = UNSOLVED
    return outcomes, costs, duals
