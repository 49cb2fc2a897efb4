"""Numbers as people write them. One file has one decimal mark, which its own values must settle."""

import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from instances.sheets.grids import Grid, Line

_MARK_NAMES = {".": "point", ",": "comma"}
_LARGEST = 1e15
_CURRENCY = re.compile(r"^([-+(]?) ?[$€£¥₹] ?| ?[$€£¥₹](?=\)?$)")
_SIGNED = re.compile(r"\((.*)\)|(.*)-")  # as accountants write a negative number


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?P<group>[{group} '’])(?:\d{{3}}(?P=group))*\d{{3}}"
    in_lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    whole = rf"\d+|{in_threes}|{in_lakhs}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: object) -> dict[str, float]:
    """The cell's value under each decimal mark that gives it one."""
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
        return dict.fromkeys(_PATTERNS, float(cell))
    if not isinstance(cell, str):
        return {}
    if cell.isascii() and cell.isdigit():
        return dict.fromkeys(_PATTERNS, float(cell))
    text = _CURRENCY.sub(r"\1", re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell)))
    if negative := _SIGNED.fullmatch(text):
        text = "-" + (negative[1] or negative[2] or "")
    return {
        mark: float(re.sub(rf"[^-+eE\d{mark}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def read_numbers(
    grid: Grid, places: Sequence[tuple[Line, int]], decimal: str | None, may_be_negative: Sequence[int] = ()
) -> list[float]:
    """The values at `places`, each a line and a column, or an error that names the first bad one."""
    options = [readings(line.cells[column]) for line, column in places]
    witness: dict[str, tuple[Line, int]] = {}
    for (line, column), values in zip(places, options, strict=True):
        if not values:
            cell = line.cells[column]
            raise grid.error(line, column, "the value is missing" if cell is None else f"{str(cell)!r} is not a number")
        if len(values) == 1:
            witness.setdefault(next(iter(values)), (line, column))
    if len(witness) > 1:
        (first_mark, (first, first_column)), (_, (line, column)) = witness.items()
        earlier = f"{first.cells[first_column]!r} in row {first.number} has a decimal {_MARK_NAMES[first_mark]}"
        raise grid.error(line, column, f"{line.cells[column]!r} does not fit, since {earlier}")
    # Where commas part the cells, the decimal mark is a point unless a value shows otherwise.
    mark = next(iter(witness), None) or decimal or ("." if grid.delimiter == "," else None)

    result = []
    for (line, column), values in zip(places, options, strict=True):
        cell = line.cells[column]
        if mark is None and values["."] != values[","]:
            meanings = " or ".join(f"{value:.15g}" for value in sorted(values.values()))
            raise grid.error(line, column, f"{cell!r} could be {meanings}; say --decimal point or --decimal comma")
        value = values[mark or "."]
        if not math.isfinite(value) or abs(value) > _LARGEST:
            raise grid.error(line, column, f"{cell} is too large; the limit is {_LARGEST:g}")
        if value < 0 and column not in may_be_negative:
            raise grid.error(line, column, f"{cell} is negative")
        result.append(value)
    return result
