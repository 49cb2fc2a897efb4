"""A plan, its bound and its notes do not depend on units, on idle stock, or on a huge shortage cost."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from bench import plan
from tests.helpers import factors

COLUMNS = ["order_cost", "receipt_cost", "holding_cost", "shortage_cost", "downgrade_cost", "on_hand"]
CAPACITY, DEMAND = list(itertools.product([30.1, 40.3], [7.7, 25.3])), [[8.1, 9.3], [14.7, 20.9], [11.3, 3.1]]
both_routes = pytest.mark.parametrize("route", ["structured", "direct"])


def tables(products, capacity, demand):
    names = list("ABC"[: len(products)])
    return pd.DataFrame(products, names, COLUMNS), *(pd.DataFrame(rows, columns=names) for rows in (capacity, demand))


@both_routes
def test_products_of_very_different_sizes(route):
    folder = Path(__file__).parent / "cases" / "mixed_scales"
    result = plan(*(folder / f"{role}.csv" for role in ("products", "capacity", "demand")), route=route)
    assert (result.expected_cost, result.lower_bound) == pytest.approx((1_409_473.77, 1_409_473.77), abs=0.01)
    assert not result.notes


@both_routes
@settings(max_examples=10)
@given(money=factors, quantity=factors, idle=st.sampled_from([0, 1e3, 1e9]))
def test_a_real_gap_is_reported_in_any_units_and_beside_any_idle_stock(route, money, quantity, idle):
    assume(idle * quantity <= 1e15)  # the most that a sheet may hold
    # A and B never fail together, so the bound is 15 and the best order costs 17.5. Nobody wants C.
    products = np.array([[0, 2, 1, 9, 0, 0], [0, 1, 1, 9, 0, 0], [0, 1, 1, 9, 0, idle]]) * ([money] * 5 + [quantity])
    capacity, demand = np.array([[5, 10, 1], [10, 0, 1]] * 3) * quantity, np.array([[0, 10, 0]]) * quantity
    result = plan(*tables(products, capacity, demand), route=route)
    figures = np.array([result.lower_bound, result.expected_cost]) / (money * quantity) - idle
    assert figures == pytest.approx([15, 17.5], abs=1e-4)
    assert len(result.notes) == 1 and "A gap remains" in result.notes[0]


@both_routes
@pytest.mark.parametrize("money", [1e-9, 1, 1e9])
def test_an_optimum_of_zero_leaves_no_gap(route, money):
    products = np.array([[0, 0, 0, 10.1, 0, 0], [0, 0, 0, 8.3, 0, 0]]) * money
    result = plan(*tables(products, CAPACITY, DEMAND), route=route)
    assert (result.lower_bound / money, result.expected_cost / money) == pytest.approx((0, 0), abs=1e-9)
    assert not result.notes


@both_routes
@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_a_huge_shortage_cost_that_is_never_paid_changes_nothing(route, penalty):
    def planned(shortage_cost):
        products = [[1.1, 2, 0.5, shortage_cost, 1, 0], [1, 1.3, 0.5, 8, 0, 0]]
        return plan(*tables(products, CAPACITY, DEMAND), route=route)

    ordinary, result = planned(100), planned(penalty)
    assert result.order_up_to == pytest.approx(ordinary.order_up_to, abs=1e-3)
    assert result.lower_bound <= ordinary.expected_cost + 1e-7
    assert ["exact only to" in note for note in result.notes] == ([True] if penalty > 1e9 else [])


@pytest.mark.parametrize("seed", range(8))
def test_both_routes_close_the_gap_across_seven_powers_of_ten(seed):
    rng = np.random.default_rng(seed)
    powers = np.array([0, rng.uniform(0, 7), 7])
    money, quantity = 10 ** (4 - powers), 10 ** (powers - 1)
    low, high = [0.5, 8, -3, 20, 0], [2, 8, 2, 50, 1e-7 if seed % 2 else 1]
    products = np.column_stack([money[:, None] * rng.uniform(low, high, (3, 5)), quantity * rng.uniform(0, 3, 3)])
    capacity = list(itertools.product(*(rng.uniform(6, 14, (3, 2)) * quantity[:, None])))  # independent, so no gap
    data = tables(products, capacity, rng.uniform(5, 15, (12, 3)) * quantity)
    structured, direct = plan(*data), plan(*data, route="direct")
    figures = [structured.lower_bound, direct.lower_bound, direct.expected_cost]
    assert figures == pytest.approx([structured.expected_cost] * 3, rel=1e-6)
    assert not any("gap" in note for note in structured.notes + direct.notes)
