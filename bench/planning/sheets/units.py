"""Units in headers and titles that change what the figures under them mean."""

import re

from bench.planning.sheets.cells import folded

_MULTIPLES = r"hundreds?|thousands?|millions?|dozens?|tsd|mio|mn"
_SCALE_IN_TITLE = re.compile(rf"\b(in|per) ({_MULTIPLES})\b|(\b(in|per|x) ?|['’(×/])1?[,.']?0{{2,3}}s?\b")
_SCALE_IN_HEADER = re.compile(
    rf"[%‰¢]|\d|\b({_MULTIPLES}|per ?cent(age)?|pct|cents?|ct|pence|gross|doz|[kmt](eur|usd|gbp|chf))\b"
    r"|\b[km] ?[$€£¥₹]|[$€£¥₹] ?[km]\b|[(\[]k[)\]]"
)
_NO_SCALE = re.compile(
    r"\d+([-/.])\d\d?\1\d+|\b\d\d? (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"  # a date
    r"|(?<!per )(?<!/)\b(19|20)\d\d\b|\b(fy|q|week )\d+"  # a year or the like
    r"|(?<![\d,.'])1(?![\d,.'e])|(?<=\bm)[23]\b"  # per 1, m3
)
_CURRENCIES = {"$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "₹": "inr", "chf": "chf"}
_PLAIN_WORDS = {"per", "in", "unit", "each", "ea", "pc", "piece", "item", "qty", "quantity", "period"}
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


def currency_and_measure(header: str) -> tuple[str, str]:
    """What a header's brackets say of money and of the goods: "eur" and "kg" for "(€ per kg)". Either may be empty."""
    bracketed = re.search(r"[(\[](.*)[)\]]$", folded(header))
    words = [
        _CURRENCIES.get(word, word) for word in re.findall(r"[$€£¥₹]|[^\W\d]\w*", bracketed[1] if bracketed else "")
    ]
    currency = [word for word in words if word in _CURRENCIES.values()]
    measure = [word.removesuffix("s") for word in words if word not in currency and not period_named_in(word)]
    return " ".join(currency), " ".join(word for word in measure if word not in _PLAIN_WORDS)
