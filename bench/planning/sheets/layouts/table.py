"""What the layouts have in common."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from bench.planning.sheets import labels
from bench.planning.sheets.cells import UNCALCULATED, Line, Place, folded, text_of
from bench.planning.sheets.grids import Grid
from bench.planning.sheets.numbers import readings
from bench.planning.sheets.sources import WAY_OUT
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
    trusts_remarks: bool = True  # not if flags name all the columns to use
    items: Collection[Any] = ()  # each spelling of each item that it lists


def check_figures(grid: Grid, count: int) -> None:
    if count > MAX_FIGURES:
        raise InputError(f"{grid.name} has more than the limit of {MAX_FIGURES:,} figures for the products; {WAY_OUT}")


def drop_repeated_headers(grid: Grid, used: list[int]) -> None:
    """Take out the rows that are the header again, and refuse one that has the `used` columns in other places."""
    header = list(map(folded, grid.header.cells))
    names, words = {header[c] for c in used} - {""}, {name for name in header if name and not readings(name)}
    suspects, repeats = {cell for cell in grid.distinct(used[0]) if folded(cell) in header}, set()
    if not suspects:
        return
    for line in (line for line in grid.lines if line.cells[used[0]] in suspects):
        cells = list(map(folded, line.cells))
        # Where the products are named by numbers, a row of data may happen to have the same ones.
        has_only_codes = set(cells) == set(header) and min(map(len, names)) > 2
        if len(names.intersection(cells)) >= min(len(names), 2) and (words.intersection(cells) or has_only_codes):
            if moved := [column for column in used if cells[column] != header[column]]:
                problem = "the header appears again, with other columns or in another order; make them agree"
                raise grid.error(line, moved[0], problem)
            grid.log.leave_out("row", line.number, "the header again")
            repeats.add(line.number)
    grid.lines[:] = [line for line in grid.lines if line.number not in repeats]


def period_columns(grid: Grid, candidates: list[int]) -> list[int]:
    """The columns that together say which period a row is for: one of dates, or else such as year and week."""
    dated = [column for column in candidates if labels.holds_dates(grid, column)]
    return dated[:1] or [column for column in candidates if labels.is_period_header(grid.header.cells[column])]


def label_of(line: Line, dating: list[int]) -> Any:
    """What the `dating` columns say of a row, or None."""
    cells = [line.cells[column] for column in dating if line.cells[column] not in (None, UNCALCULATED)]
    return None if not cells else cells[0] if len(dating) == 1 else " ".join(map(text_of, cells))
