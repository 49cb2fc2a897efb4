"""The layouts with the products down a column: periods across the header, or a row for each period and product."""

import difflib
import re
from collections import Counter
from collections.abc import Collection
from typing import Any

from bench.sheets import labels
from bench.sheets.account import listed
from bench.sheets.cells import UNCALCULATED, Line, folded, text_of
from bench.sheets.dates import is_date, without_time_of_day
from bench.sheets.grids import Grid
from bench.sheets.layouts.table import ACROSS, LONG, Entry, Table, label_of, not_ignored, period_columns
from bench.sheets.names import Catalogue, way_to_ignore
from bench.sheets.numbers import is_quantity, readings
from bench.sheets.units import header_scales_figures, title_scales_figures
from instances.errors import InputError

ITEM_HEADER = re.compile(r"(item|product|sku|article|material|part|grade)s?([ _]?(id|no\.?|number|code|name))?")
_NEAR_MISS = 0.8
_SCALED = "the header names a scale; give plain units, and drop it from the header"


def stacked_table(grid: Grid, catalogue: Catalogue, role: str, ignored: Collection[str]) -> Table:
    """The entries of a table that lists the products down one of its columns."""
    item = max(range(len(grid.header.cells)), key=lambda column: _item_likeness(grid, column, catalogue))
    others = not_ignored(grid, grid.other_columns([item]), ignored)
    lines = _lines_of_products(grid, item, others, catalogue, ignored)
    headers = [grid.header.cells[column] for column in others]
    has_date_column = any(labels.holds_dates(grid, column) for column in others)
    if sum(map(is_date, headers)) > 1 or (not has_date_column and sum(map(may_be_period, headers)) > 1):
        return _across(grid, lines, others)
    table = _long(grid, lines, others, role)
    _refuse_misspelt_items(table, item, catalogue, ignored)
    return table


def _across(grid: Grid, lines: list[tuple[int, Line]], others: list[int]) -> Table:
    layers = _layers(lines)
    usual = labels.usual_shape([labels.shape(grid.header.cells[column]) for column in others], least_share=0)
    entries = []
    for column in others:
        header = grid.header.cells[column]
        is_period = labels.shape(header) == usual
        if is_period and title_scales_figures(header):
            raise grid.error(grid.header, column, _SCALED)
        if is_period and not is_date(header) and header in grid.header.cells[:column]:
            raise grid.error(grid.header, column, "this period appears twice; put its year in the same header cell")
        if is_period or any(is_quantity(line.cells[column]) for _, line in lines):
            cells = ({product: (line, column) for product, line in layer.items()} for layer in layers)
            entries += [Entry(header or None, (grid.header, column), each) for each in cells]
        else:
            grid.account.leave_out("column", grid.column_name(column), "no quantities")
    return Table(grid, ACROSS, entries)


def _long(grid: Grid, lines: list[tuple[int, Line]], others: list[int], role: str) -> Table:
    dating = period_columns(grid, others)
    if not dating:
        raise InputError(
            f"{grid.name} lists products down a column, so it needs a column named date, week or month, "
            "or dates across its header"
        )
    if second := [column for column in others if column not in dating and labels.holds_dates(grid, column)]:
        first_name, second_name = grid.header.cells[dating[0]], grid.header.cells[second[0]]
        problem = f"this is a second column of dates, beside {first_name!r}; {way_to_ignore(second_name)}"
        raise grid.error(grid.header, second[0], problem)
    quantity = _quantity_column(grid, [column for column in others if column not in dating], role)
    by_period: dict[Any, list[tuple[int, Line]]] = {}
    for product, line in lines:
        if (label := _day_of(line, dating)) is None:
            raise grid.error(line, dating[0], "the date is missing; every row needs its own")
        by_period.setdefault(label, []).append((product, line))
    entries = [
        Entry(label, (next(iter(layer.values())), dating[0]), {key: (line, quantity) for key, line in layer.items()})
        for label, its_lines in by_period.items()
        for layer in _layers(its_lines)
    ]
    if role == "demand":  # a period in which only other items sold is still a period
        others_only = {_day_of(line, dating): line for line in grid.lines if readings(line.cells[quantity])}
        usual = labels.usual_shape([labels.shape(label) for label in by_period])
        entries += [
            Entry(label, (line, dating[0]), {})
            for label, line in others_only.items()
            if label not in by_period and labels.shape(label) == usual
        ]
        entries.sort(key=lambda entry: by_period[entry.label][0][1].number if entry.cells else entry.place[0].number)
    return Table(grid, LONG, entries, [grid.header.cells[column] for column in dating])


def _day_of(line: Line, dating: list[int]) -> Any:
    """A long file's row belongs to its date, whatever its time of day."""
    return without_time_of_day(label_of(line, dating))


def _layers(lines: list[tuple[int, Line]]) -> list[dict[int, Line]]:
    """Each product's first row, then each product's second row, and so on."""
    layers: list[dict[int, Line]] = []
    seen: Counter[int] = Counter()
    for product, line in lines:
        if seen[product] == len(layers):
            layers.append({})
        layers[seen[product]][product] = line
        seen[product] += 1
    return layers


def _lines_of_products(
    grid: Grid, item: int, others: list[int], catalogue: Catalogue, ignored: Collection[str]
) -> list[tuple[int, Line]]:
    """The rows that are for one of the products, each with that product. An export may hold many other items."""
    lines, totals, item_count = [], [], len({line.cells[item] for line in grid.lines})
    # Text that is the same in all of an item's rows describes it, even if that is "Colgate Total".
    varying = [c for c in others if len({(line.cells[item], line.cells[c]) for line in grid.lines}) > item_count]
    for line in grid.lines:
        name, beside = line.cells[item], [line.cells[c] for c in varying if isinstance(line.cells[c], str)]
        product = catalogue.index.get(folded(name))
        if ignored and any(folded(cell) in ignored for cell in beside):
            grid.account.leave_out("row", line.number, "by --ignore")
        elif any(map(labels.mentions_total, beside)) or (product is None and labels.is_summary(name)):
            grid.account.leave_out("row", line.number, "labelled as a total")
            if product is not None:
                totals.append(line.number)
        elif product is not None:
            lines.append((product, line))
        elif name is None and any(labels.is_summary(line.cells[column]) for column in others):
            grid.account.leave_out("row", line.number, "labelled as a total")
        elif name == UNCALCULATED or (name is None and any(readings(line.cells[column]) for column in others)):
            raise grid.error(line, item, "the product's name is missing; every row needs its own")
        elif name is None or text_of(name) == grid.header.cells[item]:
            grid.account.leave_out("row", line.number, "a heading")
        else:
            why = "by --ignore" if folded(name) in ignored else "not in the cost sheet"
            grid.account.leave_out("item", text_of(name), why)
    if totals:
        grid.note(f"the word total marks {listed('row', totals)}, which did not count.")
    found = {product for product, _ in lines}
    if missing := [name for product, name in enumerate(catalogue.names) if product not in found]:
        items = list({text_of(line.cells[item]) for line in grid.lines})
        close = difflib.get_close_matches(missing[0], items, n=1)
        hint = f", and {close[0]!r} is an unknown product" if close and folded(close[0]) not in catalogue.index else ""
        raise InputError(f"{grid.name} has no row for the product {missing[0]!r}{hint}")
    return lines


def _refuse_misspelt_items(table: Table, item: int, catalogue: Catalogue, ignored: Collection[str]) -> None:
    """Refuse an unknown item that is spelt nearly like a product, and appears only in periods which that one lacks."""
    grid, present = table.grid, {(entry.label, product) for entry in table.entries for product in entry.cells}
    dating = [column for column, header in enumerate(grid.header.cells) if header in table.period_headers]
    unknown: dict[str, list[Line]] = {}
    for line in grid.lines:
        if (key := folded(line.cells[item])) not in catalogue.index and key not in ignored:
            unknown.setdefault(key, []).append(line)
    for key, lines in unknown.items():
        contained = [each for each in catalogue.index if len(each) > 3 and each in key]
        for close in contained or difflib.get_close_matches(key, list(catalogue.index), n=1, cutoff=_NEAR_MISS):
            product, name = catalogue.index[close], text_of(lines[0].cells[item])
            is_another_number = _numbers_in(key) != _numbers_in(close)  # as SKU-1040 beside SKU-1041
            if is_another_number or labels.is_summary(name):
                continue
            if not any((_day_of(line, dating), product) in present for line in lines):
                problem = f"{name!r} is an unknown product; did you mean {catalogue.names[product]!r}?"
                raise grid.error(lines[0], item, f"{problem} If not, {way_to_ignore(name)}")


def _numbers_in(name: str) -> list[str]:
    return re.findall(r"[1-9]\d*", name)


def _quantity_column(grid: Grid, candidates: list[int], role: str) -> int:
    """The one column of numbers in a long file. Among several, one that is named "capacity" or "demand" wins."""
    numeric = [
        column
        for column in candidates
        if any(is_quantity(line.cells[column]) or line.cells[column] == UNCALCULATED for line in grid.lines)
    ]
    quantities = [column for column in numeric if folded(grid.header.cells[column]) == role]
    quantities = quantities or [column for column in numeric if not labels.is_label_column(grid, column)] or numeric
    if not quantities:
        raise InputError(f"{grid.name} has no column of quantities")
    if len(quantities) > 1:
        names = ", ".join(repr(grid.column_name(column)) for column in quantities)
        remedy = "leave out all but one with --ignore NAME"
        raise InputError(f"{grid.place(grid.header)}: the quantities could be any of {names}; {remedy}")
    quantity = quantities[0]
    header = grid.header.cells[quantity]
    if header_scales_figures(header):
        raise grid.error(grid.header, quantity, _SCALED)
    grid.account.conventions.append(f"The quantities are in column {grid.column_name(quantity)!r}.")
    for column in candidates:
        if column != quantity:
            grid.account.leave_out("column", grid.column_name(column), "not the quantity")
    return quantity


def _item_likeness(grid: Grid, column: int, catalogue: Catalogue) -> tuple[bool, bool, int]:
    """How much a column looks like the one with the products' names. Where those are numbers, others may hold them."""
    found = len({folded(line.cells[column]) for line in grid.lines}.intersection(catalogue.index))
    is_headed_so = bool(ITEM_HEADER.fullmatch(folded(grid.header.cells[column])))
    return found == len(catalogue.names), found > 0 and is_headed_so, found


def may_be_period(header: str) -> bool:
    """Whether a header could name a period, as "Jan" and "W07" can."""
    return labels.is_periodic(labels.shape(header))
