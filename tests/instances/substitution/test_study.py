from collections import Counter

import numpy as np
import pytest
from scipy import integrate, stats

from formulations.substitution.greedy import greedy_prices
from instances import InputError, StudyInstance, SubstitutionProblem, study_instances
from instances.substitution.study import STUDY_DESIGN


def test_the_design_has_405_differently_named_instances_for_each_size():
    assert len({instance.name for instance in study_instances([3, 10])}) == 810
    assert StudyInstance(10, 0.3, -0.5, 5, 0.2, 0.1).name == "N10_eta0.3_h-0.5_p5_cvd0.2_cvk0.1"


def test_costs_match_a_hand_calculation():
    problem = StudyInstance(3, eta=0.5, h_ratio=-0.5, p_ratio=2).problem
    assert problem.order_cost.tolist() == problem.receipt_cost.tolist() == [1, 0.75, 0.5]
    assert problem.holding_cost.tolist() == [-1, -0.75, -0.5]
    assert problem.shortage_cost.tolist() == [4, 3, 2]
    assert problem.substitution_cost.tolist() == [[0, 0.25, 0.5], [np.inf, 0, 0.25], [np.inf, np.inf, 0]]


@pytest.mark.parametrize(("size", "expected"), [(5, 18), (10, 45), (20, 99)])
def test_the_greedy_rule_applies_to_the_whole_design_and_some_arcs_lose_money(size, expected):
    prices = [greedy_prices(instance.problem) for instance in study_instances([size])]
    assert sum(a[0] > b[-1] + 1e-9 for a, b in prices) == expected


def test_a_limit_spreads_evenly_and_grows_by_adding_points():
    points = STUDY_DESIGN.points(limit=15)
    for factor, levels in STUDY_DESIGN.factors.items():
        assert Counter(point[factor] for point in points) == dict.fromkeys(levels, 15 // len(levels))
    assert all(point in STUDY_DESIGN.points(limit=30) for point in points)


def test_filters_combine():
    instances = study_instances([3], {"eta": "0.30", "p_ratio": [2, "10"]})
    assert len(instances) == 54
    assert {(instance.eta, instance.p_ratio) for instance in instances} == {(0.3, 2), (0.3, 10)}


def test_samples_depend_on_the_seed_and_the_instance_alone():
    capacity, demand = StudyInstance(3).sample(10, 20, seed=1)
    again = StudyInstance(3, p_ratio=5).sample(30, 20, seed=1)
    assert np.array_equal(capacity, again[0][:10])
    assert np.array_equal(demand, again[1])
    for other in (StudyInstance(3).sample(10, 20, seed=2), StudyInstance(3, eta=0.1).sample(10, 20, seed=1)):
        assert not np.isin(capacity, other[0]).any()


@pytest.mark.parametrize("cv", [0.1, 0.3])
def test_distributions_agree_with_scipy(cv):
    instance, rng = StudyInstance(2, cv_d=cv, cv_k=cv), np.random.default_rng(0)
    demand = stats.truncnorm(-0.5 / cv, 0.5 / cv, 100, 100 * cv)
    part = stats.truncnorm(-0.5 / cv, 0.5 / cv, 50, 50 * cv)
    assert stats.kstest(instance.demand.sample(rng, 5000, 2).ravel(), demand.cdf).pvalue > 0.001
    capacity = instance.capacity.sample(rng, 20_000, 2)
    assert stats.ks_2samp(capacity[:, 0], part.rvs((2, 20_000), rng).sum(axis=0)).pvalue > 0.001
    assert np.corrcoef(capacity.T)[0, 1] == pytest.approx(0.5, abs=0.03)

    grid = np.linspace(25, 75, 2001)
    mass = part.pdf(grid) * np.r_[0.5, np.ones(1999), 0.5] * 0.025
    for level in (50.0, 85.0, 100.0, 130.0):
        exact = integrate.quad(demand.sf, level, 150)[0]
        assert instance.demand.expected_excess(np.array(level)) == pytest.approx(exact, abs=1e-9)
        convolved = np.convolve(mass, mass) @ np.maximum(np.linspace(50, 150, 4001) - level, 0)
        assert instance.capacity.expected_excess(np.array(level)) == pytest.approx(convolved, abs=2e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"order_cost": [1, -1]}, "order_cost must be at least 0"),
        ({"holding_cost": [1, 2, 3]}, "holding_cost must have 2"),
        ({"shortage_cost": [1, np.nan]}, "shortage_cost has a missing"),
        ({"on_hand": ["a", "b"]}, "on_hand must hold only numbers"),
        ({"substitution_cost": np.zeros((2, 2))}, "not both"),
        ({"names": ["A", "A"]}, "different names"),
    ],
)
def test_a_bad_problem_is_named(change, words):
    costs = {"order_cost": [1, 1], "receipt_cost": 1, "holding_cost": 0, "shortage_cost": 5, "downgrade_cost": 0}
    with pytest.raises(InputError, match=words):
        SubstitutionProblem(**costs | change)
