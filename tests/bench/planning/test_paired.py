import itertools
import json

import numpy as np
import pandas as pd
import pytest

from bench import plan
from bench.planning import planner
from bench.planning.output import format_plan
from bench.planning.pairing import notes_on_dependence
from bench.planning.sheets.planner import read_planning_input
from instances import InputError
from tests.helpers import printed_recourse

COLUMNS = ["order_cost", "receipt_cost", "holding_cost", "shortage_cost", "downgrade_cost"]
ONE = pd.DataFrame([[1, 0, 0, 5, 0]], ["A"], COLUMNS)
TWO = pd.DataFrame([[1, 2, 1, 12, 1], [0.5, 1, 0.5, 8, 0]], ["A", "B"], COLUMNS)
ROUTES = ["structured", "direct"]


def history(values, start=None, step="7D"):
    frame = pd.DataFrame(values).rename(columns={0: "A", 1: "B"})
    if start:
        frame.insert(0, "date", pd.date_range(start, periods=len(frame), freq=step).strftime("%Y-%m-%d"))
    return frame


def weeks(values):
    return history(values, "2025-01-06")


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("capacity", "cvar", "order", "cost", "shortage"),
    [([10, 20], None, 20, 20, 0), ([20, 10], None, 10, 35, 5), ([20, 10], 0.5, 10, 60, 5)],
)
def test_values_worked_by_hand(route, capacity, cvar, order, cost, shortage):
    # Against demands of 10 and 20, a unit costs 1 and saves 5 wherever it arrives and is wanted.
    result = plan(ONE, history(capacity), history([10, 20]), paired=True, cvar=cvar, route=route)
    assert result.order_up_to["A"] == pytest.approx(order)
    assert (result.risk_cost, result.lower_bound) == pytest.approx((cost, cost))
    assert result.products["expected_shortage"]["A"] == pytest.approx(shortage, abs=1e-6)
    assert result.scenarios == 2


@pytest.mark.parametrize("seed", range(2))
def test_plans_against_every_whole_order(seed):
    capacity, demand = np.random.default_rng(seed).integers(0, 4, (2, 6, 2))
    problem, known = read_planning_input(TWO, None, history(demand)).problem, {}

    def costs(order):
        found = []
        for received, wanted in zip(np.minimum(order, capacity), demand, strict=True):
            if (key := (*received, *wanted)) not in known:
                known[key] = printed_recourse(problem, received, wanted)
            found.append(problem.order_cost @ order + problem.receipt_cost @ received + known[key])
        return np.sort(found)

    for cvar, tail in ((None, 6), (0.5, 3)):
        best = min(costs(order)[-tail:].mean() for order in itertools.product(range(4), repeat=2))
        results = [plan(TWO, weeks(capacity), weeks(demand), paired=True, cvar=cvar, route=each) for each in ROUTES]
        assert results[0].lower_bound == pytest.approx(results[1].lower_bound)
        for result in results:
            own, whole = costs(list(result.order_up_to.values())), result.whole_units
            assert (result.expected_cost, result.risk_cost) == pytest.approx((own.mean(), own[-tail:].mean()))
            assert result.lower_bound <= result.risk_cost <= best + 1e-5
            assert whole["risk_cost"] == pytest.approx(costs(list(whole["order_quantity"].values()))[-tail:].mean())


def test_a_gap_is_put_down_to_pairing():
    # The floor takes nothing when capacity is 10, and 20 when it is 20. An order of 20 must take the 10 too.
    result = plan(ONE.assign(holding_cost=1), history([10, 20]), history([0, 20]), paired=True)
    assert (result.lower_bound, result.risk_cost) == pytest.approx((20, 25))
    assert "paired rows also tells of demand" in result.notes[-1]


def test_dates_match_in_any_order_and_the_rest_are_counted():
    result = plan(ONE, weeks([0, 0, 10, 20, 30])[::-1], history([10, 20, 30, 99], "2025-01-20"), paired=True)
    assert (result.scenarios, result.expected_cost) == pytest.approx((3, 30))
    assert "Left out: 2 dates with only capacity, 1 with only demand." in result.notes[0]
    text = format_plan(result, "text")
    assert "3 weeks of paired capacity and demand" in text
    assert "×" not in text


def test_a_weekly_capacity_meets_the_days_of_its_week():
    fridays, days = history([7, 14, 21], "2025-01-10"), history(np.repeat([1, 2, 3], 7), "2025-01-06", "D")
    result = plan(ONE, fridays, days, paired=True, period="week")
    assert (result.scenarios, result.expected_cost) == pytest.approx((3, 21))


def test_thinning_and_holdout_keep_the_pairs():
    amounts = np.random.default_rng(0).permutation(70) + 1
    days = history(amounts, "2025-01-06", "D")
    result = plan(ONE, days[::-1], days, paired=True, max_rows=10, holdout=0.3)
    assert result.scenarios == 10
    assert result.read["capacity"]["mean"] == result.read["demand"]["mean"]
    result = plan(ONE, weeks([10, 20, 5, 30])[::-1], weeks([10, 20, 5, 30]), paired=True, holdout=0.5)
    assert result.holdout["rules"]["plan"]["expected_cost"] == pytest.approx(20 + 5 * 10 / 2)


@pytest.mark.parametrize(
    ("capacity", "demand", "cause"),
    [
        (None, weeks([1, 2]), "give --capacity"),
        (history([1, 2]), weeks([1, 2]), "demand has dates and capacity has none"),
        (history([1, 2]), history([1, 2, 3]), "capacity has 2 rows and demand has 3"),
        (history([1, 2, 3], "2025-01-07"), weeks([1, 2, 3]), "no date in common"),
        (history([1, 2, 3], "2025-01-20"), weeks([1, 2, 3]), "only 1 date in common, and --paired needs 2"),
        (history([1, 2, 3], "2025-01-06", "D"), weeks([1, 2, 3]), "by the day and demand by the week"),
        (weeks([1, 2, 3]), weeks([1, 2, 3]).iloc[[0, 1, 1, 2]], "demand has several for 2025-01-13"),
    ],
)
def test_what_cannot_be_paired_is_refused(capacity, demand, cause):
    with pytest.raises(InputError, match=cause):
        plan(ONE, capacity, demand, paired=True)


def test_limits_count_pairs(monkeypatch):
    monkeypatch.setattr(planner, "MAX_DIRECT_FLOWS", 5)
    data = ONE, history(range(6)), history(range(1, 7))
    with pytest.raises(InputError, match=r"6 paired rows make 6 scenarios.*--max-rows 5 "):
        plan(*data, paired=True, route="direct")
    assert plan(*data, paired=True, route="direct", max_rows=5).scenarios == 5


def test_the_flag_and_json(cli, tmp_path):
    tables = {
        "products": ONE.rename_axis("product").reset_index(),
        "capacity": weeks([20, 10]),
        "demand": weeks([10, 20]),
    }
    for role, table in tables.items():
        table.to_csv(tmp_path / f"{role}.csv", index=False)
    flags = [f"--{role}={tmp_path / role}.csv" for role in tables]
    result = json.loads(cli("plan", *flags, "--paired", "--format=json")[1])
    assert (result["paired"], result["scenarios"], result["expected_cost"]) == (True, 2, pytest.approx(35))


@pytest.mark.parametrize("sign", [1, -1])
def test_clear_correlation_gets_a_note_only_if_dated_and_not_paired(sign):
    shared, noise = np.random.default_rng(0).normal(0, 10, (2, 40))
    capacity, demand = 100 + sign * shared + noise / 2, 100 + shared

    def is_noted(form, **flags):
        return any("--paired keeps" in note for note in plan(ONE, form(capacity), form(demand), **flags).notes)

    assert is_noted(weeks)
    assert not is_noted(weeks, paired=True)
    assert not is_noted(history)


@pytest.mark.parametrize("shape", [lambda x: x, lambda x: x.cumsum(axis=1), lambda x: x > 1.8])
def test_independent_histories_seldom_get_the_note(shape):
    rng, found = np.random.default_rng(0), read_planning_input(TWO, *[weeks(np.ones((52, 2)))] * 2)
    noted = 0
    for _ in range(50):
        found.capacity.values[:], found.demand.values[:] = 100 + shape(rng.normal(size=(2, 52, 2)))
        noted += len(notes_on_dependence(found, None))
    assert noted <= 2
