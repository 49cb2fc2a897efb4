"""Numbers as people write them. One file has one decimal mark, which its own values must settle."""

import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from bench.planning.sheets.cells import Place, folded
from bench.planning.sheets.grids import Grid
from instances.errors import InputError

_MARK_NAMES = {".": "point", ",": "comma"}
_LARGEST = 1e15
_SAMPLE_ROWS = 1000
_UNLIMITED = ("inf", "+inf", "infinity", "infinite", "∞", "unlimited", "no limit")
_CURRENCY = re.compile(r"^([-+(]?) ?[$€£¥₹] ?| ?[$€£¥₹](?=\)?$)")
_SIGNED = re.compile(r"\((.*)\)|(.*)-")  # as accountants write a negative number


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """The numerals that have this decimal mark, and this mark between groups of digits."""
    in_threes = rf"[1-9]\d{{0,2}}(?P<group>[{group} '’])(?:\d{{3}}(?P=group))*\d{{3}}"
    in_lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    whole = rf"\d+|{in_threes}|{in_lakhs}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: object) -> dict[str, float]:
    """The cell's value under each decimal mark that gives it one."""
    if isinstance(cell, numbers.Real | Decimal):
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


def is_unlimited(cell: object) -> bool:
    """Whether a cell says that there is no limit."""
    return cell == math.inf or (isinstance(cell, str) and not cell[0].isdigit() and folded(cell) in _UNLIMITED)


def is_quantity(cell: object) -> bool:
    """Whether a cell is a number, or says that there is no limit."""
    return bool(readings(cell)) or is_unlimited(cell)


class NumberReader:
    """Reads the numbers of one set of files. `decimal` is the mark to use where a file leaves it open."""

    def __init__(self, decimal: str | None) -> None:
        marks = {None: None, "point": ".", "comma": ","}
        if decimal not in marks:
            raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
        self._given, self._has_seen_comma = marks[decimal], False

    def read(
        self,
        grid: Grid,
        places: Sequence[Place],
        may_be_negative: Sequence[int] = (),
        may_be_unlimited: bool = False,
        if_negative: str = "",
    ) -> list[float]:
        """The values at `places`, or an error that names the first bad one. Equal cells of a column are read once."""
        firsts: dict[tuple[object, int], Place] = {}
        for line, column in places:
            firsts.setdefault((line.cells[column], column), (line, column))
        found = {key: math.inf for key in firsts if may_be_unlimited and is_unlimited(key[0])}
        distinct = [place for key, place in firsts.items() if key not in found]
        options = [readings(line.cells[column]) for line, column in distinct]
        shown, witness = _mark_shown(grid, distinct, options)
        self._has_seen_comma |= shown == ","
        # Where commas part the cells the mark is a point, unless these files give reason to doubt that.
        mark = shown or self._given or ("." if grid.delimiter == "," and not self._has_seen_comma else None)

        for (line, column), values in zip(distinct, options, strict=True):
            cell = line.cells[column]
            if _is_open(values) and (mark is None or self._given not in (None, mark)):
                meanings = " or ".join(f"{value:.15g}" for value in sorted(values.values()))
                way_out = f"--decimal says one, but {witness}" if mark else "say --decimal point or --decimal comma"
                raise grid.error(line, column, f"{cell!r} could be {meanings}; {way_out}")
            value = values[mark or "."]
            if not math.isfinite(value) or abs(value) > _LARGEST:
                raise grid.error(line, column, f"{cell} is too large; the limit is {_LARGEST:g}")
            if value < 0 and column not in may_be_negative:
                raise grid.error(line, column, f"{cell} is negative{if_negative}")
            found[cell, column] = value
        if not shown and not self._given:
            _note_rival_mark(grid, [place for place, values in zip(distinct, options, strict=True) if _is_open(values)])
        return [found[line.cells[column], column] for line, column in places]


def _is_open(values: dict[str, float]) -> bool:
    return len(set(values.values())) > 1


def _note_rival_mark(grid: Grid, open_places: list[Place]) -> None:
    """Note it if numbers such as 1.200 were read with a decimal point, though another column has a decimal comma."""
    cells = (cell for line in grid.lines[:_SAMPLE_ROWS] for cell in line.cells)
    if open_places and (rival := next((cell for cell in cells if list(readings(cell)) == [","]), None)):
        line, column = open_places[0]
        doubt = f"{line.cells[column]!r} in row {line.number} was read with a decimal point, but {rival!r} has a comma"
        grid.note(f"{doubt}. If that is the file's mark, add --decimal comma.")


def _mark_shown(grid: Grid, places: Sequence[Place], options: list[dict[str, float]]) -> tuple[str | None, str]:
    """The decimal mark that some value allows alone, and words for that value."""
    shown, witness = None, ""
    for (line, column), values in zip(places, options, strict=True):
        cell = line.cells[column]
        if not values:
            raise grid.error(line, column, "the value is missing" if cell is None else f"{str(cell)!r} is not a number")
        if shown and shown not in values:
            raise grid.error(line, column, f"{cell!r} does not fit, since {witness}")
        if not shown and len(values) == 1:
            (shown,) = values
            witness = f"{cell!r} in row {line.number} has a decimal {_MARK_NAMES[shown]}"
    return shown, witness
