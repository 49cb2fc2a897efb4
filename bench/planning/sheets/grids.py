"""Finding the table in a source: the sheet or delimiter, the header, and the rows under it."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from bench.planning.sheets.cells import UNCALCULATED, Line, Marks, Tab, text_of
from bench.planning.sheets.choosing import Fit, choose_sheet
from bench.planning.sheets.read_log import ReadLog, listed
from bench.planning.sheets.sources import TOP_ROWS, Document
from bench.planning.sheets.units import title_scales_figures
from instances.errors import InputError

_NUMERAL = re.compile(r"\s*[-+]?\d[\d.,]*\s*")


@dataclass(frozen=True)
class Grid:
    """A table as found in a source: a header and the rows under it."""

    name: str
    header: Line  # of text, "" where empty
    lines: list[Line]  # none empty, all as wide as the header
    delimiter: str | None
    marks: Marks
    log: ReadLog

    def place(self, line: Line) -> str:
        """Where a row is, in words for a message."""
        return f"{self.name}, row {line.number}" if line.number else f"{self.name}, header"

    def column_name(self, column: int) -> str | int:
        """A column's header, or its number if it has none."""
        return (self.header.cells[column] if column < len(self.header.cells) else "") or column + 1

    def error(self, line: Line, column: int, problem: str) -> InputError:
        """An error that names the cell with the `problem`."""
        if line.cells[column : column + 1] == [UNCALCULATED]:
            problem = "the formula was never calculated; open the file in a spreadsheet program, recalculate and save"
        return InputError(f"{self.place(line)}, column {self.column_name(column)!r}: {problem}")

    def note(self, text: str) -> None:
        """Tell the planner of a doubt about this table."""
        self.log.notes.append(f"{self.name}: {text}")

    def distinct(self, column: int) -> Collection[Any]:
        """A column's cells, each once."""
        return dict.fromkeys([line.cells[column] for line in self.lines])

    def other_columns(self, used: Collection[int]) -> list[int]:
        """The columns that are not `used`, and not wholly empty."""
        others = (column for column in range(len(self.header.cells)) if column not in used)
        return [c for c in others if self.header.cells[c] or any(line.cells[c] is not None for line in self.lines)]


class Page(NamedTuple):
    """All rows of the sheet or text that holds a table."""

    name: str
    lines: list[Line]
    delimiter: str | None
    marks: Marks
    log: ReadLog

    def grid(self, header_index: int, with_unnamed_columns: bool = False) -> Grid:
        """The table that has this row as its header. By default, a cell past the last heading is refused."""
        header = self.lines[header_index]
        header = header._replace(cells=[text_of(cell) for cell in header.cells])
        if with_unnamed_columns:
            width = header.fields if self.delimiter else max(len(line.cells) for line in self.lines)
            header.cells.extend([""] * (width - len(header.cells)))
        grid = Grid(self.name, header, self.lines[header_index + 1 :], self.delimiter, self.marks, self.log)
        if UNCALCULATED in header.cells:
            raise grid.error(header, header.cells.index(UNCALCULATED), "")
        for line in self.lines[:header_index]:
            self.log.leave_out("row", line.number, "above the header")
            if title_scales_figures(title := " ".join(map(text_of, line.cells)).strip()):
                grid.note(f"row {line.number} says {title[:60]!r}, but the figures were taken as they stand.")
        _make_rectangular(grid)
        return grid


@dataclass(frozen=True)
class Headings:
    """The headings by which a table is known."""

    keys: Collection[str]
    key_of: Callable[[Any], str]
    in_words: str

    def count_in(self, line: Line) -> int:
        return len({self.key_of(cell) for cell in line.cells}.intersection(self.keys))

    def most_in_a_row(self, lines: list[Line]) -> int:
        return max(map(self.count_in, lines), default=0)


def find_page(document: Document, headings: Headings, fit: Fit | None = None, taken: Collection[str] = ()) -> Page:
    """Read the sheet that fits, or a text with the delimiter that shows the most `headings`."""
    if document.is_text:
        tab, passed_over = _best_delimiter(document, headings), list[str]()
    else:
        tab, passed_over = choose_sheet(document, fit or headings.most_in_a_row, taken)
    has_several_sheets = not document.is_text and len(document.tabs()) > 1
    name = f"{document.name}, sheet {tab.title!r}" if has_several_sheets else document.name
    log = ReadLog(document.name, tab.title if document.workbook_path else None)
    if tab.is_hidden:
        log.notes.append(f"{name}: this sheet is hidden. It was used since no visible one fits.")
    if passed_over:
        others = listed("sheet", list(map(repr, passed_over)))
        log.notes.append(f"{name}: this sheet fits better than {others}. Name the right one {document.role!r}.")
    lines, marks = document.read(tab)
    if not lines:
        raise InputError(f"{name} is empty")
    return Page(name, lines, tab.title if document.is_text else None, marks, log)


def grid_under(page: Page, headings: Headings) -> Grid:
    """The table under the row that has the `headings`."""
    most = headings.most_in_a_row(page.lines[:TOP_ROWS])
    if not most:
        raise InputError(f"{page.name} has no header row that names {headings.in_words}")
    # The first row that could be the header is it, since with names like 1 and 2 a row of data can match better.
    start = next(i for i, line in enumerate(page.lines) if headings.count_in(line) and filled(line) >= most)
    for line in page.lines[:start]:
        if sum(bool(_NUMERAL.fullmatch(text_of(cell))) for cell in line.cells) >= max(most, 2):
            problem = f"these numbers have no header above them that names {headings.in_words}"
            raise InputError(f"{page.name}, row {line.number}: {problem}")
    return page.grid(start)


def note_marks(grid: Grid, rows: Collection[int], columns: Collection[int]) -> None:
    """Add notes on what is hidden, or may be uncalculated, among the rows and columns that were used."""
    if hidden := sorted(grid.marks.hidden_rows.intersection(rows)):
        grid.note(f"hidden {listed('row', hidden)} counted like the others. Delete what should not count.")
    if hidden := sorted(grid.marks.hidden_columns.intersection(columns)):
        names = [repr(grid.column_name(column)) for column in hidden]
        grid.note(f"hidden {listed('column', names)} counted like the others.")
    if doubtful := sorted({row for row, column in grid.marks.doubtful_zeros if row in rows and column in columns}):
        grid.note(
            f"formulas in {listed('row', doubtful)} are stored as 0, and may never have been calculated. "
            "To be sure, open the file in a spreadsheet program, recalculate and save."
        )


def filled(line: Line) -> int:
    """The number of cells that are not empty."""
    return sum(cell is not None for cell in line.cells)


def _best_delimiter(document: Document, headings: Headings) -> Tab:
    """The one that shows the most headings. An export may start with other items; then the most even rows decide."""

    def merit(tab: Tab) -> tuple[int, int]:
        lines = document.top(tab)
        widths = Counter(line.fields for line in lines if line.fields > 1)
        return (found := headings.most_in_a_row(lines)), 0 if found else max(widths.values(), default=0)

    return max(document.tabs(), key=merit)


def _make_rectangular(grid: Grid) -> None:
    """Pad short rows to the header's width, and refuse rows that a stray separator or quote has bent."""
    if not grid.lines:
        raise InputError(f"{grid.name} has a header but no rows")
    width, fewest_fields = len(grid.header.cells), min(line.fields for line in grid.lines)
    for line in grid.lines:
        if len(line.cells) == line.fields == width and line.number not in grid.marks.rows_with_line_breaks:
            continue  # as nearly all rows of an export are
        # An unquoted separator in a value can push a row's cells along until they just fill the header.
        is_shifted = (
            grid.delimiter and len(line.cells) == width and line.fields > max(grid.header.fields, fewest_fields)
        )
        if len(line.cells) > width or is_shifted:
            remedy = "name the column, or put quotes around values that hold the separator"
            raise grid.error(line, max(len(line.cells) - 1, width), f"the row is longer than the header; {remedy}")
        for column, cell in enumerate(line.cells if line.number in grid.marks.rows_with_line_breaks else ()):
            if grid.delimiter and isinstance(cell, str) and _holds_rows(cell, grid.delimiter, width):
                raise grid.error(line, column, "a quote opens here and swallows the rows below; close or remove it")
        line.cells.extend([None] * (width - len(line.cells)))


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell's later lines look like rows of the table."""
    inner_rows = (text.split(delimiter) for text in cell.splitlines()[1:])
    return any(len(row) >= width - 1 and any(map(_NUMERAL.fullmatch, row)) for row in inner_rows)
