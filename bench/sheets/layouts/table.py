"""What the layouts have in common."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from bench.sheets import labels
from bench.sheets.cells import UNCALCULATED, Line, Place, folded, text_of
from bench.sheets.grids import Grid

WIDE, ACROSS, LONG = "wide", "across", "long"


class Entry(NamedTuple):
    """What a history says of one period, or a row that only looks like one."""

    label: Any  # its date or the like; None if it has none
    place: Place  # of that label
    cells: dict[int, Place]  # by product
    remarks: Sequence[Any] = ()  # the text beside it


class Table(NamedTuple):
    """A history in any layout."""

    grid: Grid
    layout: str
    entries: list[Entry]
    period_headers: Sequence[str] = ()


def not_ignored(grid: Grid, columns: list[int], ignored: Collection[str]) -> list[int]:
    """The columns that --ignore does not name. The others go into the account."""
    for column in columns:
        if folded(grid.header.cells[column]) in ignored:
            grid.account.leave_out("column", grid.column_name(column), "by --ignore")
    return [column for column in columns if folded(grid.header.cells[column]) not in ignored]


def period_columns(grid: Grid, candidates: list[int]) -> list[int]:
    """The columns that together say which period a row is for: one of dates, or else such as year and week."""
    dated = [column for column in candidates if labels.holds_dates(grid, column)]
    return dated[:1] or [column for column in candidates if labels.is_period_header(grid.header.cells[column])]


def label_of(line: Line, dating: list[int]) -> Any:
    """What the `dating` columns say of a row, or None."""
    cells = [line.cells[column] for column in dating if line.cells[column] not in (None, UNCALCULATED)]
    return None if not cells else cells[0] if len(dating) == 1 else " ".join(map(text_of, cells))
