"""Rows of cells, whatever file they came from."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple


class Line(NamedTuple):
    """One row of a table."""

    number: int  # as a spreadsheet shows it
    cells: list[Any]  # None where empty
    fields: int  # before empty cells at the end were dropped


def text_of(cell: Any) -> str:
    """A cell as a name. Spreadsheets store the name 7 as the number 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())


def folded(cell: Any) -> str:
    """A name without the differences that people do not see or mean."""
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().split())


def lines_of(rows: Iterable[tuple[int, list[Any]]]) -> Iterator[Line]:
    """Cells trimmed, and without empty rows, comment rows and empty cells at the end."""
    for number, row in rows:
        cells = [_trimmed(cell) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells and not (len(cells) == 1 and str(cells[0]).startswith("# ")):
            yield Line(number, cells, len(row))


def _trimmed(cell: Any) -> Any:
    if not isinstance(cell, str):
        return None if isinstance(cell, float) and math.isnan(cell) else cell
    text = cell.strip() if cell.isascii() else re.sub("[\ufeff\u200b\u200e\u200f]", "", cell).strip()
    if text.startswith('="') and text.endswith('"'):  # how some programs keep Excel from eating zeros
        text = text[2:-1]
    return text or None
