"""Columns that label a row, such as dates, and rows that sum up the others."""

import datetime
import itertools
import re
from typing import Any

from instances.sheets.cells import folded
from instances.sheets.grids import Grid
from instances.sheets.numbers import readings

_TIME_HEADER = re.compile(
    r"((iso|calendar|fiscal|start|end|order|delivery)[ _]?)?"
    r"(date|day|weekday|week|month|quarter|year|period|time|timestamp|datetime|datum|fecha|tag|woche|kw|monat|jahr)"
    r"([ _]?(no\.?|number|start|end(ing)?))?"
    r"|index|obs|observation|row|id|sku|code|n[or]\.?|#|unnamed: \d+|"
)
_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?\b.*|\d\d?([-/.])\d\d?\2\d\d(\d\d)?\b.*|(19|20)\d\d[01]\d[0-3]\d")
_SUMMARY = re.compile(r"((grand|sub) ?)?(tota\w+|sum|summe|suma|gesamt\w*|average|avg|mean|median)( \S+)?:?|min|max")


def holds_numbers(grid: Grid, column: int) -> bool:
    """Whether any cell of the column reads as a number."""
    return any(readings(line.cells[column]) for line in grid.lines)


def is_label_column(grid: Grid, column: int) -> bool:
    """Whether a column holds dates, periods or row numbers, by its header or values. The last row may be a summary."""
    if _TIME_HEADER.fullmatch(folded(grid.header.cells[column])):
        return True
    cells = [line.cells[column] for line in grid.lines[:-1] or grid.lines]
    counts = (readings(cell).get(".") for cell in cells)
    is_counter = len(cells) > 2 and all(a is not None and b == a + 1 for a, b in itertools.pairwise(counts))
    return is_counter or all(map(_is_date, cells))


def is_total(name: Any) -> bool:
    """Whether a name is a word for a total."""
    return bool(re.fullmatch(r"((grand|sub) ?)?totals?", folded(name)))


def refuse_summary_rows(grid: Grid, column: int) -> None:
    """Raise an `InputError` for a row that sums up the others.

    Its label tells, or in any language a last label that is not a date or number like those above it.
    """
    if not (column == 0 or is_label_column(grid, column)):
        return
    *earlier, last = (line.cells[column] for line in grid.lines)
    is_odd_one_out = len(earlier) > 1 and all(map(_is_serial, earlier)) and not _is_serial(last)
    for line in grid.lines:
        if _SUMMARY.fullmatch(folded(line.cells[column])) or (is_odd_one_out and line is grid.lines[-1]):
            raise grid.error(line, column, "this looks like a summary, not an observation; remove or label the row")


def _is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date) or bool(_DATE.fullmatch(folded(cell)))


def _is_serial(cell: Any) -> bool:
    return _is_date(cell) or bool(readings(cell))
