"""`solve_truncated` gives the same answer and verdict in any units, with any constant, and from any origin."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import solve_truncated
from formulations import LinearProgram
from instances import InputError
from tests.helpers import factors, generators

CORNERS, POSITIVE = np.array([[0, 1], [0, 3], [2, 1], [2, 3]]), [0.4, 0.2, 0.1, 0.3]
UNIX_TIME = 1.7e9
constants, origins = st.sampled_from([0, -1e6, 1e9]), st.sampled_from([0, UNIX_TIME])


def quadratic(hessian, linear, *, money=1.0, constant=0.0, origin=0.0):
    def f(v):
        slope = np.dot(hessian, v - origin)
        return money * ((v - origin) @ (slope / 2 + linear) + constant), money * (slope + linear)

    return f


@pytest.mark.parametrize(
    ("cross", "linear", "bound", "cost"),
    [(2, [-8, -2], -29 / 9, -29 / 9), (-2, [-8, -2], -4.9, -4.82), (2, [0, 0], 0, 0)],
    ids=["example-4.1", "example-4.2", "optimum-0"],
)
@settings(max_examples=8)
@given(money=factors, constant=constants, origin=origins)
def test_a_function_in_other_units(cross, linear, bound, cost, money, constant, origin):
    f = quadratic([[4, cross], [cross, 4]], linear, money=money, constant=constant, origin=origin)
    result = solve_truncated(f, CORNERS + origin, POSITIVE)
    assert bound - 1e-4 <= result.lower_bound / money - constant <= bound + 1e-12
    assert result.cost / money - constant == pytest.approx(cost, abs=1e-4)
    assert (result.attained, len(result.notes)) == ((True, 0) if bound == cost else (False, 2))


@settings(max_examples=10)
@given(generators, factors, st.sampled_from([0, 0.5, 1]))
def test_an_optimum_at_a_simple_decision_is_attained(rng, money, position):
    root, centre = rng.normal(size=(3, 3)), np.full(3, 2.0 * position)
    f = quadratic(root @ root.T + np.eye(3), np.zeros(3), money=money, origin=centre)
    support = np.array(list(itertools.product([0, 2], repeat=3))) if position == 0 else np.array([[2, 2, 2]])
    result = solve_truncated(f, support)
    assert result.attained and result.lower_bound <= 0 <= result.cost <= 1e-6 * money


@settings(max_examples=8)
@given(factors, constants, origins)
def test_a_function_that_is_not_convex_is_refused_in_any_units(money, constant, origin):
    f = quadratic([[-2, 0], [0, 2]], [0, 0], money=money, constant=constant, origin=origin)
    with pytest.raises(InputError, match="not convex"):
        solve_truncated(f, CORNERS + origin, lower=origin - 9)


def test_a_constant_that_swamps_the_costs_proves_nothing():
    result = solve_truncated(quadratic([[4, -2], [-2, 4]], [-8, -2], constant=1e15), CORNERS, POSITIVE)
    assert not result.attained and any("rounding hides" in note for note in result.notes)


@pytest.mark.parametrize("unlimited", [1e3, 1e9, 1e12])
def test_a_support_that_dwarfs_the_decision_gives_no_false_verdict(unlimited):
    result = solve_truncated(quadratic([[2]], [0], origin=100), [0, unlimited], lower=0)
    assert result.lower_bound <= 5000
    assert result.attained or unlimited > 1e9
    assert not result.attained or result.cost == pytest.approx(5000)


@pytest.mark.parametrize("support", [[0, 1e12], [0, 37.3, 1e12], [0, 1e13]])
@pytest.mark.parametrize("wanted", [100, 61.7])
@pytest.mark.parametrize("lower", [0, -np.inf])
def test_an_lp_needs_no_bounds_for_an_unlimited_outcome(support, wanted, lower):
    # A unit costs 1 and a missing one 4, so it is best to order what is wanted.
    recourse = LinearProgram([1, 4, 0.5], [[1, 1, -1]], [wanted], [wanted], [0] * 3, [np.inf] * 3)
    cost = 4 * wanted - 3 * np.minimum(support, wanted).mean()
    result = solve_truncated(recourse, support, lower=lower)
    assert (*result.decision, result.cost, result.lower_bound) == pytest.approx((wanted, cost, cost))
    assert result.attained


@pytest.mark.parametrize("unlimited", [1e3, 1e15])
def test_bounds_take_the_place_of_an_unlimited_outcome(unlimited):
    # A unit costs 1, and 100 are wanted at 4 for each that is missing. Half the time none arrive.
    recourse = LinearProgram([1, 4, 0.5], [[1, 1, -1]], [100], [100], [0] * 3, [np.inf] * 3)
    result = solve_truncated(recourse, [0, unlimited], lower=0, upper=500)
    assert (*result.decision, result.lower_bound, result.attained) == pytest.approx((100, 250, True))


@pytest.mark.parametrize(
    ("support", "probabilities", "bound", "cost"),
    [
        ([[30, 20], [30, 70], [90, 20], [90, 70]], [0.2, 0.1, 0.1, 0.6], 171, 171),
        ([[60, 70], [90, 40]], [0.2, 0.8], 128.4, 141),
    ],
    ids=["together", "apart"],
)
@settings(max_examples=12)
@given(money=factors, row=factors, columns=st.tuples(*[factors] * 4), constant=constants, sign=st.sampled_from([1, -1]))
def test_an_lp_in_other_units(support, probabilities, bound, cost, money, row, columns, constant, sign):
    # The bakery of docs/api.md. With a sign of −1 the second mill is mirrored, and so truncated from below.
    unit = np.array(columns) * [1, sign, 1, 1]
    lower, upper = np.where(unit > 0, 0, -np.inf), np.where(unit > 0, np.inf, 0)
    costs, matrix = money * np.array([1, 1.4, 4, 0.5]) / unit, row * np.array([[1, 1, 1, -1]]) / unit
    result = solve_truncated(
        LinearProgram(costs, matrix, [100 * row], [100 * row], lower, upper, constant * money),
        support * unit[:2],
        probabilities,
        decision_cost=money * np.array([0.2, 0.1]) / unit[:2],
        lower=lower[:2],
        upper=upper[:2],
        from_below=[1] if sign < 0 else [],
    )
    assert np.array([result.lower_bound, result.cost]) / money - constant == pytest.approx([bound, cost], abs=1e-3)
    assert result.attained == (bound == cost)


def test_an_lp_and_a_constraint_on_unix_times():
    # Finish by the 100th second: a second early costs 0.5, a second late 4. The constraint stops at the 90th.
    due = UNIX_TIME + 100
    recourse = LinearProgram([0, 0.5, 4], [[1, 1, -1]], [due], [due], [0, 0, 0], [np.inf] * 3)
    result = solve_truncated(recourse, UNIX_TIME + np.array([60, 120]), constraints=([1], UNIX_TIME + 90))
    assert (*result.decision - UNIX_TIME, result.cost, result.attained) == pytest.approx((90, 12.5, True))
