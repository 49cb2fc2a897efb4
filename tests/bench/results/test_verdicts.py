"""Rows held against certificates, and against each other."""

import pandas as pd
import pytest

from bench import format_tables
from bench.results.verdicts import at_accuracy, judged, outcomes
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


def rough(objective=100.0, **columns):
    """An answer at the tolerance 1e-4 that fails our check, as a first-order solver's does."""
    measured = {"tolerance": 1e-4, "verified": False, "kkt_error": 1e-4, "primal_residual": 0.5}
    return direct("rough", objective, **REFERENCE | measured | columns)


def old(**columns):
    return direct("old", **{"dual_residual": 0.0, "gap": 1e-9} | columns)


NO_OPTIMUM = {"certified_status": "infeasible", "certified_objective": None}
# Each row's outcome with no level, at 1e-4 and at 1e-8.
LEVELS = {
    "exact": (direct("a", kkt_error=1e-15), "optimal optimal optimal"),
    "verified, but short of a level": (direct("a", kkt_error=1e-7), "optimal optimal inexact"),
    "a near miss": (rough(105), "inexact optimal inexact"),
    "within the slack": (rough(kkt_error=4.9e-4), "inexact optimal inexact"),
    "past the slack": (rough(kkt_error=5.1e-4, primal_residual=0.01), "inexact inexact inexact"),
    "near by no measure": (rough(kkt_error=0.1), "unverified unverified unverified"),
    "a far miss": (rough(115, kkt_error=0.0), "wrong wrong wrong"),
    "a miss that is far for its tolerance": (rough(100.02, tolerance=1e-7, kkt_error=0.0), "wrong wrong wrong"),
    "a false status": (rough(**NO_OPTIMUM), "wrong wrong wrong"),
    "a point that the solver would not vouch for": (rough(status="inaccurate"), "inexact optimal inexact"),
    "the same, far off": (rough(115, status="inaccurate"), "inaccurate inaccurate inaccurate"),
    "the same, with no optimum": (rough(status="inaccurate", **NO_OPTIMUM), "inaccurate inaccurate inaccurate"),
    "past a limit": (rough(status="time_limit", kkt_error=0.0), "time_limit time_limit time_limit"),
    "a verified claim": (direct("a", **INFEASIBLE), "infeasible infeasible infeasible"),
    "an unverified claim": (direct("a", **INFEASIBLE, verified=False), "unverified unverified unverified"),
    "an old exact row": (old(), "optimal optimal optimal"),
    "an old row short of a level": (old(gap=1e-7), "optimal optimal inexact"),
    "an old near miss": (old(gap=1e-5, verified=False), "inexact inexact inexact"),
    "a proof that stopped at a wide gap": (row(gap=0.01), "optimal inexact inexact"),
    "a proof that stalled": (row(status="inaccurate", verified=False, gap=1e-6), "inaccurate inaccurate inaccurate"),
}


@pytest.mark.parametrize(("answer", "expected"), LEVELS.values(), ids=list(LEVELS))
def test_what_counts_at_each_level_of_accuracy(answer, expected):
    results = frame(answer)
    assert [outcomes(at_accuracy(results, level)).item() for level in (None, 1e-4, 1e-8)] == expected.split()
    assert results["verified"].item() == (expected.split()[0] in ("optimal", "infeasible"))


def test_a_disputed_answer_counts_at_no_level():
    results = frame(direct("a", kkt_error=0.0), direct("b", 101, kkt_error=0.0))
    assert outcomes(at_accuracy(results, 0.1)).tolist() == ["disputed"] * 2


def test_a_near_miss_of_the_certified_optimum_is_not_verified_although_its_residuals_pass():
    results = frame(direct("a", 100.001, **REFERENCE))
    assert outcomes(results).tolist() == ["inexact"] and not results["verified"].item()


def test_a_dispute_shows_in_any_part_of_the_rows_until_a_certificate_ends_it():
    results = frame(direct("a"), direct("b", 101))
    assert "contradicts another answer" in format_tables(results[:1])
    assert outcomes(judged(results.assign(objective=100.0))).tolist() == ["optimal"] * 2
    assert outcomes(judged(results.assign(**REFERENCE))).tolist() == ["optimal", "wrong"]
