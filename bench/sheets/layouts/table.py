"""What the layouts have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bench.sheets import labels
from bench.sheets.cells import UNCALCULATED, Line, Place, text_of
from bench.sheets.grids import Grid
from bench.sheets.sources import WAY_OUT
from instances.errors import InputError

WIDE, ACROSS, LONG = "wide", "across", "long"
MAX_FIGURES = 3_000_000


class Entry(NamedTuple):
    """What a history says of one period, or a row that only looks like one."""

    label: Any  # its date or the like; None if it has none
    place: Place  # of that label
    products: list[int]  # of the cells; one may come several times, or not at all
    cells: list[Place]


class EntryTable(NamedTuple):
    """A history in any layout."""

    grid: Grid
    layout: str
    entries: list[Entry]
    remarks: Sequence[int]  # the columns whose text may mark a row as a total
    period_headers: Sequence[str] = ()
    export_flags: str = "--period day, week or month"  # all that it takes to read the table as order lines


def check_figures(grid: Grid, count: int) -> None:
    if count > MAX_FIGURES:
        raise InputError(f"{grid.name} has more than the limit of {MAX_FIGURES:,} figures for the products; {WAY_OUT}")


def period_columns(grid: Grid, candidates: list[int]) -> list[int]:
    """The columns that together say which period a row is for: one of dates, or else such as year and week."""
    dated = [column for column in candidates if labels.holds_dates(grid, column)]
    return dated[:1] or [column for column in candidates if labels.is_period_header(grid.header.cells[column])]


def label_of(line: Line, dating: list[int]) -> Any:
    """What the `dating` columns say of a row, or None."""
    cells = [line.cells[column] for column in dating if line.cells[column] not in (None, UNCALCULATED)]
    return None if not cells else cells[0] if len(dating) == 1 else " ".join(map(text_of, cells))
