import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from formulations.lanes import WIDTH
from formulations.substitution.greedy import GreedyRecourse, greedy_prices
from formulations.substitution.recourse import demand_values, recourse_for
from formulations.substitution.tiles import Tiled
from formulations.substitution.transport import TransportRecourse
from instances import StudyInstance, SubstitutionProblem
from tests.helpers import general_problem, generators, graded_problem, printed_recourse, tied_sample


def check_against_the_lp(problem, recourse, rng):
    stock, demand = problem.on_hand + tied_sample(rng, 2, problem.size), tied_sample(rng, 2, problem.size)
    expected = np.array([[problem.receipt_cost @ v + printed_recourse(problem, v, d) for d in demand] for v in stock])
    costs, slopes = recourse.costs_and_slopes(stock, demand)
    assert costs == pytest.approx(expected)
    no_limit = np.full(problem.size, 1e9)
    capacity = Tiled.of(stock - problem.on_hand)
    assert recourse.costs(no_limit, capacity, Tiled.of(demand)) == pytest.approx(expected.diagonal())

    flows, (products, classes) = recourse.flows(stock, demand), problem.arcs
    for v, d, flow, cost, slope in zip(
        stock, demand, flows, expected.diagonal(), slopes.diagonal(0, 0, 2).T, strict=True
    ):
        linear = problem.stock_cost @ v + problem.shortage_cost @ d
        assert flow.min() >= 0
        assert (np.bincount(products, flow, problem.size) <= v + 1e-9).all()
        assert (np.bincount(classes, flow, problem.size) <= d + 1e-9).all()
        assert linear + flow @ problem.net_flow_cost[problem.arcs] == pytest.approx(cost)
        # The slope is a subgradient exactly when it is an optimal dual.
        values = problem.stock_cost - slope
        assert values.min() >= -1e-12
        assert linear - values @ v - demand_values(problem, values) @ d == pytest.approx(cost)


@given(generators)
def test_the_greedy_rule_and_its_closed_form_equal_the_lp(rng):
    problem = graded_problem(rng)
    assert isinstance(recourse_for(problem), GreedyRecourse)
    check_against_the_lp(problem, recourse_for(problem), rng)


@given(generators)
def test_the_transportation_kernel_equals_the_lp(rng):
    problem = general_problem(rng)
    check_against_the_lp(problem, TransportRecourse(problem), rng)


@given(generators)
def test_the_two_kernels_agree_on_many_products_and_scenarios(rng):
    problem = graded_problem(rng, size=14)
    stock, demand = rng.uniform(0, 30, (2, 14)), rng.uniform(0, 30, (700, 14))
    fast, general = (
        kernel.costs_and_slopes(stock, demand) for kernel in (recourse_for(problem), TransportRecourse(problem))
    )
    np.testing.assert_allclose(fast[0], general[0], atol=1e-8)
    np.testing.assert_allclose(fast[1], general[1], atol=1e-8)


def test_a_losing_arc_is_skipped():
    problem = StudyInstance(5, eta=0.5, h_ratio=-0.5, p_ratio=2).problem
    stock, demand = np.array([[150.0, 100, 100, 100, 50]]), np.full((1, 5), 100.0)
    cost = recourse_for(problem).costs_and_slopes(stock, demand)[0].item()
    assert cost - problem.receipt_cost @ stock[0] == pytest.approx(25)  # always substituting costs 50


@pytest.mark.parametrize(
    "change",
    [
        {"shortage_cost": [1, 9, 1]},
        {"holding_cost": [9, 0, 0]},
        {"downgrade_cost": None, "substitution_cost": [[0, 1, 5], [np.inf, 0, 1], [np.inf, np.inf, 0]]},
        {"downgrade_cost": None, "substitution_cost": [[0, 1, 2], [1, 0, 1], [np.inf, np.inf, 0]]},
    ],
)
def test_the_greedy_rule_is_not_used_outside_its_assumptions(change):
    costs = {"order_cost": [1, 1, 1], "receipt_cost": 1, "holding_cost": 0, "shortage_cost": 5, "downgrade_cost": 1}
    assert greedy_prices(SubstitutionProblem(**costs)) is not None
    assert greedy_prices(SubstitutionProblem(**costs | change)) is None


@given(generators, st.sampled_from([graded_problem, general_problem]), st.sampled_from([1, 15, 16, 17, 50]))
def test_tiles_and_means_change_nothing_whatever_the_number_of_scenarios(rng, kind, count):
    problem = kind(rng)
    recourse, (capacity, demand) = recourse_for(problem), (tied_sample(rng, count, problem.size) for _ in range(2))
    stock = problem.on_hand + capacity
    costs, slopes = recourse.costs_and_slopes(stock, demand)
    assert costs == pytest.approx(TransportRecourse(problem).costs_and_slopes(stock, demand)[0])
    mean_costs, mean_slopes = recourse.mean_costs_and_slopes(stock, demand)
    assert mean_costs == pytest.approx(costs.mean(axis=1)) and mean_slopes == pytest.approx(slopes.mean(axis=2))
    batches = zip(Tiled.of(capacity).batches(WIDTH), Tiled.of(demand).batches(WIDTH), strict=True)
    paired = np.concatenate([recourse.costs(stock.max(axis=0), *batch) for batch in batches])
    assert paired == pytest.approx(costs.diagonal())
