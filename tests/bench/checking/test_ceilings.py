"""Loose bounds and a big M make sizes too large. They excuse no wrong answer, and fail no right one."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from bench import Solution, Sweep, format_tables, run, solve, verify
from bench.checking.claims import NO_DUALS, checked
from bench.checking.reference import find_reference
from bench.results.verdicts import judged, outcomes
from bench.runner.sweep.references import with_reference
from formulations import LinearProgram
from formulations.roundoff import warning_of_roundoff
from tests.helpers import generators
from tests.planted import Planted, in_other_units, planted
from tests.rows import frame, row

INF = np.inf


def zero_optimum(loose):
    return LinearProgram([1, 1], [[1, -1]], [0], [INF], [0, 0], [loose] * 2)


def big_m(size):
    """min t with t ≥ 5 − M (1 − b) and b = 1."""
    return LinearProgram([1, 0], [[1, -size]], [5 - size], [INF], [0, 1], [INF, 1])


def with_loose_bounds(case, loose, rng):
    sides = {"row_lower": -loose, "row_upper": loose, "column_lower": -loose, "column_upper": loose}
    bounds = {side: getattr(case.lp, side) for side in sides}
    filled = {side: np.where(np.isinf(each), sides[side], each) for side, each in bounds.items()}
    return case._replace(lp=replace(case.lp, **filled))


def with_big_m(case, size, rng):
    """Add `size` to both sides of some rows, by a new column that is fixed at 1. The sums are exact."""
    lp, shift = case.lp, size * rng.integers(-1, 2, case.lp.size.rows)
    bounds = (lp.row_lower + shift, lp.row_upper + shift, np.append(lp.column_lower, 1), np.append(lp.column_upper, 1))
    wider = LinearProgram(np.append(lp.cost, 0), sparse.hstack([lp.matrix, shift[:, None]]), *bounds, sense=lp.sense)
    return Planted(wider, np.append(case.primal, 1), case.dual)


def moved_to_zero(case):
    """The same LP with its optimal point at the origin, so that the optimum is 0."""
    lp, point, activity = case.lp, case.primal, case.lp.matrix @ case.primal
    rows = {"row_lower": lp.row_lower - activity, "row_upper": lp.row_upper - activity}
    columns = {"column_lower": lp.column_lower - point, "column_upper": lp.column_upper - point}
    return Planted(replace(lp, **rows, **columns), 0 * point, case.dual)


def with_no_other_bounds(case):
    """Drop the bounds that are not 0, which leaves the origin optimal and only loose bounds to give sizes."""
    sides = {"row_lower": -INF, "row_upper": INF, "column_lower": -INF, "column_upper": INF}
    kept = {side: np.where(getattr(case.lp, side) == 0, 0, none) for side, none in sides.items()}
    return case._replace(lp=replace(case.lp, **kept))


@st.composite
def awkward_cases(draw):
    """An LP with an exact optimum, and a generator to go on with. Units are powers of two, which round nothing."""
    rng = draw(generators)
    case = planted(rng)
    for step in [moved_to_zero, with_no_other_bounds][: draw(st.integers(0, 2))]:
        case = step(case)
    for change in draw(st.sampled_from([[with_loose_bounds], [with_big_m], [with_loose_bounds, with_big_m]])):
        case = change(case, draw(st.sampled_from([1e6, 1e9, 1e12])) * (1e3 if change is with_loose_bounds else 1), rng)
    return in_other_units(case, rng, draw(st.sampled_from([0, 3, 6])), base=2.0), rng


def stored(answer, optimum=None, **columns):
    """The outcome of an answer once it is stored, beside a certified optimum if one is given."""
    figures = {name: getattr(answer.residuals, name) for name in ("primal_residual", "gap", "objective_scale")}
    certificate = {} if optimum is None else {"certified_objective": optimum, "certified_by": "manifest"}
    found = {"objective": answer.objective, "verified": answer.verified, "message": answer.message}
    return frame(row(route="direct", **figures | certificate | found | columns))


def with_its_reference(lp, answer):
    """The row of an answer as a sweep leaves it, judged by the LP's reference optimum."""
    return judged(with_reference(stored(answer), find_reference(lp)))


SIDE = LinearProgram([1, 0, 0], [[1, 0, 0], [0, 1, -1]], [1, 0], [INF, 0], [0] * 3, [INF, 1e9, 1e9])
CANCELLING = replace(zero_optimum(1e9), cost=[1, -1])
WRONG = {
    "80 for 0": (zero_optimum(1e9), [40, 40], 0),
    "far below a bound": (zero_optimum(1e15), [-5e6, 1e6], 0),
    "4.1 for 5": (big_m(1e12), [4.1, 1], 5),
    "0 for 5": (big_m(1e12), [0, 1], 5),
    "5.009 for 5": (big_m(1e10), [5.009, 1], 5),
    "infeasible in a part with no costs": (SIDE, [1, 500, -100], 1),
    "1 for 0, with terms that the point inflates": (CANCELLING, [1e9, 1e9 - 1], 0),
    "2 for 1, beside a constant": (LinearProgram([1], [[1]], [1e7 + 1], [INF], [0], [INF], -1e7), [1e7 + 2], 1),
}


@pytest.mark.parametrize(("lp", "point", "optimum"), WRONG.values(), ids=list(WRONG))
def test_a_wrong_answer_fails_with_any_duals_and_beside_its_certificate(lp, point, optimum):
    assert find_reference(lp).objective == optimum
    right = solve(lp)
    assert right.verified and right.objective == optimum
    for dual in (None, np.zeros(lp.size.rows), np.eye(lp.size.rows)[0]):
        answer = checked(lp, Solution("optimal", np.array(point, float), dual))
        assert not answer.verified and not stored(answer, optimum)["verified"].item()
        assert not with_its_reference(lp, answer)["verified"].item()
    assert with_its_reference(lp, right)["verified"].item()


@settings(max_examples=50)
@given(awkward_cases(), st.integers(-6, 3), st.booleans())
def test_nothing_that_is_a_ten_thousandth_off_passes(drawn, decade, is_clipped):
    case, rng = drawn
    lp = case.lp
    assert verify(*case).verified
    step = 10.0**decade * rng.normal(size=len(case.primal)) * (rng.random(len(case.primal)) < 0.3)
    point = np.clip(case.primal + step, lp.column_lower, lp.column_upper) if is_clipped else case.primal + step
    past = np.maximum(lp.column_lower - point, point - lp.column_upper) / (1 + np.abs(point))
    if abs(lp.objective(point) - case.optimum) > 1e-4 * (1 + abs(case.optimum)) or past.max() > 1e-4:
        for dual in (case.dual, 0 * case.dual):
            answer = checked(lp, Solution("optimal", point, dual))
            assert not answer.verified
        assert not stored(answer, case.optimum)["verified"].item()
        assert not with_its_reference(lp, answer)["verified"].item()


def test_a_sweep_calls_an_answer_wrong_that_only_loose_bounds_would_excuse(tmp_path):
    (tmp_path / "zero.lp").write_text("min\n x + y\nst\n x - y >= 0\nbounds\n x <= 1e9\n y <= 1e9\nend\n")
    code = "import sys; open(sys.argv[2], 'w').write('40 40'.replace(' ', chr(10)))"
    words = json.dumps([sys.executable, "-c", code, "{mps}", "{primal}"])
    (tmp_path / "solvers.toml").write_text(f"[forty]\ncommand = {words}\n")
    sweep = Sweep(mps=tmp_path / "zero.lp", solvers=["forty", "highs"], solver_file=tmp_path / "solvers.toml")
    assert outcomes(run(sweep, tmp_path / "out", jobs=1, quiet=True)).tolist() == ["wrong", "optimal"]


@pytest.mark.filterwarnings("ignore:.*tiny bound")
def test_right_answers_pass_with_round_off_in_the_bounds_and_an_optimum_of_zero():
    lps = [LinearProgram([1, 0], [[1, 1]], [3], [3], [5.6e-17, 0], [INF] * 2)]
    for seed in range(15):
        rng = np.random.default_rng(seed)
        matrix, point = rng.integers(0, 4, (3, 6)), np.append(np.zeros(3), rng.integers(1, 9, 3))
        cost, sides = np.append(rng.integers(1, 5, 3), np.zeros(3)), matrix @ point
        lps.append(LinearProgram(cost, matrix, sides, sides, 5.6e-17 * rng.integers(-1, 2, 6), [INF] * 6))
    for lp in lps:
        answer = solve(lp)
        assert answer.verified and with_its_reference(warning_of_roundoff(lp), answer)["verified"].item()


@pytest.mark.parametrize("money", [1e-12, 1e-6, 1, 1e6])
def test_a_reference_gives_a_small_optimum_its_own_size_beside_a_big_m(money):
    answer = find_reference(replace(big_m(1e12), cost=[money, 0]))
    assert answer.objective == pytest.approx(5 * money) and answer.residuals.objective_scale < 6 * money


def test_a_scale_that_an_earlier_release_stored_gets_its_ceiling():
    lp = zero_optimum(1e9)
    earlier = {"objective_scale": 1e8, "verified": True, "package_version": "0.1.0"}
    for point, outcome in (([40.0, 40], "wrong"), ([0.0, 0], "optimal")):
        results = stored(checked(lp, Solution("optimal", np.array(point))), 0.0, **earlier)
        assert outcomes(results).item() == outcome and results["objective_scale"].item() == 1e8


def test_a_wrong_answer_is_not_told_to_find_the_optimum_that_it_misses():
    lp = zero_optimum(1e9)
    answer = checked(lp, Solution("optimal", np.array([40.0, 40])))
    assert NO_DUALS in format_tables(stored(answer), "csv")
    text = format_tables(stored(answer, 0.0), "csv")
    assert "80 misses the certified optimum 0" in text and "--reference" not in text


def test_a_row_is_allowed_the_rounding_of_its_terms_and_no_more():
    lp = LinearProgram([0, 0], [[1, -1]], [1e-4], [1e-4], [0, 0], [INF] * 2)
    assert verify(lp, [5e5 + 1e-4 + 5e-10, 5e5], [0]).verified
    assert not verify(lp, [5 + 1e-4 + 5e-10, 5], [0]).verified
    assert not verify(lp, [5e9 + 1e-4 + 5e-6, 5e9], [0]).verified


@pytest.mark.parametrize("huge", [1e20, 1e30, 1e300])
def test_a_huge_bound_means_none_as_it_does_to_solvers(huge):
    lp = LinearProgram([1, 1], [[1, 0]], [1], [huge], [0, 0], [huge] * 2)
    answer, endless = solve(lp), solve(replace(lp, column_lower=[-huge] * 2))
    assert (answer.verified, answer.objective, answer.message) == (True, 1, "")
    assert (endless.verified, endless.status) == (True, "unbounded")


@pytest.mark.parametrize("loose", [1e9, 1e15, 1e18])
def test_infeasibility_is_proven_beside_loose_bounds(loose):
    # 4x + z is at least 18 and at most 14.
    matrix = [[4, 0, 1], [4, 0, 1], [0, 4, -3], [0, 4, -3], [5, 0, 1], [4, 0, 1]]
    rows = ([18, -INF, -2, -INF, 25, -INF], [INF, loose, INF, loose, 25, 14])
    answer = solve(LinearProgram([7, -2, 3], matrix, *rows, [-loose] * 3, [6, loose, 4]))
    assert (answer.status, answer.verified) == ("infeasible", True)

    for seed in range(15):
        case = with_loose_bounds(planted(np.random.default_rng(seed)), loose, None)
        lp, sign = case.lp, 1 if case.lp.sense == "min" else -1
        bounds = {"row_lower": [*lp.row_lower, -loose], "row_upper": [*lp.row_upper, sign * case.optimum - 1]}
        too_good = replace(lp, matrix=sparse.vstack([lp.matrix, sign * lp.cost[None]]), **bounds)
        assert checked(too_good, Solution("infeasible")).verified
        assert not checked(lp, Solution("infeasible")).verified
