"""Distributions as users have them, against closed forms, brute force and the whole LP."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy import stats

from bench import simulate, solve
from bench.models.substitution.decision_rules import solve_decision_rule
from bench.solvers.engine import Engine
from formulations import build_mclp, build_pldr
from formulations.substitution.newsvendor import build_newsvendor
from instances import InputError, StudyInstance, SubstitutionInstance, SubstitutionProblem, TruncatedNormal
from instances.substitution.given import Uncertainty, exact_content
from tests.helpers import generators

ONE = SubstitutionProblem(order_cost=[1], receipt_cost=0, holding_cost=0, shortage_cost=4, downgrade_cost=0)
TWO = StudyInstance(2).problem


def adapted(given, problem=ONE):
    return Uncertainty.of(problem, given, given).demand


LEVELS = np.array([0, 3.5, 60, 100, 131.7, 900])
Z = (np.log(110) - np.log(np.maximum(LEVELS, 1e-300))) / 0.2
EXCESSES = {
    "exponential": (stats.expon(scale=50), 50 * np.exp(-LEVELS / 50)),
    "uniform": (stats.uniform(50, 100), [100, 96.5, 90**2 / 200, 12.5, 18.3**2 / 200, 0]),
    "lognormal": (
        stats.lognorm(0.2, scale=110),
        110 * np.exp(0.02) * stats.norm.cdf(Z + 0.2) - LEVELS * stats.norm.cdf(Z),
    ),
    "geometric": (stats.geom(0.5), [2, 0.5**3 * 1.5, 0, 0, 0, 0]),
    "table": (stats.rv_discrete(values=([50.5, 120], [0.25, 0.75])), [102.625, 99.125, 45, 15, 0, 0]),
    "certain": (100, [100, 96.5, 40, 0, 0, 0]),
}


@pytest.mark.parametrize(("law", "expected"), EXCESSES.values(), ids=list(EXCESSES))
def test_the_expected_excess_is_the_closed_form(law, expected):
    assert adapted(law).expected_excess(LEVELS) == pytest.approx(expected, abs=1e-7)


def test_only_an_unbounded_support_is_cut_and_nothing_is_negative():
    bounded, normal, wide = adapted(stats.uniform(50, 100)), adapted(stats.norm(100, 10)), adapted(stats.norm(10, 10))
    assert (bounded.low, bounded.high) == (50, 150)
    assert (normal.low, normal.high) == pytest.approx((100 - 30.902323, 100 + 30.902323))
    assert wide.low == wide.sample(np.random.default_rng(0), 100, 1).min() == 0
    assert normal.sample(np.random.default_rng(0), 10**4, 1).max() > normal.high


def test_scipys_truncated_normal_gives_the_rule_of_ours():
    ours, scipys = TruncatedNormal(100, 0.2, 50, 150), stats.truncnorm(-2.5, 2.5, 100, 20)
    optima = [solve(build_pldr(TWO, each, each, 6)).objective for each in (ours, scipys, [scipys, ours])]
    assert optima == pytest.approx([optima[0]] * 3, rel=1e-10)


def test_a_simulation_meets_the_cost_worked_out_by_hand():
    # 60 + 4 E(D − min(60, K))⁺, and min(60, K) is 40 or 60.
    cost, error = simulate(ONE, [60], [40, 80], stats.expon(scale=50), scenarios=200_000)
    assert cost == pytest.approx(60 + 100 * (np.exp(-0.8) + np.exp(-1.2)), abs=4 * error)


def test_paired_rows_happen_together_and_others_are_crossed():
    rows = np.array([[10.0], [90.0]])
    assert simulate(ONE, [100], rows, rows, scenarios=1000, paired=True) == (100, 0)
    cost, error = simulate(ONE, [100], rows, rows, scenarios=100_000)
    assert cost == pytest.approx(100 + 4 * 80 / 4, abs=4 * error)


def test_each_product_follows_its_own_distribution_by_any_sampling():
    laws = [stats.norm(100, 5), stats.poisson(7)]
    for demand in (laws, stats.norm([100, 7], scale=[5, 0.1])):
        instance = SubstitutionInstance(TWO, capacity=[200, stats.uniform(0, 10)], demand=demand)
        for sampling, slack in {"random": 1, "lhs": 0.02, "sobol": 0.02}.items():
            capacities, demands = instance.sample(256, 256, sampling=sampling)
            assert [*capacities.mean(axis=0), *demands.mean(axis=0)] == pytest.approx([200, 5, 100, 7], abs=slack)
            assert abs(np.corrcoef(demands.T)[0, 1]) < 0.2


def test_few_observations_are_taken_whole_and_a_frame_goes_by_name():
    named = SubstitutionProblem(
        order_cost=[2, 1], receipt_cost=0, holding_cost=0, shortage_cost=5, downgrade_cost=0, names=["high", "low"]
    )
    frame = pd.DataFrame({"low": [1, 2, 3], "high": [10, 20, 30], "week": ["a", "b", "c"]})
    capacities, demands = SubstitutionInstance(named, frame, frame).sample(100, 2)
    assert capacities.tolist() == [[10, 1], [20, 2], [30, 3]]
    assert len(demands) == 2 and (demands[:, 0] == 10 * demands[:, 1]).all()
    # An order and certain quantities go by name too: 2 · 20 + 2 to order, and nothing is short.
    assert simulate(named, frame[["low", "high"]].mean(), [50, 50], {"low": 2, "high": 20}, scenarios=9) == (42, 0)


def some_law(rng):
    scale = rng.uniform(20, 200)
    laws = [stats.lognorm(0.2, scale=scale), stats.uniform(0, scale), stats.poisson(scale), scale]
    return [*laws, scale * rng.uniform(0.7, 1.3, 5)][rng.integers(5)]


@settings(max_examples=25)
@given(generators)
def test_the_structured_route_is_exact_for_unlike_marginals(rng):
    base = StudyInstance(3, h_ratio=rng.choice([-0.5, 0.5])).problem
    costs = {name: getattr(base, name) for name in ("order_cost", "receipt_cost", "holding_cost", "shortage_cost")}
    arcs = base.substitution_cost if rng.random() < 0.7 else rng.uniform(0, 3, (3, 3))
    problem = SubstitutionProblem(**costs, substitution_cost=arcs, on_hand=rng.choice([0, 30], 3))
    capacity, demand = ([stats.gamma(20, scale=5), some_law(rng), some_law(rng)] for _ in range(2))
    laws = Uncertainty.of(problem, capacity, demand)
    structured = solve_decision_rule(problem, laws.capacity, laws.demand, 3, Engine())
    whole = solve(build_pldr(problem, capacity, demand, 3))
    assert structured.verified and whole.verified and structured.objective == pytest.approx(whole.objective, rel=1e-7)


def test_on_observations_the_rule_bounds_the_cost_of_its_order():
    capacity, demand = np.random.default_rng(0).uniform([[[60, 20]], [[70, 30]]], [[[130, 90]], [[110, 50]]], (2, 6, 2))
    rule, optimum = solve(build_pldr(TWO, capacity, demand, 8)), solve(build_mclp(TWO, capacity, demand))
    cost, error = simulate(TWO, rule.order, capacity, demand, scenarios=50_000)
    assert optimum.objective - 4 * error < cost < rule.objective + 4 * error


def test_the_newsvendor_orders_each_products_own_fractile():
    laws = Uncertainty.of(TWO, 1e6, [stats.uniform(0, 100), stats.uniform(1000, 100)])
    # Each unit costs a fifth of a shortage, half of it on receipt, which is certain.
    assert solve(build_newsvendor(TWO, laws.capacity, laws.demand)).order == pytest.approx([80, 1080], abs=0.3)


def test_distributions_that_differ_at_all_have_another_content():
    histograms = [stats.rv_histogram(([1, weight], [0, 1, 2]), density=False) for weight in (1, 1.001)]
    laws = [stats.norm(100, 10), stats.norm(100, 10.0001), stats.poisson(5), [5.0, 6], [5.0, 6, 6], *histograms]
    for first, second in itertools.product(laws, repeat=2):
        assert (exact_content(adapted(first)) == exact_content(adapted(second))) == (first is second)


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ([stats.norm(9, 1)] * 3, "3 distribution.* for 2 product"),
        (stats.norm, "needs its parameters"),
        (stats.norm(9, -1), "does not allow"),
        (stats.norm(-5, 1), "negative"),
        (stats.multivariate_normal([9, 9]), "array of its draws"),
        ([90, 100, 110], "row for each observation"),
        ("gamma", "row for each observation"),
        ([[1, 2, 3]], "3 column.* for 2 product"),
        ([[1, np.nan]], "missing"),
        ([[1, -2]], "at least 0"),
    ],
)
def test_a_mistake_is_named(demand, words):
    with pytest.raises(InputError, match=f"demand.*{words}"):
        SubstitutionInstance(TWO, 100, demand)


def test_pairing_needs_rows_that_match():
    with pytest.raises(InputError, match="needs arrays"):
        SubstitutionInstance(ONE, [1, 2], stats.norm(9, 1), paired=True)
    with pytest.raises(InputError, match="2 rows and demand 3"):
        SubstitutionInstance(ONE, [1, 2], [1, 2, 3], paired=True)
