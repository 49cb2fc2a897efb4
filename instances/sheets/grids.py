"""Finding the table in a source: the sheet or delimiter, the header, and the rows under it."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError
from instances.sheets.cells import Line, folded, text_of
from instances.sheets.sources import Sheet

ROLES = ("products", "capacity", "demand", "substitution")
_HEADER_SEARCH_ROWS = 50
_NUMERAL = re.compile(r"\s*[-+]?\d[\d.,]*\s*")


@dataclass(frozen=True)
class Grid:
    """A table as found in a source: a header and the rows under it."""

    name: str
    header: Line  # of text, "" where empty
    lines: list[Line]  # none empty, all as wide as the header
    delimiter: str | None

    def place(self, line: Line) -> str:
        """Where a row is, in words for a message."""
        return f"{self.name}, row {line.number}" if line.number else f"{self.name}, header"

    def error(self, line: Line, column: int, problem: str) -> InputError:
        """An error that names the cell with the `problem`."""
        label = self.header.cells[column] if column < len(self.header.cells) else ""
        return InputError(f"{self.place(line)}, column {repr(label) if label else column + 1}: {problem}")


def find_grid(sheet: Sheet, expected: Collection[str], key_of: Callable[[Any], str], in_words: str) -> Grid:
    """The table whose header has the most `expected` keys, whatever the sheet or delimiter."""

    def matches(line: Line) -> int:
        return len({key_of(cell) for cell in line.cells}.intersection(expected))

    def most_matches(lines: Iterable[Line]) -> int:
        return max(map(matches, itertools.islice(lines, _HEADER_SEARCH_ROWS)), default=-1)

    readers = sheet.readers()
    has_several_sheets = not sheet.is_text and len(readers) > 1
    candidates = list(readers)
    if has_several_sheets:  # a sheet that is named for a role serves that role alone
        named = [key for key in readers if folded(key) == sheet.role]
        candidates = named or [key for key in readers if folded(key) not in ROLES]
        if not candidates:
            raise InputError(f"{sheet.name} has no sheet named {sheet.role!r}")
    scores = {key: most_matches(readers[key]()) for key in candidates}
    most = max(scores.values())
    fitting = [key for key in candidates if scores[key] == most]
    chosen = fitting[0]
    name = f"{sheet.name}, sheet {chosen!r}" if has_several_sheets and len(fitting) == 1 else sheet.name
    if most < 1:
        raise InputError(f"{name} is empty" if most < 0 else f"{name} has no header row that names {in_words}")
    if has_several_sheets and len(fitting) > 1:
        raise InputError(f"{name} has several sheets that fit ({', '.join(fitting)}); name one {sheet.role!r}")

    # The first row that could be the header is it, since with names like 1 and 2 a row of data can match better.
    lines = list(sheet.limited(readers[chosen]()))
    start = next(i for i, line in enumerate(lines) if matches(line) and _filled(line) >= most)
    header = lines[start]._replace(cells=[text_of(cell) for cell in lines[start].cells])
    grid = Grid(name, header, lines[start + 1 :], chosen if sheet.is_text else None)
    for line in lines[:start]:
        if sum(bool(_NUMERAL.fullmatch(text_of(cell))) for cell in line.cells) >= max(most, 2):
            raise InputError(f"{grid.place(line)}: these numbers have no header above them that names {in_words}")
    _make_rectangular(grid)
    return grid


def _filled(line: Line) -> int:
    return sum(cell is not None for cell in line.cells)


def _make_rectangular(grid: Grid) -> None:
    """Pad short rows to the header's width, and refuse rows that a stray separator or quote has bent."""
    if not grid.lines:
        raise InputError(f"{grid.name} has a header but no rows")
    width, fewest_fields = len(grid.header.cells), min(line.fields for line in grid.lines)
    for line in grid.lines:
        # An unquoted separator in a value can push a row's cells along until they just fill the header.
        is_shifted = (
            grid.delimiter and len(line.cells) == width and line.fields > max(grid.header.fields, fewest_fields)
        )
        if len(line.cells) > width or is_shifted:
            remedy = "name the column, or put quotes around values that hold the separator"
            raise grid.error(line, max(len(line.cells) - 1, width), f"the row is longer than the header; {remedy}")
        for column, cell in enumerate(line.cells):
            if grid.delimiter and isinstance(cell, str) and _holds_rows(cell, grid.delimiter, width):
                raise grid.error(line, column, "a quote opens here and swallows the rows below; close or remove it")
        line.cells.extend([None] * (width - len(line.cells)))


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell's later lines look like rows of the table."""
    inner_rows = (text.split(delimiter) for text in cell.splitlines()[1:])
    return any(len(row) >= width - 1 and any(map(_NUMERAL.fullmatch, row)) for row in inner_rows)
