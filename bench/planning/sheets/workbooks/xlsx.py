"""Excel's xlsx. openpyxl reads the values, and a pass over the XML finds what it does not tell."""

import functools
import io
import re
import zipfile
from collections import defaultdict
from typing import Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

from bench.planning.sheets.cells import COLUMNS_OF_A_SHEET, UNCALCULATED, Marks, Rows, Tab, as_percentage

_WORTH_A_PASS = re.compile(rb"hidden=|[<:]f[ >/]")
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)""")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
_TRUE = ("1", "true")


def tabs(data: bytes) -> list[Tab]:
    """The workbook's sheets."""
    workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    archive = zipfile.ZipFile(io.BytesIO(data))
    return [
        Tab(
            sheet.title,
            rows=functools.partial(_rows, sheet),
            marks=functools.partial(_marks, archive, sheet._worksheet_path),
            is_hidden=sheet.sheet_state != "visible",
        )
        for sheet in workbook.worksheets
    ]


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some programs write wrong ones
    return enumerate(([_value(cell) for cell in row] for row in sheet.iter_rows()), 1)


def _value(cell: Any) -> Any:
    """A cell's value, as text where its format changes what it says.

    The number 7 in the format 000 is the name 007. As a quantity, that text still reads as 7.
    """
    if type(cell.value) not in (int, float):
        return cell.value
    shown_as = cell.number_format or ""
    if type(cell.value) is int and cell.value >= 0 and re.fullmatch("00+", shown_as):
        return str(cell.value).zfill(len(shown_as))
    if "%" in shown_as and "%" in _LITERAL_IN_FORMAT.sub("", shown_as):
        return as_percentage(cell.value)
    return cell.value


def _marks(archive: zipfile.ZipFile, part: str) -> Marks:
    """Find the hidden rows and columns, and the formulas that were never calculated."""
    marks, xml = Marks(), archive.read(part)
    if not _WORTH_A_PASS.search(xml):
        return marks
    results: dict[int, dict[int, str]] = defaultdict(dict)  # of formulas, by column and row
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}col") and element.get("hidden") in _TRUE:
            marks.hidden_columns.update(
                range(int(element.attrib["min"]) - 1, min(int(element.attrib["max"]), COLUMNS_OF_A_SHEET))
            )
        elif element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), -1
            if element.get("hidden") in _TRUE:
                marks.hidden_rows.add(row)
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(cell.attrib["r"])[1] - 1 if "r" in cell.attrib else column + 1
                if cell.find("{*}f") is None:
                    continue
                if result := cell.findtext("{*}v"):
                    results[column][row] = result
                elif cell.get("t") not in ("str", "inlineStr"):  # a formula may give empty text
                    marks.replace(row, column, UNCALCULATED)
            element.clear()
    settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    _judge_zeros(results, bool(_ASKS_FOR_CALCULATION.search(settings)), marks)
    return marks


def _judge_zeros(results: dict[int, dict[int, str]], asks_for_calculation: bool, marks: Marks) -> None:
    """Mark the formulas whose stored 0 is, or may be, only a placeholder.

    A program that cannot calculate stores 0, and asks for a calculation on opening. The signs of that are the request,
    and a column in which every formula is 0. Both together are taken as proof, and either alone as a doubt.
    """
    for column, by_row in results.items():
        zeros = [row for row, result in by_row.items() if re.fullmatch(r"0(\.0*)?", result)]
        all_are_zero = len(zeros) == len(by_row)
        for row in zeros:
            if asks_for_calculation and all_are_zero:
                marks.replace(row, column, UNCALCULATED)
            elif asks_for_calculation or (all_are_zero and len(zeros) > 1):
                marks.doubtful_zeros.add((row, column))
