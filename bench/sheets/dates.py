"""Dates as people write them, and the period that lies between them."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bench.sheets.cells import text_of

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_MONTH_NAMES = """
    january february march april may june july august september october november december
    januar februar märz mrz mai juni juli oktober dezember januari februari maart mrt mei maj marts augusti augustus
    janvier février mars avril juin juillet août septembre octobre novembre décembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    gennaio febbraio aprile maggio giugno luglio settembre ottobre dicembre
    janeiro fevereiro março maio junho julho setembro outubro novembro dezembro
"""
_MONTH_WORDS = {name[:length] for name in _MONTH_NAMES.split() for length in (3, 4, len(name))}

_DATE = re.compile(
    r"\d{4}(?P<mark>[-/.])\d\d?(?P=mark)\d\d?(\b|t\d).*"
    r"|\d\d?(?P<other>[-/.])\d\d?(?P=other)\d\d(\d\d)?\b.*"
    r"|(19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?[-. ]+{_MONTH}[-, ]+\d\d(\d\d)?"
    rf"|{_MONTH} \d\d?,? \d{{4}}",
    re.IGNORECASE,
)
_DAY_FORMATS = [
    *(f"%Y{mark}%m{mark}%d" for mark in ("-", "/", ".", "")),
    *(f"%d{mark}%m{mark}{year}" for mark in "/-." for year in ("%Y", "%y")),
    *(f"%m{mark}%d{mark}{year}" for mark in "/-" for year in ("%Y", "%y")),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"),
]
_FORMATS = [day + time for day in _DAY_FORMATS for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")]
_FORMATS += ["%Y-%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%b-%Y"]
_ZONE_OR_FRACTION = re.compile(r"(?<=:\d\d)(\.\d+)?( ?(Z|UTC|[-+]\d\d:?\d\d))?$")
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
    return isinstance(cell, datetime.date) or bool(_DATE.fullmatch(text_of(cell)))


def is_month(word: str) -> bool:
    """Whether a word is a month's name, or its start, in a language of western Europe."""
    return word.casefold().rstrip(".") in _MONTH_WORDS


def without_time_of_day(label: Any) -> Any:
    """The date of a timestamp. Any other label stays as it is."""
    if isinstance(label, datetime.datetime):
        return label.date()
    return re.sub(r"[ T]\d\d?:\d\d.*", "", label) if isinstance(label, str) and ":" in label else label


def dates_of(labels: Sequence[Any]) -> pd.DatetimeIndex | None:
    """The labels as dates, or None unless they all are, in one format.

    Whether 03/04/2025 is in March or April is settled by the other dates: the more regular reading wins.
    """
    texts = pd.Index([_ZONE_OR_FRACTION.sub("", re.sub(r"(?<=\d)T(?=\d)", " ", text_of(label))) for label in labels])
    if texts.str.fullmatch(r"\d{4}-?W\d\d?").all():
        texts, formats = texts.str.replace("-", "") + " 1", ["%GW%V %u"]
    else:
        formats = [each for each in _FORMATS if is_date(texts[0]) == ("%d" in each) and _has_format(texts[0], each)]
    found: list[pd.DatetimeIndex] = []
    for each in formats:
        dates = pd.to_datetime(texts, format=each, errors="coerce")
        if not dates.hasnans and not any(map(dates.equals, found)):
            found.append(dates)
    regularity = [_commonest_period(dates)[1] for dates in found]
    return found[int(np.argmax(regularity))] if found and regularity.count(max(regularity)) == 1 else None


def period_of(dates: pd.DatetimeIndex) -> str | None:
    """The time between most neighbouring dates, as "day", "week" and so on, or None if they are irregular."""
    period, share = _commonest_period(dates)
    return period if share > 0.5 else None


def periods_without_a_date(dates: pd.DatetimeIndex, period: str) -> int:
    """How many periods between the first date and the last are skipped."""
    return int(np.maximum(np.round(_gaps_in_days(dates) / np.mean(_DAYS_IN[period])) - 1, 0).sum())


def _has_format(text: str, date_format: str) -> bool:
    try:
        datetime.datetime.strptime(text, date_format)
    except ValueError:
        return False
    return True


def _gaps_in_days(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(np.unique(dates.to_numpy())) / np.timedelta64(1, "D")


def _commonest_period(dates: pd.DatetimeIndex) -> tuple[str, float]:
    """A period, and the share of the gaps between dates that are one such period."""
    gaps = _gaps_in_days(dates)
    counts = {period: int(((gaps >= low) & (gaps <= high)).sum()) for period, (low, high) in _DAYS_IN.items()}
    period = max(counts, key=counts.__getitem__)
    return period, counts[period] / max(len(gaps), 1)
