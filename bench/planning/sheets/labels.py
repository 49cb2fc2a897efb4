"""Columns that label a row, such as dates, and what a label says of its row."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from bench.planning.sheets.cells import folded
from bench.planning.sheets.dates import is_date, month_number
from bench.planning.sheets.grids import Grid
from bench.planning.sheets.numbers import readings

DATE, NUMBER, _MONTH = "DATE", "9", "MONTH"  # in the shapes of labels

_PERIOD_HEADER = re.compile(
    r"((iso|calendar|fiscal|start|end|order|delivery|posting|invoice)[ _]?)?"
    r"(date|day|weekday|week|month|quarter|year|period|time|timestamp|datetime|datum|fecha|tag|woche|kw|monat|jahr|fy|yr)"
    r"([ _]?(no\.?|number|start|end(ing)?))?"
)
_INDEX_HEADER = re.compile(r"index|obs|observation|row|id|sku|code|n[or]\.?|#|unnamed: \d+|")
_TOTAL = r"((grand|sub)[ -]?)?(tota(ls?|le|ux|al)|sum|\w*summe|suma|gesamt\w*)"
_TOTAL_LABEL = re.compile(rf"\b{_TOTAL}:?$")
_SUMMARY = re.compile(rf"({_TOTAL}|average|avg|mean|median)\b.*|min|max")
_SAMPLE_ROWS = 200


def holds_numbers(grid: Grid, column: int) -> bool:
    """Whether any cell of the column reads as a number."""
    return any(readings(line.cells[column]) for line in grid.lines)


def holds_mostly_text(grid: Grid, column: int) -> bool:
    """Whether most of the column's cells are words, as where a pivot table lists years among its months."""
    cells = [line.cells[column] for line in grid.lines[:_SAMPLE_ROWS]]
    return 2 * sum(cell is not None and not readings(cell) for cell in cells) > len(cells)


def holds_dates(grid: Grid, column: int) -> bool:
    """Whether at least half of the column's filled cells are dates."""
    cells = [line.cells[column] for line in grid.lines[:_SAMPLE_ROWS] if line.cells[column] is not None]
    return 2 * sum(map(is_date, cells)) >= max(len(cells), 1)


def is_period_header(header: str) -> bool:
    """Whether a header is a word such as "date", "week" or "year"."""
    return bool(_PERIOD_HEADER.fullmatch(folded(header)))


def is_label_column(grid: Grid, column: int) -> bool:
    """Whether a column holds dates, periods or row numbers, by its header or values."""
    header = grid.header.cells[column]
    is_named = is_period_header(header) or bool(_INDEX_HEADER.fullmatch(folded(header)))
    return is_named or holds_dates(grid, column) or counts_rows(grid, column)


def counts_rows(grid: Grid, column: int) -> bool:
    """Whether a column's numbers go up by one. The last row may be a summary."""
    counts = [count for line in grid.lines[:-1] if (count := readings(line.cells[column]).get(".")) is not None]
    return len(counts) > 2 and all(b == a + 1 for a, b in itertools.pairwise(counts))


def is_total(name: Any) -> bool:
    """Whether a name is a word for a total, and nothing more."""
    return bool(re.fullmatch(f"{_TOTAL}:?", folded(name)))


def is_total_label(cell: Any) -> bool:
    """Whether a text ends with a word for a total, as "North Total" does and the customer "Total Drinks" does not."""
    return isinstance(cell, str) and not cell[-1:].isdigit() and bool(_TOTAL_LABEL.search(cell.casefold()))


def is_summary(label: Any) -> bool:
    """Whether what stands in place of a date or a product speaks of a total or an average."""
    return is_total_label(label) or (isinstance(label, str) and bool(_SUMMARY.fullmatch(folded(label))))


def shape(label: Any) -> str:
    """A label without what changes from period to period: "Week 7" and "week 12" have one shape, and "Q1" another."""
    if is_date(label):
        return DATE
    if readings(label):
        return NUMBER
    return re.sub(
        r"[^\W\d_]+\.?", lambda word: _MONTH if month_number(word[0]) else word[0], re.sub(r"\d+", "9", folded(label))
    )


def is_periodic(label_shape: str) -> bool:
    """Whether labels of this shape can count off periods."""
    return any(part in label_shape for part in (DATE, NUMBER, _MONTH))


def usual_shape(shapes: Sequence[str], least_share: float = 1 / 2) -> str | None:
    """The shape of an ordinary period's label, if enough labels have one. Dates need only be a third of them."""
    counts = Counter(filter(is_periodic, shapes))
    if 3 * counts[DATE] >= len(shapes):
        return DATE
    return next((each for each, count in counts.most_common(1) if count >= least_share * len(shapes)), None)
