"""What a `Policy` tells besides its decisions: its status, its warnings and its marginal values."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from bench import Sweep, run, solve, solve_multiperiod
from bench.jobs.registry import find_model
from instances import InputError
from tests.families import CASES
from tests.helpers import ROOT

EXAMPLES = ROOT / "examples" / "models"
KEEPS_BACK = """
periods = 3
revenue = [3, 10]
production_cost = [1, 1]
holding_cost = [0.1, 0.1]
transshipment_cost = [1, 1]
capacity = [{ values = [2] }, { values = [0] }]
demand = { values = [[2, 0], [2, 4]] }
"""


def test_a_policy_has_the_status_and_the_warnings_of_a_row(tmp_path):
    (file := tmp_path / "keeps_back.toml").write_text(KEEPS_BACK)
    policy = solve_multiperiod("transshipment", file)
    sweep = Sweep(model="transshipment", instance_files=[file], routes=["direct", "structured"], scenarios=0)
    assert policy.status == "optimal" and policy.lower_bound == pytest.approx(34.25)
    assert "(3.3)" in policy.warnings[0]
    assert run(sweep, tmp_path / "out", jobs=1, quiet=True)["warning"].tolist() == [*policy.warnings] * 2
    assert solve_multiperiod("transshipment", file, periods=1).warnings == ()
    assert "sampled outcomes" in solve_multiperiod("transshipment", file, outcome_samples=2).warnings[1]


def test_a_policy_that_a_limit_stopped_says_so_and_still_answers(monkeypatch):
    monkeypatch.setattr("bench.models.multiperiod.by_stages.MAX_VISITS", 1)
    policy = solve_multiperiod("assemble-to-order", EXAMPLES / "assemble-to-order.toml", time_limit=60)
    monkeypatch.setattr("time.perf_counter", lambda: 1e12)  # long after the time limit
    assert policy.status == "iteration_limit" and policy.gap > 1e-7
    assert len(policy.decide(2, [0, 0])) == 2 and policy.simulate(10).paths == 10


@pytest.mark.parametrize("case", CASES)
def test_marginal_values_lie_between_the_finite_differences_of_the_whole_tree(case):
    (maker, options), rng, step = CASES[case], np.random.default_rng(5), 1e-3
    family, table = find_model(maker.__name__.replace("_", "-")), maker(rng, **options)
    policy = solve_multiperiod(family.name, table, periods=2)
    anywhere = policy.start + rng.uniform(0.1, 0.9, len(policy.start)).cumsum()
    for period, state in ((1, policy.start), (2, anywhere)):
        lp = family.tree(family.problem_type(table | {"periods": 3 - period})).build(family.equations.SENSE)

        def optimum(at, lp=lp):
            lower, upper = (np.append(at, bounds[len(at) :]) for bounds in (lp.column_lower, lp.column_upper))
            return solve(replace(lp, column_lower=lower, column_upper=upper)).objective

        here, sign = optimum(state), 1 if lp.sense == "min" else -1
        for value, unit in zip(policy.marginal_values(period, state), np.eye(len(state)), strict=True):
            assert sign * value <= sign * (optimum(state + step * unit) - here) / step + 1e-2
            if state @ unit >= step:
                assert sign * value >= sign * (here - optimum(state - step * unit)) / step - 1e-2


def test_marginal_values_are_in_the_money_of_their_own_period():
    # Stock that outlasts all demand is only held: for 1 now, 0.5 in the next period and 0.25 in the third.
    table = {"periods": 3, "discount": 0.5, "bill_of_materials": [[1]], "order_cost": [2], "holding_cost": 1}
    table |= {"shortage_cost": 9, "capacity": [{"values": [9]}], "demand": [{"values": [1]}], "on_hand": [10]}
    policy = solve_multiperiod("assemble-to-order", table)
    values = [policy.marginal_values(period, [11 - period]).item() for period in (1, 2, 3)]
    assert values == pytest.approx([1.75, 1.5, 1])


@pytest.mark.parametrize("periods", [1, 2])
@pytest.mark.parametrize("model", ["assemble-to-order", "transshipment", "dual-sourcing", "revenue"])
def test_a_bad_state_or_period_is_an_input_error_at_every_horizon(model, periods):
    policy = solve_multiperiod(model, EXAMPLES / f"{model}.toml", periods=periods, gap=0.5)
    ones = np.ones(len(policy.start))
    bad_states = [np.nan * ones, np.inf * ones, 1e30 * ones, [*ones, 1], "plenty", None]
    if model == "dual-sourcing":
        assert policy.marginal_values(1, -ones).sum() < 0  # a backlog is a state like any other
    else:
        bad_states.append(-ones)
    for ask in (policy.decide, policy.marginal_values, lambda *where: policy.respond(*where, demand=1, capacity=1)):
        for state in bad_states:
            with pytest.raises(InputError, match="state"):
                ask(periods, state)
        for period in (0, periods + 1, 1.5, "1", None, np.array([1, 1])):
            with pytest.raises(InputError, match="period must be"):
                ask(period, ones)


def test_with_lost_sales_nothing_is_owed_and_an_absurd_demand_is_refused():
    policy = solve_multiperiod("transshipment", tomllib.loads(KEEPS_BACK))
    assert policy.decide(1, [0, 0, 5, 5]).tolist() == policy.decide(1, [0, 0, 0, 0]).tolist() == [2, 0]
    with pytest.raises(InputError, match="demand must be at most"):
        policy.respond(1, policy.start, demand=[1e25, 0])
