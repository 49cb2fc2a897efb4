"""What the planner's flags say about reading a history."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bench.sheets.cells import folded
from bench.sheets.dates import DATE_ORDERS, PERIODS
from instances.errors import InputError


class Ignored:
    """The names given to --ignore, and which of them have matched nothing so far."""

    def __init__(self, names: Iterable[str]) -> None:
        self.unmatched = {folded(name): name for name in names if folded(name)}
        self.keys = set(self.unmatched)

    def matches(self, cell: Any) -> bool:
        self.unmatched.pop(folded(cell), None)
        return folded(cell) in self.keys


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

    def __post_init__(self) -> None:
        for flag, value, choices in (
            ("--period", self.period, PERIODS),
            ("--date-order", self.date_order, DATE_ORDERS),
        ):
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
        """The same without the columns, which are those of the demand file."""
        return Options(self.ignored, "capacity", self.sum_repeats, self.period, date_order=self.date_order)
