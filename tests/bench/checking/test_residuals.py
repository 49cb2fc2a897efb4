"""The check passes right answers and fails wrong ones, in any units."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import Solution, SolveOptions, solve, verify
from bench.checking import feasibility, points
from bench.checking.answer import proven
from bench.checking.claims import checked
from bench.checking.residuals import Residuals
from bench.solvers.engine import Engine
from formulations import LinearProgram, build_mclp, build_pldr
from formulations.names import Names
from instances import StudyInstance
from tests.helpers import generators
from tests.planted import Planted, in_other_units, planted

INF = np.inf
# max 3x + 5y + 1 with x ≤ 4, 2y ≤ 12 and 3x + 2y ≤ 18 has the optimum 37 at (2, 6), with duals (0, 1.5, 1).
LP = LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], [-INF] * 3, [4, 12, 18], [0, 0], [INF] * 2, 1.0, "max")
PRIMAL, DUAL = np.array([2.0, 6]), np.array([0, 1.5, 1])


def figures(case):
    found = verify(*case)
    return [found.primal_residual, found.dual_residual, found.gap]


def test_an_optimum_worked_by_hand_passes_in_both_senses():
    assert verify(LP, PRIMAL, DUAL).worst == 0
    assert verify(LP, PRIMAL, DUAL).objective_scale == 36
    assert verify(replace(LP, cost=-LP.cost, sense="min"), PRIMAL, -DUAL).worst == 0


@pytest.mark.parametrize(
    ("primal", "dual", "measure", "value"),
    [
        ([2, 5], DUAL, "gap", 5 / 31),
        (PRIMAL, [1, 1.5, 1], "gap", 4 / 36),
        ([1, 6.6], DUAL, "gap", 3.6 / 36),  # the two objectives are equal here
        ([2, np.nan], DUAL, "gap", INF),
        (PRIMAL, [0, 1.5], "gap", INF),
    ],
)
def test_a_corrupted_answer_has_the_residual_worked_by_hand(primal, dual, measure, value):
    residuals = verify(LP, primal, dual)
    assert not residuals.verified
    assert getattr(residuals, measure) == pytest.approx(value, rel=1e-9)


def test_a_violation_counts_against_the_size_that_the_bounds_give():
    lp = LinearProgram([1], [[2]], [-INF], [8], [0], [INF])  # the row has the size 8, and so the column 4
    assert verify(lp, [5], [0]).primal_residual == pytest.approx(2 / 8)
    assert verify(lp, [-1], [0]).primal_residual == 1  # a size is at most 1 + the broken bound
    assert verify(replace(lp, row_upper=[0.008]), [-0.001], [0]).primal_residual == pytest.approx(1 / 4)


@pytest.mark.parametrize("dual", [[0, 3, 0], -DUAL])
def test_duals_that_leave_a_cost_unpaid_fail(dual):
    assert verify(LP, PRIMAL, dual).dual_residual > 0.1


def transport():
    """Two sources and two sinks of one unit each. Straight across costs 2, and crosswise 20."""
    rows = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]]
    return LinearProgram([1, 10, 10, 1], rows, [1] * 4, [1] * 4, [0] * 4, [INF] * 4)


def apart(upper=INF):
    """x − y ≥ 1 and y − x ≥ 1, which no point meets."""
    return LinearProgram([0, 0], [[1, -1], [-1, 1]], [1, 1], [INF] * 2, [0, 0], [upper] * 2)


NO_ROWS = (np.empty((0, 2)), [], [])
WRONG = {
    "tiny costs": (replace(LP, cost=LP.cost * 1e-9), [0, 0], [0, 0, 0]),
    "a huge constant": (replace(LP, constant=1e8), [0, 0], [3, 2.5, 0]),
    "a small cost on a long column": (LinearProgram([1, -5e-8], *NO_ROWS, [1, 0], [INF, 1e9]), [1, 0], []),
    "the same, limited by a row": (LinearProgram([1, -5e-8], [[0, 1]], [-INF], [1e9], [1, 1], [INF] * 2), [1, 1], [0]),
    "the same, with no limit": (LinearProgram([1, -5e-14], *NO_ROWS, [1, 1], [INF, INF]), [1, 1], []),
    "a column that nothing sizes": (LinearProgram([-1, 0], [[1, -1]], [0], [0], [0, 0], [INF] * 2), [0, 0], [0]),
    "a bound that nothing sizes": (LinearProgram([1, 0], *NO_ROWS, [1, 0], [INF, INF]), [1, -5], []),
    "a huge point on loose bounds": (apart(1e9), [1e9, 1e9], [0, 0]),
    "a row broken beside loose bounds": (
        LinearProgram([1, 0], [[1, -1]], [0], [INF], [0, 1], [1e15] * 2),
        [0.99, 1],
        [0],
    ),
    "a duration in Unix times": (
        LinearProgram([-1, 1], [[-1, 1]], [3600], [INF], [1.7e9, 1.7e9], [INF, INF]),
        [1.7e9, 1.7e9 + 3601],
        [1],
    ),
    "a small overrun of a huge budget": (
        LinearProgram([0, 1], [[1, -1]], [-INF], [1.8e9], [1.8e9 + 60, 0], [INF, INF]),
        [1.8e9 + 60, 61],
        [-1],
    ),
    **{f"a point of {size:g}": (apart(), [size, size], [0, 0]) for size in (1e6, 1e12, 1e18, 1e300)},
    **{
        f"duals shifted by {shift:g}": (
            transport(),
            [0, 1, 1, 0],
            np.array([10, 10, 0, 0]) + shift * np.array([1, 1, -1, -1]),
        )
        for shift in (1e7, 1e13, 1e18, 1e300)
    },
}


@pytest.mark.parametrize("case", WRONG.values(), ids=list(WRONG))
def test_a_wrong_answer_fails_in_any_units(case):
    lp, primal, dual = case
    case = Planted(lp, np.array(primal, float), np.array(dual, float))
    assert not verify(*case).verified
    for seed in range(5):
        assert not verify(*in_other_units(case, np.random.default_rng(seed), decades=7)).verified


@settings(max_examples=150)
@given(generators, st.sampled_from([0, 1e-9, 1e-7, 1e-5, 1e-2]), st.floats(-1e12, 1e12))
def test_below_the_ceilings_the_figures_do_not_depend_on_units_or_the_constant(rng, error, constant):
    case = planted(rng)
    noisy = Planted(case.lp, *(each + error * rng.normal(size=len(each)) for each in (case.primal, case.dual)))
    other = in_other_units(noisy, rng, decades=12, base=2.0)  # which rounds nothing
    other = other._replace(lp=replace(other.lp, constant=constant))
    none = lambda bounds, *terms: INF + 0 * bounds  # noqa: E731
    with (
        patch.multiple(feasibility, column_ceiling=none, row_ceiling=none),
        patch.object(points, "objective_ceiling", none),
    ):
        by_sizes = figures(other)
        assert by_sizes == pytest.approx(figures(noisy), rel=1e-6)
    assert all(np.greater_equal(figures(other), np.multiply(by_sizes, 1 - 1e-6)))  # a ceiling only tightens


@settings(max_examples=100)
@given(generators)
def test_an_optimum_passes_in_decimal_units_too(rng):
    assert verify(*in_other_units(planted(rng), rng, decades=12)).verified


@settings(max_examples=100)
@given(generators, st.sampled_from([1e-7, 1e-5, 1e-3, 1e-1]))
def test_the_optimum_of_a_nearby_lp_passes_only_if_its_objective_is_right(rng, change):
    case = planted(rng)
    lp, shift = case.lp, change * rng.normal(size=case.lp.size.rows) * rng.integers(2)
    cost = lp.cost + change * rng.normal(size=lp.size.columns)
    found = Engine().solve(replace(lp, cost=cost, row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift))
    if found.status == "optimal" and (residuals := verify(lp, found.primal, found.dual)).verified:
        assert abs(lp.objective(found.primal) - case.optimum) <= 3e-6 * residuals.objective_scale


@pytest.mark.parametrize(("solver", "native"), [("clarabel", {}), ("highs:ipx", {"run_crossover": "off"})])
def test_interior_points_that_are_right_pass(solver, native):
    instance = StudyInstance(2, cv_d=0.1, cv_k=0.1)  # its rule has costs down to 2e-11
    lps = [
        build_pldr(instance.problem, instance.capacity, instance.demand),
        build_mclp(instance.problem, *instance.sample(9, 9)),
    ]
    lps += [planted(np.random.default_rng(seed)).lp for seed in range(10)]
    lps.append(LinearProgram([1, 1], [[1, -1]], [-INF], [4], [0, 0], [INF, INF]))  # an optimum of 0
    for lp in lps:
        assert solve(lp, solver, SolveOptions(tolerance=1e-8, native=native)).verified


def test_noise_in_a_part_that_nothing_sizes_is_set_to_zero():
    lp = LinearProgram([1, 0, 0], [[0, 1, 1]], [0], [0], [2, 0, 0], [INF] * 3)
    answer = checked(lp, Solution("optimal", np.array([2, 1e-13, 1e-13]), np.array([1e-9])))
    assert answer.verified and answer.primal.tolist() == [2, 0, 0]


def test_a_point_with_an_unclear_status_is_checked_like_any_other():
    assert checked(LP, Solution("error", PRIMAL, DUAL, "unknown")).verified
    short = checked(LP, Solution("error", PRIMAL / 2, DUAL, "unknown"))
    assert (short.status, short.verified, short.objective) == ("inaccurate", False, 19)
    no_duals = checked(LP, Solution("error", PRIMAL, None, "unknown"))
    assert (no_duals.status, no_duals.residuals.primal_residual) == ("inaccurate", 0)
    assert checked(LP, Solution("error", message="unknown")).status == "error"


@pytest.mark.parametrize(("error", "passes"), [(0.9e-6, True), (1.1e-6, False)])
def test_each_figure_passes_up_to_one_millionth(error, passes):
    lp = LinearProgram([1], [[1]], [1], [INF], [-INF], [INF])
    infeasible = verify(replace(lp, cost=[0]), [1 - error], [0])
    suboptimal, unpaid = verify(lp, [1 + error], [1]), verify(lp, [1], [1 + error / 2])
    assert [infeasible.primal_residual, suboptimal.gap, unpaid.dual_residual] == pytest.approx([error] * 3, rel=1e-4)
    assert infeasible.verified == suboptimal.verified == unpaid.verified == passes


@pytest.mark.parametrize(("gap", "status"), [(0.9e-7, "optimal"), (1.1e-7, "inaccurate")])
def test_a_structured_proof_must_close_a_tighter_gap_than_the_check_asks(gap, status):
    residuals = Residuals(0.0, 0.0, gap)
    assert residuals.verified and proven(1.0, np.ones(1), residuals).status == status


@pytest.mark.parametrize(
    ("primal", "dual", "message"),
    [
        ([2, 7], DUAL, "row 'labour' is violated by 2, "),
        ([-1, 0], DUAL, "column 'doors' is 1 past its bound, "),
        ([2, 6], [3, 2.5, 0], "row 'glass' is slack but has the dual 3, which is worth 1.7e-01 of the objective"),
        ([0, 6], [0, 2.5, 0], "column 'doors' can move and has the reduced cost 3, "),
        ([2, np.nan], DUAL, "the solution lacks some values, or has some that are not finite"),
    ],
)
def test_a_failure_names_its_row_or_column_and_says_by_how_much(primal, dual, message):
    names = Names(b"glass\nlabour\nwood\n", b"doors\nwindows\n")
    assert checked(LP, Solution("optimal", np.array(primal, float), np.array(dual)), names).message.startswith(message)


def test_our_own_lps_name_a_failing_row_by_its_block():
    lp = replace(LP, row_blocks={"glass": slice(0, 1), "shops": slice(1, 3)})
    assert checked(lp, Solution("optimal", np.array([4.0, 6]), DUAL)).message.startswith(
        "row shops[1] is violated by 6"
    )
    assert checked(lp, Solution("optimal", PRIMAL, DUAL)).message == ""
