"""The optimum by convolution, against brute force, reference values and the simulation."""

import itertools

import numpy as np
import pytest
from scipy import stats

from bench import SolveOptions, Study, Sweep, run, simulate
from bench.models.substitution.convolution import solve_by_convolution
from bench.solvers.engine import Engine
from formulations.substitution.convolution import ExpectedCost
from formulations.substitution.lattice import Lattice
from formulations.substitution.recourse import recourse_for
from instances import StudyInstance
from instances.errors import UnsupportedModelError
from instances.substitution.distributions import TruncatedNormal
from instances.substitution.instance import SubstitutionInstance
from instances.substitution.marginals import Finite
from instances.substitution.problem import SubstitutionProblem


def small_case(seed, size=3, unit=1.0):
    """Whole-number costs and laws, so that ties and losing arcs are common."""
    random = np.random.default_rng(seed)
    problem = SubstitutionProblem(
        order_cost=random.integers(0, 3, size) / 2,
        receipt_cost=random.integers(0, 3, size),
        holding_cost=np.sort(random.integers(-1, 3, size)),
        shortage_cost=np.sort(random.integers(0, 12, size))[::-1],
        downgrade_cost=random.integers(0, 5, size),
        on_hand=unit * random.integers(0, 3, size) * (seed % 3) / 2,
    )
    capacity, demand = ([Finite.of(unit * random.integers(0, top, 3)) for _ in range(size)] for top in (7, 5))
    return SubstitutionInstance(problem, capacity, demand)


def enumerated_costs(instance, quantities):
    """The expected cost of ordering each row of `quantities`, over all outcomes."""

    def outcomes(laws):
        chances = np.prod(list(itertools.product(*(law.probabilities for law in laws))), axis=1)
        return np.array(list(itertools.product(*(law.values for law in laws)))), chances

    problem, (capacity, of_capacity), (demand, of_demand) = instance.problem, *map(outcomes, laws_of(instance))
    stock = problem.on_hand + np.minimum(quantities[:, None], capacity)
    costs, _ = recourse_for(problem).costs_and_slopes(stock.reshape(-1, problem.size), demand)
    expected = (costs @ of_demand).reshape(len(quantities), -1) @ of_capacity
    return expected + quantities @ problem.order_cost - problem.receipt_cost @ problem.on_hand


def laws_of(instance):
    return instance.capacity, instance.demand


def halves(size):
    return np.array(list(itertools.product(np.arange(13) / 2, repeat=size)))


@pytest.mark.parametrize("seed", range(18))
def test_small_discrete_cases_have_the_optimum_of_brute_force(seed):
    instance = small_case(seed)
    answer, least = solve_by_convolution(instance, Engine()), enumerated_costs(instance, halves(3)).min()
    (cost,) = enumerated_costs(instance, (answer.order - instance.problem.on_hand)[None])
    assert answer.status == "optimal" and answer.verified
    assert answer.bound <= least + 1e-12 and answer.bound - 1e-12 <= cost <= answer.objective + 1e-9
    assert answer.objective == pytest.approx(least, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_cut_from_any_order_is_below_the_cost_of_every_order(seed):
    instance = small_case(seed)
    cost = ExpectedCost(instance.problem, Lattice.of(instance.problem, instance.uncertainty))
    cut = cost.evaluate(cost.receipts(np.random.default_rng(seed).random(3) * cost.most)).cut
    orders = np.minimum(halves(3), cost.most)
    values = cut.floor + sum(map(np.interp, orders.T, cost.knots, cut.rises))
    assert (values <= enumerated_costs(instance, orders) + 1e-9).all()


@pytest.mark.parametrize("unit", [1e-6, 0.1, 7e5])
def test_discrete_laws_are_exact_in_any_unit(unit):
    plain, scaled = (solve_by_convolution(small_case(1, unit=each), Engine()) for each in (1.0, unit))
    assert scaled.verified and scaled.objective == pytest.approx(unit * plain.objective, rel=1e-4)


@pytest.mark.parametrize(("size", "optimum", "ends"), [(3, 563.05, [108.9, 100.1]), (10, 3204.6, [110.6, 96.7])])
def test_the_study_has_its_reference_values(size, optimum, ends):
    instance = StudyInstance(size)
    answer = solve_by_convolution(instance, Engine(), gap=1e-5)  # the cost is too flat for 1e-4 to fix the order
    assert Lattice.of(instance.problem, instance.uncertainty).step == 0.5
    assert answer.verified and answer.objective == pytest.approx(optimum, rel=1e-4)
    assert answer.order[[0, -1]] == pytest.approx(ends, abs=0.5)


@pytest.mark.parametrize(
    ("capacity", "demand"),
    [
        (1e9, [stats.lognorm(0.8, scale=40), stats.poisson(30), stats.norm(60, 25)]),
        ([stats.gamma(4, scale=20), 35.5, stats.binom(90, 0.6)], stats.pareto(3.5, scale=30)),
        (stats.uniform(60, 90), StudyInstance(3).capacity),
    ],
)
def test_a_user_s_laws_cost_what_the_simulation_finds(capacity, demand):
    costs = {"order_cost": [1, 0.8, 0.5], "receipt_cost": 0.5, "holding_cost": 0.2, "shortage_cost": [9, 7, 4]}
    problem = SubstitutionProblem(**costs, downgrade_cost=0.3, on_hand=[10.3, 0, 70])
    answer = solve_by_convolution(SubstitutionInstance(problem, capacity, demand), Engine())
    cost, error = simulate(problem, answer.order, capacity, demand, 200_000)
    assert answer.verified and answer.objective == pytest.approx(cost, abs=4 * error)


def plain_problem(order_cost, shortage_cost):
    free = {"receipt_cost": 0, "holding_cost": 0, "downgrade_cost": 0}
    return SubstitutionProblem(order_cost=order_cost, shortage_cost=shortage_cost, **free)


ONE, UNLIKE = plain_problem([1], 5), plain_problem([1000, 1], [5000, 3])


@pytest.mark.parametrize(
    ("problem", "capacity", "demand", "optimum", "first_order"),
    [
        (ONE, stats.uniform(50_000, 50_000), 100, 100, 100),
        (ONE, stats.uniform(0, 10_000), 10.3, 10.3265, 10.3),
        (ONE, stats.expon(scale=1000), 10, 10.2492, 10),
        (plain_problem([1], 2), 1e6, stats.lognorm(2, scale=20), 288.838, 20),
        (UNLIKE, [10, 1e5], [3, stats.norm(9000, 900)], 12_981.7, 3),
        (UNLIKE, 1e5, [np.pi, stats.norm(9000, 900)], 13_123.3, np.pi),
        (UNLIKE, 1e5, [3, stats.norm(90_000, 9000)], 102_817.2, 3),
    ],
)
def test_unlike_scales_have_the_newsvendor_s_optimum(problem, capacity, demand, optimum, first_order):
    answer = solve_by_convolution(SubstitutionInstance(problem, capacity, demand), Engine())
    assert answer.verified and [answer.bound, answer.objective] == pytest.approx([optimum] * 2, rel=2e-4)
    assert answer.order[0] == pytest.approx(first_order, rel=0.05)


def test_what_no_lattice_resolves_is_refused():
    instance = SubstitutionInstance(plain_problem([1e8, 1], [5e8, 3]), 1e10, [np.pi, stats.randint(10**8, 10**8 + 2)])
    with pytest.raises(UnsupportedModelError, match=r"cannot resolve the demand of product .*use mclp"):
        solve_by_convolution(instance, Engine())


def test_a_search_stopped_on_a_coarse_lattice_gives_no_false_bound():
    instance = SubstitutionInstance(UNLIKE, 1e6, [3, stats.norm(900_000, 90_000)])
    answer = solve_by_convolution(instance, Engine(options=SolveOptions(time_limit=1e-9)))
    assert answer.status == "time_limit" and not answer.verified
    assert answer.bound is None or answer.bound <= 1_001_172  # the optimum


def wide_case(case):
    """Quantities and prices over several orders of magnitude, with certain, discrete and skewed laws."""
    random, size = np.random.default_rng(case), 1 + case % 2

    def law(scale):
        laws = [scale, stats.uniform(0, scale), stats.expon(scale=scale), stats.lognorm(1.2, scale=scale)]
        return [*laws, stats.norm(scale, scale / 20), stats.poisson(min(scale, 50))][random.integers(6)]

    cost, sizes = np.sort(10 ** random.uniform(0, 3, size))[::-1], 10 ** random.uniform(0, 3, size)
    capacity = [law(each * 10 ** random.uniform(-0.5, 3)) for each in sizes]
    return SubstitutionInstance(plain_problem(cost, random.uniform(2, 20) * cost), capacity, [*map(law, sizes)])


def test_a_verified_objective_is_its_order_s_cost_and_no_more_than_mclp_s(tmp_path):
    study = Study(factors={"case": list(range(6))}, instance=wide_case)
    sweep = Sweep(study=study, formulations=["convolution", "mclp"], scenarios=50_000)
    results = run(sweep, tmp_path, jobs=1, quiet=True).sort_values("instance")
    own, rival = (results[results["formulation"] == each].reset_index() for each in ("convolution", "mclp"))
    assert len(own) == 6 and own["verified"].all()
    assert ((own["objective"] - own["cost"]).abs() <= 4 * own["cost_se"] + 1e-3 * own["cost"]).all()
    assert (own["objective"] <= 1.001 * rival["cost"] + 4 * rival["cost_se"]).all()


def test_an_open_gap_keeps_both_bounds_and_is_not_verified():
    late = solve_by_convolution(StudyInstance(3), Engine(options=SolveOptions(time_limit=1e-9)), gap=1e-9)
    stalled = solve_by_convolution(small_case(1, size=1), Engine(), gap=1e-17)
    assert (late.status, stalled.status) == ("time_limit", "inaccurate")
    assert late.bound < late.objective and stalled.bound < stalled.objective
    assert not late.verified and not stalled.verified


class Lockstep(TruncatedNormal):
    def sample(self, stream, count, components):
        return super().sample(stream, count, 1).repeat(components, axis=1)


def test_what_it_cannot_solve_is_refused_by_name():
    problem, rows = StudyInstance(2).problem, np.array([[1.0, 2.0], [3.0, 4.0]])
    rising = SubstitutionProblem(
        order_cost=[1, 1], receipt_cost=0, holding_cost=0, shortage_cost=[2, 9], downgrade_cost=1
    )
    for instance, reason in [
        (SubstitutionInstance(rising, 5, 3), "Assumption 5.1"),
        (SubstitutionInstance(problem, 5, rows), "demand is observations of several products"),
        (SubstitutionInstance(problem, rows, rows, paired=True), "paired rows"),
        (SubstitutionInstance(problem, Lockstep(5, 0.2, 1, 9), 3), "capacity is a Lockstep"),
    ]:
        with pytest.raises(UnsupportedModelError, match=reason):
            solve_by_convolution(instance, Engine())


def test_a_sweep_stores_verified_bounds_and_simulates_the_order(tmp_path):
    results = run(Sweep(N=3, limit=2, formulations="convolution", scenarios=20_000), tmp_path, jobs=1, quiet=True)
    assert results["verified"].all() and (results["lower_bound"] < results["upper_bound"]).all()
    assert ((results["cost"] - results["objective"]).abs() < 4 * results["cost_se"]).all()
