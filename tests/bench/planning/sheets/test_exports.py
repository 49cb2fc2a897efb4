"""What exports hold besides sales: money and identifiers, totals, footers and repeated headers."""

import pytest

from instances import InputError
from tests.bench.planning.sheets.tables import COSTS, DATES, HEADER, ROWS, VALUES, as_csv, left_out

ONLY_A = COSTS[: COSTS.index("B,")]
LONG = ["date", "item", "qty"]
NAMED = {"date": "date", "item": "item", "quantity": "qty"}
SALES = [[date, "A", a] for date, a, _ in ROWS]
DEMAND = [[a] for a, _ in VALUES]


@pytest.mark.parametrize("header", ["Bon", "Sales Order", "Barcode", "Cashier", "Amount", "Net Sales", "Rate"])
@pytest.mark.parametrize("options", [{"period": "week"}, {"sum_repeats": True}], ids=str)
def test_a_column_headed_like_money_or_an_identifier_is_added_up_only_if_named(read, header, options):
    history = as_csv(["date", "item", header], *SALES, *SALES)
    with pytest.raises(InputError, match=r"--quantity NAME.*--count-rows"):
        read(ONLY_A, demand=history, **options)
    assert (read(ONLY_A, demand=history, quantity=header, **options).demand.values / 2).tolist() == DEMAND


@pytest.mark.parametrize("header", ["shipped", "kg", "Net weight", "Amount (kg)", "Verbrauch", "Orders", "Total"])
@pytest.mark.parametrize("options", [{"period": "week"}, {"sum_repeats": True}], ids=str)
def test_any_other_lone_column_of_numbers_is_added_up_with_a_note(read, header, options):
    found = read(ONLY_A, demand=as_csv(["date", "item", header], *SALES, *SALES), **options)
    assert (found.demand.values / 2).tolist() == DEMAND and f"column {header!r} was added up" in found.notes[0]


@pytest.mark.parametrize("form", ["{}.50", "00{}", "40063813339{}", "104{}"])
def test_values_that_look_like_money_or_codes_are_added_up_only_under_a_word_for_goods(read, form):
    cells = [form.format(number) for number in (11, 13, 14, 19)]
    history = as_csv(["date", "item", "X"], *([DATES[0], "A", cell] for cell in cells))
    with pytest.raises(InputError, match="'X' could be money or an identifier"):
        read(ONLY_A, demand=history, sum_repeats=True)
    found = read(ONLY_A, demand=history.replace("X", "kg"), sum_repeats=True)
    assert found.demand.values.tolist() == [[sum(map(float, cells))]]


def test_products_named_by_numbers_are_told_from_weeks_and_quantities(read):
    rows = [[1, 1, 2], [1, 2, 1], [2, 1, 2], [2, 2, 5]]
    found = read(COSTS.replace("A,", "1,").replace("B,", "2,"), demand=as_csv(["week", "size", "shipped"], *rows))
    assert found.demand.values.tolist() == [[2, 1], [2, 5]]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("<html><body><table><tr><td>A</td></tr></table>", "a web page"),
        ("\r\n<TABLE border=1>\n<tr><td>A</td></tr>", "a web page"),
        ("MIME-Version: 1.0\nContent-Type: multipart/related", "a web page"),
        (
            '<?xml version="1.0"?>\n<!-- by ERP -->\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">',
            "an Excel 2003 XML",
        ),
        ('<?xml version="1.0"?><sales/>', "an XML file"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_markup_is_named_for_what_it_is(read, text, kind, encoding):
    with pytest.raises(InputError, match=f"is {kind}.*save it as xlsx or CSV"):
        read(demand=text.encode(encoding))


def test_sales_are_added_up_only_in_whole_numbers(read):
    history = as_csv(["date", "item", "Sales"], *SALES, *SALES)
    assert (read(ONLY_A, demand=history, sum_repeats=True).demand.values / 2).tolist() == DEMAND
    with pytest.raises(InputError, match="'Sales' could be money"):
        read(ONLY_A, demand=history.replace(",76", ",76.50"), sum_repeats=True)


@pytest.mark.parametrize("header", ["kg", "Number", "Order", "Units (net of discount)", "Store sales", "sales", "qty"])
@pytest.mark.parametrize("options", [{}, {"sum_repeats": True}], ids=str)
def test_the_only_numbers_are_the_demand_if_nothing_is_added_up(read, header, options):
    rows = [[date, "A", 10 + 3 * week, "kg"] for week, date in enumerate(DATES)]
    found = read(ONLY_A, demand=as_csv(["date", "item", header, "units"], *rows), **options)
    assert found.demand.values.tolist() == [row[2:3] for row in rows]


@pytest.mark.parametrize(("headers", "cell"), [(["Sold", "Units"], 12), (["Weight", "Quantity"], "12 boxes")])
def test_rival_quantities_are_refused(read, headers, cell):
    with pytest.raises(InputError, match=f"could be {headers[0]!r} or {headers[1]!r}"):
        read(ONLY_A, demand=as_csv(["date", "item", *headers], *([*row, cell] for row in SALES)))


def test_a_total_in_a_column_that_is_not_named(read):
    history = as_csv([*LONG, "customer"], *([*row, name] for row in SALES for name in ("Joe", "Subtotal")))
    assert read(ONLY_A, demand=history, period="week", date="date").demand.values.tolist() == DEMAND
    found = read(ONLY_A, demand=history, period="week", **NAMED)
    assert (found.demand.values / 2).tolist() == DEMAND and "--ignore Subtotal" in found.notes[0]
    found = read(ONLY_A, demand=history, period="week", ignore=["Subtotal"], **NAMED)
    assert found.demand.values.tolist() == DEMAND and not found.notes


def test_totals_with_dates_off_the_rhythm_are_left_out(read):
    weeks, header = [[*row, "Week"] for row in ROWS], [*HEADER, "type"]
    # The second total falls on the next Monday.
    months = [*weeks[:4], ["2025-01-31", 303, 612, "Total"], *weeks[4:], ["2025-03-03", 299, 669.75, "Total"]]
    for rows in (months, [*weeks, ["2025-02-26", 602, 1281.75, "Grand Total"]]):
        assert read(demand=as_csv(header, *rows)).demand.values.tolist() == VALUES
    found = read(demand=as_csv(header, *weeks, ["2025-03-03", 602, 1281.75, "Total"]))
    assert len(found.demand) == 9 and "row 10 was counted, though marked as a total" in found.notes[0]


@pytest.mark.parametrize("footer", [["2025-04-07", "Total", 602], ["2025-04-07", None, None]])
@pytest.mark.parametrize("period", [None, "week"])
def test_a_dated_footer_does_not_extend_the_history(read, footer, period):
    assert read(ONLY_A, demand=as_csv(LONG, *SALES, footer), period=period, **NAMED).demand.values.tolist() == DEMAND


@pytest.mark.parametrize("again", [["date", "item", "returned", "qty"], ["ITEM", "DATE", "QTY", "RETURNED"]])
def test_a_long_file_s_header_again(read, again):
    header, rows = [*LONG, "returned"], [[*row, 1] for row in SALES]
    history = read(ONLY_A, demand=as_csv(header, *rows[:4], header, *rows[4:]), **NAMED).demand
    assert history.values.tolist() == DEMAND and left_out(history)["row 6"] == "the header again"
    with pytest.raises(InputError, match=r"row 6.*another order"):
        read(ONLY_A, demand=as_csv(header, *rows[:4], again, *rows[4:]), **NAMED)


def test_periods_across_again_in_another_order(read):
    with pytest.raises(InputError, match=r"row 3.*another order"):
        read(demand=as_csv(["item", "Jan", "Feb"], ["A", 1, 2], ["item", "Feb", "Jan"], ["B", 4, 3]))


@pytest.mark.parametrize("customer", ["Total Drinks", "Max"])
def test_a_customer_s_name_does_not_excuse_a_missing_item(read, customer):
    history = as_csv(["customer", *LONG], ["Joe", *SALES[0]], [customer, DATES[0], None, 50])
    with pytest.raises(InputError, match=r"row 3.*name is missing"):
        read(ONLY_A, demand=history, period="week")


def test_monthly_figures_that_end_in_mid_month(read):
    history = as_csv(["date", "A"], ["2025-01-31", 5], ["2025-02-28", 6], ["2025-03-31", 7], ["2025-04-15", 3])
    found = read(ONLY_A, demand=history, period="month")
    assert found.demand.values.tolist() == [[5], [6], [7]] and "part of the month from 2025-04-01" in found.notes[0]
    assert len(read(ONLY_A, demand=history.replace("04-15", "04-30"), period="month").demand) == 4


def test_a_decimal_comma_in_another_column_gets_a_note(read):
    history = as_csv([*LONG, "price"], [DATES[0], "A", "1.200", '"9,50"'], [DATES[1], "A", 900, '"9,50"'])
    assert "--decimal comma" in read(ONLY_A, demand=history).notes[0]
    found = read(ONLY_A, demand=history, decimal="comma")
    assert found.demand.values.tolist() == [[1200], [900]] and not found.notes
