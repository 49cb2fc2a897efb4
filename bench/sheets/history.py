"""A history of capacity or demand, as one row of quantities for each period."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bench.sheets import dates as dating
from bench.sheets import periods, subtotals
from bench.sheets.account import Account, counted
from bench.sheets.cells import text_of
from bench.sheets.grids import Page, note_marks
from bench.sheets.labels import is_period_header
from bench.sheets.layouts import read_table
from bench.sheets.layouts.table import LONG, WIDE, Entry, EntryTable
from bench.sheets.names import Catalogue
from bench.sheets.numbers import NumberReader
from bench.sheets.options import Options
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


def read_history(page: Page, catalogue: Catalogue, reader: NumberReader, options: Options) -> History:
    """Read the history on a page."""
    table = read_table(page, catalogue, options)
    entries = subtotals.without_headings(table)
    if not any(entry.cells for entry in entries):
        raise InputError(f"{table.grid.name} has no rows but headings and totals")
    figures = _figures(table, entries, reader, options)
    kept = subtotals.observed(table, entries, _sums(figures, len(entries), catalogue))
    entries, figures = [entries[row] for row in kept], figures[figures["row"].isin(kept)]
    figures = figures.assign(row=np.searchsorted(kept, figures["row"]))
    if table.grid.marks.hidden_rows or table.grid.marks.hidden_columns or table.grid.marks.doubtful_zeros:
        places = figures["place"]
        note_marks(table.grid, {line.number for line, _ in places}, {column for _, column in places})

    dates = _dates(table, entries, options)
    names = [text_of(entry.label) for entry in entries]
    if dates is not None and dating.is_date(entries[0].label):  # ISO form shows how day and month were taken
        names = list(dates.strftime("%Y-%m-%d" if dates.is_normalized else "%Y-%m-%d %H:%M:%S"))
    figures, rows = _with_repeats_settled(table, entries, figures, names, dates is not None, options)
    names, dates = [names[row] for row in rows], None if dates is None else dates[rows]
    ranks = _ranks(table, figures, names) if dates is None else dates.to_numpy().astype(np.int64)
    values, period = _sums(figures, len(rows), catalogue), _period(table, names, dates)
    history = History(values, names, dates, period, table.layout, table.grid.account, ranks)
    if table.layout == LONG:
        history = history.take(history.time_order())
    history = _with_absent_pairs_settled(table, history, catalogue, options)
    if options.period:
        history = _by_period(table, history, options.period, options)
    elif options.role == "demand" and history.dates is not None:
        _note_skipped_periods(table, history.dates, history.period)
    return _without_net_returns(table, history, catalogue)


def _figures(table: EntryTable, entries: list[Entry], reader: NumberReader, options: Options) -> pd.DataFrame:
    """One line for each cell of the entries: its entry's `row`, its `product`, its `place` and its `value`."""
    places = [place for entry in entries for place in entry.cells]
    rows = np.repeat(np.arange(len(entries)), [len(entry.cells) for entry in entries])
    products = [product for entry in entries for product in entry.products]
    figures = pd.DataFrame({"row": rows, "product": products, "place": pd.Series(places, dtype=object), "value": 1.0})
    if not options.count_rows:
        is_demand, columns = options.role == "demand", range(len(table.grid.header.cells))
        remedy = f". To net returns against sales, add {table.export_flags}" if is_demand else ""
        signed = columns if is_demand and options.adds_up else ()
        figures["value"] = reader.read(table.grid, places, signed, not is_demand, if_negative=remedy)
    return figures


def _sums(figures: pd.DataFrame, rows: int, catalogue: Catalogue) -> Floats:
    """The figures added up as rows × products, with NaN where there is none."""
    sums = figures.groupby(["row", "product"])["value"].sum().unstack()
    return sums.reindex(index=range(rows), columns=range(len(catalogue.names))).to_numpy()


def _dates(table: EntryTable, entries: list[Entry], options: Options) -> pd.DatetimeIndex | None:
    """The entries' dates, if they have any. --period needs them, and beyond doubt."""
    grid, labels = table.grid, [entry.label for entry in entries]
    by_day = options.adds_up or options.period is not None
    days = list(map(dating.without_time_of_day, labels)) if by_day else labels
    readings = dating.date_readings(days, options.date_order)
    if by_day and any(dating.has_time_zone(line.cells[column]) for line, column in (entry.place for entry in entries)):
        grid.note("each time counts on the date that is written. If its time zone is not yours, convert it first.")
    has_serial_times = table.layout == LONG and any(re.fullmatch(r"\d{5}[.,]\d+", text_of(label)) for label in labels)
    needs_dates = options.period and (options.role == "demand" or dating.is_date(labels[0]))
    if not needs_dates and not has_serial_times:
        return dating.most_regular(readings)
    if not readings or readings[0].hasnans:
        entry = entries[int(readings[0].isna().argmax()) if readings else 0]
        problem = f"{text_of(entry.label)!r} is no date" + (f" like {text_of(labels[0])!r}" if readings else "")
        remedy = "every row needs one to be added up. Write it as 2025-01-31, or give a serial number a date's format"
        raise grid.error(*entry.place, f"{problem}, and {remedy}")
    if len(readings) > 1:
        row = int((readings[0] != readings[1]).argmax())
        problem = f"{text_of(labels[row])!r} could be {' or '.join(str(dates[row].date()) for dates in readings)}"
        raise grid.error(*entries[row].place, f"{problem}; say --date-order day-first, month-first or year-first")
    return readings[0]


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
    listed = figures.assign(line=[line.number for line, _ in figures["place"]]).sort_values("line")
    runs = [rows.tolist() for _, rows in listed.drop_duplicates(["product", "row"]).groupby("product")["row"]]
    return dating.ranks_in_time(names, runs)


def _with_repeats_settled(
    table: EntryTable, entries: list[Entry], figures: pd.DataFrame, names: list[str], has_dates: bool, options: Options
) -> tuple[pd.DataFrame, Ints]:
    """The figures with one `row` for each date, and each row's first entry. A wide file may keep its repeats apart."""
    grid = table.grid
    if table.layout == WIDE and not has_dates and not any(map(is_period_header, table.period_headers)):
        return figures, np.arange(len(names))
    codes, _ = pd.factorize(pd.Series([name or row for row, name in enumerate(names)], dtype=object))
    figures = subtotals.without_totals_among_parts(table, figures.assign(date=codes[figures["row"]]))
    repeats = figures[figures.duplicated(["date", "product"])]
    if len(repeats):
        name = names[repeats["row"].iloc[0]]
        remedy = "If they are parts of one period, such as stores, add them up with --sum-repeats"
        remedy += f"; for order lines, add {table.export_flags}" if options.role == "demand" else ""
        if not options.adds_up and (table.layout != WIDE or options.period):
            line, column = repeats["place"].iloc[0]
            raise grid.error(line, column, f"{name} has this product twice. {remedy}")
        if not options.adds_up:
            repeated = f"rows repeat {counted(repeats['date'].nunique(), 'date')}, first {name}"
            grid.note(f"{repeated}, and each row counted as a period of its own. {remedy}.")
            rows, renumbered = np.unique(figures["row"], return_inverse=True)
            return figures.assign(row=renumbered), rows
        if "" in names:
            raise grid.error(*entries[names.index("")].place, "--sum-repeats needs a date in every row")
        subtotals.check_for_sums_among_parts(table, figures)
        if not has_dates and not all(len(dating.time_key(each)) > 1 or re.search(r"\d{4}", each) for each in names):
            grid.note(f"all rows labelled {name!r} were added up. If they are of different years, add a year column.")
        if not options.period:
            grid.account.conventions.append(f"Rows with the same date were added up, which leaves {codes.max() + 1:,}.")
    return figures.assign(row=figures["date"]), np.unique(codes, return_index=True)[1]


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
        sums = periods.capacity_by_period(grid, by_date, period)
    else:
        sums = periods.demand_by_period(grid, by_date, period, options.skip_closed_days)
    labels = list(sums.index.strftime("%Y-%m" if period == "month" else "%Y-%m-%d"))
    return History(sums.to_numpy(), labels, sums.index, period, table.layout, grid.account, np.arange(len(sums)))


def _without_net_returns(table: EntryTable, history: History, catalogue: Catalogue) -> History:
    """Take a demand that returns have brought below 0 as 0."""
    is_negative = history.values < -1e-9  # beyond the rounding of a sum
    if is_negative.any():
        row, product = np.argwhere(is_negative)[0]
        first, excess = f"{catalogue.names[product]!r} on {history.labels[row]}", -history.values[is_negative].sum()
        problem = f"returns exceed sales {counted(is_negative.sum(), 'time')}, first for {first}"
        table.grid.note(f"{problem}. That counts as 0, which leaves out returns of {excess:,.10g}.")
    return replace(history, values=np.maximum(history.values, 0))
