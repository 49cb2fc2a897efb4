"""A history of capacity or demand, as one row of quantities for each period."""

import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bench.sheets import subtotals
from bench.sheets.account import Account, counted
from bench.sheets.cells import text_of
from bench.sheets.dates import dates_of, is_month, period_of, periods_without_a_date
from bench.sheets.grids import Page, note_marks
from bench.sheets.labels import is_period_header
from bench.sheets.layouts import read_table
from bench.sheets.layouts.table import LONG, WIDE, Entry, Table
from bench.sheets.names import Catalogue
from bench.sheets.numbers import NumberReader, is_unlimited
from bench.sheets.units import period_named_in
from instances.arrays import Floats, Ints
from instances.errors import InputError


@dataclass(frozen=True)
class History:
    """Quantities as periods × products, with what is known of those periods. An unlimited capacity is infinite."""

    values: Floats
    labels: list[str]  # empty where a period has none
    dates: pd.DatetimeIndex | None = None
    period: str | None = None  # such as "week"
    layout: str | None = None
    account: Account | None = None  # None for the capacity that stands in for a file not given

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints) -> "History":
        """The history of only these rows."""
        dates = None if self.dates is None else self.dates[rows]
        return replace(self, values=self.values[rows], labels=[self.labels[row] for row in rows], dates=dates)

    def time_order(self) -> Ints:
        """The rows from earliest to latest. Without dates that is the file's order, unless its labels count down."""
        if self.dates is not None:
            return np.argsort(self.dates.to_numpy(), kind="stable")
        numbers = list(map(_numbers_in, self.labels))
        falls = sum(later < earlier for earlier, later in itertools.pairwise(numbers))
        return np.arange(len(self))[:: -1 if 2 * falls > len(self) else 1]

    def extent(self) -> dict[str, Any]:
        """The number of rows, the period of each, and the labels of the earliest and latest."""
        first, last = (self.labels[row] or None for row in self.time_order()[[0, -1]])
        return {"rows": len(self), "period": self.period, "first": first, "last": last}


def read_history(
    page: Page, catalogue: Catalogue, role: str, reader: NumberReader, ignored: Collection[str], sum_repeats: bool
) -> History:
    """Read the history of "capacity" or "demand" on a page."""
    table = read_table(page, catalogue, role, ignored)
    entries = subtotals.without_headings(table, catalogue)
    if not entries:
        raise InputError(f"{table.grid.name} has no rows but headings and totals")
    values = _quantities(table, entries, len(catalogue.names), reader, may_be_unlimited=role == "capacity")
    kept = subtotals.observed(table, entries, values)
    entries, values = [entries[index] for index in kept], values[kept]
    if table.grid.marks.hidden_rows or table.grid.marks.hidden_columns or table.grid.marks.doubtful_zeros:
        places = [place for entry in entries for place in entry.cells.values()]
        note_marks(table.grid, {line.number for line, _ in places}, {column for _, column in places})

    dates = dates_of([entry.label for entry in entries])
    if sum_repeats and dates is not None:
        dates = dates.normalize()
    names = [text_of(entry.label) for entry in entries] if dates is None else _shown(dates, entries)
    history = History(values, names, dates, _period(table, names, dates), table.layout, table.grid.account)
    if table.layout == LONG:
        order = _order_of_periods(history, entries)
        history, entries = history.take(order), [entries[row] for row in order]
    history = _with_repeats_settled(table, entries, history, sum_repeats)
    return _with_absent_pairs_settled(table, history, catalogue, role) if table.layout == LONG else history


def _numbers_in(label: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d{1,9}", label)))


def _order_of_periods(history: History, entries: list[Entry]) -> Ints:
    """A long file's periods in time. Numbered ones are sorted, unless its rows count otherwise, as in 51, 52, 1."""
    if history.dates is not None:
        return history.time_order()
    by_number = sorted(range(len(entries)), key=lambda row: _numbers_in(history.labels[row]))
    first_of_period = {history.labels[row]: entries[row] for row in reversed(by_number)}.values()
    for product in range(history.values.shape[1]):
        lines = [entry.cells[product][0].number for entry in first_of_period if product in entry.cells]
        if lines not in (sorted(lines), sorted(lines, reverse=True)):
            return np.arange(len(entries))
    return np.array(by_number)


def _quantities(table: Table, entries: list[Entry], size: int, reader: NumberReader, may_be_unlimited: bool) -> Floats:
    """The entries' numbers, with NaN for a product that an entry does not have."""
    values = np.full((len(entries), size), np.nan)
    rows, products, places = [], [], []
    for row, entry in enumerate(entries):
        for product, (line, column) in entry.cells.items():
            if may_be_unlimited and is_unlimited(line.cells[column]):
                values[row, product] = np.inf
            else:
                rows.append(row)
                products.append(product)
                places.append((line, column))
    values[rows, products] = reader.read(table.grid, places)
    return values


def _shown(dates: pd.DatetimeIndex, entries: list[Entry]) -> list[str]:
    """Dates in ISO form, which shows how day and month were taken. Labels such as "Jan 2025" stay as they are."""
    if len(re.findall(r"\d+|[^\W\d]{3,}", text_of(entries[0].label))) == 2:
        return [text_of(entry.label) for entry in entries]
    return list(dates.strftime("%Y-%m-%d" if dates.is_normalized else "%Y-%m-%d %H:%M:%S"))


def _period(table: Table, names: list[str], dates: pd.DatetimeIndex | None) -> str | None:
    """The period between the dates, or else the shortest that the labels or their headers name."""
    if dates is not None and dates.nunique() > 1:
        return period_of(dates)
    if all(map(is_month, names)):
        return "month"
    return period_named_in(" ".join([*table.period_headers, names[0]]))


def _with_repeats_settled(table: Table, entries: list[Entry], history: History, sum_repeats: bool) -> History:
    """Add up the rows of one date if asked to. Otherwise they get a note, or an error if the layout is not wide."""
    grid, names = table.grid, pd.Index(history.labels)
    is_dated = table.layout != WIDE or history.dates is not None or any(map(is_period_header, table.period_headers))
    is_repeat = names.duplicated() & (names != "")
    if not is_dated or not is_repeat.any():
        return history
    first = int(is_repeat.argmax())
    if sum_repeats:
        if "" in names:
            raise grid.error(*entries[history.labels.index("")].place, "--sum-repeats needs a date in every row")
        sums = pd.DataFrame(history.values).groupby(names, sort=False).sum(min_count=1)
        _refuse_totals_among_the_parts(table, entries, history)
        if history.dates is None and not all(len(_numbers_in(name)) > 1 or re.search(r"\d{4}", name) for name in names):
            grid.note(
                f"all rows labelled {names[first]!r} were added up. If they are of different years, add a year column."
            )
        grid.account.conventions.append(f"Rows with the same date were added up, which leaves {len(sums):,}.")
        return replace(history.take(np.flatnonzero(~is_repeat)), values=sums.to_numpy())
    remedy = "If they are parts of one period, such as stores, add them up with --sum-repeats"
    if table.layout != WIDE:
        raise grid.error(*next(iter(entries[first].cells.values())), f"{names[first]} has this product twice. {remedy}")
    repeated = counted(names[is_repeat].nunique(), "date")
    grid.note(f"rows repeat {repeated}, first {names[first]}, and each row counted as a period of its own. {remedy}.")
    return history


def _refuse_totals_among_the_parts(table: Table, entries: list[Entry], history: History) -> None:
    """Refuse to add up rows if nearly always one of them is the sum of the others, as for "All stores"."""
    parts = pd.DataFrame(history.values).where(history.values > 0).groupby(pd.Index(history.labels))
    can_tell = parts.transform("count").to_numpy() > 2
    can_tell &= np.isfinite(history.values)
    is_half = can_tell & np.isclose(2 * history.values, parts.transform("sum"), rtol=1e-3, atol=0)
    if is_half.sum() >= max(0.8 * (parts.count().to_numpy() > 2).sum(), 3):
        row, product = np.argwhere(is_half)[0]
        problem = "this is the sum of the other rows for its date, and would count twice; remove such rows"
        line, column = entries[row].cells[int(product)]
        raise table.grid.error(line, column, problem)


def _with_absent_pairs_settled(table: Table, history: History, catalogue: Catalogue, role: str) -> History:
    """Take a product that a long file does not list for a period as not sold. For capacity there is no such guess."""
    listed_rows = np.flatnonzero(~np.isnan(history.values).all(axis=1))
    history = history.take(np.arange(listed_rows[0], listed_rows[-1] + 1))  # other items may have sold for longer
    grid, is_absent = table.grid, np.isnan(history.values)
    if is_absent.any():
        row, product = np.argwhere(is_absent)[0]
        pair = f"{catalogue.names[product]!r} on {history.labels[row]}"
        if role == "capacity":
            raise InputError(f"{grid.name} has no row for {pair}; add one, with 0 for no supply or inf for no limit")
        grid.note(
            f"a product with no row for a date counts as 0. That is so {is_absent.sum():,} times, first for {pair}."
        )
    if role == "demand" and history.dates is not None and history.period:
        skipped = periods_without_a_date(history.dates, history.period)
        if skipped:
            grid.note(f"no product has a row for {counted(skipped, history.period)}, left out and not counted as 0.")
    return replace(history, values=np.where(is_absent, 0, history.values))
