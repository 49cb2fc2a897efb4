"""The measure of first-order solvers, against values by hand and against PDLP's own."""

from dataclasses import replace

import numpy as np
import pytest

from bench import Solution, SolveOptions, solve
from bench.checking.claims import checked
from bench.checking.kkt import kkt_error
from formulations import LinearProgram
from tests.planted import planted

INF = np.inf
LP = LinearProgram([3, 4], [[1, 0], [0, 1]], [3, -INF], [INF, 4], [0, -INF], [INF, INF])  # both norms are 5
BOUNDED = replace(LP, column_lower=[0, 1])  # its optimum is 13 at (3, 1), with the duals (3, 0)
FAR = LinearProgram([1, -1], [[1, -1]], [0], [INF], [1000, 0], [INF, INF])  # the dual 1.001 leaves x₁ lacking a bound


@pytest.mark.parametrize(
    ("lp", "primal", "dual", "expected"),
    [
        (BOUNDED, [3, 1], [3, 0], 0),
        (BOUNDED, [2.6, 1.3], [3, 0], 0.4 / 6),  # a row
        (BOUNDED, [3.4, 0.7], [3, 0], 0.3 / 6),  # a bound
        (LP, [3, 0], [3, 0], 4 / 6),  # a free column's reduced cost
        (BOUNDED, [3, 0.75], [3, 1], 1 / 6),  # a dual of the wrong sign
        (BOUNDED, [4, 1], [3, 0], 3 / 30),  # the gap
        (replace(BOUNDED, constant=10), [4, 1], [3, 0], 3 / 50),
        (replace(BOUNDED, row_upper=[1e30, 4]), [2.6, 1.3], [3, 0], 0.4 / 6),
        (FAR, [1000, 1000], [1.001], 0.001 / (1 + 2**0.5)),  # d is 0, not −0.001 × 1000
        (replace(FAR, column_lower=[1000, 1000]), [1000, 1000], [1.001], 0.001 / (1 + 2**0.5)),  # OR-Tools' d is 0
        (BOUNDED, [1e308, 1e308], [3, 0], INF),
    ],
)
def test_each_part_has_the_value_worked_by_hand_in_both_senses(lp, primal, dual, expected):
    primal, dual = np.array(primal, float), np.array(dual, float)
    mirrored = replace(lp, cost=-lp.cost, constant=-lp.constant, sense="max")
    assert kkt_error(lp, primal, dual) == kkt_error(mirrored, primal, -dual) == pytest.approx(expected)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_pdlp_stops_near_its_tolerance_by_this_measure(tolerance):
    lps = [planted(np.random.default_rng(seed), 20, 30).lp for seed in range(8)]
    errors = [solve(lp, "ortools:pdlp", SolveOptions(tolerance=tolerance)).kkt_error for lp in lps]
    assert tolerance / 100 < max(errors) < 2 * tolerance


def test_an_answer_without_duals_has_none():
    assert checked(BOUNDED, Solution("error", np.array([3.0, 1]))).kkt_error is None
