"""The xls format of Excel 97 to 2003, read by xlrd."""

import functools
import io
from typing import Any

import xlrd

from bench.planning.sheets.cells import UNCALCULATED, Marks, Rows, Tab, as_percentage


def tabs(data: bytes) -> list[Tab]:
    """The workbook's sheets."""
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [
        Tab(sheet.name, functools.partial(_rows, sheet), functools.partial(_marks, sheet), bool(sheet.visibility))
        for sheet in book.sheets()
    ]


def _rows(sheet: Any) -> Rows:
    for index in range(sheet.nrows):
        cells = sheet.row(index)
        if any(cell.value != "" for cell in cells):
            yield index + 1, [_value(cell, sheet.book) for cell in cells]


def _value(cell: Any, book: Any) -> Any:
    match cell.ctype:
        case xlrd.XL_CELL_TEXT:
            return cell.value or UNCALCULATED  # programs that cannot calculate store empty text as the result
        case xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        case xlrd.XL_CELL_NUMBER:
            shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
            return as_percentage(cell.value) if shown_as.endswith(("0%", "#%")) else cell.value
    return None


def _marks(sheet: Any) -> Marks:
    return Marks(
        hidden_rows={index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden},
        hidden_columns={index for index, column in sheet.colinfo_map.items() if column.hidden},
    )
