"""Workbooks: which sheet is read, and what their cells hide. A file in written/ is named for its writer."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

from bench.planning.sheets import sources
from instances import InputError
from tests.bench.planning.sheets.tables import COSTS, HEADER, ROWS, VALUES

WRITTEN = Path(__file__).parent / "written"
SHEETS = {
    "costs": [line.split(",") for line in COSTS.splitlines()],
    "right": [HEADER, *ROWS],
    "other": [HEADER, [ROWS[0][0], 500, 600]],
    "misspelt": [["date", "A", "Bee"], *ROWS],
    "long": [["date", "item", "qty"], *([row[0], name, row[at]] for row in ROWS for at, name in enumerate("AB", 1))],
    "uncalculated": [["x", "y"], [1, "=1+1"]],
}
every_format = pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])


@pytest.fixture
def workbook(tmp_path):
    def save(sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, content in sheets.items():
            sheet = book.create_sheet(title.strip("()"))
            sheet.sheet_state = "hidden" if title.startswith("(") else "visible"
            for row in SHEETS[content] if isinstance(content, str) else content:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@every_format
def test_a_workbook_with_formulas_a_subtotal_a_hidden_row_and_a_hidden_sheet(read, suffix):
    path = WRITTEN / f"libreoffice_all.{suffix}"
    found = read(path, path, path)
    assert found.problem.on_hand.tolist() == [10, 0]
    assert found.demand.values.tolist() == (found.capacity.values / 2).tolist() == VALUES[:4]
    assert found.demand.extent() == {"rows": 4, "period": "week", "first": "2025-01-06", "last": "2025-01-27"}
    assert [each.sheet for each in found.logs.values()] == ["Costs", "Supply", "Sales"]
    assert sum("sheet 'Sales': hidden row 6 " in note for note in found.notes) == 1 and len(found.notes) == 3


@every_format
@pytest.mark.parametrize(("name", "words"), [("error", "'on_hand': '#DIV/0!'"), ("percent", "'holding_cost': '20%'")])
def test_an_error_is_not_a_blank_and_a_rate_is_not_an_amount(read, suffix, name, words):
    with pytest.raises(InputError, match=f"row 3, column {words} is not a number"):
        read(WRITTEN / f"libreoffice_{name}.{suffix}")


@pytest.mark.parametrize(
    ("role", "name"), [("products", "xlwt_uncalculated.xls"), ("demand", "odfpy_uncalculated.ods")]
)
def test_formulas_that_were_never_calculated(read, role, name):
    with pytest.raises(InputError, match="never calculated"):
        read(**{role: WRITTEN / name})


def test_a_zero_among_stored_results_is_read_with_a_note(read):
    found = read(demand=WRITTEN / "xlsxwriter_with_results.xlsx")
    assert found.demand.values[:, 1].tolist() == [5, 0, 7] and "row 3 are stored as 0" in found.notes[0]


def test_an_uncalculated_formula_matters_only_where_it_is_used(read, workbook):
    rows = [[*HEADER, "Total"], *([*row, "=B2+C2"] for row in ROWS), ["Total", "=SUM(B2:B9)", "=SUM(C2:C9)"]]
    assert read(demand=workbook({"Data": rows})).demand.values.tolist() == VALUES
    with pytest.raises(InputError, match="row 10, column 'A': the formula was never calculated"):
        read(demand=workbook({"Data": [HEADER, *ROWS, [None, "=1", "=2"], *ROWS]}))


@pytest.mark.parametrize(
    "sheets",
    [
        {"Scratch": "uncalculated", "Data": "right"},
        {"Costs": "costs", "Data": "right"},
        {"Data": "right", "(demand)": "other"},
        {"Data": "right", "(Old)": "other"},
        {"Plan": "other", "Sales 2025": "right"},
        {"Budget": "other", "Sales": "long"},
        {"capacity": "other", "(demand)": "right"},
    ],
    ids=str,
)
def test_the_sheet_that_is_meant_is_read(read, workbook, sheets):
    found = read(demand=workbook(sheets))
    assert found.demand.values.tolist() == VALUES
    assert any("is hidden" in note for note in found.notes) == (sheets.get("(demand)") == "right")


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"One": "misspelt", "Two": "other"}, r"several sheets that fit \('One', 'Two'\)"),
        ({"Data": "misspelt", "(Old)": "other"}, "'Bee' is an unknown product"),
        ({"capacity": "other", "Budget": "other"}, "if 'Budget' holds the demand, name it so"),
        ({"Supply": "other", "Costs": "costs"}, "no sheet named 'demand'"),
        ({"Sales 2024": "other", "Sales 2025": "right"}, "several sheets that fit"),
    ],
    ids=range(5),
)
def test_no_sheet_is_chosen_by_elimination(read, workbook, sheets, words):
    with pytest.raises(InputError, match=words):
        read(demand=workbook(sheets))


def test_a_sheet_that_was_passed_over_for_fitting_less_well_is_named(read, workbook):
    assert "fits better than sheet 'Raw'" in read(demand=workbook({"Raw": "long", "Pivot": "right"})).notes[0]


@pytest.mark.parametrize("sheets", [{"Data": "right"}, {"Costs": "costs", "Data": "right"}], ids=str)
def test_one_sheet_is_not_both_histories(read, workbook, sheets):
    path = workbook(sheets)
    with pytest.raises(InputError, match="'Data' would be both capacity and demand"):
        read(capacity=path, demand=path)


def test_a_sheet_that_is_not_used_may_be_past_the_limit(read, workbook, monkeypatch):
    monkeypatch.setattr(sources, "MAX_CELLS", 200)
    assert len(read(demand=workbook({"Log": [[1, 2, 3]] * 100, "Data": "right"})).demand) == 8


def test_an_ods_that_repeats_a_row_endlessly_is_refused_before_it_is_unfolded(read, tmp_path):
    with zipfile.ZipFile(WRITTEN / "odfpy_uncalculated.ods") as old, zipfile.ZipFile(tmp_path / "a.ods", "w") as new:
        for name in old.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="999999999">'
            new.writestr(name, old.read(name).replace(b"<table:table-row>", repeated))
    with pytest.raises(InputError, match="limit of 25,000,000 cells"):
        read(demand=tmp_path / "a.ods")


@every_format
def test_a_workbook_that_is_cut_short(read, suffix):
    with pytest.raises(InputError, match="as xlsx, xls or ods"):
        read(demand=(WRITTEN / f"libreoffice_all.{suffix}").read_bytes()[:2000])
