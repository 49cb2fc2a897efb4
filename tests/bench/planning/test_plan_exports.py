"""Plans from lists of sales. The data in cases/misread/ are made up, and each mean is worked by hand."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench import plan
from instances import InputError

CASES = Path(__file__).parent / "cases" / "misread"


def costs(*names):
    figures = {"order_cost": 2, "receipt_cost": 8, "holding_cost": 1, "shortage_cost": 30, "downgrade_cost": 1}
    return pd.DataFrame(figures, pd.Index(names, name="product"))


@pytest.mark.parametrize(
    ("name", "products", "options", "rows", "mean", "note"),
    [
        ("slow_mover", ["A"], {}, 12, 22 / 12, "counts as 0"),
        ("slow_mover", ["A"], {"period": "week"}, 12, 22 / 12, "--start 2025-01-27"),
        ("no_quantity", ["A"], {"count_rows": True, "sum_repeats": True}, 3, 5 / 3, None),
        ("regions", ["A", "B"], {"sum_repeats": True, "ignore": "Nationwide"}, 4, 43, None),
        ("double_week", ["A", "B"], {}, 8, 562.75, None),
        ("sales_days_only", ["A"], {}, 5, 10.4, "add --period"),
        ("sales_days_only", ["A"], {"period": "day"}, 30, 52 / 30, "counted as 0"),
        ("customer_called_total", ["A"], {"sum_repeats": True}, 3, 265 / 3, None),
        ("returns", ["A"], {"sum_repeats": True}, 3, 29 / 3, None),
        ("qty_counts_up", ["A"], {}, 4, 3.5, None),
        ("similar_item", ["Milk"], {}, 3, 11 / 3, "'Oat Milk' did not count"),
    ],
)
def test_the_history_that_is_planned_for(name, products, options, rows, mean, note):
    read = plan(costs(*products), demand=CASES / f"{name}.csv", **options).read
    assert (read["demand"]["rows"], read["demand"]["mean"][products[0]]) == (rows, pytest.approx(mean))
    assert note in read["notes"][0] if note else not read["notes"]


def test_transaction_numbers_are_not_added_up():
    with pytest.raises(InputError, match="--count-rows"):
        plan(costs("A"), demand=CASES / "no_quantity.csv", sum_repeats=True)


@pytest.mark.parametrize(("name", "first"), [("weeks_by_item", "Week 1 2025"), ("sept_by_item", "2024-10-21")])
def test_a_holdout_tests_on_the_later_weeks(name, first):
    holdout = plan(costs("A", "B"), demand=CASES / f"{name}.csv", holdout=0.3).holdout
    assert holdout["costed_on"]["demand"]["first"] == first
    assert holdout["rules"]["mean_demand"]["order_up_to"]["A"] == 0  # A sold in the last three weeks only


@pytest.mark.parametrize(
    ("labels", "last"),
    [
        (["W51", "W52", "W1", "W2"], "W2"),
        (["W2", "W1", "W52", "W51"], "W2"),
        (["Nov", "Dec", "Jan", "Feb"], "Feb"),
        (["Q1 2024", "Q1 2025", "Q2 2024", "Q3 2024"], "Q1 2025"),
        (["Dez 2024", "Feb 2025", "Jan 2025", "Okt 2024"], "Feb 2025"),
        (["W1", "W10", "W11", "W2"], None),
        (["Apr", "Feb", "Jan", "Mar"], None),
        (["Q1 24", "Q1 25", "Q2 24", "Q2 25"], None),
        (["01/02/2025", "02/01/2025", "03/04/2025", "04/03/2025"], None),
        (["01/02/2025", "02/02/2025", "09/01/2025", "05/06/2025"], None),
    ],
)
def test_a_holdout_uses_time_order_or_refuses(labels, last):
    demand = pd.DataFrame({"period": labels, "A": [5, 7, 6, 9]})
    if last:
        assert plan(costs("A"), demand=demand, holdout=0.25).holdout["costed_on"]["demand"]["first"] == last
    else:
        with pytest.raises(InputError, match="time order"):
            plan(costs("A"), demand=demand, holdout=0.25)


def test_a_holdout_refuses_weeks_with_no_year_that_the_items_list_differently():
    demand = pd.DataFrame({"week": [1, 2, 51, 52, 1, 2], "item": list("AABBBB"), "quantity": 5})
    with pytest.raises(InputError, match="time order"):
        plan(costs("A", "B"), demand=demand, holdout=0.25)


def order_lines(shape):
    """Eight weeks of an export, and its dates, items and quantities. The first lines are all for other items."""
    rng, count = np.random.default_rng(0), 1500
    times = pd.Timestamp("2025-01-06") + pd.to_timedelta(np.sort(rng.integers(0, 56 * 24 * 60, count)), "min")
    items = np.where((rng.random(count) < 0.3) & (np.arange(count) > 80), rng.choice(["A", "B"], count), "")
    items = [item or f"{code}X" for item, code in zip(items, rng.integers(20_000, 23_000, count), strict=True)]
    units = np.ones(count, int) if shape == "bakery" else rng.integers(-2, 20, count)
    numbers, prices = 536_365 + np.arange(count) // 3, rng.integers(50, 900, count) / 100
    columns = {
        "retail": {
            "InvoiceNo": [f"{'C' * (each < 0)}{number}" for number, each in zip(numbers, units.tolist(), strict=True)],
            "StockCode": items,
            "Description": rng.choice(["", 'FRAME 7" £1, WHITE', "Total", "?"], count),
            "Quantity": units,
            "InvoiceDate": [f"{time.month}/{time.day}/{time.year} {time.hour}:{time.minute:02}" for time in times],
            "UnitPrice": prices,
            "CustomerID": rng.choice([17850, 13047, np.nan], count),
            "Country": "United Kingdom",
        },
        "bakery": {"Date": times.date, "Time": times.time, "Transaction": numbers, "Item": items},
        "superstore": {
            "Row ID": np.arange(count),
            "Order Date": times.strftime("%m/%d/%Y"),
            "Ship Date": (times + pd.Timedelta(days=4)).strftime("%m/%d/%Y"),
            "Postal Code": 42420,
            "Product ID": items,
            "Sales": prices * units,
            "Quantity": units,
            "Profit": prices - 3,
        },
    }
    return pd.DataFrame(columns[shape]), np.array(items), units


@pytest.mark.parametrize("shape", ["retail", "bakery", "superstore"])
def test_one_refusal_gives_all_the_flags_that_an_export_needs(cli, refused, tmp_path, shape):
    export, items, units = order_lines(shape)
    export.to_csv(tmp_path / "sales.csv", index=False, encoding="cp1252")
    costs("A", "B").to_csv(tmp_path / "costs.csv")
    files = [f"--products={tmp_path / 'costs.csv'}", f"--demand={tmp_path / 'sales.csv'}"]
    message = refused("plan", *files)
    flags = shlex.split(message[message.index("--date") : message.index(" (or day")])
    read = json.loads(cli("plan", *files, *flags, "--format=json")[1])["read"]["demand"]
    assert (read["rows"], read["first"]) == (8, "2025-01-06")
    assert read["mean"] == pytest.approx({name: units[items == name].sum() / 8 for name in "AB"})
