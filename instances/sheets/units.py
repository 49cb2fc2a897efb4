"""Units in headers and titles that change what the figures under them mean."""

import re

from instances.sheets.cells import folded

_MULTIPLES = r"hundreds?|thousands?|millions?|dozens?|tsd|mio|mn"
_SCALE_IN_TITLE = re.compile(rf"\b(in|per) ({_MULTIPLES})\b|(\b(in|per|x) ?|['’(×/])1?[,.']?0{{2,3}}s?\b")
_SCALE_IN_HEADER = re.compile(
    rf"[%‰¢]|\d|\b({_MULTIPLES}|per ?cent(age)?|pct|cents?|ct|pence|gross|doz|[kmt](eur|usd|gbp|chf))\b"
    r"|\b[km] ?[$€£¥₹]|[$€£¥₹] ?[km]\b|[(\[]k[)\]]"
)
_NO_SCALE = re.compile(r"(?<!per )(?<!/)\b(19|20)\d\d\b|(?<![\d,.'])1(?![\d,.'e])|(?<=\bm)[23]\b")  # 2025, per 1, m3
_PERIODS = {
    "day": "days?|daily",
    "week": "weeks?|weekly|wk",
    "month": "months?|monthly|mo",
    "quarter": "quarters?|quarterly",
    "year": r"years?|yearly|yr|annum|annual(ly)?|p\.? ?a",
}


def header_scales_figures(header: str) -> bool:
    """Whether a header says that its figures are not plain amounts for one unit, as with "per 100" and "%"."""
    return bool(_SCALE_IN_HEADER.search(_NO_SCALE.sub("", folded(header))))


def title_scales_figures(title: str) -> bool:
    """Whether a title says something like "in thousands"."""
    return bool(_SCALE_IN_TITLE.search(folded(title)))


def period_named_in(header: str) -> str | None:
    """The period that a header names, as "year" in "Holding cost (p.a.)"."""
    words = folded(header).replace("_", " ")
    return next((period for period, names in _PERIODS.items() if re.search(rf"\b({names})\b", words)), None)


def bracketed_unit(header: str) -> str:
    """What a header has in brackets at its end, or nothing."""
    match = re.search(r"[(\[](.*)[)\]]$", header)
    return match[1] if match else ""
