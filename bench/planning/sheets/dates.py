"""Dates as people write them, and the order and spacing of a history's labels."""

import calendar
import datetime
import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bench.planning.sheets.cells import text_of
from instances.arrays import Ints

PERIODS = {"day": "D", "week": "W-SUN", "month": "M"}  # with pandas's names; a week ends on Sunday
DATE_ORDERS = {"day-first": "%d", "month-first": "%m", "year-first": "%y"}

_MONTH_NAMES = """
    january januar januari janvier enero gennaio janeiro, february februar februari février febrero febbraio fevereiro,
    march märz mrz maart mrt marts mars marzo março, april avril abril aprile, may mai mei maj mayo maggio maio,
    june juni juin junio giugno junho, july juli juillet julio luglio julho, august augusti augustus août agosto,
    september septembre septiembre settembre setembro, october oktober octobre octubre ottobre outubro,
    november novembre noviembre novembro, december dezember décembre diciembre dicembre dezembro
"""
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for length in (3, 4, len(name))
}
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    r"\d{4}(?P<mark>[-/.])\d\d?(?P=mark)\d\d?\b.*"
    r"|\d\d?(?P<other>[-/.])\d\d?(?P=other)\d\d(\d\d)?\b.*"
    rf"|((19|20)\d\d[01]\d[0-3]\d|\d\d?[-. ]+{_MONTH}[- ]+\d\d(\d\d)?|{_MONTH} \d\d? \d{{4}})( \d\d?:.*)?",
    re.IGNORECASE,
)
_DECORATION = re.compile(  # a weekday, the "th" of 6th, a comma, a fraction of a second, a time zone
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* (?=.*\d{4})|(?<=\d)(st|nd|rd|th)\b|,(?= )"
    r"|(?<=:\d\d)(\.\d+)?( ?(Z|UTC|[-+]\d\d:?\d\d))?$",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(r",?[ T]\d\d?:\d\d.*")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|(?![AP]M)[A-Z]{3,4}|[-+]\d\d(:?\d\d)?)$")
_DAY_FORMATS = [
    *(f"%Y{mark}%m{mark}%d" for mark in ("-", "/", ".", "")),
    *(f"%d{mark}%m{mark}{year}" for mark in "/-." for year in ("%Y", "%y")),
    *(f"%m{mark}%d{mark}{year}" for mark in "/-" for year in ("%Y", "%y")),
    *("%d %b %Y", "%d. %b %Y", "%d %b %y", "%d-%b-%Y", "%d-%b-%y", "%b %d %Y"),
    *(f"%y{mark}%m{mark}%d" for mark in "/-."),
]
_FORMATS = [day + time for day in _DAY_FORMATS for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")]
_FORMATS += ["%Y-%m", "%m/%Y", "%b %Y", "%b-%y", "%b-%Y"]
_DAYS_IN = {
    "hour": (0.04, 0.05),
    "day": (0.9, 1.1),
    "week": (6.9, 7.1),
    "fortnight": (13.9, 14.1),
    "month": (27.9, 35.1),  # a month of a retail calendar has four or five weeks
    "quarter": (88.9, 92.1),
    "year": (363.9, 371.1),
}


def is_date(cell: Any) -> bool:
    """Whether a cell holds a day's date."""
    return isinstance(cell, datetime.date) or bool(_DATE.fullmatch(_plain(cell)))


def month_number(word: str) -> int | None:
    """The month that a word names or abbreviates, in a language of western Europe."""
    return _MONTHS.get(word.casefold().rstrip("."))


def has_time_zone(cell: Any) -> bool:
    return bool(_ZONE.search(text_of(cell)))


def without_time_of_day(label: Any) -> Any:
    """The date of a timestamp. Any other label stays as it is."""
    if isinstance(label, datetime.datetime):
        return label.date()
    return _TIME_OF_DAY.sub("", label) if isinstance(label, str) else label


def date_readings(labels: Sequence[Any], date_order: str | None = None) -> list[pd.DatetimeIndex]:
    """Each way to read the labels as dates in one format, among those that read the most. The rest become NaT."""
    texts = pd.Index(list(map(_plain, labels)))
    if texts.str.fullmatch(r"\d{4}-?W\d\d?").all():
        texts, formats = texts.str.replace("-", "") + " 1", ["%GW%V %u"]
    else:
        formats = [each for each in _FORMATS if is_date(texts[0]) == ("%d" in each)]
        formats = [each for each in formats if pd.notna(pd.to_datetime(texts[0], format=each, errors="coerce"))]
    if date_order and re.match(r"\d\d?[-/.]\d\d?[-/.]", texts[0]):
        formats = [each for each in formats if each.startswith(DATE_ORDERS[date_order])]
    found: list[pd.DatetimeIndex] = []
    for each in formats:
        dates = pd.to_datetime(texts, format=each, errors="coerce")
        # Nearly any 06/01/25 could be in 2006. That is a rival only if it brings the dates closer together.
        length = dates.max() - dates.min()
        is_far_fetched = each.startswith("%y") and any(other.max() - other.min() <= length for other in found)
        if not is_far_fetched and not any(map(dates.equals, found)):
            found.append(dates)
    return [dates for dates in found if dates.isna().sum() == min(other.isna().sum() for other in found)]


def most_regular(readings: list[pd.DatetimeIndex]) -> pd.DatetimeIndex | None:
    """The only reading, or else the one with the most even spacing, if that is regular. None if a label is no date."""
    shares = [_commonest_period(dates)[1] for dates in readings if not dates.hasnans]
    is_settled = len(shares) == 1 or (shares and max(shares) > 0.5 and shares.count(max(shares)) == 1)
    return readings[int(np.argmax(shares))] if is_settled else None


def period_of(dates: pd.DatetimeIndex) -> str | None:
    """The time between most neighbouring dates, as "day", "week" and so on, or None if they are irregular."""
    period, share = _commonest_period(dates)
    return period if share > 0.5 else None


def keep_the_rhythm(labels: dict[int, Any], rows: list[int]) -> bool:
    """Whether each of these rows is as far from the nearest date as the others usually are. `labels` is by row."""
    dates = most_regular(date_readings(list(labels.values()))) if labels else None
    if dates is None:
        return True  # nothing shows otherwise
    is_chosen = np.isin(list(labels), rows)
    gaps = _gaps_in_days(dates[~is_chosen])
    nearest = [np.sort(abs(dates - date))[1:2] / np.timedelta64(1, "D") for date in dates[is_chosen]]
    return not len(gaps) or np.allclose(nearest, np.median(gaps), rtol=0.12)  # months differ by up to 3 days in 28


def time_key(label: str) -> tuple[int, ...]:
    """A label's numbers, with its year and then a month's name first: "Week 7 2025" gives 2025 and 7."""
    words = re.findall(r"\d{1,9}|[^\W\d_]+", re.sub(r"\(.*\)", "", label))
    words.sort(key=lambda word: (not re.fullmatch(r"(19|20)\d\d", word), word.isdecimal()))
    numbers = (int(word) if word.isdecimal() else month_number(word) for word in words)
    return tuple(number for number in numbers if number is not None)


def ranks_in_time(labels: list[str], runs: list[list[int]]) -> Ints | None:
    """Each label's place in time, or None if in doubt. `runs` has the labels' positions as each product lists them.

    Labels with a year speak for themselves. Others, as in 51, 52, 1, must be counted off in the file, up or down.
    """
    keys, as_listed = list(map(time_key, labels)), np.arange(len(labels))
    if not any(keys):
        return as_listed if len(runs) == 1 else None
    if len(set(map(len, keys))) > 1:
        return None
    by_number = _ranks(keys)
    if all(key[0] >= 1900 for key in keys):  # the other two numbers of 01/02/2025 must give one order either way
        return by_number if np.array_equal(by_number, _ranks([(key[0], *key[:0:-1]) for key in keys])) else None
    names_a_month = any(map(month_number, re.findall(r"[^\W\d_]+", labels[0])))
    if not names_a_month and not np.array_equal(by_number, _ranks([key[::-1] for key in keys])):
        return None  # either number of "Q1 25" could be the year
    new_year = (max(keys)[0], min(keys)[0])
    for ranks in (by_number, as_listed, as_listed[::-1]):
        steps = itertools.pairwise(keys[row] for row in np.argsort(ranks, kind="stable"))
        counts_on = all(before <= after or (before[0], after[0]) == new_year for before, after in steps)
        if counts_on and all((np.diff(ranks[run]) >= 0).all() or (np.diff(ranks[run]) <= 0).all() for run in runs):
            return ranks
    return None


def _ranks(keys: list[tuple[int, ...]]) -> Ints:
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _plain(label: Any) -> str:
    """A label without what does not change its date, and with a month's name as three English letters."""
    text = _DECORATION.sub("", re.sub(r"(?<=\d)T(?=\d)", " ", text_of(label)))
    return re.sub(r"[^\W\d_]{3,}\.?", lambda word: calendar.month_abbr[month_number(word[0]) or 0] or word[0], text)


def _gaps_in_days(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(np.unique(dates.to_numpy())) / np.timedelta64(1, "D")


def _commonest_period(dates: pd.DatetimeIndex) -> tuple[str, float]:
    """A period, and the share of the gaps between dates that are one such period."""
    gaps = _gaps_in_days(dates)
    counts = {period: int(((gaps >= low) & (gaps <= high)).sum()) for period, (low, high) in _DAYS_IN.items()}
    period = max(counts, key=counts.__getitem__)
    return period, counts[period] / max(len(gaps), 1)
