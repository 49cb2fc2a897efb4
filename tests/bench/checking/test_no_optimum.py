from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from bench import Solution, solve
from bench.checking.claims import checked
from bench.checking.no_optimum import prove_no_optimum
from bench.checking.rays import farkas_residual, ray_residual
from bench.solvers.highs_session import Patience
from formulations import LinearProgram
from tests.helpers import generators
from tests.planted import Planted, in_other_units, planted

INF = np.inf
# x − y ≥ 1 and (1 + 1e-7) y − x ≥ 0 hold from y = 1e7 on.
FAR = LinearProgram([1, 1], [[1, -1], [-1, 1 + 1e-7]], [1, 0], [INF] * 2, [0, 0], [INF] * 2)
# max x with x − y ≤ 1 and (1 + 1e-7) y − x ≤ 0 ends at y = 1e7.
LONG = LinearProgram([1, 0], FAR.matrix, [-INF] * 2, [1, 0], [0, 0], [INF] * 2, sense="max")


@pytest.mark.parametrize(
    ("claim", "lp"),
    [
        ("unbounded", LinearProgram([-1], [[1e-13]], [-INF], [1], [0], [INF])),
        ("infeasible", LinearProgram([1], [[1e-13]], [1], [INF], [0], [INF])),
        ("infeasible", LinearProgram([-1], [[1]], [1], [INF], [0], [INF])),
        ("infeasible", FAR),
        ("unbounded", LONG),
        ("infeasible", LinearProgram([1, 1], [[1, 1]], [-INF], [0.3], [0.1, 0.2], [INF] * 2)),
    ],
    ids=["tiny-ceiling", "tiny-floor", "really-unbounded", "feasible-far-away", "bounded-far-away", "by-rounding"],
)
def test_a_false_claim_of_no_optimum_is_not_verified(claim, lp):
    assert not checked(lp, Solution(claim)).verified


def test_a_ray_that_is_nearly_right_proves_nothing():
    assert farkas_residual(FAR, np.ones(2)) == ray_residual(LONG, np.ones(2)) == INF


def test_a_ray_is_found_beside_a_huge_cost():
    answer = solve(LinearProgram([-1, 1e8], [[1, -1]], [0], [INF], [0, 0], [INF] * 2))
    assert (answer.status, answer.verified) == ("unbounded", True)


@given(generators)
def test_the_proof_of_no_optimum_does_not_depend_on_units(rng):
    case = planted(rng)
    lp, sign = case.lp, 1 if case.lp.sense == "min" else -1
    # Asking for an objective a little better than the optimum leaves no point.
    too_good = replace(
        lp,
        matrix=sparse.vstack([lp.matrix, sign * lp.cost[None]]),
        row_lower=np.append(lp.row_lower, -INF),
        row_upper=np.append(lp.row_upper, sign * case.optimum - 1e-4),
    )
    # A pair of columns that cancel in every row, and gain a little, leaves no end.
    twin = lp.matrix[:, [0]]
    endless = replace(
        lp,
        cost=np.append(lp.cost, [5 * sign, -5.001 * sign]),
        matrix=sparse.hstack([lp.matrix, twin, -twin]),
        column_lower=np.append(lp.column_lower, [0, 0]),
        column_upper=np.append(lp.column_upper, [INF, INF]),
    )
    for status, variant in {"infeasible": too_good, "unbounded": endless, None: lp}.items():
        vectors = (np.zeros(count) for count in variant.matrix.shape[::-1])
        proof = prove_no_optimum(in_other_units(Planted(variant, *vectors), rng, decades=9).lp, Patience())
        assert (proof and proof.status) == status
