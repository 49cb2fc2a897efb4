"""A history of capacity or demand, as one row of quantities for each period."""

import datetime
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bench.planning.sheets import dates as dating
from bench.planning.sheets import periods, subtotals
from bench.planning.sheets.cells import text_of
from bench.planning.sheets.grids import Grid, Page
from bench.planning.sheets.labels import is_period_header
from bench.planning.sheets.layouts.table import LONG, WIDE, EntryTable
from bench.planning.sheets.names import Catalogue
from bench.planning.sheets.numbers import NumberReader
from bench.planning.sheets.observations import Observations, observations_on, sums
from bench.planning.sheets.options import Options
from bench.planning.sheets.read_log import ReadLog, counted, listed
from bench.planning.sheets.units import period_named_in
from instances.arrays import Floats, Ints
from instances.errors import InputError

_TELLING_SHARE = 0.1  # of the history


@dataclass(frozen=True)
class History:
    """Quantities as periods × products, with what is known of those periods. An unlimited capacity is infinite."""

    values: Floats
    labels: list[str]  # empty where a period has none
    dates: pd.DatetimeIndex | None = None
    period: str | None = None  # such as "week"
    layout: str | None = None
    log: ReadLog | None = None  # None for the capacity that stands in for a file not given
    ranks: Ints | None = None  # larger for a later row; None if the labels leave the order in doubt

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints) -> "History":
        """The history of only these rows."""
        dates, ranks = (None if each is None else each[rows] for each in (self.dates, self.ranks))
        labels = [self.labels[row] for row in rows]
        return replace(self, values=self.values[rows], labels=labels, dates=dates, ranks=ranks)

    def time_order(self) -> Ints:
        """The rows from earliest to latest, or as they stand if that is in doubt."""
        return np.arange(len(self)) if self.ranks is None else np.argsort(self.ranks, kind="stable")

    def extent(self) -> dict[str, Any]:
        """The number of rows, the period of each, and the labels of the earliest and latest."""
        first, last = (self.labels[row] or None for row in self.time_order()[[0, -1]])
        return {"rows": len(self), "period": self.period, "first": first, "last": last}


def read_history(pages: Sequence[Page], catalogue: Catalogue, reader: NumberReader, options: Options) -> History:
    """Read the history on one page, or spread over several."""
    observed = observations_on(pages, catalogue, reader, options)
    table, entries = observed.table, observed.table.entries
    dates = _dates(observed, options)
    names = [text_of(entry.label) for entry in entries]
    if dates is not None and dating.is_date(entries[0].label):  # ISO form shows how day and month were taken
        names = list(dates.strftime("%Y-%m-%d" if dates.is_normalized else "%Y-%m-%d %H:%M:%S"))
    figures, rows = _with_repeats_settled(observed, names, dates is not None, options)
    names, dates = [names[row] for row in rows], None if dates is None else dates[rows]
    ranks = _ranks(table, figures, names) if dates is None else dates.to_numpy().astype(np.int64)
    values, period = sums(figures, len(rows), catalogue), _period(table, names, dates)
    history = History(values, names, dates, period, table.layout, table.grid.log, ranks)
    if table.layout == LONG or len(pages) > 1:
        history = history.take(history.time_order())
    if options.start:
        _check_start(table, history, options.start)
        if history.dates is not None and not options.period:  # whole periods are chosen as they are added up
            history = history.take(np.flatnonzero(history.dates.date >= options.start))
    history = _with_absent_pairs_settled(table, history, catalogue, options)
    if options.period:
        history = _by_period(table, history, options.period, options)
    elif options.role == "demand" and history.dates is not None:
        _note_skipped_periods(table, history.dates, history.period)
    history = _without_net_returns(table, history, catalogue)
    if options.role == "demand" and history.ranks is not None and all(map(dating.time_key, history.labels)):
        demand = pd.DataFrame(history.values, history.labels if dates is None else history.dates, catalogue.names)
        _note_late_first_sales(table.grid, demand.iloc[history.time_order()], history.period)
    if len(pages) > 1:
        table.grid.log.take_in([page.log for page in pages])
    return history


def _check_start(table: EntryTable, history: History, start: datetime.date) -> None:
    """Refuse a --start that cannot apply, and account for one that does."""
    grid = table.grid
    if history.dates is None:
        raise InputError(f"{grid.name} needs dates for --start; write them as 2025-01-31, or give --date-order")
    first, last = history.dates.min().date(), history.dates.max().date()
    if start > last:
        raise InputError(f"{grid.name} ends on {last}, before --start {start}; give an earlier date")
    if start < first:
        grid.note(f"--start {start} changes nothing, since the first row is for {first}.")
    else:
        grid.log.conventions.append(f"Periods that begin before {start} were left out, by --start.")


def _dates(observed: Observations, options: Options) -> pd.DatetimeIndex | None:
    """The entries' dates, if they have any. --period needs them, and beyond doubt."""
    table, entries = observed.table, observed.table.entries
    grid, labels = table.grid, [entry.label for entry in entries]
    by_day = options.adds_up or options.period is not None
    days = list(map(dating.without_time_of_day, labels)) if by_day else labels
    readings = _readings(days, [len(file.entries) for file in observed.files], options.date_order)
    if by_day and any(dating.has_time_zone(line.cells[column]) for line, column in (entry.place for entry in entries)):
        grid.note("each time counts on the date that is written. If its time zone is not yours, convert it first.")
    has_serial_times = table.layout == LONG and any(re.fullmatch(r"\d{5}[.,]\d+", text_of(label)) for label in labels)
    needs_dates = options.period and (options.role == "demand" or dating.is_date(labels[0]))
    if not needs_dates and not has_serial_times:
        return dating.most_regular(readings)
    if not readings or readings[0].hasnans:
        row = int(readings[0].isna().argmax()) if readings else 0
        problem = f"{text_of(labels[row])!r} is no date" + (f" like {text_of(labels[0])!r}" if readings else "")
        remedy = "every row needs one to be added up. Write it as 2025-01-31, or give a serial number a date's format"
        raise observed.error(row, f"{problem}, and {remedy}")
    if len(readings) > 1:
        row = int((readings[0] != readings[1]).argmax())
        problem = f"{text_of(labels[row])!r} could be {' or '.join(str(dates[row].date()) for dates in readings)}"
        raise observed.error(row, f"{problem}; say --date-order day-first, month-first or year-first")
    return readings[0]


def _readings(labels: list[Any], lengths: list[int], date_order: str | None) -> list[pd.DatetimeIndex]:
    """The ways to read all labels as dates. Failing one for all files, each may have its own, if beyond doubt."""
    readings = dating.date_readings(labels, date_order)
    if len(lengths) > 1 and readings and readings[0].hasnans:
        spans = itertools.pairwise(itertools.accumulate(lengths, initial=0))
        own = [dating.date_readings(labels[first:end], date_order) for first, end in spans]
        # A month's total must not pass for a day's.
        if all(len(each) == 1 for each in own) and len(set(map(dating.is_date, labels))) == 1:
            return [own[0][0].append([each[0] for each in own[1:]])]
    return readings


def _period(table: EntryTable, names: list[str], dates: pd.DatetimeIndex | None) -> str | None:
    """The period between the dates, or else the shortest that the labels or their headers name."""
    if dates is not None and not dating.is_date(names[0]):
        return dating.period_of(dates) or ("week" if "W" in names[0] else "month")
    if dates is not None and dates.nunique() > 1:
        return dating.period_of(dates)
    if all(map(dating.month_number, names)):
        return "month"
    return period_named_in(" ".join([*table.period_headers, names[0]]))


def _ranks(table: EntryTable, figures: pd.DataFrame, names: list[str]) -> Ints | None:
    """The time order of rows with no dates. A long file shows it only by how it lists each product."""
    if table.layout != LONG:
        return dating.ranks_in_time(names, [list(range(len(names)))])
    listed = figures.assign(line=[line.number for line, _ in figures["place"]]).sort_values(["file", "line"])
    runs = [rows.tolist() for _, rows in listed.drop_duplicates(["product", "row"]).groupby("product")["row"]]
    return dating.ranks_in_time(names, runs)


def _with_repeats_settled(
    observed: Observations, names: list[str], has_dates: bool, options: Options
) -> tuple[pd.DataFrame, Ints]:
    """The figures with one `row` for each date, and each row's first entry. A wide file may keep its repeats apart."""
    table, grid, figures = observed.table, observed.table.grid, observed.figures
    if table.layout == WIDE and not has_dates and not any(map(is_period_header, table.period_headers)):
        return figures, np.arange(len(names))
    codes, _ = pd.factorize(pd.Series([name or row for row, name in enumerate(names)], dtype=object))
    by_file = observed.by_file(figures.assign(date=codes[figures["row"]]))
    figures = pd.concat([subtotals.without_totals_among_parts(file, own) for file, own in by_file])
    repeats = figures[figures.duplicated(["date", "product"])]
    if len(repeats):
        name = names[repeats["row"].iloc[0]]
        remedy = "If they are parts of one period, such as stores, add them up with --sum-repeats"
        remedy += f"; for order lines, add {table.export_flags}" if options.role == "demand" else ""
        if overlap := _overlap(observed, figures, names):
            if not options.adds_up and (table.layout != WIDE or options.period):
                raise InputError(f"{overlap}; delete the rows that repeat. {remedy}")
            grid.note(f"{overlap}. All of them counted, so delete any that repeat the same figures.")
        if not options.adds_up and (table.layout != WIDE or options.period):
            file, place = repeats[["file", "place"]].iloc[0]
            raise observed.files[file].grid.error(*place, f"{name} has this product twice. {remedy}")
        if not options.adds_up:
            repeated = f"rows repeat {counted(repeats['date'].nunique(), 'date')}, first {name}"
            grid.note(f"{repeated}, and each row counted as a period of its own. {remedy}.")
            rows, renumbered = np.unique(figures["row"], return_inverse=True)
            return figures.assign(row=renumbered), rows
        if "" in names:
            raise observed.error(names.index(""), "--sum-repeats needs a date in every row")
        for file, own in observed.by_file(figures):
            subtotals.check_for_sums_among_parts(file, own)
        if not has_dates and not all(len(dating.time_key(each)) > 1 or re.search(r"\d{4}", each) for each in names):
            grid.note(f"all rows labelled {name!r} were added up. If they are of different years, add a year column.")
        if not options.period:
            grid.log.conventions.append(f"Rows with the same date were added up, which leaves {codes.max() + 1:,}.")
    return figures.assign(row=figures["date"]), np.unique(codes, return_index=True)[1]


def _overlap(observed: Observations, figures: pd.DataFrame, names: list[str]) -> str | None:
    """In words, where two files have figures for the same date and product, as exports that overlap do."""
    if len(observed.files) == 1:
        return None
    first_file = figures.groupby(["date", "product"])["file"].transform("first")
    again = figures.assign(first_file=first_file)[figures["file"] != first_file]
    if again.empty:
        return None
    one, other, row = again[["first_file", "file", "row"]].iloc[0]
    files = f"{observed.files[one].grid.name} and {observed.files[other].grid.name}"
    return f"files overlap on {counted(again['date'].nunique(), 'date')}, first {files} on {names[row]}"


def _with_absent_pairs_settled(table: EntryTable, history: History, catalogue: Catalogue, options: Options) -> History:
    """Take a product that a long file does not list for a period as not sold. For capacity there is no such guess."""
    grid, is_absent = table.grid, np.isnan(history.values)
    if is_absent.any():
        row, product = np.argwhere(is_absent)[0]
        pair = f"{catalogue.names[product]!r} on {history.labels[row]}"
        if options.role == "capacity":
            raise InputError(f"{grid.name} has no row for {pair}; add one, with 0 for no supply or inf for no limit")
        if not options.period:
            times = counted(is_absent.sum(), "time")
            grid.note(f"a product with no row for a date counts as 0. That is so {times}, first for {pair}.")
    return replace(history, values=np.where(is_absent, 0, history.values))


def _note_skipped_periods(table: EntryTable, dates: pd.DatetimeIndex, period: str | None) -> None:
    """Note that periods with no row are not in the history."""
    remedy = "left out and not counted as 0. To count them, add --period"
    if period is None and dates.nunique() > 1:
        table.grid.note(f"the dates are irregular, and the days between them were {remedy} day, week or month.")
    elif period in dating.PERIODS and table.layout == LONG and (count := len(periods.skipped(dates, period))):
        table.grid.note(f"no product has a row for {counted(count, period)}, {remedy} {period}.")


def _by_period(table: EntryTable, history: History, period: str, options: Options) -> History:
    """The history with a row for each `period`. Days add up to weeks or months; nothing else can be converted."""
    grid, dates, own = table.grid, history.dates, history.period
    is_capacity = options.role == "capacity"
    if dates is None and own != period and (own or len(set(history.labels)) > 1):
        raise InputError(f"{grid.name} needs dates for --period, or else a row for each {period}, under that heading")
    if own not in (None, "day", period):
        problem = f"is by the {own}, which cannot be brought to --period {period}"
        # Dated sales may just happen to be a week apart.
        if is_capacity or not dating.is_date(history.labels[0]) or (table.layout != LONG and len(history) > 2):
            raise InputError(f"{grid.name} {problem}; give its figures by the day or {period}, or plan by the {own}")
        grid.note(f"the dates are a {own} apart. If each row is a whole {own}'s demand, --period {period} misreads it.")
    if dates is None or (is_capacity and own in (None, period) and dates.to_period(dating.PERIODS[period]).is_unique):
        if own is None:
            grid.note(f"each row was taken as the capacity for one {period}.")
        return replace(history, period=period)
    by_date = pd.DataFrame(history.values, dates)
    if is_capacity:
        totals = periods.capacity_by_period(grid, by_date, period)
    else:
        totals = periods.demand_by_period(grid, by_date, period, options.skip_closed_days, options.start)
    labels = list(totals.index.strftime("%Y-%m" if period == "month" else "%Y-%m-%d"))
    return History(totals.to_numpy(), labels, totals.index, period, table.layout, grid.log, np.arange(len(totals)))


def _without_net_returns(table: EntryTable, history: History, catalogue: Catalogue) -> History:
    """Take a demand that returns have brought below 0 as 0."""
    is_negative = history.values < -1e-9  # beyond the rounding of a sum
    if is_negative.any():
        row, product = np.argwhere(is_negative)[0]
        first, excess = f"{catalogue.names[product]!r} on {history.labels[row]}", -history.values[is_negative].sum()
        problem = f"returns exceed sales {counted(is_negative.sum(), 'time')}, first for {first}"
        table.grid.note(f"{problem}. That counts as 0, which leaves out returns of {excess:,.10g}.")
    return replace(history, values=np.maximum(history.values, 0))


def _note_late_first_sales(grid: Grid, demand: pd.DataFrame, period: str | None) -> None:
    """Note the products whose wait for a first sale is long, or longer than any later one.

    They may have begun to sell after the history did, and then their first zeros say nothing of demand.
    `demand` has a column for each product, and its rows are in time order, under their dates or else their labels.
    """
    waits = {}
    for name, column in demand.items():
        sales = np.flatnonzero(column.to_numpy() > 0)
        if len(sales) and sales[0] >= min(np.diff(sales).max(initial=1), _TELLING_SHARE * len(demand)):
            waits[name] = int(sales[0])
    if not waits:
        return
    latest, *others = sorted(waits, key=waits.__getitem__, reverse=True)
    first, remedy = demand.index[waits[latest]], "delete the earlier periods"
    if isinstance(first, pd.Timestamp):
        first, remedy = first.date(), f"add --start {first.date()}"
    wait = counted(waits[latest], period or "row")
    note = f"the first sale of {latest!r} is for {first}, and its demand in the {wait} before counted as 0"
    also = f" The {listed('product', list(map(repr, others)))} also began late." if others else ""
    grid.note(f"{note}. If it was not on sale then, that lowers its order; {remedy}.{also}")
