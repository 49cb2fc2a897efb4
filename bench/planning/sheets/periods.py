"""Bringing a history with one row for each date to the days, weeks or months of --period."""

import calendar
import datetime

import numpy as np
import pandas as pd

from bench.planning.sheets.dates import PERIODS, period_of
from bench.planning.sheets.grids import Grid
from bench.planning.sheets.read_log import counted
from instances.errors import InputError

_MOST_YEARS = 100
_SHORTEST_MONTH = 28


def demand_by_period(
    grid: Grid, by_date: pd.DataFrame, period: str, skip_closed_days: bool, start: datetime.date | None
) -> pd.DataFrame:
    """The sum for each whole period from `start` or the first date on, under its first day. One with no row has 0."""
    dates = by_date.index
    if dates.max().year - dates.min().year > _MOST_YEARS:
        raise InputError(f"{grid.name} runs from {dates.min().date()} to {dates.max().date()}; correct the stray date")
    sums = by_date.groupby(dates.to_period(PERIODS[period])).sum()
    span = pd.period_range(sums.index[0], sums.index[-1])
    grid.log.conventions.append(f"Rows were added up by the {'week, from Monday' if period == 'week' else period}.")
    if period == "day" and (closed := _closed_weekdays(dates)):
        fate = "were left out." if skip_closed_days else "count as 0. If you are closed then, add --skip-closed-days."
        weekdays = ", ".join(calendar.day_name[day] for day in closed)
        grid.log.conventions.append(f"Some weekdays never have a row: {weekdays}. Those {fate}")
        span = span[~span.day_of_week.isin(closed)] if skip_closed_days else span
    if start and not len(span := span[span.start_time.date >= start]):
        raise InputError(f"{grid.name} has no {period} that begins on or after --start {start}; give an earlier date")
    if len(empty := skipped(dates, period).intersection(span)):
        first = empty[0].start_time.date()
        grid.note(f"{counted(len(empty), period)} with no row for any item counted as 0, first {first}.")
    return _whole_periods(grid, sums.reindex(span, fill_value=0), dates, period)


def capacity_by_period(grid: Grid, by_date: pd.DataFrame, period: str) -> pd.DataFrame:
    """The sum of the daily capacities in each whole period. A day with no row is unknown, not 0, so it is refused."""
    dates = by_date.index
    if len(missing := skipped(dates, "day")):
        problem = f"has no row for {missing[0]}, so its days cannot be added up"
        raise InputError(f"{grid.name} {problem}; add one, with 0 for no supply, or give one row for each {period}")
    grid.log.conventions.append(f"A {period}'s capacity is the sum of its days', as if you could order every day.")
    return _whole_periods(grid, by_date.groupby(dates.to_period(PERIODS[period])).sum(), dates, period)


def _closed_weekdays(dates: pd.DatetimeIndex) -> list[int]:
    """The days of the week, from 0 for Monday, that lie between the dates and are never among them."""
    return sorted(set(pd.date_range(dates.min(), dates.max())[:7].day_of_week) - set(dates.day_of_week))


def skipped(dates: pd.DatetimeIndex, period: str) -> pd.PeriodIndex:
    """The periods between the dates that have none of them. Weekdays that never have one are not missed."""
    present = dates.to_period(PERIODS[period])
    absent = pd.period_range(present.min(), present.max()).difference(present)
    return absent[absent.day_of_week.isin(dates.day_of_week)] if period == "day" else absent


def _whole_periods(grid: Grid, sums: pd.DataFrame, dates: pd.DatetimeIndex, period: str) -> pd.DataFrame:
    """Leave out a first or last period with working days outside the file's dates, since its sum is too low."""
    days = pd.date_range(sums.index[0].start_time, sums.index[-1].end_time)
    outside = days[((days < dates.min()) | (days > dates.max())) & ~days.day_of_week.isin(_closed_weekdays(dates))]
    is_part = sums.index.isin(outside.to_period(PERIODS[period]))
    if dates.to_period("M").is_unique and (period_of(dates) == "month" or dates.is_month_start.all()):
        # Each date stands for its month, unless the last comes too soon after the one before.
        is_part[:-1] = False
        is_part[-1] &= (dates.max() - dates[dates < dates.max()].max()).days < _SHORTEST_MONTH
    sums = sums.set_axis(sums.index.start_time)
    if not is_part.any():
        return sums
    starts = " and ".join(np.datetime_as_string(sums.index[is_part].to_numpy(), "D"))
    cover = f"the dates, {dates.min().date()} to {dates.max().date()}, cover only part of the {period} from {starts}"
    if is_part.all():
        grid.note(f"{cover}. With no whole {period} to go by, parts counted as whole, so the figures may be too low.")
        return sums
    grid.note(f"{cover}. Such parts were left out.")
    return sums[~is_part]
