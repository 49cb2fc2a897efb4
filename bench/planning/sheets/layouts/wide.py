"""The wide layout: a row for each period, and a column for each product."""

import numpy as np

from bench.planning.sheets import labels
from bench.planning.sheets.grids import Grid
from bench.planning.sheets.layouts.table import (
    WIDE,
    Entry,
    EntryTable,
    check_figures,
    drop_repeated_headers,
    label_of,
    period_columns,
)
from bench.planning.sheets.names import Catalogue, suggestion, way_to_ignore
from bench.planning.sheets.numbers import readings
from bench.planning.sheets.options import Ignored


def wide_table(grid: Grid, catalogue: Catalogue, ignored: Ignored) -> EntryTable:
    """An entry for each row. A column of numbers must be a product, a label or a total, or else be `ignored`."""
    columns = catalogue.columns_in(grid)
    check_figures(grid, len(grid.lines) * len(columns))
    drop_repeated_headers(grid, columns)
    others = ignored.columns_left(grid, grid.other_columns(columns))
    lines = ignored.lines_left(grid, others)
    dating = period_columns(grid, others)
    texts = [column for column in others if not labels.holds_numbers(grid, column)]
    if others[:1] == [0] and labels.holds_mostly_text(grid, 0):
        texts.append(0)
    dating = dating or [column for column in others[:1] if column in texts or labels.is_label_column(grid, column)]
    for column in others:
        if column in texts or labels.is_label_column(grid, column):
            why = "no quantities"
        elif labels.is_summary(grid.header.cells[column]) or _sums_the_products(grid, column, columns):
            why = "a total"
        else:
            name = grid.header.cells[column]
            problem = f"unknown product{suggestion(name, catalogue.names)}; {way_to_ignore(name)}"
            raise grid.error(grid.header, column, problem)
        if column not in dating:
            grid.log.leave_out("column", grid.column_name(column), why)
    products, label_column = list(range(len(columns))), (dating or columns)[0]
    entries = [
        Entry(label_of(line, dating), (line, label_column), products, [(line, c) for c in columns]) for line in lines
    ]
    period_headers, items = ([grid.header.cells[column] for column in each] for each in (dating, columns))
    return EntryTable(grid, WIDE, entries, texts, period_headers, items=items)


def _sums_the_products(grid: Grid, column: int, products: list[int]) -> bool:
    """Whether a column is, in each row that has all its numbers, the sum of two or more products."""
    for mark in ".,":
        rows = [[readings(line.cells[each]).get(mark, np.nan) for each in (column, *products)] for line in grid.lines]
        table = np.array([row for row in rows if not np.isnan(row).any()]).reshape(-1, 1 + len(products))
        is_most_rows = len(products) > 1 and 2 * len(table) > max(len(rows), 2)
        if is_most_rows and np.allclose(table[:, 0], table[:, 1:].sum(axis=1), rtol=1e-3, atol=0):
            return True
    return False
