"""Order lines: naming their columns, and adding them up by day, week or month."""

import datetime
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.planning.sheets import sources
from instances import InputError
from tests.bench.planning.sheets.tables import COSTS, HEADER, HISTORY, ROWS, VALUES, as_csv
from tests.helpers import generators

ONLY_A = COSTS[: COSTS.index("B,")]
LONG = ["date", "item", "quantity"]
NAMED = {"date": "When", "item": "What", "quantity": "N"}


def days(first, count, weekdays=range(7)):
    return [day.date() for day in pd.date_range(first, periods=count) if day.day_of_week in weekdays]


def lines(dates, quantity=1):
    return as_csv(LONG, *([date, "A", quantity] for date in dates))


@settings(max_examples=15)
@given(generators, st.sampled_from(["day", "week", "month"]))
def test_sums_agree_with_a_tally(read, rng, period):
    calendar = days("2024-01-01", 182)  # from a Monday to a Sunday, and six whole months
    start_of = {
        "day": lambda day: day,
        "week": lambda day: day - datetime.timedelta(day.weekday()),
        "month": lambda day: day.replace(day=1),
    }[period]
    rows = [[calendar[rng.integers(182)], name, int(rng.integers(-3, 9))] for name in "AB" * 20]
    tally = Counter()
    for day, name, quantity in rows:
        tally[start_of(day), name] += quantity
    history = read(demand=as_csv(LONG, [calendar[-1], "C", 1], *rows, [calendar[0], "C", 1]), period=period).demand
    starts = sorted(set(map(start_of, calendar)))
    assert history.values.tolist() == [[max(tally[start, name], 0) for name in "AB"] for start in starts]
    assert history.period == period


def test_part_periods_are_left_out_unless_there_is_no_other(read):
    found = read(ONLY_A, demand=lines(days("2025-01-08", 21)), period="week")
    assert found.demand.values.tolist() == [[7], [7]] and "2025-01-06 and 2025-01-27" in found.notes[0]
    found = read(ONLY_A, demand=lines(days("2025-01-06", 3)), period="week")
    assert found.demand.values.tolist() == [[3]] and "may be too low" in found.notes[0]
    for months in (["2025-01", "2025-02", "2025-05"], ["2025-01-01", "2025-02-01", "2025-05-01"]):
        assert read(ONLY_A, demand=lines(months), period="month").demand.values.T.tolist() == [[1, 1, 0, 0, 1]]


def test_a_business_that_is_closed_at_weekends(read):
    history = lines(days("2025-01-06", 19, range(5)))
    for options, expected in (
        ({}, [1] * 15),
        ({"period": "week"}, [5] * 3),
        ({"period": "day"}, ([1] * 5 + [0] * 2) * 2 + [1] * 5),
        ({"period": "day", "skip_closed_days": True}, [1] * 15),
    ):
        found = read(ONLY_A, demand=history, **options)
        assert found.demand.values.T.tolist() == [expected] and not found.notes
        assert ("Saturday, Sunday" in found.demand.log.conventions[-1]) == (options.get("period") == "day")


def test_a_period_that_nets_below_zero(read):
    found = read(ONLY_A, demand=as_csv(LONG, ["2025-01-06", "A", 9], ["2025-01-07", "A", -4]), period="day")
    assert found.demand.values.tolist() == [[9], [0]] and "returns of 4" in found.notes[0]


@pytest.mark.parametrize(
    "form",
    ["%FT23:30:00-05:00", "%F 00:10:00.123Z", "%d/%m/%Y, %H:%M", "%a, %d %b %Y 23:00", "%B %d, %Y", "%y-%m-%d"],
)
def test_a_line_counts_on_the_date_that_is_written(read, form):
    history = as_csv(LONG, *([f'"{day.strftime(form)}"', "A", day.day] for day in days("2025-01-13", 14)))
    found = read(ONLY_A, demand=history, period="week", date_order="year-first" if "%y" in form else None)
    assert found.demand.values.tolist() == [[sum(range(13, 20))], [sum(range(20, 27))]]
    assert ["time zone" in note for note in found.notes] == [True] * ("%F" in form)


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (["01/02/2025", "02/02/2025", "04/02/2025"], "could be 2025-02-01 or 2025-01-02; say --date-order"),
        (["25-01-13", "25-01-14"], "--date-order"),
        (["13/01/2025", "01/14/2025"], "row 3.*no date like '13/01/2025'"),
        (["13/01/25", "31/02/25"], "row 3.*no date"),
        ([45663, 45664], "serial number"),
        (["Week 1", "Week 2"], "no date"),
        (["2025-01", "2025-02"], "by the month"),
        (["1900-01-01", "2025-01-06"], "stray date"),
    ],
)
def test_dates_in_doubt_are_refused(read, dates, words):
    with pytest.raises(InputError, match=words):
        read(ONLY_A, demand=lines(dates), period="week")


def test_serial_numbers_with_times_are_not_each_a_period(read):
    with pytest.raises(InputError, match="serial number"):
        read(ONLY_A, demand=lines([45663.25, 45663.5]), sum_repeats=True)


@pytest.mark.parametrize(("order", "length"), [("day-first", 2), ("month-first", 32)])
def test_the_order_of_day_and_month_can_be_given(read, order, length):
    assert (
        len(read(ONLY_A, demand=lines(["01/02/2025", "02/02/2025"]), period="day", date_order=order).demand) == length
    )


def test_capacity_in_the_same_period(read):
    working_days = days("2025-01-08", 17, range(5))

    def capacity(history, period="week"):
        return read(ONLY_A, history, lines(days("2025-01-06", 60)), period=period).capacity.values.T.tolist()

    assert capacity(lines(working_days, 10)) == [[50, 50]]
    assert capacity(lines(working_days, "inf")) == [[float("inf")] * 2]
    assert capacity(lines(working_days, 10), "day") == [[10] * 13]
    assert capacity(lines(["2025-01-06", "2025-01-13", "2025-01-20", "2025-02-10"], 10)) == [[10] * 4]
    assert capacity("A\n40\n") == [[40]] and capacity("week,A\n1,40\n2,30\n") == [[40, 30]]
    for history, period, words in (
        (lines(working_days[:5] + working_days[6:]), "week", "no row for 2025-01-15"),
        (lines(days("2025-01-06", 70, [0])), "month", "by the week"),
        (lines(days("2025-01-06", 70, [0])), "day", "by the week"),
        (lines(working_days * 2), "week", "--sum-repeats"),
        (lines(working_days, -1), "week", "negative"),
        ("day,A\n1,40\n2,30\n", "week", "needs dates"),
        (lines([45663, 45664]), "week", "needs dates"),
    ):
        with pytest.raises(InputError, match=words):
            capacity(history, period)


def test_weekly_totals_are_not_split_or_regrouped(read):
    assert read(period="week").demand.values.tolist() == VALUES
    for period in ("day", "month"):
        with pytest.raises(InputError, match="is by the week"):
            read(period=period)


def test_the_holding_cost_is_for_the_period_asked_for(read):
    costs, history = ONLY_A.replace("holding_cost", "Holding cost (per week)"), lines(days("2025-01-06", 14))
    assert len(read(costs, demand=history, period="week").demand) == 2
    with pytest.raises(InputError, match="demand is by the day"):
        read(costs, demand=history, period="day")


def test_columns_that_are_not_named_may_hold_anything(read, tmp_path):
    rows = [["2025-01-06", "Café", 5, "Total", "A", ""], ["2025-01-06", "Café", 5, "#REF!", "2025-03-01", "£"]]
    rows += [["2025-01-07", None, 2, "", "", ""], ["2025-01-07", "Tea", "n/a", "", "", "x"]]
    header, costs = ["When", "What", "N", "quantity", "item", None], ONLY_A.replace("A,", "Café,")
    frame = pd.DataFrame(rows, columns=header)
    frame.to_excel(tmp_path / "sales.xlsx", index=False)
    with_bad_bytes = as_csv(["Sales"], header, *rows).encode().replace("£".encode(), b"\xa3\x81")
    for source in (with_bad_bytes, tmp_path / "sales.xlsx", frame.assign(tags=[[1], [], [2], [3]])):
        found = read(costs, demand=source, period="day", **NAMED)
        assert found.demand.values.tolist() == [[10], [0]] and "no item is named in row" in found.notes[0]


@pytest.mark.parametrize(
    ("headers", "taken"),
    [
        (["Qty", "Price"], True),
        (["Units sold", "Sales"], True),
        (["Sales", "Order ID"], True),
        (["Verkauft"], True),
        (["Sales", "Price"], False),
        (["Qty", "Units"], False),
        (["UnitPrice"], False),
        (["Revenue"], False),
        (["Total (€)"], False),
        (["InvoiceNo"], False),
        (["customer_id"], False),
    ],
    ids=str,
)
def test_a_quantity_is_taken_only_if_its_header_or_the_lack_of_a_rival_settles_it(read, headers, taken):
    rows = [[date, "A", a, b][: 2 + len(headers)] for date, a, b in ROWS]
    history = as_csv(["date", "item", *headers], *rows)
    if taken:
        assert read(ONLY_A, demand=history).demand.values.tolist() == [row[:1] for row in VALUES]
    else:
        with pytest.raises(InputError, match=r"The columns are 'date', 'item'.*--date date --item item"):
            read(ONLY_A, demand=history)


def test_numbers_that_only_count_up_are_no_quantity(read):
    with pytest.raises(InputError, match="--count-rows"):
        read(ONLY_A, demand=as_csv(["date", "item", "Beleg"], *([row[0], "A", 70 + i] for i, row in enumerate(ROWS))))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ignore": ["Nationwide"]}, "--ignore 'Nationwide' matches no"),
        ({"quantity": "Qty"}, "--quantity 'Qty' names no column. The columns are 'date', 'item', 'quantity'"),
        ({"quantity": "quantity", "count_rows": True}, "not both"),
        ({"date": "date", "quantity": "Date"}, "different columns"),
        ({"period": "year"}, "one of day, week, month"),
        ({"skip_closed_days": True}, "needs --period day"),
    ],
)
def test_a_flag_that_cannot_apply(read, options, words):
    with pytest.raises(InputError, match=words):
        read(ONLY_A, demand=lines(["2025-01-06"]), **options)


def test_a_stray_date_can_be_ignored(read):
    assert (
        len(read(ONLY_A, demand=lines(["1900-01-01", "2025-01-06"]), period="day", ignore=["1900-01-01"]).demand) == 1
    )
    assert read(demand=as_csv(HEADER, *ROWS), ignore=["2025-01-06"]).demand.values.tolist() == VALUES[1:]
    frame = pd.DataFrame(VALUES, pd.date_range("2025-01-06", periods=8), ["A", "B"])
    assert read(demand=frame, ignore=["2025-01-06"]).demand.values.tolist() == VALUES[1:]


def test_too_many_rows_are_refused_before_they_are_read(read, monkeypatch):
    monkeypatch.setattr(sources, "MAX_LINES", 5)
    with pytest.raises(InputError, match="limit of 5 rows"):
        read(demand=HISTORY)


def test_an_item_that_differs_from_a_product_in_punctuation_gets_a_note(read):
    found = read(ONLY_A, demand=lines(["2025-01-06"]) + "2025-01-06,*A*,5\n", period="day")
    assert found.demand.values.tolist() == [[1]] and "'*A*' did not count as 'A'" in found.notes[0]
