"""What the structured routes prove does not depend on units, or on a cost that no order can change."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import solve
from bench.models.substitution.cutting_planes import prove_optimum
from bench.models.substitution.decision_rules import solve_decision_rule
from bench.solvers.engine import Engine
from formulations import build_mclp, build_pldr
from formulations.substitution.decomposition import Decomposition
from instances import RiskMeasure, SubstitutionProblem
from instances.risk import MEAN
from instances.substitution.distributions import TruncatedNormal
from tests.helpers import changed, factors, general_problem, generators, graded_problem, reference_case, tied_sample

problem_kinds = st.sampled_from([graded_problem, general_problem])


@settings(max_examples=40)
@given(generators, problem_kinds, factors, factors, st.sampled_from([None, 0.8]))
def test_cutting_planes_prove_the_same_optimum_in_any_units(rng, kind, money, quantity, level):
    problem, risk, unit = kind(rng), RiskMeasure.parse(level), money * quantity
    capacity, demand = (tied_sample(rng, int(rng.integers(1, 9)), problem.size) for _ in range(2))
    optimum = solve(build_mclp(problem, capacity, demand, risk)).objective
    scaled = changed(problem, money=money, quantity=quantity)
    proof = prove_optimum(Decomposition(scaled, capacity * quantity, demand * quantity, risk), Engine())
    assert proof.answer().status == "optimal"
    assert proof.objective / unit == pytest.approx(optimum, rel=1e-7, abs=1e-9)
    assert proof.bound.value / unit <= optimum + 1e-9


@settings(max_examples=25)
@given(generators, problem_kinds, factors, factors)
def test_the_decision_rule_proves_the_same_optimum_in_any_units(rng, kind, money, quantity):
    def distributions(unit):
        return TruncatedNormal(90 * unit, 0.4, 0, 150 * unit), TruncatedNormal(80 * unit, 0.3, 20 * unit, 170 * unit)

    problem = kind(rng, size=int(rng.integers(1, 4)))
    optimum = solve(build_pldr(problem, *distributions(1), 3)).objective
    scaled = changed(problem, money=money, quantity=quantity)
    answer = solve_decision_rule(scaled, *distributions(quantity), 3, Engine())
    assert answer.status == "optimal"
    assert answer.objective / (money * quantity) == pytest.approx(optimum, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("money", [1e-9, 1, 1e9])
def test_a_gap_is_seen_in_any_units(money):
    problem, capacity, demand = reference_case()
    proof = prove_optimum(Decomposition(changed(problem, money=money), capacity, demand, MEAN), Engine())
    assert proof.answer().residuals.objective_scale == pytest.approx(1081.687083 * money, rel=1e-6, abs=0)
    assert replace(proof, objective=proof.objective + 0.01 * money).answer().status == "inaccurate"


def two_apart(**changes):
    """Two products that cannot stand in for each other. Each costs 2 a unit, and a missed sale 9."""
    costs = {"order_cost": [1, 1], "receipt_cost": 1, "holding_cost": 1, "shortage_cost": 9}
    problem = SubstitutionProblem(**costs | changes, substitution_cost=[[0, np.inf], [np.inf, 0]])
    demand = np.column_stack([np.full(11, 5.0), np.arange(1.0, 12)])
    return prove_optimum(Decomposition(problem, np.full((1, 2), 99.0), demand, MEAN), Engine())


NEWSVENDOR = 2 * 8 + (28 + 9 * 6) / 11  # the second product's cost at its best order, which is 8


@pytest.mark.parametrize("stock", [1e2, 1e6, 1e9])
def test_idle_stock_excuses_no_gap(stock):
    proof = two_apart(on_hand=[stock, 0])
    assert proof.answer().status == "optimal"
    assert proof.objective - (stock - 5) == pytest.approx(NEWSVENDOR, abs=1e-4)
    assert replace(proof, objective=proof.objective + 0.01).answer().status == "inaccurate"


def test_a_huge_shortage_cost_is_proven_until_rounding_could_hide_a_gap():
    answer = two_apart(shortage_cost=[1e8, 9]).answer()
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(10 + NEWSVENDOR))
    assert two_apart(shortage_cost=[1e13, 9]).answer().status == "inaccurate"


@pytest.mark.parametrize("money", [1e-9, 1, 1e9])
def test_an_optimum_of_zero_is_proven(money):
    answer = two_apart(order_cost=[0, 0], receipt_cost=0, holding_cost=0, shortage_cost=9.1 * money).answer()
    assert (answer.status, answer.objective / money) == ("optimal", pytest.approx(0, abs=1e-9))
