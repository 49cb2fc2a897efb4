"""Seeded two-stage problems with small whole numbers, which makes many degenerate, infeasible or unbounded."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations import LinearProgram
from formulations.twostage.problem import Discrete, Elements, Kind, TwoStageProblem

INF = np.inf


def discrete(values, probabilities=None):
    values = np.reshape(values, (len(values), -1)).astype(float)
    chances = np.full(len(values), 1 / len(values)) if probabilities is None else np.array(probabilities, float)
    return Discrete(sparse.csr_array(values), chances)


def two_stage(core, first_rows, first_columns, random):
    """A problem whose `random` elements are (kind, row, column, block), with one element to a block."""
    sides = np.where(np.isfinite(core.row_lower), core.row_lower, core.row_upper)
    elements = Elements(*(np.array([each[place] for each in random], dtype=int) for place in range(3)))
    return TwoStageProblem(core, first_rows, first_columns, sides, elements, tuple(each[3] for each in random))


def random_problem(rng, kinds=tuple(Kind), height=5, width=7, is_complete=False):
    """One with 1 row and 3 columns in the first stage. If it `is_complete`, every scenario is feasible at a penalty."""
    rows, columns = 1 + height, 3 + width
    matrix = rng.integers(-2, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.5)
    matrix[0, 3:] = 0
    activity, kind = matrix @ rng.integers(0, 4, columns), rng.integers(0, 4, rows)  # ≥, ≤, = or a range
    row_lower = np.where(kind == 1, -INF, activity - (kind != 2) * rng.integers(0, 4, rows))
    row_upper = np.where(kind == 0, INF, activity + (kind != 2) * rng.integers(0, 4, rows))
    lower, upper = rng.choice([0, 0, 0, -3, -INF], columns), rng.choice([INF, 5, 9], columns)
    cost, sense = rng.integers(-1, 5, columns), rng.choice(["min", "max"])
    if is_complete:
        matrix = np.hstack([matrix, np.eye(rows)[:, 1:], -np.eye(rows)[:, 1:]])
        cost, lower = np.append(cost, np.full(2 * height, 20)), np.append(lower, np.zeros(2 * height))
        upper = np.append(np.minimum(upper, 30), np.full(2 * height, INF))
    sign = 1 if sense == "min" else -1
    core = LinearProgram(sign * cost, matrix, row_lower, row_upper, lower, upper, constant=7.0, sense=str(sense))
    random = []
    for row, column in zip(1 + rng.permutation(height)[:3], 3 + rng.permutation(width), strict=False):
        kind = Kind(rng.choice(kinds))
        if kind == Kind.CONSTANT and any(each[0] == kind for each in random):
            continue
        column = rng.integers(0, 3) if kind == Kind.ENTRY and (len(kinds) < len(Kind) or rng.random() < 0.5) else column
        usual = {Kind.RIGHT_SIDE: activity[row] - 1, Kind.UPPER: 4, Kind.COST: sign * 2}.get(kind, 0)
        count = rng.integers(1, 4)
        random.append((kind, row, column, discrete(usual + rng.integers(-1, 2, count), rng.dirichlet(np.ones(count)))))
    return two_stage(core, 1, 3, random)


def in_units(problem, goods):
    """The same problem with every bound, random or not, multiplied by `goods`."""
    names = ("row_lower", "row_upper", "column_lower", "column_upper")
    core = replace(problem.core, **{name: goods * getattr(problem.core, name) for name in names})
    blocks = [
        replace(block, values=block.values * (1 if kind in (Kind.COST, Kind.ENTRY) else goods))
        for block, kind in zip(problem.blocks, problem.elements.kinds, strict=True)
    ]
    return replace(problem, core=core, right_sides=goods * problem.right_sides, blocks=tuple(blocks))


def awkward_problem(rng, trait, height=8, width=18):
    """A problem and a sample, with a huge "penalty", "free" columns, "loose" bounds, or columns in many "units"."""
    count, rows = int(rng.choice([7, 40])), 1 + height
    matrix = rng.uniform(-2, 3, (rows, width)).round(2) * (rng.random((rows, width)) < 0.4)
    matrix[0, 4:] = 0
    activity, kind = matrix @ rng.uniform(0, 4, width), rng.integers(0, 4, rows)
    row_lower = np.where(kind == 1, -INF, activity - (kind != 2) * rng.uniform(0, 3, rows))
    row_upper = np.where(kind == 0, INF, activity + (kind != 2) * rng.uniform(0, 3, rows))
    lower, upper = np.zeros(width), rng.choice([INF, 5, 9], width)
    cost = rng.uniform(0, 5, width).round(1) * (rng.random(width) < 0.85)
    cost = np.where(np.isfinite(upper) & (rng.random(width) < 0.3), -cost, cost)
    if trait == "free":
        chosen = rng.random(width) < 0.2
        lower[chosen], upper[chosen], cost[chosen] = -INF, INF, 0
    if trait == "loose":
        upper[np.isinf(upper)] = far = 10.0 ** rng.integers(6, 13)
        chosen = rng.random(width) < 0.15
        lower[chosen], cost[chosen] = -far, 0
    penalty, slacks = 10.0 ** rng.integers(5, 11) if trait == "penalty" else 30, np.eye(rows)[:, 1:]
    matrix, cost = np.hstack([matrix, slacks, -slacks]), np.append(cost, np.full(2 * height, penalty))
    lower, upper = np.append(lower, np.zeros(2 * height)), np.append(upper, np.full(2 * height, INF))
    unit = 10.0 ** rng.integers(-4, 5, len(cost)) if trait == "units" else 1
    sign = rng.choice([1, -1])
    bounds = row_lower, row_upper, lower / unit, upper / unit
    core = LinearProgram(sign * cost * unit, matrix * unit, *bounds, sense="min" if sign > 0 else "max")
    sides = np.where(np.isfinite(row_lower), row_lower, row_upper)
    random = [(Kind.RIGHT_SIDE, row, -1, discrete(sides[row] + 3 * rng.uniform(-1, 1, 9))) for row in range(1, rows)]
    problem = two_stage(core, 1, 4, random)
    return problem, problem.sample(count, rng)
