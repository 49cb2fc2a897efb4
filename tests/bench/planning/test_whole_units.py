"""The order in whole units, against values worked by hand and brute force."""

import dataclasses
import functools
import io
import itertools
import json

import numpy as np
import pandas as pd
import pytest

from bench import plan
from bench.planning import evaluation, whole_units
from bench.planning.output import format_plan
from tests.helpers import general_problem, graded_problem, printed_recourse

COSTS = {"order_cost": 1, "receipt_cost": 1, "holding_cost": 1, "shortage_cost": 9, "downgrade_cost": 0}


def one_product(demand=(0, 6), capacity=(np.inf,), on_hand=0, cvar=0.5):
    products = pd.DataFrame(COSTS | {"on_hand": on_hand}, ["A"])
    return plan(products, pd.DataFrame({"A": capacity}), pd.DataFrame({"A": demand}), cvar=cvar)


def words(result):
    return " ".join(format_plan(result, "text").split())


def test_the_whole_order_is_not_the_nearest_where_that_costs_more():
    # The worse of 3y and 54 − 7y is least at 5.4. An order of 5 risks 19, and one of 6 costs 18 or 12.
    result = one_product()
    assert (result.order_up_to["A"], result.risk_cost) == pytest.approx((5.4, 16.2))
    assert result.whole_units == {"order_quantity": {"A": 6}, "expected_cost": 15, "risk_cost": pytest.approx(18)}


def test_every_format_has_the_whole_order_net_of_stock():
    result = one_product(on_hand=2)  # which saves buying 2 units at 2 each
    text = words(result)
    assert "Order Whole units Receipt" in text and "A 2.000 5.400 3.400 4 3.400" in text
    assert "adds 1.80 (14.75%) to the CVaR" in text and "This plan in whole units 11.00 14.00" in text
    assert json.loads(format_plan(result, "json"))["whole_units"]["order_quantity"] == {"A": 4}
    row = pd.read_csv(io.StringIO(format_plan(result, "csv"))).iloc[0]
    assert row.iloc[-3:].to_dict() == pytest.approx(
        {"whole_order_quantity": 4, "whole_expected_cost": 11, "whole_risk_cost": 14}
    )


@pytest.mark.parametrize(("cost", "said"), [(16.2001, "gives the same CVaR"), (16, "takes 0.20 (1.23%) off the CVaR")])
def test_whole_units_that_cost_no_more(cost, said):
    result = one_product()
    assert said in words(dataclasses.replace(result, whole_units=result.whole_units | {"risk_cost": cost}))


def test_an_order_that_is_whole_already_is_shown_once():
    result = one_product(cvar=None)
    assert result.whole_units == {"order_quantity": {"A": 6}, "expected_cost": 15, "risk_cost": 15}
    assert "whole" not in words(result).lower()


@pytest.mark.parametrize("data", [{"demand": (0.5, 6)}, {"capacity": (20.5,)}, {"on_hand": 0.5}])
def test_goods_that_are_not_counted_get_no_whole_order(data):
    result = one_product(**data)
    assert result.whole_units is None
    assert "whole" not in (words(result) + format_plan(result, "csv")).lower()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [graded_problem, general_problem])
def test_small_cases_match_brute_force(kind, seed):
    rng, names = np.random.default_rng(seed), ["A", "B"]
    problem = kind(rng, size=2, stock=2)
    capacity, demand = rng.integers(3, 6, (2, 2)), rng.integers(0, 6, (3, 2))
    products = pd.DataFrame({name: getattr(problem, name) for name in (*list(COSTS)[:4], "on_hand")}, names)
    products["receipt_cost"] = receipt_cost = np.maximum(problem.receipt_cost, -problem.holding_cost)

    @functools.cache
    def after_ordering(received, row):
        return receipt_cost @ received + printed_recourse(problem, problem.on_hand + received, demand[row])

    def mean_and_cvar(quantity):
        costs = [after_ordering(tuple(np.minimum(quantity, limit)), row) for limit in capacity for row in range(3)]
        return problem.order_cost @ quantity + np.array([np.mean(costs), np.sort(costs)[3:].mean()])

    histories = (pd.DataFrame(history, columns=names) for history in (capacity, demand))
    matrix = pd.DataFrame(problem.substitution_cost, names, names)
    whole = plan(products, *histories, substitution=matrix, cvar=0.5).whole_units
    own = mean_and_cvar(list(whole["order_quantity"].values()))
    assert [whole["expected_cost"], whole["risk_cost"]] == pytest.approx(own)
    assert own[1] == pytest.approx(min(mean_and_cvar(each)[1] for each in itertools.product(range(6), repeat=2)))


def test_the_search_keeps_to_its_budget(monkeypatch):
    rng, names = np.random.default_rng(0), list("ABCDEF")
    products, demand = pd.DataFrame(COSTS, names), pd.DataFrame(rng.poisson(9, (20, 6)), columns=names)
    costed, exact_costs = [], evaluation._exact_costs
    monkeypatch.setattr(evaluation, "_exact_costs", lambda *given: costed.append(1) or exact_costs(*given))

    def orders_costed(budget):
        costed.clear()
        monkeypatch.setattr(whole_units, "_SEARCH_WORK", budget * demand.size)
        plan(products, demand=demand, cvar=0.8)
        return len(costed)

    assert 0 < orders_costed(10) - orders_costed(0) <= 10
