"""From a text file, workbook, parquet file or data frame, to rows of cells."""

import contextlib
import csv
import functools
import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bench.planning.sheets.cells import Line, Marks, Rows, Tab, lines_of, text_of
from instances.errors import InputError
from instances.files import WESTERN, limited_bytes, unicode_encoding

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MAX_FILE_BYTES = 300_000_000
MAX_UNPACKED_BYTES = 500_000_000  # of a workbook
MAX_LINES = 3_000_000
MAX_CELLS = 25_000_000
TOP_ROWS = 50  # a header must be among them
WAY_OUT = "keep fewer rows or columns, such as the most recent rows"
_DELIMITERS = "\t;,|"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = {  # which many systems export under the name .xls; the first that matches applies
    "an Excel 2003 XML file": r"\s*<.*<(ss:)?Workbook\b[^>]*office:spreadsheet|\s*<(ss:)?Workbook\b",
    "a web page": r"\s*(MIME-Version:|<(!--|!doctype html|(html|head|meta|style|body|div|table|h\d)\b)|<\?xml.*<html)",
    "an XML file": r"\s*<\?xml",
}


class Document:
    """A source, opened. Its `role` picks the sheet of a workbook, and with any `number` names a data frame."""

    def __init__(self, source: Source, role: str, number: int | None = None) -> None:
        self.role, self.data = role, b""
        self.skips_bad_bytes = False  # for a file of which only named columns are used
        self.size = 0  # of the file, in bytes
        self._marks = Marks()
        self.workbook_path: Path | None = None
        self._tabs: list[Tab] = []
        if isinstance(source, pd.DataFrame):
            self.name = f"{role} table {number}" if number else f"the {role} table"
            self._take_frame(source)
        elif isinstance(source, str | os.PathLike):
            self.name = str(source)
            self._open(Path(source))
        else:
            raise InputError(f"{role} must be a file's path or a pandas DataFrame, not {type(source).__name__}")
        self.encoding = unicode_encoding(self.data)  # None until a code page is chosen
        self._refuse_markup()

    @property
    def is_text(self) -> bool:
        return not self._tabs

    def text(self) -> str:
        """The start of what the source says, for comparing spellings between files."""
        cells = (cell for tab in self._tabs for line in self.top(tab, 200) for cell in line.cells)
        return self.data[:50_000].decode(self.encoding or WESTERN, "replace") + " ".join(map(text_of, cells))

    def tabs(self) -> list[Tab]:
        """Each way to read the source: its sheets, or for a text file one for each delimiter, which is its title."""
        return self._tabs or [
            Tab(mark, functools.partial(self._delimited_rows, mark), lambda: self._marks) for mark in _DELIMITERS
        ]

    def top(self, tab: Tab, count: int = TOP_ROWS) -> list[Line]:
        """The first rows of a tab."""
        with self._reading_workbook():
            return list(itertools.islice(lines_of(tab.rows()), count))

    def read(self, tab: Tab) -> tuple[list[Line], Marks]:
        """All rows of a tab, or an `InputError` as soon as they hold too many cells."""
        lines, count = [], 0
        if self.is_text:  # counting separators is far quicker than reading the rows
            rows = max(self.data.count(b"\n"), self.data.count(b"\r"))
            self._check_size(rows + self.data.count(tab.title.encode()), rows)
        with self._reading_workbook():
            marks = tab.marks()
            for line in lines_of(marks.applied_to(tab.rows()) if marks.replacements else tab.rows()):
                if (count := count + len(line.cells)) > MAX_CELLS:
                    self._check_size(count)
                lines.append(line)
        self.data = b""  # a document is read once, and an export's bytes are worth freeing
        return lines, marks

    def _delimited_rows(self, delimiter: str) -> Rows:
        errors = "strict" if self.encoding and not self.skips_bad_bytes else "replace"
        text = io.TextIOWrapper(io.BytesIO(self.data), self.encoding or WESTERN, errors, newline="")
        reader = csv.reader((line.rstrip("\x1a\x00") for line in text), delimiter=delimiter, skipinitialspace=True)
        lines_read = 0
        try:
            for number, row in enumerate(reader, 1):
                if reader.line_num > lines_read + 1:
                    self._marks.rows_with_line_breaks.add(number)
                lines_read = reader.line_num
                yield number, row
        except csv.Error:
            raise InputError(f"{self.name}, row {reader.line_num}: a cell is too long; is a quote left open?") from None
        except UnicodeError as error:
            raise InputError(f"{self.name} is not text in the encoding {self.encoding}: {error}") from None

    def _open(self, path: Path) -> None:
        data = limited_bytes(path, MAX_FILE_BYTES, WAY_OUT)
        self.size = len(data)
        if data.startswith(b"PAR1"):
            self._take_parquet(data)
        elif data.startswith((_ZIP, _OLD_OFFICE)):
            self.workbook_path = path.resolve()
            with self._reading_workbook():
                self._tabs = self._workbook_tabs(data)
        elif data.startswith((b"\x1f\x8b", b"%PDF")):
            raise InputError(f"{path} is not CSV, TSV, xlsx, xls, ods or parquet; save it as one of those")
        else:
            self.data = data

    def _refuse_markup(self) -> None:
        start = self.data[:4000].decode(self.encoding or WESTERN, "replace").lstrip("\ufeff")
        for kind, pattern in _MARKUP.items():
            if re.match(pattern, start, re.IGNORECASE | re.DOTALL):
                remedy = "open it in a spreadsheet program, and save it as xlsx or CSV"
                raise InputError(f"{self.name} is {kind}, which cannot be read here; {remedy}")

    def _take_parquet(self, data: bytes) -> None:
        try:
            parquet = pq.ParquetFile(io.BytesIO(data))
            self._check_size(parquet.metadata.num_rows * parquet.metadata.num_columns, parquet.metadata.num_rows)
            self._take_frame(parquet.read().to_pandas())
            pa.default_memory_pool().release_unused()
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"cannot read {self.name} as parquet: {error}") from None

    def _take_frame(self, frame: pd.DataFrame) -> None:
        self._check_size(frame.size, len(frame))
        if frame.index.nlevels > 1:
            frame = frame.reset_index(allow_duplicates=True) if all(frame.index.names) else frame
        elif frame.index.name is not None or not pd.api.types.is_numeric_dtype(frame.index):
            label = frame.index.name or ("product" if self.role == "products" and "product" not in frame else "")
            frame = frame.rename_axis(label).reset_index(allow_duplicates=True)
        header, columns = list(frame.columns), [_cells_of(column) for _, column in frame.items()]
        # The first row of data is row 1.
        self._tabs = [Tab("", lambda: enumerate(itertools.chain([header], map(list, zip(*columns, strict=True)))))]

    def _workbook_tabs(self, data: bytes) -> list[Tab]:
        if data.startswith(_OLD_OFFICE):
            from bench.planning.sheets.workbooks import xls

            return xls.tabs(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{self.name} is too large once unpacked; {WAY_OUT}")
        if "content.xml" in archive.namelist():
            from bench.planning.sheets.workbooks import ods

            return ods.tabs(data, self._check_size)
        from bench.planning.sheets.workbooks import xlsx

        return xlsx.tabs(data)

    @contextlib.contextmanager
    def _reading_workbook(self) -> Iterator[None]:
        """Turn whatever a workbook's reader raises for a damaged file into an `InputError`."""
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not use
                yield
        except Exception as error:
            if isinstance(error, InputError) or not self.workbook_path:
                raise
            remedy = "save it as xlsx or CSV, with no password"
            raise InputError(f"cannot read {self.name} as xlsx, xls or ods ({error}); {remedy}") from None

    def _check_size(self, cells: int, rows: int = 0) -> None:
        if cells > MAX_CELLS or rows > MAX_LINES + 1:
            limit = f"{MAX_CELLS:,} cells" if cells > MAX_CELLS else f"{MAX_LINES:,} rows"
            raise InputError(f"{self.name} has more than the limit of {limit}; {WAY_OUT}")


def _cells_of(column: pd.Series) -> np.ndarray:
    """A frame's column as Python's values, with None for a missing one. Equal cells share their memory."""
    try:
        codes, values = pd.factorize(column)
    except (TypeError, NotImplementedError):  # it holds lists or the like
        codes, values = pd.factorize(column.map(str))
    return np.append(values.astype(object).to_numpy(), np.array([None]))[codes]
