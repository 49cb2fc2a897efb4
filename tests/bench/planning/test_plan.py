import io
import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import Sweep, plan, run, solve
from bench.models.substitution.cutting_planes import prove_optimum
from bench.solvers.engine import Engine
from formulations import build_mclp
from formulations.substitution.decomposition import Decomposition
from instances import InputError, RiskMeasure, StudyInstance
from tests.helpers import (
    REFERENCE,
    ROOT,
    TINY_MCLP,
    general_problem,
    generators,
    graded_problem,
    printed_recourse,
    tied_sample,
)

ROLES = ("products", "capacity", "demand")
FILES = [REFERENCE / f"{role}.csv" for role in ROLES]
FLAGS = [f"--{role}={path}" for role, path in zip(ROLES, FILES, strict=True)]
COLUMNS = ["order_cost", "receipt_cost", "holding_cost", "shortage_cost", "downgrade_cost"]


def tables(costs, capacity, demand):
    names = list("ABCDEFGHIJ"[: len(costs)])
    histories = (pd.DataFrame(history, columns=names) for history in (capacity, demand))
    return pd.DataFrame(costs, names, COLUMNS), *histories


def tail_mean(costs, level):
    """CVaR by its first definition: the mean of the worst 1 − level of the outcomes."""
    worst_first = np.sort(costs)[::-1]
    return np.average(worst_first, weights=np.clip((1 - level) * len(costs) - np.arange(len(costs)), 0, 1))


@pytest.mark.parametrize(("cvar", "optimum"), [(None, 1081.687083), (0.9, 1340.88125)])
@pytest.mark.parametrize("route", ["structured", "direct"])
def test_the_reference_optima(route, cvar, optimum):
    result = plan(*FILES, cvar=cvar, route=route)
    assert result.lower_bound == pytest.approx(optimum, rel=1e-6)
    assert result.lower_bound <= result.risk_cost <= result.baselines["risk_cost"].min()


def test_every_figure_of_a_plan_worked_by_hand():
    # B's supplier delivers 4 or 10 against a demand of 10. A costs more, and can stand in at 1.5 a unit.
    result = plan(*tables([[1, 1, 0, 9, 1.5], [0, 1, 0, 8, 0]], [[20, 4], [20, 10]], [[5, 10]]))
    assert result.order_up_to == {"A": 11, "B": 10}
    assert result.products.loc["A"].tolist() == [0, 11, 11, 11, 1, 0, 3]
    assert result.products.loc["B"].tolist() == [0, 10, 10, 7, 1, 0, 0]
    assert result.flows.to_numpy().tolist() == [[5, 3], [0, 7]]
    assert result.expected_cost == 22 + 7 + 4.5
    # Both simple rules order (5, 10), and lose 6 units of B at 8 half the time.
    assert result.baselines["saving"].tolist() == [10 + 7 + 24 - 33.5] * 2


def test_the_newsvendor_baseline_uses_the_critical_ratio():
    result = plan(*tables([[1, 1, 1, 9, 0]], [[99]], np.arange(1, 12)[:, None]))
    assert result.order_up_to == {"A": 8}  # the 0.7 quantile of 1…11
    assert result.baselines.loc["newsvendor", "saving"] == pytest.approx(0)
    assert result.baselines.loc["mean_demand", "saving"] > 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", [graded_problem, general_problem])
def test_tiny_cases_match_brute_force_on_the_original_problem(kind, seed):
    rng = np.random.default_rng(seed)
    problem = kind(rng, size=2, stock=3)
    capacity = np.array(list(itertools.product(*rng.integers(0, 6, (2, 2)))))  # independent, as Theorem 4.3 asks
    demand = rng.integers(0, 6, (2, 2))
    products = pd.DataFrame({name: getattr(problem, name) for name in (*COLUMNS[:4], "on_hand")}, ["A", "B"])
    products["receipt_cost"] = receipt_cost = np.maximum(problem.receipt_cost, -problem.holding_cost)
    matrix = pd.DataFrame(problem.substitution_cost, ["A", "B"], ["A", "B"])
    histories = [pd.DataFrame(history, columns=["A", "B"]) for history in (capacity, demand)]
    known = {}

    def costs(quantity):
        found = []
        for limit, wanted in itertools.product(capacity, demand):
            received = np.minimum(quantity, limit)
            if (key := (*received, *wanted)) not in known:
                known[key] = printed_recourse(problem, problem.on_hand + received, wanted)
            found.append(problem.order_cost @ quantity + receipt_cost @ received + known[key])
        return np.array(found)

    grid = [costs(np.array(quantity)) for quantity in itertools.product(range(6), repeat=2)]
    for cvar, measure in ((None, np.mean), ("0:0.25,0.7:0.75", lambda c: c.mean() / 4 + 0.75 * tail_mean(c, 0.7))):
        result = plan(products, *histories, substitution=matrix, cvar=cvar)
        own = costs(result.products["order_quantity"].to_numpy())
        assert (result.expected_cost, result.risk_cost) == pytest.approx((own.mean(), measure(own)))
        assert result.lower_bound == pytest.approx(measure(own), abs=1e-5)
        # The mean has a whole-number optimum. CVaR's may lie between grid points, and so below them.
        best = min(map(measure, grid))
        assert result.risk_cost <= best + 1e-6
        assert cvar or result.risk_cost == pytest.approx(best)


def test_negative_dependence_leaves_a_gap_that_is_explained():
    costs, capacity = [[0, 2, 1, 9, 0], [0, 1, 1, 9, 0]], [[5, 10], [10, 0]] * 3
    result = plan(*tables(costs, capacity, [[0, 10]]))
    # The LP takes A only when B fails, for (10 + 20) / 2. Really 5 of A arrive anyway, so (15 + 20) / 2.
    assert result.lower_bound == pytest.approx(15)
    assert result.expected_cost == pytest.approx(17.5)
    assert "A and B have a rank correlation of -1.00" in result.notes[-1]


@settings(max_examples=25)
@given(
    generators, st.sampled_from([graded_problem, general_problem]), st.sampled_from(["0.9", "0:0.2,0.5:0.3,0.8:0.5"])
)
def test_both_routes_agree_under_risk(rng, kind, levels):
    problem, risk = kind(rng), RiskMeasure.parse(levels)
    capacity, demand = (tied_sample(rng, int(rng.integers(1, 8)), problem.size) for _ in range(2))
    answer = prove_optimum(Decomposition(problem, capacity, demand, risk), Engine()).answer_checked_in_full()
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(
        solve(build_mclp(problem, capacity, demand, risk)).objective, rel=1e-6, abs=1e-6
    )


@pytest.mark.parametrize(("money", "quantity"), [(1e-7, 1e-4), (1e5, 1e7)])
def test_units_do_not_matter(money, quantity):
    products, capacity, demand = (pd.read_csv(path) for path in FILES)
    products = products.assign(
        **{name: products[name] * money for name in COLUMNS}, on_hand=products["on_hand"] * quantity
    )
    result = plan(products, capacity * quantity, demand * quantity, cvar=0.9)
    assert result.lower_bound / money / quantity == pytest.approx(1340.88125, rel=1e-6)


@pytest.mark.parametrize("route", ["structured", "direct"])
@pytest.mark.parametrize("unlimited", [1e6, 1e10, 1e15])
def test_a_huge_capacity_and_a_full_refund_give_a_sensible_order(route, unlimited):
    data = tables([[1, 2, -3, 10, 1], [1, 1, 0.5, 8, 0]], [[unlimited, 12], [unlimited, 25]], [[8, 9], [14, 20]])
    result = plan(*data, cvar={0: 0.5, 0.9: 0.5}, route=route)
    assert 14 <= result.order_up_to["A"] <= 34
    assert result.gap < 1e-6


def test_a_certain_problem_gets_its_exact_answer():
    result = plan(*tables([[1, 2, 0.5, 10, 1], [1, 1, 0.5, 8, 0]], [[10, 12]], [[10, 12]]))
    assert result.order_up_to == {"A": 10, "B": 12}
    assert result.baselines["saving"].tolist() == [0, 0]


def test_the_three_formats_tell_the_same_plan(cli):
    data = json.loads(cli("plan", *FLAGS, "--format=json")[1])
    table = pd.read_csv(io.StringIO(cli("plan", *FLAGS, "--format=csv")[1]), index_col="product")
    assert table["order_up_to"].to_dict() == data["order_up_to"]
    assert table["expected_cost"].tolist() == pytest.approx([data["expected_cost"]] * 5)
    assert f"{data['lower_bound']:,.2f}" in cli("plan", *FLAGS)[1]


def test_the_example_in_the_readme_runs(cli):
    status, out, _ = cli("plan", *(f"--{role}={ROOT / 'examples' / 'plan' / role}.csv" for role in ROLES))
    assert status == 0 and "Premium" in out


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--cvar=95", "such as 0.95"),
        ("--cvar=0.9,0.95", "add up to 1"),
        ("--cvar=high", "cannot read"),
        ("--solver=cplex", "unknown solver"),
        ("--encoding=klingon", "unknown encoding"),
        ("--demand=absent.csv", "cannot read absent.csv"),
    ],
)
def test_bad_flags_get_one_line(refused, flag, words):
    assert words in refused("plan", *FLAGS, flag)


def test_too_many_scenarios_are_refused_with_a_way_out_that_works():
    data = tables([[1, 1, 0, 5, 0]], *[np.arange(10_001)[:, None]] * 2)
    with pytest.raises(InputError, match=r"100,020,001 scenarios.*--max-rows 10000"):
        plan(*data)
    assert plan(*data, max_rows=50).scenarios == 2500


def test_a_sweep_minimises_and_simulates_cvar(tmp_path, refused):
    sweep = Sweep(N=2, limit=1, cvar="0.90", routes=["structured", "direct"], gap_replications=3, **TINY_MCLP)
    results = run(sweep, tmp_path, jobs=1, quiet=True)
    instance = StudyInstance(2, 0.1, -0.5, 2, 0.1, 0.1)
    expected = solve(build_mclp(instance.problem, *instance.sample(5, 4), RiskMeasure.parse(0.9))).objective
    assert results[["formulation", "cvar", "verified"]].to_numpy().tolist() == [["mclp", "0.9", True]] * 2
    assert results["objective"].tolist() == pytest.approx([expected] * 2)
    assert (results["risk_cost"] > results["cost"]).all()
    assert results["optimality_gap"].between(0, 0.2 * expected).all()
    assert "--cvar is for mclp" in refused("run", "--N=2", "--cvar=0.9", "--formulation=pldr")
