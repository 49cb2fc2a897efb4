"""A history reads the same whether it is wide, long, or has its dates across the columns."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances import InputError
from tests.bench.planning.sheets.tables import COSTS, DATES, HEADER, HISTORY, ROWS, VALUES, as_csv, left_out
from tests.helpers import generators

LONG_HEADER = ["date", "item", "quantity"]
LONG_ROWS = [[date, name, value] for date, *values in ROWS for name, value in zip("AB", values, strict=True)]
ACROSS = list(map(list, zip(["item", "A", "B"], *ROWS, strict=True)))


@settings(max_examples=12)
@given(generators, st.sampled_from([["A"], ["A", "B", "C"], ["7"], ["1", "2"], ["10010", "10020"]]), st.integers(2, 9))
def test_what_pandas_reshapes_reads_the_same(read, rng, names, periods):
    costs = as_csv(COSTS.splitlines()[0].split(","), *([name, 1, 1, 0, 5, 0, 0] for name in names))
    dates = pd.date_range("2025-01-06", periods=periods, name="date")
    wide = pd.DataFrame(rng.integers(0, 4, (periods, len(names))), dates, pd.Index(names, name="item"))
    long = wide.stack().rename("quantity").reset_index().sample(frac=1, random_state=rng)
    for frame in (wide.reset_index(), wide.T.reset_index(), long[rng.permutation(long.columns)]):
        for source in (frame, frame.to_csv(index=False), "Sales report\n\n" + frame.to_csv(index=False, sep=";")):
            history = read(costs, demand=source).demand
            assert history.values.tolist() == wide.to_numpy().tolist()
            assert history.extent() == {
                "rows": periods,
                "period": "day",
                "first": "2025-01-06",
                "last": f"2025-01-{5 + periods:02}",
            }


def test_a_missing_pair_is_no_sale_but_is_not_guessed_for_capacity(read):
    history = as_csv(LONG_HEADER, *LONG_ROWS[:3], *LONG_ROWS[6:])
    found = read(demand=history)
    assert found.demand.values.tolist() == [VALUES[0], [90, 0], *VALUES[3:]]
    assert "counts as 0" in found.notes[0] and "no product has a row for 1 week" in found.notes[1]
    with pytest.raises(InputError, match="no row for 'B' on 2025-01-13"):
        read(capacity=history)


def test_other_items_and_totals_in_a_long_file(read):
    others = [[DATES[0], f"Part {number}", 5] for number in range(60)]
    totals = [["Total", "A", 602], [DATES[0], "Total", 229.25], LONG_HEADER, ["Grand Total", None, 1]]
    found = read(demand=as_csv(LONG_HEADER, *others, *LONG_ROWS, *totals).replace(",", ";"))
    assert found.demand.values.tolist() == VALUES
    assert any(what.endswith("and 54 more") for what in left_out(found.demand))


def test_a_misspelt_item_is_not_taken_for_no_sale(read):
    spelling = "Premum"
    costs, history = COSTS.replace("A,", "Premium,"), as_csv(LONG_HEADER, *LONG_ROWS).replace(",A,", ",Premium,")
    history = history.replace("Premium,90", f"{spelling},90")
    with pytest.raises(InputError, match=rf"row 4, column 'item'.*did you mean 'Premium'.*--ignore {spelling}"):
        read(costs, demand=history)
    assert read(costs, demand=history, ignore=[spelling]).demand.values[1].tolist() == [0, 199.25]
    assert "'Premum' did not count as 'Premium'" in read(costs, demand=history, period="week").notes[0]
    assert "'Premium_apples' did not count" in read(costs, demand=history.replace(spelling, "Premium_apples")).notes[0]


@pytest.mark.parametrize(
    "rows", [[LONG_HEADER, *LONG_ROWS, *LONG_ROWS], [*ACROSS, *ACROSS[1:]]], ids=["long", "across"]
)
def test_a_product_listed_twice_is_added_up_only_when_asked(read, rows):
    with pytest.raises(InputError, match=r"has this product twice.*--sum-repeats"):
        read(demand=as_csv(*rows))
    assert (read(demand=as_csv(*rows), sum_repeats=True).demand.values / 2).tolist() == VALUES


def test_one_long_table_can_hold_both_histories_by_year_and_week(read):
    rows = [[2025, date.isocalendar().week, name, value + 1, value] for date, name, value in LONG_ROWS]
    history = as_csv(["Year", "Week", "SKU", "Capacity", "Demand"], *rows)
    found = read(capacity=history, demand=history)
    assert found.demand.values.tolist() == (found.capacity.values - 1).tolist() == VALUES
    assert found.demand.period == "week"


def test_months_across_with_quarters_a_total_and_a_description(read):
    rows = [
        ["Item", "Description", "Jan", "Feb", "Mar", "Q1", "Apr", "May", "Jun", "Q2", "Total"],
        ["A", "best", 1, 2, 4, 7, 3, 9, 1, 13, 20],
        ["B", "good", 5, 5, 6, 16, 2, 2, 8, 12, 28],
        ["Total", None, 6, 7, 10, 23, 5, 11, 9, 25, 48],
    ]
    history = read(demand=as_csv(*rows)).demand
    assert history.values.T.tolist() == [[1, 2, 4, 3, 9, 1], [5, 5, 6, 2, 2, 8]] and history.period == "month"


@pytest.mark.parametrize(
    "rows",
    [
        [[*HEADER, "Unit price"], *([*row, 9.5] for row in ROWS)],
        [[*row, cell] for row, cell in zip(ACROSS, ["Unit price", 9.5, 7], strict=True)],
    ],
    ids=["wide", "across"],
)
def test_another_column_of_numbers_is_left_out_by_the_flag_that_the_message_names(read, rows):
    with pytest.raises(InputError, match=r"Unit price.*--ignore"):
        read(demand=as_csv(*rows))
    history = read(demand=as_csv(*rows), ignore=["unit PRICE"]).demand
    assert history.values.tolist() == VALUES and left_out(history) == {"column 'Unit price'": "by --ignore"}


@pytest.mark.parametrize("header", ["Total", "Total units", "Gesamt", "Итого"])
def test_a_total_column(read, header):
    history = read(demand=as_csv([*HEADER, header], *([*row, sum(row[1:])] for row in ROWS))).demand
    assert history.values.tolist() == VALUES and left_out(history) == {f"column {header!r}": "a total"}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([LONG_HEADER, *LONG_ROWS, [None, "A", 5]], "row 18, column 'date': the date is missing"),
        ([LONG_HEADER, *LONG_ROWS, [DATES[0], None, 5]], "row 18, column 'item': the product's name is missing"),
        ([LONG_HEADER, *LONG_ROWS[::2]], "no row for the product 'B'"),
        ([["date", "item", "Quantity (000s)"], *LONG_ROWS], "names a scale"),
        ([[*LONG_HEADER, "shipped"], *([*row, row[0]] for row in LONG_ROWS)], "second column of dates"),
        ([row[1:] for row in [LONG_HEADER, *LONG_ROWS]], "needs a column named date"),
        ([*ACROSS[:2], ACROSS[2][:-1]], "row 3, column '2025-02-24': the value is missing"),
        ([HEADER, [DATES[0], "inf", 1]], "'inf' is not a number"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_named(read, rows, words):
    with pytest.raises(InputError, match=words):
        read(demand=as_csv(*rows))


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%y", "%FT00:00:00Z"])
@pytest.mark.parametrize(("days", "period"), [(1, "day"), (7, "week"), (30.44, "month")])
def test_the_range_and_period_of_dates_in_any_form_and_order(read, form, days, period):
    dates = [datetime.date(2025, 1, 1) + datetime.timedelta(days * step) for step in range(20)]
    history = read(demand=as_csv(HEADER, *([date.strftime(form), 1, 2] for date in dates[::-1]))).demand
    assert history.extent() == {"rows": 20, "period": period, "first": str(dates[0]), "last": str(dates[-1])}


def test_dates_that_could_be_days_or_months_get_no_period(read):
    history = read(demand=as_csv(HEADER, *([f"01/0{step}/2025", 1, 2] for step in range(1, 9)))).demand
    assert history.extent() == {"rows": 8, "period": None, "first": "01/01/2025", "last": "01/08/2025"}


@pytest.mark.parametrize("word", ["inf", "Unlimited", "∞"])
def test_an_unlimited_supplier(read, word):
    assert read(capacity=HISTORY.replace("153.25", word)).capacity.values[0].tolist() == [76, np.inf]


def test_a_title_that_scales_the_figures_gets_a_note(read):
    assert "taken as they stand" in read(demand="Sales (in thousands)\n" + HISTORY).notes[0]
    assert not read(demand="Sales in 2025 of plant 100\n" + HISTORY).notes


MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug"]


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        ([*MONTHS[:7], "Budget"], "'Budget': this is not a period"),
        (["Material", *MONTHS[:7]], "'Material': this is not a period"),
        ([f"{month} {what}" for month in MONTHS[:4] for what in ("qty", "value")], "'Jan value': this is not a period"),
        (MONTHS[:4] * 2, "'Jan': this period appears twice"),
        ([f"{month} 2025 (000s)" for month in MONTHS], "names a scale"),
    ],
    ids=range(5),
)
def test_across_the_columns_only_periods_are_taken_for_periods(read, headers, words):
    with pytest.raises(InputError, match=words):
        read(demand=as_csv(["item", *headers], *ACROSS[1:]), sum_repeats=True)


def test_a_wide_title_is_not_a_long_file_s_header(read):
    with pytest.raises(InputError, match=r"row 2.*names a scale"):
        read(demand=as_csv(["Report", "Sales", "Run", "2025-04-01"], ["date", "item", "Qty (000s)"], *LONG_ROWS))


@pytest.mark.parametrize("label", ["Region Total", "All stores"])
def test_a_total_over_stores_is_never_added_to_them(read, label):
    shares = {"A": {"North": 1, label: 1}, "B": {"North": 0.25, "South": 0.75, label: 1}}
    rows = [[*row[:2], row[2] * share, store] for row in LONG_ROWS for store, share in shares[row[1]].items()]
    history, options = as_csv([*LONG_HEADER, "store"], *rows), {"sum_repeats": True}
    if label == "All stores":
        with pytest.raises(InputError, match=r"row 6.*would count twice"):
            read(demand=history, **options)
        options["ignore"] = [label]
    assert read(demand=history, **options).demand.values.tolist() == VALUES


def test_sales_with_a_time_of_day_are_added_up_by_date(read):
    rows = [[f"{date} {hour}:15", name, value / 2] for date, name, value in LONG_ROWS for hour in (9, 14)]
    assert read(demand=as_csv(LONG_HEADER, *rows), sum_repeats=True).demand.values.tolist() == VALUES


@pytest.mark.parametrize("weeks", [[1, 2, 3, 4], [51, 52, 1, 2]])
def test_numbered_weeks_are_in_order_and_count_even_if_only_other_items_sold(read, weeks):
    rows = [[weeks[0], "B", 5], [weeks[1], "B", 6], [weeks[2], "Bags", 1], [weeks[3], "B", 8], [weeks[3], "A", 4]]
    rows = sorted(rows, key=lambda row: row[1]) if weeks[0] == 1 else rows
    history = read(demand=as_csv(["week", "item", "qty"], *rows)).demand
    assert history.labels == list(map(str, weeks)) and history.values.tolist() == [[0, 5], [0, 6], [0, 0], [4, 8]]


def test_a_neighbouring_stock_number_is_no_misspelling(read):
    history = as_csv(LONG_HEADER, *LONG_ROWS).replace(",A,", ",SKU-10040,").replace("SKU-10040,90", "SKU-10041,90")
    assert read(COSTS.replace("A,", "SKU-10040,"), demand=history).demand.values[1].tolist() == [0, 199.25]


def test_an_unlimited_supplier_among_several_is_not_taken_for_their_total(read):
    rows = [[date, limit, 0] for date in DATES for limit in ("inf", 40, 70)]
    found = read(capacity=as_csv(HEADER, *rows), sum_repeats=True)
    assert found.capacity.values.tolist() == [[np.inf, 0]] * len(DATES)
