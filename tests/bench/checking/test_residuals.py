from dataclasses import replace

import numpy as np
import pytest

from bench import Solution, solve, verify
from bench.checking.claims import checked
from formulations import LinearProgram

# max 3x + 5y + 1 with x ≤ 4, 2y ≤ 12 and 3x + 2y ≤ 18 has the optimum 37 at (2, 6), with duals (0, 1.5, 1).
LP = LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], [-np.inf] * 3, [4, 12, 18], [0, 0], [np.inf] * 2, 1.0, "max")
PRIMAL, DUAL = np.array([2.0, 6]), np.array([0, 1.5, 1])


def test_an_optimum_worked_by_hand_passes_in_both_senses():
    assert verify(LP, PRIMAL, DUAL).worst == 0
    assert verify(replace(LP, cost=-LP.cost, sense="min"), PRIMAL, -DUAL).worst == 0


@pytest.mark.parametrize(
    ("primal", "dual", "measure", "value"),
    [
        ([1, 6.6], DUAL, "primal_residual", 1.2 / 14.2),
        ([-1, 6], DUAL, "primal_residual", 0.5),
        ([2, 5], DUAL, "gap", 5 / 32),
        (PRIMAL, [0, 3, 0], "dual_residual", 3 / 4),
        (PRIMAL, -DUAL, "dual_residual", 5 / 6),
        (PRIMAL, [1, 1.5, 1], "gap", 4 / 37),
        ([1, 6.6], DUAL, "gap", 3.6 / 37),  # the two objectives are equal here
        ([2, np.nan], DUAL, "gap", np.inf),
        (PRIMAL, [0, 1.5], "gap", np.inf),
    ],
)
def test_a_corrupted_answer_is_caught(primal, dual, measure, value):
    residuals = verify(LP, primal, dual)
    assert not residuals.verified
    assert getattr(residuals, measure) == pytest.approx(value)


def test_tiny_costs_do_not_excuse_a_wrong_answer():
    assert not verify(replace(LP, cost=LP.cost * 1e-9), [0, 0], [0, 0, 0]).verified


@pytest.mark.parametrize(
    ("claim", "lp"),
    [
        ("unbounded", LinearProgram([-1], [[1e-13]], [-np.inf], [1], [0], [np.inf])),
        ("infeasible", LinearProgram([1], [[1e-13]], [1], [np.inf], [0], [np.inf])),
        ("infeasible", LinearProgram([-1], [[1]], [1], [np.inf], [0], [np.inf])),
        ("unbounded", LP),
    ],
    ids=["tiny-ceiling", "tiny-floor", "really-unbounded", "really-optimal"],
)
def test_a_false_claim_of_no_optimum_is_not_verified(claim, lp):
    assert not checked(lp, Solution(claim)).verified


def test_a_ray_is_found_beside_a_huge_cost():
    answer = solve(LinearProgram([-1, 1e8], [[1, -1]], [0], [np.inf], [0, 0], [np.inf] * 2))
    assert (answer.status, answer.verified) == ("unbounded", True)
