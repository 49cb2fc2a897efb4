"""What the planner's flags say about reading a history."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bench.planning.sheets.cells import Line, folded
from bench.planning.sheets.dates import DATE_ORDERS, PERIODS, without_time_of_day
from bench.planning.sheets.grids import Grid
from instances.errors import InputError


def start_date(start: str | datetime.date | None) -> datetime.date | None:
    """The day that --start gives, or an `InputError`."""
    try:
        return None if start is None else datetime.datetime.fromisoformat(str(start)).date()
    except ValueError:
        raise InputError(f"--start must be a date written as 2025-01-31, not {start!r}") from None


class Ignored:
    """The names given to --ignore, and which of them have matched nothing so far."""

    def __init__(self, names: Iterable[str]) -> None:
        self.unmatched = {folded(name): name for name in names if folded(name)}
        self.keys = set(self.unmatched)

    def matches(self, cell: Any) -> bool:
        """Whether a cell, or its date, is one of the names, which then counts as matched."""
        found = self.keys & {folded(cell), folded(without_time_of_day(cell))}
        for key in found:
            self.unmatched.pop(key, None)
        return bool(found)

    def columns_left(self, grid: Grid, columns: list[int]) -> list[int]:
        """The columns that --ignore does not name. The others go into the log."""
        named = [column for column in columns if self.matches(grid.header.cells[column])]
        for column in named:
            grid.log.leave_out("column", grid.column_name(column), "by --ignore")
        return [column for column in columns if column not in named]

    def lines_left(self, grid: Grid, columns: list[int]) -> list[Line]:
        """The rows in which --ignore names no cell of these columns. The others go into the log."""
        named = {cell for column in columns if self.keys for cell in grid.distinct(column) if self.matches(cell)}
        if not named:
            return grid.lines
        dropped = {line.number for line in grid.lines if not named.isdisjoint(line.cells[c] for c in columns)}
        for number in sorted(dropped):
            grid.log.leave_out("row", number, "by --ignore")
        return [line for line in grid.lines if line.number not in dropped]


@dataclass(frozen=True)
class Options:
    """The flags of `bench plan` that bear on a history, each under its own name."""

    ignored: Ignored
    role: str = "demand"
    sum_repeats: bool = False
    period: str | None = None
    skip_closed_days: bool = False
    date_order: str | None = None
    date: str | None = None
    item: str | None = None
    quantity: str | None = None
    count_rows: bool = False
    start: datetime.date | None = None
    has_several_files: bool = False  # no flag; then one of them need not list every product

    def __post_init__(self) -> None:
        settings = ("--period", self.period, PERIODS), ("--date-order", self.date_order, DATE_ORDERS)
        for flag, value, choices in settings:
            if value not in (None, *choices):
                raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}")
        if self.count_rows and self.quantity is not None:
            raise InputError("--count-rows is for a file with no quantities; give it or --quantity, not both")
        if self.skip_closed_days and self.period != "day":
            raise InputError("--skip-closed-days needs --period day")
        if len(set(map(folded, self.columns.values()))) < len(self.columns):
            raise InputError("--date, --item and --quantity must name different columns")

    @property
    def columns(self) -> dict[str, str]:
        """The headers that flags name, by flag."""
        named = {"date": self.date, "item": self.item, "quantity": self.quantity}
        return {flag: header for flag, header in named.items() if header is not None}

    @property
    def adds_up(self) -> bool:
        """Whether rows of one date are parts of one figure. Two capacities for a date may as well be rivals."""
        return self.sum_repeats or self.count_rows or (self.role == "demand" and self.period is not None)

    def for_capacity(self) -> "Options":
        """The same without the columns and the start, which are those of the demand file."""
        return Options(self.ignored, "capacity", self.sum_repeats, self.period, date_order=self.date_order)
