"""A history in several files or a folder, and one that starts before a product does."""

import datetime

import pandas as pd
import pytest

import bench
from instances import InputError
from tests.bench.planning.sheets.tables import COSTS, DATES, HEADER, HISTORY, ROWS, VALUES, as_csv, left_out

LONG = ["date", "item", "qty"]
LINES = [[date, name, value] for date, *values in ROWS for name, value in zip("AB", values, strict=True)]
LATE = as_csv(LONG, *(line for line in LINES if line[1] == "A" or line[0] >= DATES[5]))


@pytest.fixture
def save(tmp_path):
    """Save texts as 1.csv, 2.csv and so on in one folder, and return their paths."""

    def run(*texts):
        (tmp_path / "history").mkdir()
        paths = [tmp_path / "history" / f"{number}.csv" for number in range(1, len(texts) + 1)]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return paths

    return run


@pytest.mark.parametrize("role", ["demand", "capacity"])
@pytest.mark.parametrize("options", [{}, {"period": "week"}], ids=str)
def test_files_may_differ_in_layout_separator_and_form_of_dates(read, save, role, options):
    wide = as_csv(["B", "date", "A"], *([b, f"{date:%d.%m.%Y}", a] for date, a, b in ROWS[:3]))
    across = as_csv(*zip(["item", "A", "B"], *ROWS[3:5], strict=True))
    paths = save(as_csv(LONG, *LINES[10:]).replace(",", ";").replace(".", ","), wide, across)
    history = getattr(read(**{role: paths}, **options), role)
    assert history.values.tolist() == VALUES and history.labels == list(map(str, DATES))


def test_a_week_is_added_up_across_daily_files_that_lack_products(read, save):
    days = [DATES[0] + datetime.timedelta(day) for day in range(14)]
    texts = [as_csv(LONG, [f"{day:%d/%m/%Y}", "AB"[n % 2], n]) for n, day in enumerate(days)]
    texts[2], texts[3] = as_csv(LONG), texts[3].replace("B", "Bags")
    found = read(demand=save(*texts)[0].parent, period="week", item="item")
    assert found.demand.values.tolist() == [[0 + 4 + 6, 1 + 5], [8 + 10 + 12, 7 + 9 + 11 + 13]]
    assert "3.csv: this file has no rows" in found.notes[0] and "(14 files)" in found.logs["demand"].file


def test_a_folder_is_read_in_the_order_of_its_numbers_and_says_what_it_passes_over(read, save):
    paths = save(*(as_csv(["A", "B"], [100 + number, 1]) for number in range(11)))
    for name in ("notes.pdf", ".DS_Store", "~$1.xlsx"):
        paths[0].with_name(name).touch()
    found = read(demand=[paths[0].parent, paths[3]])
    assert found.demand.values[:, 0].tolist() == list(range(100, 111))
    assert "name 'notes.pdf' did not count" in found.notes[0] and "4.csv: this file was given twice" in found.notes[1]


def test_files_that_overlap_are_refused_or_noted(read, save):
    paths = save(as_csv(LONG, *LINES[:10]), as_csv(LONG, *LINES[8:]))
    with pytest.raises(InputError, match=r"overlap on 1 date, first .*1.csv and .*2.csv on 2025-02-03"):
        read(demand=paths)
    found = read(demand=paths, period="week")
    assert found.demand.values[4].tolist() == [182, 284.5] and "overlap on 1 date" in found.notes[0]


def test_each_file_has_its_own_totals(read, save):
    paths = save(as_csv(HEADER, *ROWS[:4], ["Total", 303, 612]), as_csv(HEADER, *ROWS[4:], ["Total", 299, 669.75]))
    history = read(demand=paths).demand
    assert history.values.tolist() == VALUES and list(left_out(history)) == [
        f"rows 6 of {paths[0]} and 6 of {paths[1]}"
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ([DATES[1], "B", "many"], r"2.csv, row 2, column 'qty': 'many' is not"),
        (["2025-02-31", "B", 1], r"2.csv, row 2, column 'date': '2025-02-31' is no date"),
        ([DATES[1], "A", 1], r"1.csv and .*2.csv has no row for the product 'B'"),
        ([DATES[1], "Bags", 1], r"2.csv.* name its columns with --date, --item and --quantity"),
    ],
)
def test_an_error_names_the_file_at_fault(read, save, line, words):
    with pytest.raises(InputError, match=words):
        read(demand=save(as_csv(LONG, LINES[0]), as_csv(LONG, line, [DATES[2], line[1], 5])), period="week")


def test_an_empty_list_or_folder_is_refused(read, tmp_path):
    (tmp_path / "empty").mkdir()
    for demand, words in (([], "list for demand is empty"), (tmp_path / "empty", "has no CSV")):
        with pytest.raises(InputError, match=words):
            read(demand=demand)


def test_the_command_and_the_function_join_histories_and_start_them(cli, save):
    costs, first, second = save(COSTS, as_csv(HEADER, *ROWS[:4]), as_csv(HEADER, *ROWS[4:]))
    histories = ["--demand", first, "--demand", second, "--capacity", first, second]
    status, out, err = cli("plan", "--products", costs, *histories, "--start", DATES[2])
    assert status == 0 and "warning" not in err and "6 weeks" in out and "8 weeks" in out
    plan = bench.plan(costs, demand=[first, pd.read_csv(second)], start=pd.Timestamp(DATES[2]))
    assert plan.read["demand"]["mean"]["A"] == pytest.approx((62 + 75 + 91 + 99 + 32 + 77) / 6)
    with pytest.raises(InputError, match="written as 2025-01-31"):
        bench.plan(costs, demand=first, start="01/02/2025")


@pytest.mark.parametrize("options", [{}, {"period": "week"}], ids=str)
def test_the_note_on_a_late_first_sale_gives_the_start_that_mends_it(read, options):
    found = read(demand=LATE, **options)
    assert found.demand.values[:, 1].tolist() == [0] * 5 + [156.25, 174.25, 197]
    assert "'B'" in found.notes[-1] and "5 weeks" in found.notes[-1] and "--start 2025-02-10" in found.notes[-1]
    found = read(demand=LATE, start=DATES[5], **options)
    assert found.demand.values.tolist() == VALUES[5:] and not found.notes


def test_a_slow_mover_is_no_late_launch(read):
    days = pd.date_range("2025-01-01", periods=40)
    assert not read(demand=as_csv(HEADER, *([day.date(), 3, int(n % 5 == 2)] for n, day in enumerate(days)))).notes


def test_a_start_keeps_whole_weeks_even_if_their_first_days_have_no_row(read):
    days = [DATES[0] + datetime.timedelta(day) for day in range(21) if day != 7]
    history = as_csv(HEADER, *([day, 1, 2] for day in days))
    for start in (days[3], DATES[1]):
        assert read(demand=history, period="week", start=start).demand.values.tolist() == [[6, 12], [7, 14]]


def test_a_start_needs_dates_after_it(read):
    with pytest.raises(InputError, match="ends on 2025-02-24"):
        read(demand=HISTORY, start=datetime.date(2026, 1, 1))
    with pytest.raises(InputError, match="needs dates for --start"):
        read(demand=as_csv(["A", "B"], *VALUES), start=DATES[0])


def test_names_that_differ_only_in_case_are_merged_with_a_note(read, save):
    early, late = as_csv(*LINES[:8]), as_csv(*LINES[8:]).replace("B", "b")
    for demand in (as_csv(LONG) + early + late, save(as_csv(LONG) + early, as_csv(LONG) + late)):
        found = read(demand=demand)
        assert found.demand.values.tolist() == VALUES and "'B' = 'b'" in found.notes[0]
    assert not read(demand=as_csv(LONG, *LINES).lower()).notes
