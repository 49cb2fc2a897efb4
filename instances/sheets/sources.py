"""From a CSV, TSV, xlsx or parquet file, or a data frame, to rows of cells."""

import csv
import functools
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from instances.errors import InputError
from instances.sheets.cells import Line, lines_of, text_of
from instances.sheets.decoding import WESTERN, unicode_encoding

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MAX_FILE_BYTES = 20_000_000
MAX_CELLS = 3_000_000
_UNPACKED_RATIO = 10  # how much larger than MAX_FILE_BYTES a workbook may be inside
_DELIMITERS = "\t;,|"
_WAY_OUT = "keep fewer rows, such as the most recent ones"
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>|/>)(?:<v ?/>|<v></v>)?</c>')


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

    @property
    def is_text(self) -> bool:
        return not self._tables

    def readers(self) -> dict[str, Callable[[], Iterator[Line]]]:
        """Each way to read the source's rows: by sheet name, or for a text file by delimiter."""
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
            yield from lines_of(enumerate(reader, 1))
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
        return list(lines_of(enumerate([list(frame.columns), *rows])))  # the first row of data is row 1

    def _workbook_lines(self, data: bytes) -> dict[str, list[Line]]:
        import openpyxl

        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in archive.infolist()) > _UNPACKED_RATIO * MAX_FILE_BYTES:
                raise InputError(f"{self.name} is too large once unpacked; {_WAY_OUT}")
            for part in archive.namelist():  # such cells would otherwise pass for empty ones
                if "worksheets/" in part and (formula := _UNCALCULATED.search(archive.read(part))):
                    raise InputError(
                        f"{self.name}, cell {formula[1].decode()}: the formula has no stored value; "
                        "open the file in a spreadsheet program and save it"
                    )
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not use
                workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                tables = {}
                for sheet in workbook.worksheets:
                    sheet.reset_dimensions()  # some programs write wrong ones
                    rows = ([_workbook_value(cell) for cell in row] for row in sheet.iter_rows())
                    tables[sheet.title] = list(self.limited(lines_of(enumerate(rows, 1))))
        except InputError:
            raise
        except Exception as error:  # openpyxl lets all kinds through for a damaged file
            raise InputError(f"cannot read {self.name} as xlsx ({error}); save it as xlsx or CSV") from None
        return tables

    def limited(self, lines: Iterable[Line]) -> Iterator[Line]:
        """The same lines, with an `InputError` as soon as they hold too many cells."""
        count = 0
        for line in lines:
            count += len(line.cells)
            self._check_cells(count)
            yield line

    def _check_cells(self, count: int) -> None:
        if count > MAX_CELLS:
            raise InputError(f"{self.name} has more than the limit of {MAX_CELLS:,} cells; {_WAY_OUT}")


def _workbook_value(cell: Any) -> Any:
    """A cell's value, with the leading zeros that its format shows.

    The number 7 in the format 000 is the name 007. As a quantity, that text still reads as 7.
    """
    if type(cell.value) is int and cell.value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
