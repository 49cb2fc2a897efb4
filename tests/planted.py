"""Random LPs whose optimum is known by construction, and the same LPs in other units."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations import LinearProgram

INF = np.inf


class Planted(NamedTuple):
    lp: LinearProgram
    primal: np.ndarray
    dual: np.ndarray

    @property
    def optimum(self):
        return self.lp.objective(self.primal)


def planted(rng, rows=8, columns=12):
    """Pick a point and prices first, and then bounds and costs that make them optimal. All data are whole numbers."""
    matrix = rng.integers(-9, 10, (rows, columns)) * (rng.random((rows, columns)) < max(4 / columns, 0.1))
    primal = rng.integers(1, 20, columns) * (rng.random(columns) < 0.6)

    def bounds_and_prices(values, share_priced):
        price = rng.choice([-1, 1], len(values)) * rng.integers(1, 10, len(values))
        price *= rng.random(len(values)) < share_priced
        below, above = rng.choice([0, 3, 50, INF], (2, len(values)), p=[0.15, 0.2, 0.2, 0.45])
        return values - np.where(price > 0, 0, below), values + np.where(price < 0, 0, above), price

    row_lower, row_upper, dual = bounds_and_prices(matrix @ primal, 0.7)
    column_lower, column_upper, reduced = bounds_and_prices(primal, 0.5)
    lp = LinearProgram(matrix.T @ dual + reduced, matrix, row_lower, row_upper, column_lower, column_upper)
    if rng.random() < 0.5:
        lp, dual = replace(lp, cost=-lp.cost, sense="max"), -dual
    return Planted(lp, primal.astype(float), dual.astype(float))


def in_other_units(case, rng, decades=6, base=10.0):
    """Give every row, every column and the objective a unit of its own, up to `decades` powers of ten from 1."""
    lp, reach = case.lp, round(decades / np.log10(base))
    row, column, (money,) = (base ** rng.integers(-reach, reach + 1, count) for count in (*lp.matrix.shape, 1))
    scaled = replace(
        lp,
        cost=money * lp.cost * column,
        matrix=sparse.diags_array(row) @ lp.matrix @ sparse.diags_array(column),
        row_lower=row * lp.row_lower,
        row_upper=row * lp.row_upper,
        column_lower=lp.column_lower / column,
        column_upper=lp.column_upper / column,
        constant=money * lp.constant,
    )
    return Planted(scaled, case.primal / column, money * case.dual / row)


def ill_conditioned(rng, rows=5, columns=7, bits=18):
    """A planted LP whose entries differ by up to 2 to the ±`bits`, in a way that no choice of units undoes."""

    def numbers(shape, spread):
        return rng.integers(1, 8, shape) * 2.0 ** rng.integers(-spread, spread + 1, shape)

    while True:
        matrix = numbers((rows, columns), bits) * rng.choice([-1, 0, 1], (rows, columns), p=[0.3, 0.4, 0.3])
        primal = numbers(columns, bits // 3) * (rng.random(columns) < 0.7)
        dual = numbers(rows, bits // 3) * rng.choice([-1, 1], rows)
        reduced = numbers(columns, bits // 3) * (primal == 0)
        activity, cost = matrix @ primal, matrix.T @ dual + reduced
        exact = np.vectorize(Fraction, otypes=[object])
        is_exact = (exact(matrix) @ exact(primal) == exact(activity)).all()
        if is_exact and (exact(matrix.T) @ exact(dual) + exact(reduced) == exact(cost)).all():
            break
    is_equation = rng.random(rows) < 0.6
    lower, upper = np.where(is_equation | (dual > 0), activity, -INF), np.where(is_equation | (dual < 0), activity, INF)
    return Planted(LinearProgram(cost, matrix, lower, upper, np.zeros(columns), np.full(columns, INF)), primal, dual)
