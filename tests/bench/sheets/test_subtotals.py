"""Rows that are no observations are left out, wherever they are and whatever their label. Real rows never are."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.sheets.sums import unlabelled_sums
from instances import InputError
from tests.bench.sheets.tables import COSTS, HEADER, ROWS, VALUES, as_csv, left_out
from tests.helpers import generators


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


def test_subtotals_in_a_file_with_no_labels(read):
    rows = [*ROWS[:4], total(None, ROWS[:4]), *ROWS[4:], total(None, ROWS[4:])]
    found = read(demand=as_csv(*(row[1:] for row in [HEADER, *rows])))
    assert found.demand.values.tolist() == VALUES
    assert left_out(found.demand) == {"rows 6 and 11": "the sum of the neighbours"}


def test_rounded_subtotals_a_group_of_one_and_headings(read):
    rows = [["Winter"], *ROWS[:7], ["Winter", 525, 1085], ["Spring"], ROWS[7], ["Spring", 77, 197], ["Source: ERP"]]
    assert read(demand=as_csv(HEADER, *rows)).demand.values.tolist() == VALUES


def test_a_total_beside_the_stores_of_a_date_is_not_added_in(read):
    rows = [[d, s, a * x, b * x] for d, a, b in ROWS for s, x in (("North", 0.25), ("South", 0.75), ("Chain", 1))]
    found = read(demand=as_csv(["date", "store", "A", "B"], *rows), sum_repeats=True)
    assert found.demand.values.tolist() == VALUES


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


@settings(max_examples=300)
@given(generators, st.integers(1, 6), st.integers(3, 200), st.sampled_from([0.2, 2, 30, 1000]), st.floats(0.01, 100))
def test_counts_that_add_up_by_chance_are_kept(rng, products, periods, mean, unit):
    counts = rng.negative_binomial(2, 2 / (2 + mean), (periods, products))
    assert unlabelled_sums(unit * counts)[0] == []


@pytest.mark.parametrize(
    "values",
    [np.outer(np.arange(1, 50), np.linspace(1.1, 9.7, 10)), np.outer([1, 1, 2] * 30, [1234, 2345, 771])],
    ids=["a steady rise", "a double shift every third day"],
)
def test_patterns_that_add_up_are_kept(values):
    assert unlabelled_sums(values.astype(float))[0] == []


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
