"""From a CSV, TSV, xlsx or parquet file, or a data frame, to rows of cells under a header."""

import csv
import functools
import io
import itertools
import math
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from instances.errors import InputError
from instances.sheets.decoding import WESTERN, unicode_encoding

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MAX_FILE_BYTES = 20_000_000
MAX_CELLS = 3_000_000
_UNPACKED_RATIO = 10  # how much larger than MAX_FILE_BYTES a workbook may be inside
_HEADER_SEARCH_ROWS = 50
_DELIMITERS = "\t;,|"
_WAY_OUT = "keep fewer rows, such as the most recent ones"


class Line(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[Any]  # None where empty


@dataclass(frozen=True)
class Grid:
    name: str
    header: Line  # of text, "" where empty
    lines: list[Line]  # none empty, all as wide as the header
    delimiter: str | None

    def error(self, line: Line, column: int, problem: str) -> InputError:
        label = self.header.cells[column]
        return InputError(f"{self.name}, row {line.number}, column {repr(label) if label else column + 1}: {problem}")


def text_of(cell: Any) -> str:
    """A cell as a name. Spreadsheets store the name 7 as the number 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())


def folded(cell: Any) -> str:
    """A name without the differences that people do not see or mean."""
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().split())


class Sheet:
    """A source, opened. Its `role` names a data frame in messages, and picks the sheet of a workbook."""

    def __init__(self, source: Source, role: str) -> None:
        self.role, self.data = role, b""
        self._tables: dict[str, list[Line]] = {}
        if isinstance(source, pd.DataFrame):
            self.name = f"the {role} table"
            self._tables[""] = self._frame_lines(source)
        elif isinstance(source, str | os.PathLike):
            self.name = str(source)
            self._open(Path(source))
        else:
            raise InputError(f"{role} must be a file's path or a pandas DataFrame, not {type(source).__name__}")
        self.encoding = unicode_encoding(self.data)  # None until a code page is chosen

    def text(self) -> str:
        """All that the source says, for comparing spellings between files."""
        cells = (cell for lines in self._tables.values() for line in lines[:200] for cell in line.cells)
        return self.data[:50_000].decode(self.encoding or WESTERN, "replace") + " ".join(map(text_of, cells))

    def grid(self, is_expected: Callable[[Any], bool], expected: str) -> Grid:
        """The table under the row that has the most `is_expected` cells, whatever the sheet or delimiter."""

        def best_header(lines: Iterable[Line]) -> tuple[int, int]:
            top = itertools.islice(lines, _HEADER_SEARCH_ROWS)
            return max(((sum(map(is_expected, line.cells)), -line.number) for line in top), default=(0, 0))

        readers = self._readers()
        headers = {key: best_header(read()) for key, read in readers.items()}
        most = max((count for count, _ in headers.values()), default=0)
        if not most:
            problem = f"has no header row that names {expected}" if any(map(any, headers.values())) else "is empty"
            raise InputError(f"{self.name} {problem}")
        fitting = [key for key, (count, _) in headers.items() if count == most]
        key = next((key for key in fitting if folded(key) == self.role), fitting[0])
        if len(self._tables) > 1 and len(fitting) > 1 and folded(key) != self.role:
            raise InputError(f"{self.name} has several sheets that fit ({', '.join(fitting)}); name one {self.role!r}")
        name = f"{self.name}, sheet {key!r}" if len(self._tables) > 1 else self.name
        header, *lines = (line for line in self._limited(readers[key]()) if line.number >= -headers[key][1])
        return _rectangular(name, header, lines, None if self._tables else key)

    def _readers(self) -> dict[str, Callable[[], Iterator[Line]]]:
        """By sheet name, or for a text file by delimiter."""
        if self._tables:
            return {name: lines.__iter__ for name, lines in self._tables.items()}
        try:
            text = self.data.decode(self.encoding or WESTERN, "strict" if self.encoding else "replace")
        except UnicodeError as error:
            raise InputError(f"{self.name} is not text in the encoding {self.encoding}: {error}") from None
        text = text.rstrip("\x1a\x00")
        return {mark: functools.partial(self._delimited_lines, text, mark) for mark in _DELIMITERS}

    def _delimited_lines(self, text: str, delimiter: str) -> Iterator[Line]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            yield from _lines(enumerate(reader, 1))
        except csv.Error:
            raise InputError(f"{self.name}, row {reader.line_num}: a cell is too long; is a quote left open?") from None

    def _open(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB; {_WAY_OUT}")
        if data.startswith(b"PAR1"):
            self._tables[""] = self._parquet_lines(data)
        elif data.startswith(b"PK\x03\x04"):
            self._tables = self._workbook_lines(data)
        elif data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
            raise InputError(f"{path} is not CSV, TSV, xlsx or parquet; save it as one of those, with no password")
        else:
            self.data = data

    def _parquet_lines(self, data: bytes) -> list[Line]:
        try:
            parquet = pq.ParquetFile(io.BytesIO(data))
            self._check_cells(parquet.metadata.num_rows * parquet.metadata.num_columns)
            return self._frame_lines(parquet.read().to_pandas())
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"cannot read {self.name} as parquet: {error}") from None

    def _frame_lines(self, frame: pd.DataFrame) -> list[Line]:
        self._check_cells(frame.size)
        if frame.index.name is not None or not pd.api.types.is_numeric_dtype(frame.index):
            label = frame.index.name or ("product" if self.role == "products" and "product" not in frame else "")
            frame = frame.rename_axis(label).reset_index(allow_duplicates=True) if frame.index.nlevels == 1 else frame
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return list(_lines(enumerate([list(frame.columns), *rows])))  # the first row of data is row 1

    def _workbook_lines(self, data: bytes) -> dict[str, list[Line]]:
        import openpyxl

        try:
            if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > (
                _UNPACKED_RATIO * MAX_FILE_BYTES
            ):
                raise InputError(f"{self.name} is too large once unpacked; {_WAY_OUT}")
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not use
                workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                tables = {}
                for sheet in workbook.worksheets:
                    sheet.reset_dimensions()  # some programs write wrong ones
                    rows = ([_workbook_value(cell) for cell in row] for row in sheet.iter_rows())
                    tables[sheet.title] = list(self._limited(_lines(enumerate(rows, 1))))
        except InputError:
            raise
        except Exception as error:  # openpyxl lets all kinds through for a damaged file
            raise InputError(f"cannot read {self.name} as xlsx ({error}); save it as xlsx or CSV") from None
        return tables

    def _limited(self, lines: Iterable[Line]) -> Iterator[Line]:
        count = 0
        for line in lines:
            count += len(line.cells)
            self._check_cells(count)
            yield line

    def _check_cells(self, count: int) -> None:
        if count > MAX_CELLS:
            raise InputError(f"{self.name} has more than the limit of {MAX_CELLS:,} cells; {_WAY_OUT}")


def _workbook_value(cell: Any) -> Any:
    """The number 7 in the format 000 is the name 007. As a quantity, that text still reads as 7."""
    if type(cell.value) is int and cell.value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _lines(rows: Iterable[tuple[int, list[Any]]]) -> Iterator[Line]:
    """Cells trimmed, and without empty rows, comment rows and empty cells at the end."""
    for number, row in rows:
        cells = [_trimmed(cell) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells and not (len(cells) == 1 and str(cells[0]).startswith("# ")):
            yield Line(number, cells)


def _trimmed(cell: Any) -> Any:
    if not isinstance(cell, str):
        return None if isinstance(cell, float) and math.isnan(cell) else cell
    text = cell.strip() if cell.isascii() else re.sub("[\ufeff\u200b\u200e\u200f]", "", cell).strip()
    if text.startswith('="') and text.endswith('"'):  # how some programs keep Excel from eating zeros
        text = text[2:-1]
    return text or None


def _rectangular(name: str, header: Line, lines: list[Line], delimiter: str | None) -> Grid:
    if not lines:
        raise InputError(f"{name} has a header but no rows")
    width = len(header.cells)
    for line in lines:
        if len(line.cells) > width:
            raise InputError(
                f"{name}, row {line.number}, column {len(line.cells)}: {text_of(line.cells[-1])!r} has no header; "
                "name the column, or put quotes around values that hold the separator"
            )
        line.cells.extend([None] * (width - len(line.cells)))
    return Grid(name, Line(header.number, [text_of(cell) for cell in header.cells]), lines, delimiter)
