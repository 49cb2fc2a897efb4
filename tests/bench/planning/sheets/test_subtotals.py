"""Rows that are no observations are left out, wherever they are and whatever their label. Real rows never are."""

import numpy as np
import pytest

from instances import InputError
from tests.bench.planning.sheets.tables import COSTS, HEADER, ROWS, VALUES, as_csv, left_out


def total(label, rows):
    return [label, *np.sum([row[1:] for row in rows], axis=0).tolist()]


@pytest.mark.parametrize(
    "label", ["Jan Total", "Zwischensumme", "Январь", "合計", "Q1", "2025-01", 2025, None, "dated"]
)
@pytest.mark.parametrize("position", ["below", "above"])
@pytest.mark.parametrize("grand_total", [False, True])
def test_subtotals_under_any_label(read, label, position, grand_total):
    rows = []
    for group in (ROWS[:3], ROWS[3:5], ROWS[5:]):
        line = total(group[-1][0] if label == "dated" else label, group)
        rows += [*group, line] if position == "below" else [line, *group]
    rows += [total(ROWS[-1][0] if label == "dated" else label, ROWS)] * grand_total
    found = read(demand=as_csv(HEADER, *rows))
    assert found.demand.values.tolist() == VALUES
    assert len(found.notes) == 1 and "left out" in found.notes[0]


def test_a_store_that_sells_twice_as_much_as_another_is_no_subtotal(read):
    rows = [[date, 50 * size, 20 * size] for date, *_ in ROWS for size in (1, 2)]
    assert read(demand=as_csv(HEADER, *rows), sum_repeats=True).demand.values.tolist() == [[150, 60]] * len(ROWS)


def test_a_sum_with_no_label_counts_with_a_note(read):
    rows = [row[1:] for row in [*ROWS[:4], total(None, ROWS[:4]), *ROWS[4:], total(None, ROWS[4:])]]
    found = read(demand=as_csv(HEADER[1:], *rows))
    assert found.demand.values.tolist() == rows
    assert "rows 6 and 11 were counted, though equal to the sum" in found.notes[0]


@pytest.mark.parametrize("remark", [None, "total", "Total Drinks promotion"])
def test_a_row_with_its_own_date_is_data_though_it_is_a_sum(read, remark):
    rows = [[*row, None] for row in ROWS[:7]] + [[*total(ROWS[7][0], ROWS[:7]), remark]]
    assert read(demand=as_csv([*HEADER, "remark"], *rows)).demand.values.tolist() == [row[1:3] for row in rows]


def test_rounded_subtotals_a_group_of_one_and_headings(read):
    rows = [["Winter"], *ROWS[:7], ["Winter", 525, 1085], ["Spring"], ROWS[7], ["Spring", 77, 197], ["Source: ERP"]]
    assert read(demand=as_csv(HEADER, *rows)).demand.values.tolist() == VALUES


def test_a_total_beside_the_stores_of_a_date_is_left_out_by_its_label(read):
    rows = [[d, s, a * x, b * x] for d, a, b in ROWS for s, x in (("North", 0.25), ("South", 0.75), ("Chain", 1))]
    history = as_csv(["date", "store", "A", "B"], *rows)
    found = read(demand=history, sum_repeats=True)
    assert (found.demand.values / 2).tolist() == VALUES and "would count twice" in found.notes[-1]
    assert read(demand=history, sum_repeats=True, ignore=["chain"]).demand.values.tolist() == VALUES
    assert read(demand=history.replace("Chain", "Total"), sum_repeats=True).demand.values.tolist() == VALUES
    with pytest.raises(InputError, match=r"--ignore 'Garage Total'; if it is data"):
        read(demand=history.replace("North", "Garage Total"), sum_repeats=True)


@pytest.mark.parametrize(("row", "is_refused"), [(["Январь", 300, 640], True), (["holiday", 80, 150], False)])
def test_an_odd_row_that_is_no_sum_is_refused_if_large_and_else_noted(read, row, is_refused):
    history = as_csv(HEADER, *ROWS[:4], row, *ROWS[4:])
    if is_refused:
        with pytest.raises(InputError, match=r"row 6, column 'date'.*summary"):
            read(demand=history)
    else:
        found = read(demand=history)
        assert len(found.demand) == 9 and "row 6 was counted" in found.notes[0]


def test_the_word_total_in_a_remark_does_not_drop_a_dated_row(read):
    rows = [[*row, None] for row in ROWS]
    rows[3][1:] = [0, 0, "total"]
    assert len(read(capacity=as_csv([*HEADER, "outage"], *rows)).capacity) == 8


@pytest.mark.parametrize("names", [["A", "B"], [10010, 10020]])
@pytest.mark.parametrize("first_column", [0, 1])
def test_a_repeated_header(read, names, first_column):
    costs, header = COSTS.replace("A,", f"{names[0]},").replace("B,", f"{names[1]},"), ["date", *names]

    def history(second_header):
        return as_csv(*(row[first_column:] for row in [header, *ROWS[:5], second_header, *ROWS[5:]]))

    found = read(costs, demand=history(header))
    assert found.demand.values.tolist() == VALUES and left_out(found.demand) == {"row 7": "the header again"}
    with pytest.raises(InputError, match=r"row 7.*another order"):
        read(costs, demand=history(["date", *names[::-1]]))


def test_a_pivot_table_with_years_above_months_and_rounded_figures(read):
    months = [[month, *row[1:]] for month, row in zip(["Jan", "Feb", "Mar", "Apr"] * 2, ROWS, strict=True)]
    rows = [[2024, 303, 612], *months[:4], [2025, 299, 670], *months[4:], ["Both years", 602, 1282]]
    assert read(demand=as_csv(["Row Labels", "A", "B"], *rows)).demand.values.tolist() == VALUES


@pytest.mark.parametrize(
    "rows",
    [
        [[f"W{week}", a, 2 * a] for week, a in enumerate([150, 148, 145, 75, 75, 150, 149, 147])],
        [[label, 1 + 3**power, 2] for power, label in enumerate(["Low", "Below average", "Above average", "High"])],
        [["promo" if week % 2 else None, 1 + 3**week, 2] for week in range(6)],
        [["Week 1", 5, 6], ["Week 2 (Easter)", 50, 60], ["Week 3", 7, 4], ["Week 4", 3, 5]],
    ],
    ids=["two half weeks", "scenarios", "events", "a remark in the label"],
)
def test_real_rows_that_resemble_summaries_are_kept(read, rows):
    assert read(demand=as_csv(["case", "A", "B"], *rows)).demand.values.tolist() == [row[1:] for row in rows]
