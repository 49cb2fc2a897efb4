"""Rows held against certificates, and against each other."""

import pandas as pd
import pytest

from bench import format_tables
from bench.checking.verdicts import judged, outcomes
from tests.rows import frame, row


def direct(solver, objective=100.0, **columns):
    checked = {"primal_residual": 0.0, "objective_scale": None if objective is None else abs(objective)}
    return row(route="direct", solver=solver, objective=objective, **checked | columns)


REFERENCE = {"certified_status": "optimal", "certified_objective": 100.0, "certified_by": "refinement"}
INFEASIBLE = {"status": "infeasible", "objective": None}
CASES = {
    "agreement": ([direct("a"), direct("b", 100.00001)], ["optimal", "optimal"]),
    "objectives differ": ([direct("a"), direct("b", 101), direct("c")], ["disputed"] * 3),
    "tiny objectives differ": ([direct("a", 1e-9), direct("b", 2e-9)], ["disputed"] * 2),
    "beside a huge constant": (
        [direct("a", 1e9 + 5, objective_scale=5), direct("b", 1e9 + 6, objective_scale=6)],
        ["disputed"] * 2,
    ),
    "statuses differ": ([direct("a"), direct("b", **INFEASIBLE)], ["disputed"] * 2),
    "an unverified answer disputes nothing": ([direct("a"), direct("b", 7, verified=False)], ["optimal", "unverified"]),
    "another LP disputes nothing": ([direct("a"), direct("b", 7, seed=1)], ["optimal"] * 2),
    "a reference decides": (
        [direct("a", **REFERENCE), direct("b", 101), direct("c", **INFEASIBLE)],
        ["optimal", "wrong", "wrong"],
    ),
    "a structured proof decides": ([row(gap=0.0), direct("a"), direct("b", 101)], ["optimal", "optimal", "wrong"]),
    "proofs that differ decide nothing": ([row(), row(solver="b", objective=101), direct("c")], ["disputed"] * 3),
    "certificates that differ decide nothing": (
        [direct("a", **REFERENCE), direct("b", 7, certified_objective=7, certified_by="manifest")],
        ["disputed"] * 2,
    ),
    "a loose proof certifies nothing": (
        [row(gap=0.01, objective=101, lower_bound=100, upper_bound=101), direct("a", 100.5)],
        ["optimal"] * 2,
    ),
    "but its bounds can be contradicted": (
        [row(gap=0.01, objective=101, lower_bound=100, upper_bound=101), direct("a", 99)],
        ["disputed"] * 2,
    ),
    "a ray decides": (
        [direct("a"), direct("b", **INFEASIBLE, certified_status="infeasible", certified_by="refinement")],
        ["wrong", "infeasible"],
    ),
    "a feasible point at the optimum needs no duals": (
        [direct("a", verified=False, **REFERENCE), direct("b", status="inaccurate", verified=False)],
        ["optimal"] * 2,
    ),
    "an infeasible point does": ([direct("a", verified=False, primal_residual=0.1, **REFERENCE)], ["unverified"]),
}


@pytest.mark.parametrize(("rows", "expected"), CASES.values(), ids=list(CASES))
def test_each_row_gets_the_verdict_that_its_lp_calls_for(rows, expected):
    results = frame(*rows)
    assert outcomes(results).tolist() == expected
    assert results["verified"].tolist() == [each in ("optimal", "infeasible") for each in expected]
    pd.testing.assert_frame_equal(judged(results), results)


def test_a_dispute_shows_in_any_part_of_the_rows_until_a_certificate_ends_it():
    results = frame(direct("a"), direct("b", 101))
    assert "contradicts another answer" in format_tables(results[:1])
    assert outcomes(judged(results.assign(objective=100.0))).tolist() == ["optimal"] * 2
    assert outcomes(judged(results.assign(**REFERENCE))).tolist() == ["optimal", "wrong"]
