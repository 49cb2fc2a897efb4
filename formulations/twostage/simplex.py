"""A dual simplex method for many LPs that differ only in their bounds, in one compiled loop.

    min qᵀy     subject to     W y + s = 0,     y and the slacks s within their bounds

Each scenario keeps its last basis, which stays dual feasible when the bounds move, so a few pivots restore it. The
leaving row is chosen by Devex weights, and the entering column by Harris's test. Pivots use slightly perturbed costs,
against cycling. The duals are for the true costs, and anything unclear ends as `DOUBTFUL`. `basis.py` has the inverse.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import compiled
from formulations.twostage.basis import (
    LEAST_PIVOT,
    SINGULAR,
    ZERO,
    Inverse,
    Matrix,
    add_run,
    eliminate,
    eliminate_column,
    eliminate_transposed,
    empty_inverse,
    has_room,
    invert,
)
from instances.arrays import Floats, Ints

OPTIMAL, INFEASIBLE, DOUBTFUL = 0, 1, 2
AT_LOWER, AT_UPPER, BASIC, UNSOLVED = 0, 1, 2, 3  # a variable's state; a free one that is not basic is 0, and AT_LOWER
_CAN_RISE, _CAN_FALL = 1, 2  # bits
_FEASIBLE = 1e-11  # of the largest basic value
_ROW_ERROR, _ROUNDING = 1e-8, 1e-15  # of 1 + a row's value, and of its terms
_SURELY_INFEASIBLE = 1e-7
_DUAL_FEASIBLE = 1e-11  # of a column's cost, and of its largest entry times the largest dual
_MOST_UPDATES = 30  # before the basis is inverted again


class Recourse(NamedTuple):
    """[W I] and the costs of its columns."""

    matrix: Matrix
    cost: Floats
    perturbed_cost: Floats
    leeway: float  # by which a pivot may spoil a reduced cost, so that the pivot can be a larger one


class _Columns(NamedTuple):
    """What the method keeps for each variable."""

    lower: Floats
    upper: Floats
    values: Floats  # of those that are not basic, until the end
    reduced: Floats
    alpha: Floats  # the pivot row
    is_basic: np.ndarray
    moves: np.ndarray  # the ways in which it may enter


class _Rows(NamedTuple):
    """What the method keeps for each row and its basic variable."""

    dual: Floats
    level: Floats  # the variable's value
    floor: Floats
    ceiling: Floats
    weight: Floats
    spare: Floats  # room for one vector
    dense: Floats  # and for another, which holds zeros between its uses


class _Simplex(NamedTuple):
    """The method's memory, which one scenario after another uses."""

    lp: Recourse
    inverse: Inverse
    columns: _Columns
    rows: _Rows
    lists: Ints  # room for five lists of indices


@compiled(nogil=True)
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

    `used` is T x. It and the bounds have a row for each scenario, or one for all. `primal` has one for each, which is
    filled in, or none. A scenario that is still `UNSOLVED` starts from `start`.
    """
    count, total, height, nonzeros = len(states), len(lp.cost), used.shape[1], len(lp.matrix.by_row.values)
    wide, tall, flags = np.zeros((5, total)), np.zeros((7, height)), np.zeros((2, total), np.uint8)
    method = _Simplex(
        lp,
        empty_inverse(height, nonzeros, _MOST_UPDATES),
        _Columns(wide[0], wide[1], wide[2], wide[3], wide[4], flags[0], flags[1]),
        _Rows(tall[0], tall[1], tall[2], tall[3], tall[4], tall[5], tall[6]),
        np.empty((5, total + nonzeros), np.uint32),
    )
    outcomes, costs, duals = np.empty(count, np.int8), np.zeros(count), np.zeros((count, height))
    _solve_each(method, start, states, row_bounds, used, column_bounds, outcomes, costs, duals, primal)
    return outcomes, costs, duals


@compiled(allocates=False)
def _solve_each(
    method: _Simplex,
    start: np.ndarray,
    states: np.ndarray,
    row_bounds: tuple[Floats, Floats],
    used: Floats,
    column_bounds: tuple[Floats, Floats],
    outcomes: np.ndarray,
    costs: Floats,
    duals: Floats,
    primal: Floats,
) -> None:
    columns, width = method.columns, primal.shape[1]
    slack_lower, slack_upper = columns.lower[width:], columns.upper[width:]
    for scenario in range(len(states)):
        state = states[scenario]
        if state[0] == UNSOLVED:
            _copy(start, state)
        if scenario < len(column_bounds[0]):
            _copy(column_bounds[0][scenario], columns.lower[:width])
        if scenario < len(column_bounds[1]):
            _copy(column_bounds[1][scenario], columns.upper[:width])
        lows = row_bounds[0][min(scenario, len(row_bounds[0]) - 1)]
        highs = row_bounds[1][min(scenario, len(row_bounds[1]) - 1)]
        taken = used[min(scenario, len(used) - 1)]
        for row in range(len(taken)):
            slack_lower[row], slack_upper[row] = taken[row] - highs[row], taken[row] - lows[row]
        outcomes[scenario] = _restore(method, state)
        if outcomes[scenario] == OPTIMAL:
            costs[scenario] = _dot(method.lp.cost, columns.values)
            _copy(method.rows.dual, duals[scenario])
            if len(primal):
                _copy(columns.values, primal[scenario])
        elif outcomes[scenario] == DOUBTFUL:
            state[0] = UNSOLVED


@compiled(allocates=False, forceinline=True)
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@compiled(allocates=False, fastmath={"reassoc"})
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@compiled(allocates=False, forceinline=True, error_model="numpy")
def _restore(method: _Simplex, state: np.ndarray) -> int:
    """Pivot one scenario's basis to optimality, which leaves its values and duals in `method`."""
    matrix, inverse, columns, rows = method.lp.matrix, method.inverse, method.columns, method.rows
    rows.weight[:] = 1.0
    for _ in range(2 + 10 * len(state) // _MOST_UPDATES):
        _rest(columns, state)
        runs = invert(matrix, columns.is_basic, inverse, method.lists, rows.dense)
        if runs == SINGULAR:
            return DOUBTFUL
        largest = _find_levels(method, runs)
        for update in range(_MOST_UPDATES):
            leaving = _leaving_row(rows, _FEASIBLE * largest)
            if leaving < 0:
                return _finish(method, runs)
            if not has_room(inverse, runs):
                break
            if update == 0:
                _price(method, runs, method.lp.perturbed_cost)
            is_low = rows.level[leaving] < rows.floor[leaving]
            target = rows.floor[leaving] if is_low else rows.ceiling[leaving]
            touched = _pivot_row(method, runs, leaving, is_low)
            entering, pivot = _ratio_test(method, method.lists[0][:touched])
            if entering < 0:
                is_sure = pivot == 0 and abs(rows.level[leaving] - target) > _SURELY_INFEASIBLE * largest
                return INFEASIBLE if is_sure else DOUBTFUL

            eliminate_column(matrix, inverse, 0, runs, entering, rows.dense)
            in_column = rows.dense[leaving] * inverse.scales[leaving]
            if not abs(abs(in_column) - pivot) <= 1e-7 * pivot:  # the two ways to the pivot disagree
                rows.dense[:] = 0.0
                return DOUBTFUL
            left = inverse.basic[leaving]
            state[left], state[entering] = AT_LOWER if is_low else AT_UPPER, BASIC
            columns.moves[left] = (columns.lower[left] < columns.upper[left]) * (_CAN_RISE if is_low else _CAN_FALL)
            columns.values[left], columns.moves[entering], columns.reduced[entering] = target, 0, 0.0
            _exchange(method, runs, leaving, entering, (rows.level[leaving] - target) / in_column, pivot)
            runs, largest = runs + 1, max(largest, abs(rows.level[leaving]))
    return DOUBTFUL


@compiled(allocates=False, forceinline=True)
def _rest(columns: _Columns, state: np.ndarray) -> None:
    """Put the variables that are not basic on their bounds."""
    for column in range(len(state)):
        lower, upper, is_basic = columns.lower[column], columns.upper[column], state[column] == BASIC
        value = upper if state[column] == AT_UPPER else lower
        columns.values[column] = 0.0 if is_basic | (abs(value) == np.inf) else value
    for column in range(len(state)):
        value, is_basic = columns.values[column], state[column] == BASIC
        moves = _CAN_RISE * (value < columns.upper[column]) + _CAN_FALL * (value > columns.lower[column])
        columns.moves[column], columns.is_basic[column] = 0 if is_basic else moves, is_basic


@compiled(allocates=False, forceinline=True)
def _find_levels(method: _Simplex, runs: int) -> float:
    """Find the basic variables' values, −B⁻¹ times the other columns at theirs. Returns the size of the largest."""
    inverse, columns, rows = method.inverse, method.columns, method.rows
    _multiply(method.lp.matrix, columns.values, rows.level)
    eliminate(inverse, 0, runs, rows.level)
    for row in range(len(rows.level)):
        rows.level[row] *= -inverse.scales[row]
        rows.floor[row], rows.ceiling[row] = columns.lower[inverse.basic[row]], columns.upper[inverse.basic[row]]
    return _largest(rows.level)


@compiled(allocates=False)
def _multiply(matrix: Matrix, values: Floats, product: Floats) -> None:
    """product ← [W I] values."""
    entries, width = matrix.by_column, len(values) - len(product)
    _copy(values[width:], product)
    for column in range(width):
        if values[column] != 0:
            for entry in range(entries.starts[column], entries.starts[column + 1]):
                product[entries.rows[entry]] += entries.values[entry] * values[column]


@compiled(allocates=False)
def _price(method: _Simplex, runs: int, cost: Floats) -> None:
    """Find the basis's duals and reduced costs."""
    entries, inverse, dual, reduced = method.lp.matrix.by_row, method.inverse, method.rows.dual, method.columns.reduced
    for row in range(len(dual)):
        dual[row] = cost[inverse.basic[row]] * inverse.scales[row]
    eliminate_transposed(inverse, runs, dual)
    _copy(cost, reduced)
    for entry in range(len(entries.values)):
        reduced[entries.columns[entry]] -= entries.values[entry] * dual[entries.rows[entry]]


@compiled(allocates=False, forceinline=True, error_model="numpy")
def _leaving_row(rows: _Rows, tolerance: float) -> int:
    """The row whose variable misses its bounds by most, for its weight, or −1 if none does."""
    for row in range(len(rows.level)):
        miss = max(rows.floor[row] - rows.level[row], rows.level[row] - rows.ceiling[row])
        rows.spare[row] = miss * miss / rows.weight[row] if miss > tolerance else 0.0
    best = _largest(rows.spare)
    if best > 0:
        for row in range(len(rows.level)):
            if rows.spare[row] == best:
                return row
    return -1


@compiled(allocates=False, forceinline=True)
def _largest(values: Floats) -> float:
    """The largest size of any value. Four maxima side by side need not wait for each other."""
    first = second = third = fourth = 0.0
    for quarter in range(len(values) // 4):
        at = np.uint32(4 * quarter)
        first, second = max(first, abs(values[at])), max(second, abs(values[at + 1]))
        third, fourth = max(third, abs(values[at + 2])), max(fourth, abs(values[at + 3]))
    for index in range(len(values) // 4 * 4, len(values)):
        first = max(first, abs(values[index]))
    return max(first, second, third, fourth)


@compiled(allocates=False, forceinline=True)
def _pivot_row(method: _Simplex, runs: int, leaving: int, is_low: bool) -> int:
    """Find α, the leaving row of B⁻¹[W I], signed so that a column helps by rising if its α is positive.

    The columns that it touches go into the first list, some of them twice. Returns that list's length.
    """
    entries, alpha, dense = method.lp.matrix.by_row, method.columns.alpha, method.rows.dense
    touched, nonzero = method.lists[0], method.lists[1]
    dense[leaving] = -method.inverse.scales[leaving] if is_low else method.inverse.scales[leaving]
    eliminate_transposed(method.inverse, runs, dense)
    count = seen = np.uint64(0)
    for row in range(len(dense)):
        nonzero[count] = row
        count += np.uint64(dense[row] != 0)
    for row in nonzero[:count]:
        value, dense[row] = dense[row], 0.0
        for entry in range(entries.starts[row], entries.starts[row + 1]):
            column = entries.columns[entry]
            before = alpha[column]
            touched[seen], alpha[column] = column, before + entries.values[entry] * value
            seen += np.uint64(before == 0)
    return int(np.int64(seen))


@compiled(allocates=False, forceinline=True, error_model="numpy")
def _ratio_test(method: _Simplex, touched: Ints) -> tuple[int, float]:
    """Choose the entering column, update the reduced costs and clear α. Returns the column and the size of its α.

    The column is −1 if none will do. The size is then 0, unless some were merely too small.
    """
    alpha, reduced, moves, candidates = (
        method.columns.alpha,
        method.columns.reduced,
        method.columns.moves,
        method.lists[1],
    )
    found = np.uint64(0)
    for column in touched:
        candidates[found] = column
        helps = _CAN_RISE * (alpha[column] > ZERO) + _CAN_FALL * (alpha[column] < -ZERO)
        found += np.uint64(moves[column] & helps != 0)
    reach = np.inf
    for column in candidates[:found]:
        size, inverted = abs(alpha[column]), 1 / alpha[column]
        ratio = max(reduced[column] * inverted, 0.0) + method.lp.leeway * abs(inverted)
        reach = min(reach, ratio if size > LEAST_PIVOT else np.inf)
    entering, pivot = -1, LEAST_PIVOT
    for column in candidates[:found]:
        if reduced[column] / alpha[column] <= reach and abs(alpha[column]) > pivot:
            entering, pivot = column, abs(alpha[column])
    step = max(reduced[entering] / alpha[entering], 0.0) if entering >= 0 else 0.0
    for column in touched:
        reduced[column] -= step * alpha[column]
        alpha[column] = 0.0
    return entering, pivot if found else 0.0


@compiled(allocates=False, forceinline=True, error_model="numpy")
def _exchange(method: _Simplex, runs: int, leaving: int, entering: int, move: float, pivot: float) -> None:
    """Bring a column into the basis, `move` away from its bound. `rows.dense` holds it, eliminated."""
    inverse, columns, rows = method.inverse, method.columns, method.rows
    share, unscaled = rows.weight[leaving] / pivot**2, rows.dense[leaving]
    add_run(inverse, runs, leaving, entering, rows.dense)
    for step in range(inverse.starts[runs], inverse.starts[runs + 1]):
        row = inverse.targets[step]
        rate = inverse.factors[step] * unscaled * inverse.scales[row]
        rows.level[row] -= move * rate
        rows.weight[row] = max(rows.weight[row], share * rate * rate)
    rows.level[leaving], rows.weight[leaving] = columns.values[entering] + move, max(share, 1.0)
    rows.floor[leaving], rows.ceiling[leaving] = columns.lower[entering], columns.upper[entering]


@compiled(allocates=False, forceinline=True)
def _finish(method: _Simplex, runs: int) -> int:
    """Write out a feasible basis's solution, and see that it meets the rows and is optimal for the true costs too."""
    columns, rows, is_wrong = method.columns, method.rows, False
    for row in range(len(rows.level)):
        columns.values[method.inverse.basic[row]] = min(max(rows.level[row], rows.floor[row]), rows.ceiling[row])
    _price(method, runs, method.lp.cost)
    largest_dual = _largest(rows.dual)
    for column in range(len(columns.values)):
        reduced, value = columns.reduced[column], columns.values[column]
        tolerance = _DUAL_FEASIBLE * (abs(method.lp.cost[column]) + largest_dual * method.lp.matrix.largest[column])
        is_wrong |= (reduced > tolerance) & (value > columns.lower[column])
        is_wrong |= (reduced < -tolerance) & (value < columns.upper[column])
    return DOUBTFUL if is_wrong or _breaks_a_row(method.lp.matrix, columns.values, rows.spare) else OPTIMAL


@compiled(allocates=False, forceinline=True)
def _breaks_a_row(matrix: Matrix, values: Floats, errors: Floats) -> bool:
    """Whether any row is off by more than its own size excuses. The pivots' tolerance follows the largest of all."""
    entries, slacks = matrix.by_row, values[len(values) - len(errors) :]
    _multiply(matrix, values, errors)
    for row in range(len(errors)):
        allowed = _ROW_ERROR * (1 + abs(slacks[row]))
        if not abs(errors[row]) <= allowed:
            for entry in range(entries.starts[row], entries.starts[row + 1]):
                allowed += _ROUNDING * abs(entries.values[entry] * values[entries.columns[entry]])
            if not abs(errors[row]) <= allowed:
                return True
    return False
