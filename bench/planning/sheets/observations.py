"""The observations of a history, gathered from its file or files. Each file has its own layout and subtotals."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bench.planning.sheets import subtotals
from bench.planning.sheets.grids import Page, note_marks
from bench.planning.sheets.layouts import read_table
from bench.planning.sheets.layouts.table import LONG, WIDE, Entry, EntryTable, check_figures
from bench.planning.sheets.names import Catalogue
from bench.planning.sheets.numbers import NumberReader
from bench.planning.sheets.options import Options
from bench.planning.sheets.read_log import ReadLog, files_in_words
from instances.arrays import Floats
from instances.errors import InputError


@dataclass(frozen=True)
class Observations:
    """The entries of all files, one file after another, with their figures."""

    table: EntryTable  # stands for all files in notes, and holds the entries
    files: list[EntryTable]  # each with only its own entries
    figures: pd.DataFrame  # a line for each cell: its `file`, its entry's `row`, its `product`, `place` and `value`

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the label of the entry `row`, in its own file."""
        ends = list(itertools.accumulate(len(file.entries) for file in self.files))
        return self.files[bisect.bisect(ends, row)].grid.error(*self.table.entries[row].place, problem)

    def by_file(self, figures: pd.DataFrame) -> Iterator[tuple[EntryTable, pd.DataFrame]]:
        """Each file that has some of these figures, with those."""
        if len(self.files) == 1:
            return iter([(self.files[0], figures)])  # without copying an export
        return ((self.files[file], own) for file, own in figures.groupby("file"))


def observations_on(
    pages: Sequence[Page], catalogue: Catalogue, reader: NumberReader, options: Options
) -> Observations:
    """Read the pages of one history, and leave out what is no observation."""
    options = replace(options, has_several_files=len(pages) > 1)
    files: list[EntryTable] = []
    figures, rows = [], 0
    for page in pages:
        if len(page.lines) == 1 and any(len(each.lines) > 1 for each in pages):
            page.log.notes.append(f"{page.name}: this file has no rows under its header.")
            continue
        if options.has_several_files and not options.item and not any(map(catalogue.headings.count_in, page.lines)):
            remedy = "leave the file out, or if it is a long one, name its columns with --date, --item and --quantity"
            raise InputError(f"{page.name} names none of {catalogue.headings.in_words}; {remedy}")
        file, own = _observed(read_table(page, catalogue, options), catalogue, reader, options)
        figures.append(own.assign(row=own["row"] + rows, file=len(files)))
        files.append(file)
        rows += len(file.entries)
    table = files[0]
    if options.has_several_files:
        table = _joined(files, files_in_words([page.log.file for page in pages]))
        catalogue.check_all_among(table.items, table.grid.name)
        check_figures(table.grid, sum(map(len, figures)))
    catalogue.note_merged_cases(table.items, table.grid)
    return Observations(table, files, pd.concat([own for own in figures if len(own)] or figures, ignore_index=True))


def sums(figures: pd.DataFrame, rows: int, catalogue: Catalogue) -> Floats:
    """The figures added up as rows × products, with NaN where there is none."""
    found = figures.groupby(["row", "product"])["value"].sum().unstack()
    return found.reindex(index=range(rows), columns=range(len(catalogue.names))).to_numpy(float)


def _observed(
    table: EntryTable, catalogue: Catalogue, reader: NumberReader, options: Options
) -> tuple[EntryTable, pd.DataFrame]:
    """One file's table without its headings and subtotals, and the figures that remain."""
    entries = subtotals.without_headings(table)
    lists_products = any(catalogue.position(item) is not None for item in table.items)
    if not entries or (lists_products and not any(entry.cells for entry in entries)):
        raise InputError(f"{table.grid.name} has no rows but headings and totals")
    figures = _figures(table, entries, reader, options)
    kept = subtotals.observed(table, entries, sums(figures, len(entries), catalogue))
    figures = figures[figures["row"].isin(kept)]
    if table.grid.marks.hidden_rows or table.grid.marks.hidden_columns or table.grid.marks.doubtful_zeros:
        places = figures["place"]
        note_marks(table.grid, {line.number for line, _ in places}, {column for _, column in places})
    observed = table._replace(entries=[entries[row] for row in kept])
    return observed, figures.assign(row=np.searchsorted(kept, figures["row"]))


def _figures(table: EntryTable, entries: list[Entry], reader: NumberReader, options: Options) -> pd.DataFrame:
    """One line for each cell of the entries: its entry's `row`, its `product`, its `place` and its `value`."""
    places = [place for entry in entries for place in entry.cells]
    rows = np.repeat(np.arange(len(entries)), [len(entry.cells) for entry in entries])
    products = [product for entry in entries for product in entry.products]
    figures = pd.DataFrame({"row": rows, "product": products, "place": pd.Series(places, dtype=object), "value": 1.0})
    if not options.count_rows:
        is_demand, columns = options.role == "demand", range(len(table.grid.header.cells))
        remedy = f". To net returns against sales, add {table.export_flags}" if is_demand else ""
        signed = columns if is_demand and options.adds_up else ()
        figures["value"] = reader.read(table.grid, places, signed, not is_demand, if_negative=remedy)
    return figures


def _joined(files: list[EntryTable], name: str) -> EntryTable:
    """One table for all files, with a log of its own. Of mixed layouts, it has the one that assumes the least."""
    model = min(files, key=lambda file: (file.layout != LONG, file.layout == WIDE))
    return model._replace(
        grid=replace(model.grid, name=name, log=ReadLog(name)),
        entries=[entry for file in files for entry in file.entries],
        items=dict.fromkeys(item for file in files for item in file.items),
    )
