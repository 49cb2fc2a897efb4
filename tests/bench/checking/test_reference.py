from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from bench.checking import reference
from bench.checking.precise import Precise, residual
from bench.checking.reference import find_reference
from bench.solvers import highs_session
from bench.solvers.highs_session import HighsSession, Patience
from formulations import LinearProgram
from tests.helpers import generators
from tests.planted import ill_conditioned, in_other_units, planted

INF = np.inf
KINDS = {
    "awkward units": lambda rng: in_other_units(planted(rng), rng, decades=9),
    "larger, in awkward units": lambda rng: in_other_units(planted(rng, 40, 60), rng),
    "ill-conditioned": ill_conditioned,
    "ill-conditioned, in awkward units": lambda rng: in_other_units(ill_conditioned(rng), rng),
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_planted_optima_are_found_to_ten_digits_and_never_missed(kind):
    cases = [kind(np.random.default_rng(seed)) for seed in range(40)]
    answers = [(case, find_reference(case.lp)) for case in cases]
    found = [(case, answer) for case, answer in answers if answer.status != "inaccurate"]
    assert len(found) >= 0.95 * len(cases)
    for case, answer in found:
        assert answer.status == "optimal"
        assert abs(answer.objective - case.optimum) <= 1e-10 * answer.residuals.objective_scale


@pytest.mark.parametrize(
    ("lp", "optimum"),
    [
        # 0.1 + 0.2 is above 0.3 in binary.
        (LinearProgram([1, 1], [[1, 1]], [-INF], [0.3], [0.1, 0.2], [INF] * 2), 0.3),
        # The second row is three times the first, but not in binary.
        (LinearProgram([1, 1], [[0.1, 0.2], [0.3, 0.6]], [0.7, 2.1], [0.7, 2.1], [0, 0], [INF] * 2), 3.5),
        # The ray (1, 1, 1) costs 0.3 − 0.1 − 0.2, which is below 0 in binary.
        (LinearProgram([0.3, -0.1, -0.2], [[1, -1, 0], [1, 0, -1]], [1, 1], [INF] * 2, [0] * 3, [INF] * 3), 0.3),
    ],
    ids=["infeasible", "dependent rows", "unbounded"],
)
def test_the_rounding_of_decimal_data_is_not_held_against_an_lp(lp, optimum):
    assert find_reference(lp).objective == pytest.approx(optimum, rel=1e-12)


def test_sense_constant_and_an_lp_without_rows_or_costs():
    lp = LinearProgram([3, -5], np.empty((0, 2)), [], [], [0, 2], [4, 6], 1e8, "max")
    answer = find_reference(lp)
    assert (answer.objective, answer.residuals.objective_scale) == (1e8 + 2, 2)
    assert find_reference(replace(lp, cost=[0, 0])).objective == 1e8


def test_a_refinement_that_does_not_converge_certifies_nothing(monkeypatch):
    refine = reference.refine
    monkeypatch.setattr(reference, "refine", lambda *given: refine(*given)._replace(has_converged=False))
    answer = find_reference(planted(np.random.default_rng(0)).lp)
    assert (answer.status, answer.verified, answer.objective) == ("inaccurate", False, None)


@given(generators)
def test_precise_residuals_equal_those_of_exact_fractions(rng):
    matrix = rng.normal(size=(4, 30)) * 10.0 ** rng.integers(-8, 9, (4, 30))
    vector = Precise.of(rng.normal(size=30)).plus(1e-20 * rng.normal(size=30))
    targets, exact = matrix @ vector.high, np.vectorize(Fraction, otypes=[object])
    expected = exact(targets) - exact(matrix) @ (exact(vector.high) + exact(vector.low))
    errors = residual(targets, sparse.coo_array(matrix), vector) - expected.astype(float)
    assert (np.abs(errors) <= 1e-29 * np.abs(matrix) @ np.abs(vector.high)).all()


@pytest.mark.parametrize("loose", [1e9, 1e19, 1e30])
def test_loose_bounds_change_no_optimum_and_hide_no_infeasibility(loose):
    chain = LinearProgram([1, 0, 0], [[1, -1, 0], [0, 1, -1]], [0, 0], [INF] * 2, [0, 0, 1], [loose] * 3)
    assert find_reference(chain).objective == 1
    assert find_reference(replace(chain, column_upper=[0.5, loose, loose])).status == "infeasible"
    for seed in range(10):
        case = planted(np.random.default_rng(seed))
        lp = replace(case.lp, column_upper=np.minimum(case.lp.column_upper, loose))
        answer = find_reference(lp)
        assert answer.status == "inaccurate" or answer.objective == pytest.approx(case.optimum, rel=1e-10, abs=1e-10)


def test_a_short_schedule_in_unix_times_has_a_reference():
    steps = 200
    waits = sparse.eye_array(steps, steps + 1, k=1) - sparse.eye_array(steps, steps + 1)
    cost = np.r_[-1, np.zeros(steps - 1), 1]
    lp = LinearProgram(cost, waits, np.ones(steps), [INF] * steps, [1.7e9] * (steps + 1), [INF] * (steps + 1))
    assert find_reference(lp).objective == steps


def test_a_correction_that_runs_out_of_pivots_gives_way_to_a_gentle_one(monkeypatch):
    solve = HighsSession.solve
    limits = []

    def stalling(session, cost, *bounds):
        limits.append(session._highs.getOptionValue("simplex_iteration_limit")[1])
        return None if len(limits) == 2 else solve(session, cost, *bounds)

    monkeypatch.setattr(HighsSession, "solve", stalling)
    case = in_other_units(planted(np.random.default_rng(1), 40, 60), np.random.default_rng(1))
    assert find_reference(case.lp).objective == pytest.approx(case.optimum, rel=1e-10)
    assert limits[1] < 1200 < 10_000 < limits[0]


def test_all_attempts_share_a_multiple_of_the_first_solve(monkeypatch):
    patience = Patience()
    patience.note_solve(2.0)
    patience.note_solve(500.0)
    assert patience.seconds_left == pytest.approx(20, abs=5)

    monkeypatch.setattr(highs_session, "_LEAST_SECONDS", 0.0)
    monkeypatch.setattr(highs_session, "_MULTIPLE_OF_FIRST_SOLVE", 0)
    monkeypatch.setattr(reference, "_scale_if_trusted", lambda *_: None)
    answer = find_reference(planted(np.random.default_rng(0), 40, 60).lp)
    assert answer.status == "inaccurate" and "stalled" in answer.message
