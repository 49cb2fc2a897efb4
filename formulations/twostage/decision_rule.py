"""PLDR for any two-stage problem whose random elements are independent right-hand sides, in breakpoint form.

The rule is a sum y(ξ) = Σₜ yₜ(ξₜ) of one piecewise-linear function for each element, given by its values y[t,b] at the
breakpoints z[t,b]. It meets a constraint gᵀy + Tx ≥ h on the whole box exactly if each axis meets a share α of it:

    min  cᵀx + Σ_{t,b} ω[t,b] qᵀy[t,b]
    s.t. gᵀy[t,b] ≥ α[t] + (z[t,b] if ξₜ is this row's),      Σₜ α[t] + Tx = h without its random part

Rows of the other senses are alike. ω is the expectation of a breakpoint's hat function. One bound of each column needs
no shares, since constants can move between the axes: the first axis has it, and the others have 0. The value is the
cost of a feasible policy, and so no better than the optimum.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.program import LinearProgram, Size
from formulations.twostage.problem import Block, Discrete, Kind, TwoStageProblem, Uniform
from instances.arrays import Floats
from instances.errors import UnsupportedModelError


class _Constraints(NamedTuple):
    """The second stage's rows with one side each, or as equations, and then the columns' second bounds."""

    matrix: sparse.csr_array  # over all the core's columns
    sides: Floats  # h without its random part
    senses: Floats  # 1 for ≥, −1 for ≤ and 0 for =
    rows: np.ndarray  # of the core, or −1 for a bound


def build_rule(problem: TwoStageProblem, pieces: int) -> LinearProgram:
    """Build the LP above. The decision x is the column block "order"."""
    core, rows, columns = problem.core, problem.first_rows, problem.first_columns
    axes, limits = _axes(problem, pieces), _constraints(problem)
    axis = np.repeat(np.arange(len(axes)), [len(values) for values, _ in axes])  # of each block
    values, weights = (np.concatenate(each) for each in zip(*axes, strict=True))
    identity, of_axis = (
        sparse.eye_array(len(limits.sides)),
        sparse.csr_array((np.ones(len(axis)), (np.arange(len(axis)), axis))),
    )
    matrix = sparse.block_array(
        [
            [core.matrix[:rows, :columns], None, None],
            [limits.matrix[:, :columns], sparse.kron(np.ones((1, len(axes))), identity, "csr"), None],
            [
                None,
                -sparse.kron(of_axis, identity, "csr"),
                sparse.kron(sparse.eye_array(len(axis)), limits.matrix[:, columns:], "csr"),
            ],
        ],
        format="csc",
    )
    random_rows = problem.elements.rows if problem.blocks else np.array([-2])
    own_part = values[:, None] * (limits.rows == random_rows[axis, None])
    lower, upper = (
        core.column_lower[columns:],
        np.where(np.isfinite(core.column_lower), np.inf, core.column_upper)[columns:],
    )
    lower, upper = (np.where((axis == 0)[:, None] | np.isinf(each), each, 0) for each in (lower, upper))
    free = np.full(len(axes) * len(limits.sides), np.inf)
    return LinearProgram(
        np.concatenate(
            [
                core.cost[:columns],
                np.zeros(len(free)),
                problem.total_probability * np.outer(weights, core.cost[columns:]).ravel(),
            ]
        ),
        matrix,
        np.concatenate([core.row_lower[:rows], limits.sides, np.where(limits.senses >= 0, own_part, -np.inf).ravel()]),
        np.concatenate([core.row_upper[:rows], limits.sides, np.where(limits.senses <= 0, own_part, np.inf).ravel()]),
        np.concatenate([core.column_lower[:columns], -free, lower.ravel()]),
        np.concatenate([core.column_upper[:columns], free, upper.ravel()]),
        constant=core.constant,
        sense=core.sense,
        column_blocks={"order": slice(0, columns)},
    )


def rule_size(problem: TwoStageProblem, pieces: int) -> Size:
    """The size of that LP, were it possible to build."""
    core, rows, columns, limits = problem.core, problem.first_rows, problem.first_columns, _constraints(problem)
    counts = [
        min(len(each.probabilities), pieces + 1) if isinstance(each, Discrete) else pieces + 1
        for each in problem.blocks
    ] or [1]
    blocks, height, shares = sum(counts), len(limits.sides), len(counts) * len(limits.sides)
    of_x = core.matrix[:rows, :columns].nnz + limits.matrix[:, :columns].nnz
    return Size(
        rows + (1 + blocks) * height,
        columns + shares + blocks * (core.size.columns - columns),
        of_x + shares + blocks * (height + limits.matrix[:, columns:].nnz),
    )


def _axes(problem: TwoStageProblem, pieces: int) -> list[tuple[Floats, Floats]]:
    if (problem.elements.kinds != Kind.RIGHT_SIDE).any():
        raise UnsupportedModelError("pldr needs random right-hand sides only, not costs, bounds or matrix entries")
    if len(problem.blocks) < len(problem.elements.kinds):
        raise UnsupportedModelError("pldr needs independent elements, and these come in blocks or scenarios")
    return [_axis(block, pieces) for block in problem.blocks] or [(np.zeros(1), np.ones(1))]


def _axis(block: Block, pieces: int) -> tuple[Floats, Floats]:
    """An element's breakpoints, which are its values if those are few, and their weights."""
    if isinstance(block, Uniform):
        return np.linspace(block.low, block.high, pieces + 1), np.r_[0.5, np.ones(pieces - 1), 0.5] / pieces
    if not isinstance(block, Discrete):
        raise UnsupportedModelError("pldr needs a bounded support, which a normal element lacks")
    values, chances = block.values.toarray().ravel(), block.probabilities / block.probabilities.sum()
    if len(values) <= pieces + 1:
        return values, chances
    breakpoints = np.linspace(values.min(), values.max(), pieces + 1)
    place = (values - values.min()) / (np.ptp(values) or 1) * pieces
    below = np.minimum(place.astype(int), pieces - 1)
    shares = np.bincount(below, chances * (below + 1 - place), pieces + 1) + np.bincount(
        below + 1, chances * (place - below), pieces + 1
    )
    return breakpoints, shares.astype(float)


def _constraints(problem: TwoStageProblem) -> _Constraints:
    core, matrix = problem.core, problem.core.matrix.tocsr()
    is_second, is_equation = np.arange(core.size.rows) >= problem.first_rows, core.row_lower == core.row_upper
    is_random = np.isin(np.arange(core.size.rows), problem.elements.rows)
    at_least = np.flatnonzero(is_second & np.isfinite(core.row_lower))
    at_most = np.flatnonzero(is_second & np.isfinite(core.row_upper) & ~is_equation)
    is_boxed = np.isfinite(core.column_lower) & np.isfinite(core.column_upper)
    boxed = problem.first_columns + np.flatnonzero(is_boxed[problem.first_columns :])
    rows = np.append(at_least, at_most)
    sides = (
        np.append(core.row_lower[at_least], core.row_upper[at_most]) - np.where(is_random, problem.right_sides, 0)[rows]
    )
    return _Constraints(
        sparse.vstack([matrix[rows], sparse.eye_array(core.size.columns, format="csr")[boxed]], format="csr"),
        np.append(sides, core.column_upper[boxed]),
        np.append(1.0 * ~is_equation[at_least], np.full(len(at_most) + len(boxed), -1.0)),
        np.append(rows, np.full(len(boxed), -1)),
    )
