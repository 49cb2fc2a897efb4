"""What `bench plan` says of its input, and of how far its savings can be trusted. The data in cases/ are made up."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench import plan
from instances import InputError

CASES = Path(__file__).parent / "cases"
ROLES = ("products", "capacity", "demand")
CLEAN = {role: CASES / f"{role}.csv" for role in ROLES}
FLAGS = [f"--{role}={path}" for role, path in CLEAN.items()]
ONE_PRODUCT = pd.DataFrame(
    {"order_cost": 1, "receipt_cost": 1, "holding_cost": 1, "shortage_cost": 9, "downgrade_cost": 0}, ["A"]
)


def files(name):
    if name.startswith("workbook"):
        return dict.fromkeys(ROLES, CASES / name)
    if (CASES / name).is_dir():
        return {role: CASES / name / f"{role}.csv" for role in ROLES}
    return CLEAN | {name.partition("_")[0]: CASES / name}


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("demand_subtotals.csv", {}, "rows 6, 11 and 16 were taken for a total"),
        ("demand_filtered.xlsx", {}, "hidden rows 4 and 12"),
        ("demand_two_stores.csv", {"sum_repeats": True}, None),
        ("demand_long.csv", {}, None),
        ("demand_total_column.csv", {}, None),
        ("products_blank_stock.csv", {}, None),
        ("numeric_names", {}, None),
    ],
)
def test_files_that_give_the_clean_plan(name, options, note):
    result = plan(**files(name), **options)
    assert list(result.order_up_to.values()) == [103, 198.25, 1189.5]
    assert result.expected_cost == pytest.approx(14_915.65, abs=0.005)
    assert [note in each for each in result.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("demand_uncalculated.xlsx", "row 2, column 'Choice': the formula was never calculated"),
        ("workbook_misspelt.xlsx", "sheet 'Supply'.*'Standart' is an unknown product"),
        ("products_per_100.csv", r"'Receipt cost \(per 100\)': the header names a scale"),
        ("products_stock_in_pcs.csv", "'On hand qty'.*did you mean 'on_hand'"),
    ],
)
def test_files_that_are_refused(name, words):
    with pytest.raises(InputError, match=words):
        plan(**files(name))


@pytest.mark.parametrize(
    ("name", "words"),
    [("demand_two_stores.csv", "--sum-repeats"), ("demand_daily.csv", "by the week and demand by the day")],
)
def test_files_that_get_a_note(name, words):
    assert words in plan(**files(name)).notes[0]


@pytest.mark.parametrize("route", ["structured", "direct"])
def test_unlimited_suppliers(route):
    result = plan(**files("capacity_unlimited.csv"), route=route)
    assert list(result.order_up_to.values()) == [103, 197.25, 1224.5]
    assert result.expected_cost == pytest.approx(14_723.25, abs=0.005)
    assert result.read["capacity"]["largest"] == {"Premium": 150, "Choice": 268, "Standard": None}

    ample = pd.DataFrame(1e6, [0], list(result.order_up_to))
    without, expected = (plan(**CLEAN | {"capacity": each}, route=route) for each in (None, ample))
    assert without.order_up_to == expected.order_up_to and without.gap < 1e-6
    assert without.expected_cost == pytest.approx(expected.expected_cost)


def test_every_format_says_what_was_read(cli):
    flags = [*FLAGS[:2], f"--demand={CASES / 'demand_subtotals.csv'}"]
    text, (_, table, remarks) = cli("plan", *flags)[1], cli("plan", *flags, "--format=csv")
    assert text.startswith("What was read") and text.startswith(remarks)
    assert "12 weeks, 2025-01-06 to 2025-03-24" in " ".join(remarks.split()) and "rows 6, 11 and 16" in remarks
    assert "12 weeks of capacity × 12 of demand" in text and "in sample" in text
    assert len(pd.read_csv(io.StringIO(table))) == 3

    read, truth = json.loads(cli("plan", *flags, "--format=json")[1])["read"], pd.read_csv(CLEAN["demand"], index_col=0)
    assert read["demand"]["mean"] == pytest.approx(truth.mean().to_dict())
    assert read["demand"]["largest"] == truth.max().to_dict()


def test_a_saving_names_its_measure(cli):
    text = " ".join(cli("plan", FLAGS[0], FLAGS[2], "--cvar=0:0.5,0.9:0.5", "--holdout=0.3")[1].split())
    assert "Plan saves, in CVaR" in text and "averages over 12 weeks of demand" in text
    assert "0.5 × the average cost + 0.5 × the average cost of the worst 10% of outcomes" in text


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_holdout_worked_by_hand(newest_first):
    demand = pd.DataFrame({"A": [10, 20, 60, 25, 35]}, pd.date_range("2025-01-01", periods=5))
    result = plan(ONE_PRODUCT, demand=demand[::-1] if newest_first else demand, holdout=0.4)
    # The 0.7 quantile of 10, 20, 60 is 60, and their mean is 30. Demands of 25 and 35 follow.
    rules = result.holdout["rules"]
    assert {name: rule["order_up_to"]["A"] for name, rule in rules.items()} == {
        "plan": 60,
        "mean_demand": 30,
        "newsvendor": 60,
    }
    assert rules["plan"]["expected_cost"] == 2 * 60 + (35 + 25) / 2
    assert rules["mean_demand"]["expected_cost"] == 2 * 30 + (5 + 9 * 5) / 2
    assert rules["mean_demand"]["saving"] == 85 - 150
    assert result.holdout["costed_on"]["demand"]["first"] == "2025-01-04"
    assert result.order_up_to == plan(ONE_PRODUCT, demand=demand).order_up_to == {"A": 35}


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_holdout_is_fitted_to_the_earlier_capacity_and_costed_on_the_later(newest_first):
    days = pd.date_range("2025-01-01", periods=5)
    capacity, demand = pd.DataFrame({"A": [10, 10, 10, 40, 40]}, days), pd.DataFrame({"A": [30] * 5}, days)
    result = plan(ONE_PRODUCT, capacity[::-1] if newest_first else capacity, demand, holdout=0.4)
    # While only 10 arrive, ordering more is waste. With either later row in sight, an order of 30 would pay.
    rules = result.holdout["rules"]
    assert rules["plan"]["order_up_to"] == {"A": 10} and result.order_up_to == {"A": 30}
    assert rules["plan"]["expected_cost"] == 2 * 10 + 9 * 20
    assert rules["mean_demand"]["expected_cost"] == 2 * 30  # all of it arrives in the later rows
    assert result.holdout["fitted_on"]["capacity"]["last"] == "2025-01-03"
    assert result.holdout["costed_on"]["capacity"]["first"] == "2025-01-04"


@pytest.mark.parametrize(("share", "words"), [("30", "between 0 and 1"), ("nan", "between"), ("0.01", "no later row")])
def test_a_holdout_that_cannot_be_made(refused, share, words):
    assert words in refused("plan", *FLAGS, f"--holdout={share}")


@pytest.mark.parametrize("is_dated", [False, True])
@pytest.mark.parametrize(("days", "rows"), [(728, 104), (730, 104), (728, 208), (728, 52), (700, 500)])
def test_max_rows_sees_every_weekday(is_dated, days, rows):
    demand = pd.DataFrame({"A": np.resize([700, 0, 0, 0, 0, 0, 0], days)})
    demand = demand.set_axis(pd.date_range("2025-01-06", periods=days)) if is_dated else demand
    read = plan(ONE_PRODUCT, demand=demand, max_rows=rows).read["demand"]
    assert read["rows"] == rows and read["mean"]["A"] == pytest.approx(100, rel=0.25)


def test_max_rows_takes_evenly_spaced_rows_where_those_favour_no_weekday():
    demand = pd.DataFrame({"A": np.arange(700)}, pd.date_range("2025-01-06", periods=700))
    assert plan(ONE_PRODUCT, demand=demand, max_rows=70).read["demand"]["mean"]["A"] == np.arange(0, 700, 10).mean()
