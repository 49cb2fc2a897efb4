"""A planner's files read the same however they were saved, or the message says where the trouble is."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bench.planning.sheets import sources as limits
from instances import InputError

PRODUCTS = """product,order_cost,receipt_cost,holding_cost,shortage_cost,downgrade_cost,on_hand
NA,1.5,2,-0.5,9,0.25,1200
007,1,1.25,0,6,0,0
"""
HISTORY = "NA,007\n1050,80.5\n900,2000.25\n"
VALUES = [[1050, 80.5], [900, 2000.25]]


@pytest.fixture
def read(read_files):
    def run(products=PRODUCTS, capacity=HISTORY, demand=HISTORY, **options):
        return read_files(products, capacity, demand, **options)

    return run


def assert_is_the_clean_input(found):
    problem = found.problem
    assert problem.names == ("NA", "007")
    costs = [problem.order_cost, problem.receipt_cost, problem.holding_cost, problem.shortage_cost, problem.on_hand]
    assert np.array(costs).tolist() == [[1.5, 1], [2, 1.25], [-0.5, 0], [9, 6], [1200, 0]]
    assert problem.substitution_cost.tolist() == [[0, 0.25], [np.inf, 0]]
    assert found.capacity.values.tolist() == found.demand.values.tolist() == VALUES


SAVED = {
    "clean": lambda text: text,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "semicolons and decimal commas": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "a title in a code page": lambda text: ("Ёмкость, 2026\n\n" + text).encode("cp1251"),
    "spaces and empty rows": lambda text: text.replace(",", " ,\xa0").replace("\n", " \n,,\n\n"),
    "capitals and trailing separators": lambda text: text.upper().replace("\n", ",,\r"),
    "columns reversed": lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=list(SAVED))
def test_ways_of_saving_text(read, save):
    assert_is_the_clean_input(read(save(PRODUCTS), save(HISTORY), save(HISTORY)))


@pytest.mark.parametrize(
    "history",
    [
        'NA,007\n"1,050",80.5\n900,"2,000.25"\n',
        "NA;007\n1.050;80,5\n900;2.000,25\n",
        "NA\t007\n1\u202f050\t80,5\n900\t2 000,25\n",
        "NA;007\n1'050;8.05e1\n+900;2'000.25\n",
        "Date,na,007,Comment\n2026-01-01,1050,80.5,max capacity\n2026-01-02,900,2000.25\n",
        "Tag;NA;007\n01.02.2026;1050;80,5\n02.02.2026;900;2000,25\n",
        ",week,NA,007\n0,1,1050,80.5\n1,2,900,2000.25\n",
    ],
    ids=range(7),
)
def test_thousands_separators_and_columns_that_are_not_products(read, history):
    assert read(capacity=history).capacity.values.tolist() == VALUES


def test_one_workbook_with_a_sheet_for_each_table(read, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me"])
    products = workbook.create_sheet("Costs")
    products.append(["Our costs"])
    products.append(
        ["Product", "Order cost (€)", "Receipt cost", "Holding cost", "Shortage cost", "Downgrade cost", "On hand"]
    )
    products.append(["NA", 1.5, 2, -0.5, 9, 0.25, "1200"])
    products.append([7, 1, 1.25, 0, 6, None, 0])
    products["A4"].number_format = "000"
    for title in ("Capacity", "Demand"):
        sheet = workbook.create_sheet(title)
        for row in [["When", "NA", "007"], *([datetime.date(2026, 1, 1), *values] for values in VALUES)]:
            sheet.append(row)
    workbook.save(path := tmp_path / "all.xlsx")
    assert_is_the_clean_input(read(path, path, path))

    def refused(words):
        workbook.save(path)
        with pytest.raises(InputError, match=words):
            read(path, path, path)

    workbook["Demand"]["C1"] = "008"  # the capacity sheet now fits better, and must not stand in
    refused("sheet 'Demand', row 1: there is no column for the product '007'")
    workbook["Demand"]["C1"] = "007"
    workbook["Demand"].title, workbook["Capacity"].title = "One", "Two"
    refused("several sheets that fit")


def test_parquet_and_data_frames(read, tmp_path):
    (tmp_path / "clean.csv").write_text(PRODUCTS)
    products = pd.read_csv(tmp_path / "clean.csv", dtype={"product": str}, keep_default_na=False)
    history = pd.DataFrame(VALUES, pd.date_range("2026-01-01", periods=2), ["NA", "007"])
    assert_is_the_clean_input(read(products.set_index("product"), history, history.reset_index(drop=True)))
    products.to_parquet(tmp_path / "products.parquet")
    history.to_parquet(tmp_path / "history.parquet")
    assert_is_the_clean_input(read(tmp_path / "products.parquet", *[tmp_path / "history.parquet"] * 2))


def test_code_pages_are_matched_across_files_or_asked_for(read):
    def files(name, *encodings):
        return [
            text.replace("NA", name).encode(code)
            for text, code in zip((PRODUCTS, HISTORY, HISTORY), encodings, strict=True)
        ]

    assert read(*files("Первый", "cp1251", "utf-8", "cp866")).problem.names[0] == "Первый"
    assert read(*files("Первый", *["cp1251"] * 3), encoding="cp1251").problem.names[0] == "Первый"
    western = read(*files("Größe", *["cp1252"] * 3))
    assert western.problem.names[0] == "Größe" and "--encoding" in western.notes[0]
    for name, code in (("Первый", "cp1251"), ("Łódź", "cp1250"), ("特級", "cp932")):
        with pytest.raises(InputError, match=r"products.csv, row 2, column 'product'.*--encoding"):
            read(*files(name, *[code] * 3))


def test_an_ambiguous_number_is_asked_about(read):
    history = "NA;007\n1.050;80\n"
    with pytest.raises(InputError, match=r"capacity.csv, row 2, column 'NA': '1.050' could be 1.05 or 1050"):
        read(capacity=history)
    assert read(capacity=history, decimal="comma").capacity.values.tolist() == [[1050, 80]]
    assert read(capacity=history, decimal="point").capacity.values.tolist() == [[1.05, 80]]


def test_a_decimal_mark_in_doubt_is_not_guessed(read):
    with pytest.raises(InputError, match=r"--decimal says one, but '9.5' in row 3"):
        read(capacity="NA;007\n1.200;1.300\n9.5;980\n", decimal="comma")
    with pytest.raises(InputError, match=r"'1.200' could be"):
        read(PRODUCTS.replace(",", ";").replace(".", ","), 'NA,007\n"1.200",950\n')


def test_products_named_by_numbers_do_not_turn_data_into_a_header(read):
    products, history = PRODUCTS.replace("NA", "1").replace("007", "2"), "week,1,2\n1,5,6\n2,2,1\n"
    assert read(products, history, history).demand.values.tolist() == [[5, 6], [2, 1]]
    with pytest.raises(InputError, match="'3' is an unknown product"):
        read(products, "1,3\n5,6\n2,1\n30,40\n", history)


def test_a_last_row_that_may_be_a_total_gets_a_note(read):
    assert "row 4 was counted, though equal to the sum" in read(demand="NA,007\n1,2\n3,4\n4,6\n").notes[0]


def test_a_matrix_is_matched_by_name_and_replaces_the_downgrade_costs(read):
    found = read(substitution="from/to,007,NA\n007,,3\nna,-,0.5\n")
    assert found.problem.substitution_cost.tolist() == [[0.5, np.inf], [3, 0]]


@pytest.mark.parametrize(
    ("role", "content", "words"),
    [
        ("demand", "NA,007\n1,2\n\n3,\n", r"demand.csv, row 4, column '007': the value is missing"),
        ("demand", "NA,007\n1,-2\n", r"row 2, column '007': -2 is negative"),
        ("demand", "NA,007\n1,(2)\n", "is negative"),
        ("demand", "NA,007\nn/a,2\n", r"row 2, column 'NA': 'n/a' is not a number"),
        ("demand", "NA,007\nnan,2\n", "is not a number"),
        ("demand", "NA,007\n1e999,2\n", "too large"),
        ("demand", "NA;007\n1.5;2\n3;4,5\n", r"row 3, column '007': '4,5' does not fit"),
        ("demand", "NA,007\n1,050,80\n", "row 2, column 3"),
        ("demand", "NA,007,X\n1,2,3\n", "column 'X': unknown product"),
        ("demand", "NA,7\n1,2\n", "no column for the product '007', and '7' is an unknown product"),
        ("demand", "NA,007,na\n1,2,3\n", "column 'na': this product appears twice"),
        ("demand", 'NA,007,note\n1,2,"late\n3,4,ok\n', "row 2, column 'note': a quote opens here"),
        ("demand", "NA,007,week\n5,6,1\n1,200,900,\n", "row 3, column 4: the row is longer"),
        ("products", PRODUCTS + "Total,1,1,1,1,1,1\n", "row 4, column 'product'.*summary"),
        ("demand", "NA,007\n", "no rows"),
        ("demand", "1,2\n3,4\n", "no header row"),
        ("demand", "", "is empty"),
        ("demand", b"PK\x03\x04 cut short", "as xlsx"),
        ("demand", b"PAR1 cut short", "as parquet"),
        ("products", PRODUCTS.replace("007", "na"), "row 3, column 'product': 'na' repeats the product in row 2"),
        ("products", PRODUCTS.replace("on_hand", "on_hnad"), "did you mean 'on_hand'"),
        ("products", PRODUCTS.replace("NA,1.5", "NA,-1.5"), "row 2, column 'order_cost'.*unbounded"),
        ("products", PRODUCTS.replace("-0.5", "-4"), "row 2, column 'holding_cost'.*unbounded"),
        ("products", "product,order_cost\nNA,1\n", "'receipt_cost' is missing"),
        ("substitution", ",NA,007\nNA,0,1\n", "no row for the product '007'"),
        ("substitution", ",NA,007\nNA,0,1\n07,0,0\n", "row 3, column 1: '07' is an unknown product"),
        ("substitution", ",NA,007\nNA,0,-1\n007,,0\n", "row 2, column '007': -1 is negative"),
    ],
    ids=range(27),
)
def test_a_mistake_is_named_with_its_place(read, role, content, words):
    with pytest.raises(InputError, match=words):
        read(**{role: content})


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_CELLS"])
def test_a_file_past_a_limit_is_refused_with_the_way_out(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 200)
    with pytest.raises(InputError, match=r"limit.*keep fewer rows"):
        read(demand=HISTORY + "1,2\n" * 200)
