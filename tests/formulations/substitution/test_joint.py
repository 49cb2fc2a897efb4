"""`paired` and `robust`, against the whole LP, brute force, and the transport LP over all joint laws."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy import stats
from scipy.optimize import linprog

import bench
from bench.jobs.routes import STRUCTURED, Task, take_route
from bench.models.substitution.monte_carlo import solve_by_cuts
from formulations import build_mclp, build_pldr
from formulations.substitution.lifting import Axis
from formulations.substitution.paired import PairedDecomposition
from formulations.substitution.robust import worst_case
from formulations.substitution.transport import TransportRecourse
from instances import InputError, RiskMeasure, StudyInstance, SubstitutionInstance, SubstitutionProblem
from instances.substitution.given import Uncertainty
from tests.helpers import generators


def graded(rng, size, **others):
    """Whole-number costs that meet Assumption 5.1, with ties, arcs that lose, and stock on hand."""
    shortage = np.sort(rng.integers(2, 9, size))[::-1]
    costs = {"order_cost": rng.integers(0, 3, size), "receipt_cost": rng.integers(0, 2, size), "holding_cost": 1}
    arcs = others or {"downgrade_cost": rng.choice([0, 1, 20], size)}
    return SubstitutionProblem(**costs, shortage_cost=shortage, on_hand=rng.choice([0, 0, 2], size), **arcs)


def by_cuts(sampled, in_full=False):
    return take_route(
        STRUCTURED, Task(None, lambda engine: solve_by_cuts(sampled, engine, check_in_full=in_full)), "highs"
    )


def scenario_costs(problem, order, capacity, demand):
    """The cost (5.1) of each scenario, by the transportation solver, which the greedy rule does not use."""
    stock = np.minimum(order, problem.on_hand + capacity)
    costs, _ = TransportRecourse(problem).paired_costs_and_slopes(stock, demand)
    return problem.order_cost @ order - problem.on_hand_credit + costs


@settings(max_examples=30)
@given(generators)
def test_both_routes_agree_and_enclose_the_optimum_by_brute_force(rng):
    problem = graded(rng, 2, **({"substitution_cost": rng.integers(0, 9, (2, 2))} if rng.random() < 0.3 else {}))
    capacity, demand = rng.integers(0, 5, (2, 6, 2)).astype(float)
    risk = RiskMeasure.parse("0:0.5,0.5:0.5" if rng.random() < 0.3 else None)
    chances = rng.dirichlet(np.ones(6)) if risk.is_mean else np.full(6, 1 / 6)
    sampled = PairedDecomposition(problem, capacity, demand, risk, chances)
    whole, structured = bench.solve(sampled.whole_lp()), by_cuts(sampled, in_full=True)
    assert whole.verified and structured.verified and structured.objective == pytest.approx(whole.objective, abs=1e-6)

    def cost(order):
        costs = scenario_costs(problem, order, capacity, demand)
        return chances @ costs if risk.is_mean else (costs.mean() + np.sort(costs)[3:].mean()) / 2

    best = min(cost(problem.on_hand + extra) for extra in itertools.product(range(5), repeat=2))
    assert whole.objective <= best + 1e-7 and sampled.cost_of(structured.order) == pytest.approx(cost(structured.order))


def test_all_pairs_of_two_samples_give_mclp():
    instance = StudyInstance(3)
    capacity, demand = instance.sample(5, 4)
    crossed = PairedDecomposition(instance.problem, np.repeat(capacity, 4, axis=0), np.tile(demand, (5, 1)))
    assert by_cuts(crossed).objective == pytest.approx(
        bench.solve(build_mclp(instance.problem, capacity, demand)).objective
    )


def test_a_joint_sample_keeps_pairs_and_makes_none_up():
    rows = np.arange(100.0)[:, None]
    problem = StudyInstance(1).problem
    for count, sampling in itertools.product([16, 512], ["random", "sobol"]):
        capacity, demand = SubstitutionInstance(problem, rows, 2 * rows, paired=True).joint_sample(count, 0, sampling)
        assert len(capacity) == min(count, 100) and (demand == 2 * capacity).all()
    for sampling in ("sobol", "lhs"):
        assert abs(np.corrcoef(*np.hstack(StudyInstance(1).joint_sample(512, 0, sampling)).T)[0, 1]) < 0.12


@settings(max_examples=10)
@given(generators)
def test_robust_is_the_least_worst_cost_over_all_joint_laws(rng):
    problem = graded(rng, 2)
    laws = [
        [stats.rv_discrete(values=(low + np.arange(3), rng.dirichlet(np.ones(3)))) for low in rng.integers(0, 3, 2)]
        for _ in "kd"
    ]
    laws = Uncertainty.of(problem, *laws)
    axes = [Axis.of_each(each, 2, 2) for each in (laws.capacity, laws.demand)]
    values, chances = np.vstack([each.breakpoints for each in axes]), np.vstack([each.weights for each in axes])
    grid = np.array(list(itertools.product(range(3), repeat=4)))
    scenarios, has_marginals = values[np.arange(4), grid], (grid.T[:, None] == np.arange(3)[:, None]).reshape(12, -1)

    def worst(order):
        costs = scenario_costs(problem, order, *np.hsplit(scenarios, 2))
        return -linprog(-costs, A_eq=has_marginals, b_eq=chances.ravel()).fun

    answer = by_cuts(worst_case(problem, laws.capacity, laws.demand, 2))
    best = min(worst(problem.on_hand + extra) for extra in itertools.product(range(5), repeat=2))
    assert answer.verified and [best, worst(answer.order)] == pytest.approx([answer.objective] * 2, abs=1e-6)


def test_robust_has_the_reference_value_which_is_pldrs():
    for size, value in {3: 632.420664, 10: 3810.739897}.items():
        instance = StudyInstance(size)
        assert by_cuts(worst_case(instance.problem, instance.capacity, instance.demand, 20)).objective == pytest.approx(
            value
        )


def test_pldr_is_never_below_robust_and_other_costs_are_refused():
    problem = StudyInstance(2).problem
    laws = Uncertainty.of(
        problem, [stats.uniform(10, 200), stats.uniform(90, 20)], [stats.uniform(50, 9), stats.uniform(0, 300)]
    )
    robust = by_cuts(worst_case(problem, laws.capacity, laws.demand, 4))
    assert robust.objective < bench.solve(build_pldr(problem, laws.capacity, laws.demand, 4)).objective
    with pytest.raises(InputError, match=r"Assumption 5\.1"):
        worst_case(
            graded(np.random.default_rng(0), 2, substitution_cost=np.ones((2, 2))), laws.capacity, laws.demand, 4
        )


def test_a_sweep_reports_the_gap_on_both_routes_and_exports(tmp_path):
    # Capacity and demand are both 10 or both 20, so each unit up to 20 pays. Crossed, those above 10 would not.
    problem = SubstitutionProblem(order_cost=[1], receipt_cost=0, holding_cost=0, shortage_cost=3, downgrade_cost=0)
    study = bench.Study(instance=lambda: SubstitutionInstance(problem, [10, 20], [10, 20], paired=True))
    sweep = bench.Sweep(
        study=study, formulations=["mclp", "paired", "robust"], routes=["structured", "direct"], scenarios=99
    )
    rows = bench.run(sweep, tmp_path / "out", jobs=1, quiet=True)
    assert rows["verified"].all() and np.concatenate(rows["order"]) == pytest.approx([10, 10, 20, 20, 10, 10])
    assert rows["warning"].notna().tolist() == [True] * 2 + [False] * 4
    gaps = pd.read_csv(io.StringIO(bench.format_tables(rows, "csv"))).query("table == 'Relaxation gaps'")
    assert gaps["gap_max_pct"].tolist() == pytest.approx([0] * 4, abs=1e-6)
    entries = bench.export(bench.Sweep(study=study, formulations="paired"), tmp_path / "lps", portable=True, quiet=True)
    assert entries["optimum"].item() == pytest.approx(20)
