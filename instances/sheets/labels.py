"""Columns that label a row, such as dates, and what a label says of its row."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from instances.sheets.cells import folded
from instances.sheets.dates import is_date
from instances.sheets.grids import Grid
from instances.sheets.numbers import readings

DATE, NUMBER = "date", "9"  # two of the shapes that a label can have

_PERIOD_HEADER = re.compile(
    r"((iso|calendar|fiscal|start|end|order|delivery)[ _]?)?"
    r"(date|day|weekday|week|month|quarter|year|period|time|timestamp|datetime|datum|fecha|tag|woche|kw|monat|jahr)"
    r"([ _]?(no\.?|number|start|end(ing)?))?"
)
_INDEX_HEADER = re.compile(r"index|obs|observation|row|id|sku|code|n[or]\.?|#|unnamed: \d+|")
_TOTAL = r"((grand|sub)[ -]?)?(tota(ls?|le|ux|al)|sum|\w*summe|suma|gesamt\w*)"
_SUMMARY = re.compile(rf"({_TOTAL}|average|avg|mean|median)\b.*|.*\b({_TOTAL}|average|avg):?|min|max")
_SAMPLE_ROWS = 200


def holds_numbers(grid: Grid, column: int) -> bool:
    """Whether any cell of the column reads as a number."""
    return any(readings(line.cells[column]) for line in grid.lines)


def holds_dates(grid: Grid, column: int) -> bool:
    """Whether at least half of the column's filled cells are dates."""
    cells = [line.cells[column] for line in grid.lines[:_SAMPLE_ROWS] if line.cells[column] is not None]
    return 2 * sum(map(is_date, cells)) >= max(len(cells), 1)


def is_period_header(header: str) -> bool:
    """Whether a header is a word such as "date", "week" or "year"."""
    return bool(_PERIOD_HEADER.fullmatch(folded(header)))


def is_label_column(grid: Grid, column: int) -> bool:
    """Whether a column holds dates, periods or row numbers, by its header or values. The last row may be a summary."""
    header = grid.header.cells[column]
    if is_period_header(header) or _INDEX_HEADER.fullmatch(folded(header)) or holds_dates(grid, column):
        return True
    counts = [count for line in grid.lines[:-1] if (count := readings(line.cells[column]).get(".")) is not None]
    return len(counts) > 2 and all(b == a + 1 for a, b in itertools.pairwise(counts))


def is_total(name: Any) -> bool:
    """Whether a name is a word for a total, and nothing more."""
    return bool(re.fullmatch(f"{_TOTAL}:?", folded(name)))


def is_summary(label: Any) -> bool:
    """Whether a label starts or ends with a word for a total or an average, as "Jan Total" does."""
    return isinstance(label, str) and bool(_SUMMARY.fullmatch(folded(label)))


def shape(label: Any) -> str:
    """What kind of label this is: "Week 7" and "week 12" have one shape, and "January" another. Empty has none."""
    if is_date(label):
        return DATE
    return NUMBER if readings(label) else re.sub(r"[^\W\d]+( [^\W\d]+)*", "a", re.sub(r"\d+", "9", folded(label)))


def usual_shape(shapes: Sequence[str]) -> str | None:
    """The shape of an ordinary row's label: that of half the rows, or of dates if a third of the rows have one."""
    counts = Counter(filter(None, shapes))
    if 3 * counts[DATE] >= len(shapes):
        return DATE
    return next((each for each, count in counts.most_common(1) if 2 * count >= len(shapes)), None)
