"""The layouts with the products down a column: periods across the header, or a row for each period and product."""

import difflib
import functools
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from bench.planning.sheets import labels
from bench.planning.sheets.cells import UNCALCULATED, Line, folded, text_of
from bench.planning.sheets.dates import is_date, without_time_of_day
from bench.planning.sheets.grids import Grid
from bench.planning.sheets.layouts.columns import item_columns, long_columns
from bench.planning.sheets.layouts.table import (
    ACROSS,
    LONG,
    Entry,
    EntryTable,
    check_figures,
    drop_repeated_headers,
    label_of,
)
from bench.planning.sheets.names import Catalogue, way_to_ignore
from bench.planning.sheets.numbers import is_quantity, readings
from bench.planning.sheets.options import Options
from bench.planning.sheets.read_log import listed
from bench.planning.sheets.units import header_scales_figures, title_scales_figures

_NEAR_MISS = 0.8
_PUNCTUATION, _NUMBER = re.compile(r"[\W_]"), re.compile(r"[1-9]\d*")
_SCALED = "the header names a scale; give plain units, and drop it from the header"
_NO_NAME = "the product's name is missing; every row needs its own"


def stacked_table(grid: Grid, catalogue: Catalogue, options: Options) -> EntryTable:
    """The entries of a table that lists the products down one of its columns."""
    items = item_columns(grid, catalogue, options)
    others = options.ignored.columns_left(grid, grid.other_columns(items[:1]))
    headers = [grid.header.cells[column] for column in others]
    has_date_column = any(labels.holds_dates(grid, column) for column in others)
    is_across = sum(map(is_date, headers)) > 1 or (not has_date_column and sum(map(may_be_period, headers)) > 1)
    if is_across and not options.columns and not options.count_rows:
        return _across(grid, items[0], others, catalogue, options)
    return _long(grid, items, others, catalogue, options)


def may_be_period(header: str) -> bool:
    """Whether a header could name a period, as "Jan" and "W07" can."""
    return labels.is_periodic(labels.shape(header))


def _across(grid: Grid, item: int, others: list[int], catalogue: Catalogue, options: Options) -> EntryTable:
    usual = labels.usual_shape([labels.shape(grid.header.cells[column]) for column in others], least_share=0)
    beside = [column for column in others if labels.shape(grid.header.cells[column]) != usual]
    drop_repeated_headers(grid, [item, *(column for column in others if column not in beside)])
    lines = options.ignored.lines_left(grid, beside)
    products, lines, unnamed = _lines_of_products(grid, lines, item, catalogue, options)
    if unnamed:
        raise grid.error(unnamed[0], item, _NO_NAME)
    check_figures(grid, len(lines) * len(others))
    entries = []
    for column in others:
        header = grid.header.cells[column]
        if column not in beside and title_scales_figures(header):
            raise grid.error(grid.header, column, _SCALED)
        if column not in beside and not is_date(header) and header in grid.header.cells[:column]:
            raise grid.error(grid.header, column, "this period appears twice; put its year in the same header cell")
        if column not in beside or any(is_quantity(line.cells[column]) for line in lines):
            entries.append(Entry(header or None, (grid.header, column), products, [(line, column) for line in lines]))
        else:
            grid.log.leave_out("column", grid.column_name(column), "no quantities")
    return EntryTable(grid, ACROSS, entries, beside, items=grid.distinct(item))


def _long(grid: Grid, items: list[int], others: list[int], catalogue: Catalogue, options: Options) -> EntryTable:
    dating, item, quantity, flags = long_columns(grid, items, others, options)
    beside = [column for column in others if column not in (*dating, quantity)]
    _account_for_columns(grid, quantity, beside)
    drop_repeated_headers(grid, [item, *dating, item if quantity is None else quantity])
    lines = options.ignored.lines_left(grid, [*dating, *beside])
    products, lines, unnamed = _lines_of_products(grid, lines, item, catalogue, options)
    for_exports = f". For order lines, add {flags}" if options.role == "demand" else ""
    if unnamed and options.item is None:
        raise grid.error(unnamed[0], item, _NO_NAME + for_exports)
    if unnamed:
        grid.note(f"no item is named in {listed('row', [line.number for line in unnamed])}, which did not count.")

    day_of = functools.lru_cache(2**16)(without_time_of_day)
    product_in_row = {line.number: product for line, product in zip(lines, products, strict=True)}
    entries: dict[Any, Entry] = {}
    labels_of_item: dict[str, set[Any]] = defaultdict(set)
    # A date on which only other items sold counts too, but not that of a footer or a total.
    keys = {name: folded(name) for name in grid.distinct(item) if name is not None}
    keys = {name: key for name, key in keys.items() if key in catalogue.index or not labels.is_summary(name)}
    for line in grid.lines if options.role == "demand" else lines:
        if (key := keys.get(line.cells[item])) is None:
            continue
        label = day_of(line.cells[dating[0]] if len(dating) == 1 else label_of(line, dating))
        product = product_in_row.get(line.number)
        if label in (None, UNCALCULATED):
            if product is not None and (options.columns or not any(map(labels.is_total_label, line.cells))):
                raise grid.error(line, dating[0], "the date is missing; every row needs its own")
            grid.log.leave_out("row", line.number, "no date")
            continue
        if label not in entries:
            entries[label] = Entry(label, (line, dating[0]), [], [])
        labels_of_item[key].add(label)
        if product is not None:
            entries[label].products.append(product)
            entries[label].cells.append((line, item if quantity is None else quantity))
    sold = [name for name, key in keys.items() if labels_of_item[key] and key not in options.ignored.keys]
    for product_name, names, is_misspelt in _similar_items(sold, labels_of_item, catalogue):
        if is_misspelt and not options.columns and not options.period:  # order lines have many similar items
            line = next(line for line in grid.lines if text_of(line.cells[item]) == names[0])
            problem = f"{names[0]!r} is an unknown product; did you mean {product_name!r}?"
            raise grid.error(line, item, f"{problem} If not, {way_to_ignore(names[0])}{for_exports}")
        items_left_out = listed("item", list(map(repr, names)))
        grid.note(f"{items_left_out} did not count as {product_name!r}. Rename any that is the same product.")
    kept = [entry for label, entry in entries.items() if not options.ignored.matches(label)]
    headers = [grid.header.cells[column] for column in dating]
    is_all_named = len(options.columns) + options.count_rows == 3
    return EntryTable(grid, LONG, kept, beside, headers, flags, trusts_remarks=not is_all_named, items=list(keys))


def _account_for_columns(grid: Grid, quantity: int | None, unused: list[int]) -> None:
    if quantity is None:
        grid.log.conventions.append("Each row counts as one unit.")
    elif header_scales_figures(grid.header.cells[quantity]):
        raise grid.error(grid.header, quantity, _SCALED)
    else:
        grid.log.conventions.append(f"The quantities are in column {grid.column_name(quantity)!r}.")
    for column in unused:
        grid.log.leave_out("column", grid.column_name(column), "not the quantity")


def _lines_of_products(
    grid: Grid, lines: list[Line], item: int, catalogue: Catalogue, options: Options
) -> tuple[list[int], list[Line], list[Line]]:
    """The products of the rows that have one, those rows, and the rows with figures but no item."""
    position = {name: catalogue.position(name) for name in grid.distinct(item)}
    for name, product in position.items():
        if product is None and name not in (None, UNCALCULATED):
            why = "labelled as a total" if labels.is_total(name) else "not in the cost sheet"
            why = "by --ignore" if options.ignored.matches(name) else why
            grid.log.leave_out("item", text_of(name), why)
    unnamed = []
    blanks = [line for line in lines if line.cells[item] is None] if None in position else []
    for line in blanks:
        is_dated, first = any(map(is_date, line.cells)), next(cell for cell in line.cells if cell is not None)
        is_total = any(map(labels.is_total_label, line.cells)) or (not is_dated and labels.is_summary(first))
        if is_total or not (is_dated or any(map(readings, line.cells))):
            grid.log.leave_out("row", line.number, "a heading or total")
        else:
            unnamed.append(line)
    unnamed += [line for line in lines if line.cells[item] == UNCALCULATED] if UNCALCULATED in position else []
    lines = [line for line in lines if position[line.cells[item]] is not None]
    products: list[Any] = [position[line.cells[item]] for line in lines]
    if not options.has_several_files:
        catalogue.check_all_among(position, grid.name)
    return products, lines, unnamed


def _similar_items(
    items: list[Any], labels_of_item: dict[str, set[Any]], catalogue: Catalogue
) -> Iterator[tuple[str, list[str], bool]]:
    """Products with the other items that may be the same, and whether the first of those looks like a misspelling.

    Such an item differs only in punctuation, or has a like name and appears only in periods that the product lacks.
    """
    by_numbers: dict[str, dict[str, str]] = defaultdict(dict)  # SKU-1040 is no misspelt SKU-1041
    for name in (name for name in items if catalogue.position(name) is None):
        by_numbers[str(_NUMBER.findall(folded(name)))][folded(name)] = text_of(name)
    for key, product in zip(catalogue.index, catalogue.names, strict=True):
        others = by_numbers[str(_NUMBER.findall(key))]
        rare = [each for each in others if labels_of_item[each].isdisjoint(labels_of_item[key])]
        close = difflib.get_close_matches(key, rare, cutoff=_NEAR_MISS)
        similar = close + [each for each in rare if len(key) > 3 and key in each]
        similar += [each for each in others if _PUNCTUATION.sub("", each) == _PUNCTUATION.sub("", key)]
        if similar:
            yield product, [others[each] for each in dict.fromkeys(similar)], bool(close)
