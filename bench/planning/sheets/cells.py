"""Rows of cells, whatever file they came from."""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

UNCALCULATED = "<uncalculated formula>"  # stands in a cell that would otherwise pass for empty or for 0
COLUMNS_OF_A_SHEET = 2**14

Rows = Iterable[tuple[int, list[Any]]]  # each with its number


class Line(NamedTuple):
    """One row of a table."""

    number: int  # as a spreadsheet shows it
    cells: list[Any]  # None where empty
    fields: int  # before empty cells at the end were dropped


Place = tuple[Line, int]  # a row and a column


@dataclass
class Marks:
    """What a file says of a table besides its values. Rows count from 1, and columns from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    rows_with_line_breaks: set[int] = field(default_factory=set)  # of a text file
    doubtful_zeros: set[tuple[int, int]] = field(default_factory=set)  # formulas that may not have been calculated
    replacements: dict[int, dict[int, str]] = field(default_factory=dict)  # for cells whose stored value misleads

    def replace(self, row: int, column: int, text: str) -> None:
        self.replacements.setdefault(row, {})[column] = text

    def applied_to(self, rows: Rows) -> Rows:
        """The same rows with the replacements made, also in last rows that a reader took for empty."""
        pending = dict(self.replacements)

        def replaced(number: int, row: list[Any]) -> tuple[int, list[Any]]:
            for column, text in pending.pop(number, {}).items():
                row.extend([None] * (column + 1 - len(row)))
                row[column] = text
            return number, row

        yield from itertools.starmap(replaced, rows)
        yield from (replaced(number, []) for number in sorted(pending))


@dataclass(frozen=True)
class Tab:
    """A sheet of a workbook, or a whole source. Nothing is read until asked for, so an unused sheet does no harm."""

    title: str
    rows: Callable[[], Rows]
    marks: Callable[[], Marks] = Marks
    is_hidden: bool = False


def as_percentage(value: float) -> str:
    """A cell that shows 20%, as that text. It is a rate, and must not be read as the amount 0.2."""
    return f"{100 * value:.10g}%"


def text_of(cell: Any) -> str:
    """A cell as a name. Spreadsheets store the name 7 as the number 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())


@functools.lru_cache(2**16, typed=True)
def folded(cell: Any) -> str:
    """A name without the differences that people do not see or mean."""
    text = cell if isinstance(cell, str) else text_of(cell)
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def lines_of(rows: Rows) -> Iterator[Line]:
    """Cells trimmed, and without empty rows, comment rows and empty cells at the end."""
    trimmed = _Trimmed().__getitem__
    for number, row in rows:
        cells = list(map(trimmed, row))
        while cells and cells[-1] is None:
            cells.pop()
        if cells and not (len(cells) == 1 and str(cells[0]).startswith("# ")):
            yield Line(number, cells, len(row))


class _Trimmed(dict[Any, Any]):
    """Cells as trimmed. It keeps recent texts, so that the many equal ones of an export share the work and memory."""

    def __missing__(self, cell: Any) -> Any:
        if isinstance(cell, bool):
            return str(cell)  # as a key, True would pass for 1
        if not isinstance(cell, str):
            return None if isinstance(cell, float) and math.isnan(cell) else cell
        text = cell.strip() if cell.isascii() else re.sub("[\ufeff\u200b\u200e\u200f]", "", cell).strip()
        if text[:2] == '="' and text.endswith('"'):  # how some programs keep Excel from eating zeros
            text = text[2:-1]
        if len(self) > 2**16:
            self.clear()
        return self.setdefault(cell, text or None)
