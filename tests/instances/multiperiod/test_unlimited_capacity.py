"""Capacity that is left out or `inf`, against the dynamic programs and against a huge finite one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bench import solve, solve_multiperiod
from bench.jobs.registry import find_model
from tests import dynamic_programs
from tests.families import CASES, revenue

SUPPLIED = [case for case, (maker, _) in CASES.items() if maker is not revenue]


def without_capacity(table):
    return {key: value for key, value in table.items() if not key.endswith("capacity")}


def with_capacity(table, values):
    each = {"values": values, "probabilities": [1 / len(values)] * len(values)}
    return table | {key: [each] * 2 if key == "capacity" else each for key in table if key.endswith("capacity")}


def direct_optimum(model, table):
    answer = solve(model.tree(model.problem_type(table)).build(model.equations.SENSE))
    assert answer.verified
    return answer.objective


@pytest.mark.parametrize("finite", [[], [1]], ids=["left out", "one outcome"])
@pytest.mark.parametrize("case", SUPPLIED)
def test_both_routes_and_the_simulation_find_the_optimum_of_a_huge_capacity(case, finite):
    maker, options = CASES[case]
    model = find_model(maker.__name__.replace("_", "-"))
    table = maker(np.random.default_rng(3), **options) | {"periods": 3}
    unlimited = with_capacity(table, [*finite, np.inf]) if finite else without_capacity(table)
    expected = direct_optimum(model, with_capacity(table, [*finite, 1e6]))
    assert direct_optimum(model, unlimited) == pytest.approx(expected, rel=1e-9)
    policy = solve_multiperiod(model.name, unlimited)
    assert policy.lower_bound <= expected <= policy.upper_bound and policy.gap <= 1e-7
    mean, error, _ = policy.simulate(5000)
    assert abs(mean - expected) <= 4 * error + 1e-9


@pytest.mark.parametrize(
    ("case", "change", "largest_order"),
    [
        ("two of a component", {"demand": {"values": [[1, 1]], "probabilities": [1]}, "on_hand": [0, 0]}, 8),
        ("backorders", {"demand": {"values": [[1, 1]], "probabilities": [1]}, "on_hand": [-1, -1]}, 6),
        ("leads 2 and 2", {"demand": {"values": [2], "probabilities": [1]}, "on_hand": -3, "pipeline": [0]}, 11),
    ],
)
def test_one_order_can_cover_the_backlog_and_all_demand(case, change, largest_order):
    """Only one supplier delivers, and only in the first period, so that it must send everything at once."""
    maker, options = CASES[case]
    model = find_model(maker.__name__.replace("_", "-"))
    table = maker(np.random.default_rng(0), **options) | change | {"periods": 2, "discount": 1}
    if case == "two of a component":
        table |= {"shortage_cost": [99, 99], "capacity": {"by_period": [np.inf, 0]}}
    elif case == "backorders":
        table |= {"backorder_cost": [99, 99], "capacity": {"by_period": [[np.inf, 0], 0]}}
    else:
        table |= {"backorder_cost": 99, "regular_capacity": {"by_period": [np.inf, 0]}, "expedited_capacity": 0}
    policy = solve_multiperiod(model.name, table)
    owed = case == "backorders"  # its decision is a level, net of the facility's backlog
    assert policy.decide(1, policy.start)[0] + owed == pytest.approx(largest_order)


@pytest.mark.parametrize("case", ["m-system", "limited shipping", "leads 2 and 0"])
def test_the_bounds_enclose_the_dynamic_programs_optimum(case):
    maker, options = CASES[case]
    table = maker(np.random.default_rng(3), **options) | {"periods": 2}
    expected = getattr(dynamic_programs, maker.__name__)(with_capacity(table, [1, 9]))  # no order needs more than 9
    policy = solve_multiperiod(maker.__name__.replace("_", "-"), with_capacity(table, [1, np.inf]))
    assert policy.lower_bound <= expected <= policy.upper_bound and policy.gap <= 1e-7


def test_a_poisson_newsvendor_orders_the_critical_fractile_and_is_told_of_the_tail(cli, tmp_path):
    path = tmp_path / "newsvendor.toml"
    costs = "order_cost = [1]\nholding_cost = 1\nshortage_cost = 9"
    path.write_text(f"periods = 1\nbill_of_materials = [[1]]\n{costs}\ndemand = {{ poisson = 4 }}")
    demand, order = stats.poisson(4), stats.poisson(4).ppf((9 - 1) / (9 + 1))
    expected = order + demand.expect(lambda count: np.maximum(order - count, 9 * (np.minimum(count, 11) - order)))
    command = ["run", "--model=assemble-to-order", "--instance", path, "--route=direct,structured", "--jobs=1"]
    status, out, _ = cli(*command, "--scenarios=20000", "--out", tmp_path / "out")
    assert status == 0 and "cut off" in out
    results = pd.read_parquet(tmp_path / "out")
    assert results["objective"].tolist() == pytest.approx([expected] * 2)
    for row in results.itertuples():
        assert row.verified and row.order == pytest.approx([order]) and abs(row.cost - expected) < 4 * row.cost_se
        assert "a tail of 0.00092" in row.warning

    policy = solve_multiperiod("assemble-to-order", path)
    for capacity in (None, np.inf):
        assert policy.respond(1, [0], demand=[2], capacity=capacity).next_state == pytest.approx([order - 2])
