"""OpenDocument's ods. Calamine reads the values, and a pass over the XML first finds what it does not tell."""

import functools
import io
import itertools
import zipfile
from collections.abc import Callable, Iterator
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from bench.planning.sheets.cells import COLUMNS_OF_A_SHEET, UNCALCULATED, Marks, Rows, Tab, as_percentage

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def tabs(data: bytes, check_cells: Callable[[int], None]) -> list[Tab]:
    """The workbook's sheets. `check_cells` is given their size before that much memory is taken."""
    marks = dict(_marks_by_sheet(zipfile.ZipFile(io.BytesIO(data)), check_cells))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Tab(
            sheet.name,
            rows=functools.partial(_rows, book, sheet.name),
            marks=functools.partial(marks.__getitem__, sheet.name),
            is_hidden=sheet.visible != SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
    ]


def _rows(book: CalamineWorkbook, title: str) -> Rows:
    rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    return enumerate(rows, 1)


def _marks_by_sheet(archive: zipfile.ZipFile, check_cells: Callable[[int], None]) -> Iterator[tuple[str, Marks]]:
    """Each sheet's title and marks. The format stores a run of equal rows, columns or cells once, with a count."""
    marks, next_row, next_column, width, height, earlier_cells = Marks(), 1, 0, 0, 0, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        is_hidden = element.get(_TABLE + "visibility", "visible") != "visible"
        if element.tag == _TABLE + "table-column":
            columns = _run(element, "columns", next_column)
            marks.hidden_columns.update(columns[:COLUMNS_OF_A_SHEET] if is_hidden else ())
            next_column = columns.stop
        elif element.tag == _TABLE + "table-row":
            rows = _run(element, "rows", next_row)
            for columns, cell in _filled_cells(element):
                width, height = max(width, columns.stop), rows.stop - 1
                check_cells(earlier_cells + width * height)
                marks.hidden_rows.update(rows if is_hidden else ())
                if text := _replacement(cell):
                    for row, column in itertools.product(rows, columns):
                        marks.replace(row, column, text)
            next_row = rows.stop
            element.clear()
        elif element.tag == _TABLE + "table":
            yield element.attrib[_TABLE + "name"], marks
            earlier_cells += width * height
            marks, next_row, next_column, width, height = Marks(), 1, 0, 0, 0


def _run(element: ElementTree.Element, of: str, start: int) -> range:
    return range(start, start + max(int(element.get(f"{_TABLE}number-{of}-repeated", 1)), 1))


def _filled_cells(row: ElementTree.Element) -> Iterator[tuple[range, ElementTree.Element]]:
    columns = range(0)
    for cell in row:
        columns = _run(cell, "columns", columns.stop)
        if len(cell) or any(name.startswith(_OFFICE) or name == _TABLE + "formula" for name in cell.attrib):
            yield columns, cell


def _replacement(cell: ElementTree.Element) -> str | None:
    """The text for a cell that would otherwise be read as empty, or as an amount."""
    kind = cell.get(_OFFICE + "value-type")
    if cell.get(_LIBREOFFICE + "value-type") == "error":
        return "".join(cell.itertext()) or "#ERROR"
    has_result = len(cell) or any(name.startswith(_OFFICE) and name.endswith("value") for name in cell.attrib)
    if _TABLE + "formula" in cell.attrib and not has_result:
        return UNCALCULATED
    return as_percentage(float(cell.attrib[_OFFICE + "value"])) if kind == "percentage" else None
