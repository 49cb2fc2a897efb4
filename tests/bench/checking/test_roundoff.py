"""Round-off in the bounds changes no verdict: right answers pass, and wrong ones fail."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import bench
from bench import Solution, solve, verify
from bench.checking.claims import checked
from bench.checking.reference import find_reference
from bench.checking.residuals import residuals_of
from bench.lpfiles.reading import read_program
from formulations import LinearProgram, build_pldr
from instances import StudyInstance
from instances.errors import InputWarning
from tests.helpers import generators
from tests.planted import Planted, in_other_units, planted

INF = np.inf
CASES = Path(__file__).with_name("roundoff")
ROUNDOFF = 0.1 + 0.2 - 0.3
roundoffs = st.sampled_from([ROUNDOFF, -ROUNDOFF, 5e-324, -1e-30])


def with_zeros_as(lp, roundoff, sides=("row_lower", "row_upper", "column_lower", "column_upper")):
    return replace(lp, **{side: np.where(getattr(lp, side) == 0, roundoff, getattr(lp, side)) for side in sides})


def with_balances(case):
    """The same LP with a column for each row's activity, tied to it by an equation with the right-hand side 0."""
    lp, zeros = case.lp, np.zeros(case.lp.size.rows)
    balanced = LinearProgram(
        np.append(lp.cost, zeros),
        sparse.hstack([lp.matrix, -sparse.eye_array(len(zeros))]),
        zeros,
        zeros,
        np.append(lp.column_lower, lp.row_lower),
        np.append(lp.column_upper, lp.row_upper),
        sense=lp.sense,
    )
    return Planted(balanced, np.append(case.primal, lp.matrix @ case.primal), case.dual)


def connected(rng):
    """A planted LP in which every row and column is linked to all others."""
    while True:
        case = planted(rng)
        links = abs(case.lp.matrix).T @ abs(case.lp.matrix)
        if sparse.csgraph.connected_components(links)[0] == 1 and abs(case.lp.matrix).sum(axis=1).all():
            return with_balances(case)


@pytest.mark.parametrize("solver", ["highs", "highs:ipx", "gurobi"])
@pytest.mark.parametrize(("name", "optimum"), [("tiny_rhs", 380), ("tiny_lower", 4.8112)])
def test_right_answers_to_files_with_roundoff_verify(name, optimum, solver):
    with (CASES / f"{name}.lp").open("rb") as file:
        lp = read_program(file, "lp").lp
    answer = solve(lp, solver)
    assert answer.verified and answer.objective == pytest.approx(optimum, rel=1e-9)
    assert find_reference(lp).objective == pytest.approx(optimum, rel=1e-12)


@settings(max_examples=100)
@given(generators, roundoffs, st.sampled_from([0, 1e-10, 1e-4, 1e-1]))
def test_an_answer_gets_the_verdict_that_it_has_without_the_roundoff_in_any_units(rng, roundoff, error):
    case = connected(rng)
    case = case._replace(primal=case.primal + error * rng.normal(size=len(case.primal)))
    expected = verify(*case).verified
    assert expected == (error < 1e-6)
    spoilt = case._replace(lp=with_zeros_as(case.lp, roundoff))
    assert verify(*spoilt).verified == expected
    # Large units make a small error pass the ceiling, so compare with the same units without round-off.
    seed = rng.integers(2**32)
    with_roundoff, without = (in_other_units(each, np.random.default_rng(seed), decades=9) for each in (spoilt, case))
    assert verify(*with_roundoff).verified == verify(*without).verified
    assert verify(*without).verified == expected or error == 1e-10


@pytest.mark.parametrize("roundoff", [ROUNDOFF, -ROUNDOFF])
def test_a_solvers_answer_to_a_decision_rule_full_of_roundoff_verifies(roundoff):
    instance = StudyInstance(2)
    lp = build_pldr(instance.problem, instance.capacity, instance.demand, pieces=4)
    answer = solve(with_zeros_as(lp, roundoff))
    assert answer.verified and answer.objective == pytest.approx(solve(lp).objective, rel=1e-9)


def test_roundoff_is_told_in_a_separate_part_that_stays_at_zero():
    lp = LinearProgram([2, 1], [[1, 0], [0, 1]], [3, -ROUNDOFF], [INF, -ROUNDOFF], [0, 0], [INF, 30])
    assert verify(lp, [3, 0], [2, 0]).verified
    assert not verify(lp, [3, 0.001], [2, 1]).verified


def test_an_lp_that_only_its_roundoff_makes_infeasible_keeps_its_optimum_or_its_ray():
    # x + y ≤ 0 with x ≥ round-off, beside y + z ≥ 2.
    lp = LinearProgram([1, 1, 3], [[1, 1, 0], [0, 1, 1]], [-INF, 2], [0, INF], [ROUNDOFF, 0, 0], [INF] * 3)
    assert solve(lp).verified
    assert find_reference(lp).objective == pytest.approx(6, rel=1e-12)
    assert find_reference(replace(lp, sense="max")).status == "unbounded"
    assert checked(replace(lp, sense="max"), Solution("unbounded")).verified


NOT_ROUNDOFF = {
    "a bound beside a loose one that the point has gone to": (
        LinearProgram([1, 0, 1], [[1, 0, 0], [1, 1, 1]], [1, 0], [INF] * 2, [0, 0, 1], [INF, 1e18, INF]),
        [0, 1e18, 1],
        [0, 0],
    ),
    "all the data, beside a point that is far out": (
        LinearProgram([1, 1], [[1, 1]], [2], [5], [1, 1], [1e30, 1e30]),
        [1e18, 1],
        [1],
    ),
    "a millisecond between Unix times": (
        LinearProgram([0, 1], [[-1, 1]], [1e-3], [INF], [1.7e9, 1.7e9], [INF] * 2),
        [1.7e9 + 600, 1.7e9],
        [0],
    ),
    "a loose bound that the point has gone to, with no costs": (
        LinearProgram([0, 0], [[1, -1], [1, -1]], [5, -INF], [INF, 3], [0, 0], [1e15] * 2),
        [1e15, 1e15],
        [0, 0],
    ),
    "a separate part whose costs only break ties": (
        LinearProgram([1e3, 1e-6, 1e-6], [[0, 1, 1]], [50], [INF], [1e6, 0, 0], [INF, 10, 10]),
        [1e6, 0, 0],
        [0],
    ),
    "an LP that is small all over": (LinearProgram([1], [[1]], [ROUNDOFF], [INF], [0], [INF]), [0], [0]),
    # Sized by their round-off, x and y could move too little for their reduced cost to be worth anything.
    "a gain on columns whose own bounds are round-off": (
        LinearProgram([-1, 0, 1], [[1, -1, 0], [0, 1, -1]], [0, -INF], [0, 0], [1e-300, 1e-300, 5], [INF, INF, 5]),
        [1e-300, 1e-300, 5],
        [-1, 0],
    ),
}


@pytest.mark.parametrize("case", NOT_ROUNDOFF.values(), ids=list(NOT_ROUNDOFF))
def test_the_rule_for_roundoff_excuses_no_wrong_answer(case):
    lp, primal, dual = case
    case = Planted(lp, np.array(primal, float), np.array(dual, float))
    assert not verify(*case).verified
    for seed in range(5):
        assert not verify(*in_other_units(case, np.random.default_rng(seed), decades=7)).verified


ISOLATED = "min\n cost: 2 x\nst\n need: x >= 3\n idle: - y = {}\nend\n"


def test_a_part_linked_to_nothing_is_strict_in_the_check_because_other_units_make_its_roundoff_large():
    lp = LinearProgram([2, 0], [[1, 0], [0, -1]], [3, ROUNDOFF], [INF, ROUNDOFF], [0, 0], [INF] * 2)
    in_large_units = replace(lp, row_lower=[3, 1], row_upper=[INF, 1])  # the row and y, both times 2⁵⁴
    assert [residuals_of(each, [3, 0], [2, 0]).primal_residual for each in (lp, in_large_units)] == [1, 1]


def test_the_public_functions_settle_such_a_part_as_the_file_reader_does():
    lp = LinearProgram([2, 0], [[1, 0], [0, -1]], [3, ROUNDOFF], [INF, ROUNDOFF], [0, 0], [INF] * 2)
    for check in (lambda: verify(lp, [3, 0], [2, 0]), lambda: solve(lp)):
        with pytest.warns(InputWarning, match=r"5.6e-17 on row \[1\]"):
            assert check().verified


@pytest.mark.filterwarnings("ignore:.*tiny bound")
def test_right_answers_pass_with_round_off_in_every_bound_of_zero():
    cases = [planted(np.random.default_rng(seed)) for seed in range(100)]
    assert all(solve(with_zeros_as(case.lp, roundoff)).verified for case in cases for roundoff in (ROUNDOFF, -ROUNDOFF))


def test_a_files_own_units_settle_such_a_part_with_a_warning(tmp_path):
    for name, side in {"roundoff": ROUNDOFF, "real": 1e-9}.items():
        (tmp_path / f"{name}.lp").write_text(ISOLATED.format(side))
    rows = bench.run(
        bench.Sweep(mps=[tmp_path / "roundoff.lp", tmp_path / "real.lp"]), tmp_path / "out", jobs=1, quiet=True
    )
    assert rows["verified"].tolist() == [True, False]
    assert rows["certified_status"].tolist() == ["optimal", "infeasible"]
    assert "5.6e-17 on row 'idle'" in rows["warning"][0] and rows["warning"].isna()[1]
    assert rows["message"][1] == "row 'idle' is violated by 1e-09, 1.0e+00 of its size"


@pytest.mark.parametrize(
    "text",
    [
        f"min\n 2 x\nst\n x - y >= 3\n y >= {ROUNDOFF}\nend\n",  # it is linked to a cost and another bound
        f"min\n 2 x\nst\n x >= 3e-15\n y >= {ROUNDOFF}\nend\n",  # the whole file is small
    ],
)
def test_other_tiny_bounds_are_read_as_written(text):
    read = read_program(io.BytesIO(text.encode()), "lp")
    assert read.lp.row_lower[1] == ROUNDOFF and not read.warnings


@pytest.mark.parametrize("text", ["min\n 2 x + y\nst\n x >= 3\n", "min\n 2 z\nst\n x - y >= 3\n"])
def test_roundoff_that_is_linked_to_a_cost_or_a_bound_alone_is_read_as_zero(text):
    read = read_program(io.BytesIO(f"{text} y >= {ROUNDOFF}\nend\n".encode()), "lp")
    assert read.lp.row_lower.tolist() == [3, 0] and "read as 0" in read.warnings[0]


@pytest.mark.parametrize("gain", [0, -1])
def test_a_separate_part_with_tiny_costs_is_still_found_infeasible(gain):
    lp = LinearProgram([1e3, 1e-6, 1e-6, gain], [[0, 1, 1, 0]], [50], [INF], [1e6, 0, 0, 0], [INF, 10, 10, INF])
    assert find_reference(lp).status == "infeasible" and checked(lp, Solution("infeasible")).verified
