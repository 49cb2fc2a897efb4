"""The three layouts of a history, each brought to one list of entries.

wide     a row for each period, and a column for each product
across   a row for each product, and a column for each period
long     a row for each period and product, with one column of quantities
"""

from bench.planning.sheets import labels
from bench.planning.sheets.cells import UNCALCULATED, Line, folded, text_of
from bench.planning.sheets.dates import is_date
from bench.planning.sheets.grids import Headings, Page, filled, grid_under
from bench.planning.sheets.layouts.columns import ITEM_HEADER
from bench.planning.sheets.layouts.quantities import names_goods
from bench.planning.sheets.layouts.stacked import may_be_period, stacked_table
from bench.planning.sheets.layouts.table import EntryTable
from bench.planning.sheets.layouts.wide import wide_table
from bench.planning.sheets.names import Catalogue
from bench.planning.sheets.numbers import is_quantity, readings
from bench.planning.sheets.options import Options
from bench.planning.sheets.sources import TOP_ROWS


def read_table(page: Page, catalogue: Catalogue, options: Options) -> EntryTable:
    """Find the history's layout and its entries. Flags that name columns say that it is long."""
    if options.columns:
        headings, top = named_headings(options), page.lines[:TOP_ROWS]
        named_header = max(range(len(top)), key=lambda index: (headings.count_in(top[index]), filled(top[index])))
        return stacked_table(page.grid(named_header, with_unnamed_columns=True), catalogue, options)
    header_index = _header_above_items(page.lines, catalogue)
    if header_index is None and not options.count_rows:
        return wide_table(grid_under(page, catalogue.headings), catalogue, options.ignored)
    return stacked_table(page.grid(header_index or 0), catalogue, options)


def named_headings(options: Options) -> Headings:
    """The headings that --date, --item and --quantity name."""
    return Headings(set(map(folded, options.columns.values())), folded, "the columns")


def likeness(lines: list[Line], catalogue: Catalogue) -> float:
    """How much a sheet's first rows look like a history of these products: at most 1, and 0 if not at all."""
    if (header_index := _header_above_items(lines, catalogue)) is not None:
        cells = (cell for line in lines[header_index : header_index + 2] for cell in line.cells)
        # Below a wide sheet, which may well be its pivot table.
        periods = sum(map(may_be_period, map(text_of, lines[header_index].cells)))
        return 0.3 if periods > 1 or any(is_date(cell) or labels.is_period_header(cell) for cell in cells) else 0
    has_numbers = any(is_quantity(cell) for line in lines[1:] for cell in line.cells)
    return has_numbers * catalogue.headings.most_in_a_row(lines) / len(catalogue.names)


def _header_above_items(lines: list[Line], catalogue: Catalogue) -> int | None:
    """The header's index if the products run down a column, and None if they are themselves the header."""
    headings = catalogue.headings
    most = headings.most_in_a_row(lines[:TOP_ROWS])
    first = next((i for i, line in enumerate(lines) if headings.count_in(line) and filled(line) >= max(most, 2)), 0)
    if first == 0:
        return None
    header_index = max(range(min(first, TOP_ROWS)), key=lambda index: _headerliness(lines[index], lines[first]))
    header, cells = lines[header_index], lines[first].cells
    # The first row with a product's name is no header if it has a date or a quantity. Names may be numbers, though.
    numbers = [cell for cell in cells if is_quantity(cell) or cell == UNCALCULATED]
    has_quantity = most < max(len(catalogue.names), 2) and any(folded(cell) not in headings.keys for cell in numbers)
    above_numbers = [text_of(above) for above, cell in zip(header.cells, cells, strict=False) if is_quantity(cell)]
    is_headed = filled(header) >= filled(lines[first]) - 1 and (
        sum(map(is_date, header.cells)) > 1
        or (any(map(labels.is_period_header, above_numbers)) and any(map(names_goods, above_numbers)))
        or (filled(header) >= filled(lines[first]) and any(ITEM_HEADER.fullmatch(folded(c)) for c in header.cells))
    )
    is_data = any(map(is_date, cells)) or has_quantity or (numbers and is_headed)
    return header_index if is_data and len(header.cells) > 1 else None


def _headerliness(line: Line, first_of_a_product: Line) -> tuple[int, bool, bool]:
    """What sets a header apart from titles and from rows of other items: its width, its words, and no quantity."""
    names_items = any(ITEM_HEADER.fullmatch(folded(cell)) for cell in line.cells)
    dates = sum(map(is_date, line.cells))
    has_data = dates == 1 or (dates == 0 and any(map(readings, line.cells)))
    return min(len(line.cells), len(first_of_a_product.cells)), names_items and not has_data, not has_data
