"""From a text file, workbook, parquet file or data frame, to rows of cells."""

import contextlib
import csv
import functools
import io
import itertools
import os
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bench.sheets.cells import Line, Marks, Rows, Tab, lines_of, text_of
from instances.errors import InputError
from instances.files import WESTERN, limited_bytes, unicode_encoding

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MAX_FILE_BYTES = 20_000_000
MAX_CELLS = 3_000_000
TOP_ROWS = 50  # a header must be among them
_UNPACKED_RATIO = 10  # how much larger than MAX_FILE_BYTES a workbook may be inside
_DELIMITERS = "\t;,|"
_WAY_OUT = "keep fewer rows, such as the most recent ones"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Document:
    """A source, opened. Its `role` names a data frame in messages, and picks the sheet of a workbook."""

    def __init__(self, source: Source, role: str) -> None:
        self.role, self.data = role, b""
        self.workbook_path: Path | None = None
        self._tabs: list[Tab] = []
        if isinstance(source, pd.DataFrame):
            self.name = f"the {role} table"
            self._take_frame(source)
        elif isinstance(source, str | os.PathLike):
            self.name = str(source)
            self._open(Path(source))
        else:
            raise InputError(f"{role} must be a file's path or a pandas DataFrame, not {type(source).__name__}")
        self.encoding = unicode_encoding(self.data)  # None until a code page is chosen

    @property
    def is_text(self) -> bool:
        return not self._tabs

    def text(self) -> str:
        """The start of what the source says, for comparing spellings between files."""
        cells = (cell for tab in self._tabs for line in self.top(tab, 200) for cell in line.cells)
        return self.data[:50_000].decode(self.encoding or WESTERN, "replace") + " ".join(map(text_of, cells))

    def tabs(self) -> list[Tab]:
        """Each way to read the source: its sheets, or for a text file one for each delimiter, which is its title."""
        if self._tabs:
            return self._tabs
        try:
            text = self.data.decode(self.encoding or WESTERN, "strict" if self.encoding else "replace")
        except UnicodeError as error:
            raise InputError(f"{self.name} is not text in the encoding {self.encoding}: {error}") from None
        text = text.rstrip("\x1a\x00")
        return [Tab(mark, functools.partial(self._delimited_rows, text, mark)) for mark in _DELIMITERS]

    def top(self, tab: Tab, count: int = TOP_ROWS) -> list[Line]:
        """The first rows of a tab."""
        with self._reading_workbook():
            return list(itertools.islice(lines_of(tab.rows()), count))

    def read(self, tab: Tab) -> tuple[list[Line], Marks]:
        """All rows of a tab, or an `InputError` as soon as they hold too many cells."""
        lines, count = [], 0
        with self._reading_workbook():
            marks = tab.marks()
            for line in lines_of(marks.applied_to(tab.rows()) if marks.replacements else tab.rows()):
                count += len(line.cells)
                self._check_cells(count)
                lines.append(line)
        return lines, marks

    def _delimited_rows(self, text: str, delimiter: str) -> Rows:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            yield from enumerate(reader, 1)
        except csv.Error:
            raise InputError(f"{self.name}, row {reader.line_num}: a cell is too long; is a quote left open?") from None

    def _open(self, path: Path) -> None:
        data = limited_bytes(path, MAX_FILE_BYTES, _WAY_OUT)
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

    def _take_parquet(self, data: bytes) -> None:
        try:
            parquet = pq.ParquetFile(io.BytesIO(data))
            self._check_cells(parquet.metadata.num_rows * parquet.metadata.num_columns)
            self._take_frame(parquet.read().to_pandas())
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"cannot read {self.name} as parquet: {error}") from None

    def _take_frame(self, frame: pd.DataFrame) -> None:
        self._check_cells(frame.size)
        if frame.index.nlevels > 1:
            frame = frame.reset_index(allow_duplicates=True) if all(frame.index.names) else frame
        elif frame.index.name is not None or not pd.api.types.is_numeric_dtype(frame.index):
            label = frame.index.name or ("product" if self.role == "products" and "product" not in frame else "")
            frame = frame.rename_axis(label).reset_index(allow_duplicates=True)
        rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
        self._tabs = [Tab("", functools.partial(enumerate, rows))]  # the first row of data is row 1

    def _workbook_tabs(self, data: bytes) -> list[Tab]:
        if data.startswith(_OLD_OFFICE):
            from bench.sheets.workbooks import xls

            return xls.tabs(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED_RATIO * MAX_FILE_BYTES:
            raise InputError(f"{self.name} is too large once unpacked; {_WAY_OUT}")
        if "content.xml" in archive.namelist():
            from bench.sheets.workbooks import ods

            return ods.tabs(data, self._check_cells)
        from bench.sheets.workbooks import xlsx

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

    def _check_cells(self, count: int) -> None:
        if count > MAX_CELLS:
            raise InputError(f"{self.name} has more than the limit of {MAX_CELLS:,} cells; {_WAY_OUT}")
