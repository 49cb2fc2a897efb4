"""Leaving out the entries of a history that are no observations: headings, repeated headers and subtotals.

An entry is under suspicion if its label is unlike the usual one. Its words or its numbers then decide.
"""

from collections.abc import Sequence

import numpy as np

from bench.sheets import labels
from bench.sheets.account import listed
from bench.sheets.cells import folded
from bench.sheets.layouts.table import ACROSS, WIDE, Entry, Table
from bench.sheets.names import Catalogue, way_to_ignore
from bench.sheets.numbers import readings
from bench.sheets.sums import block_lengths, unlabelled_sums
from instances.arrays import Floats

_MUCH_LARGER = 1.5


def without_headings(table: Table, catalogue: Catalogue) -> list[Entry]:
    """The entries that remain once those are left out whose text shows that they are no observations."""
    kept, totals = [], []
    shapes, usual = _shapes(table, table.entries)
    for position, (entry, shape) in enumerate(zip(table.entries, shapes, strict=True)):
        is_usual = shape == usual
        if table.layout == WIDE and _repeats_the_header(table, entry, catalogue, is_odd=bool(usual) and not is_usual):
            _leave_out(table, entry, "the header again")
        elif not is_usual and all(line.cells[column] is None for line, column in entry.cells.values()):
            _leave_out(table, entry, "a heading or remark")
        elif usual and shape != labels.DATE and labels.is_summary(entry.label):
            _leave_out(table, entry, "labelled as a total or average")
            totals.append(position)
        else:
            kept.append(entry)
    if totals:
        _note(table, table.entries, totals, "taken for a total or average, and left out.")
    return kept


def observed(table: Table, entries: list[Entry], values: Floats) -> list[int]:
    """The positions of the entries that are not sums of others. One that may be gets a note, or an error."""
    amounts = np.nan_to_num(values, nan=0, posinf=0)
    shapes, usual = _shapes(table, entries)
    is_odd = np.array([bool(usual) and shape != usual for shape in shapes])
    says_total = [labels.is_summary(e.label) or any(map(labels.mentions_total, e.remarks)) for e in entries]
    is_suspect = is_odd | np.array(says_total)

    lengths = block_lengths(amounts, is_suspect)
    # One row may simply equal its neighbour, so a block of one counts only if longer ones are labelled likewise.
    has_label = {bool(shapes[index]) for index, length in lengths.items() if length > 1}
    sums = {index for index in lengths if bool(shapes[index]) in has_label}
    unexplained = [index for index in np.flatnonzero(is_suspect).tolist() if index not in sums]
    largest = amounts[~is_suspect].sum(axis=1).max(initial=0)
    for index in unexplained:
        is_footer = is_odd[index] and index == len(entries) - 1 and index > 1 and usual in (labels.DATE, labels.NUMBER)
        has_a_remark = shapes[index].startswith(f"{usual} (")  # as in "Week 6 (Easter)"
        is_large = is_odd[index] and not has_a_remark and amounts[index].sum() > _MUCH_LARGER * largest
        if table.layout == ACROSS:
            problem = f"this is not a period like the other columns; {way_to_ignore(str(entries[index].label))}"
            raise table.grid.error(*entries[index].place, problem)
        if is_footer or is_large or labels.is_summary(entries[index].label):
            problem = "this looks like a summary, but is no sum of the rows beside it; remove it, or label it like them"
            raise table.grid.error(*entries[index].place, problem)
    if unexplained:
        _note(table, entries, unexplained, "counted, though labelled unlike the others. Delete what is no observation.")

    rest = [index for index in range(len(entries)) if index not in sums]
    proven, possible = unlabelled_sums(amounts[rest])
    sums.update(rest[index] for index in proven)
    if possible:
        doubtful = [rest[index] for index in possible]
        _note(table, entries, doubtful, "counted, though equal to the sum of the neighbours. Delete what is a total.")
    if sums:
        _note(table, entries, sorted(sums), "left out, as the sum of the neighbours.")
    for index in sorted(sums):
        _leave_out(table, entries[index], "the sum of the neighbours")
    return [index for index in range(len(entries)) if index not in sums]


def _shapes(table: Table, entries: list[Entry]) -> tuple[list[str], str | None]:
    shapes = [labels.shape(entry.label) for entry in entries]
    # Across the columns, whatever is not a period is some other figure, however many of those there are.
    return shapes, labels.usual_shape(shapes, least_share=0 if table.layout == ACROSS else 1 / 2)


def _repeats_the_header(table: Table, entry: Entry, catalogue: Catalogue, is_odd: bool) -> bool:
    """Whether a row names the products again. Where the names are numbers, a row of data may happen to do so."""
    grid, (line, _) = table.grid, entry.place
    if not all(folded(line.cells[column]) in catalogue.index for _, column in entry.cells.values()):
        return False
    order = [catalogue.index[folded(line.cells[column])] for _, column in entry.cells.values()]
    if len(set(order)) < len(order):
        return False
    has_word_again = any(
        header and not readings(header) and folded(header) == folded(cell)
        for header, cell in zip(grid.header.cells, line.cells, strict=True)
    )
    has_words = not all(map(readings, catalogue.names))
    if not (has_words or has_word_again or is_odd or (entry.label is None and _dwarfs_its_columns(table, entry))):
        return False
    if order != list(entry.cells):
        raise grid.error(*entry.place, "the header appears again, with the products in another order; use one order")
    return True


def _dwarfs_its_columns(table: Table, entry: Entry) -> bool:
    """Whether most rows have, for some product, a number less than half or more than twice this entry's."""
    for line, column in entry.cells.values():
        own = max(readings(line.cells[column]).values())
        numbers = [max(readings(other.cells[column]).values(), default=own) for other in table.grid.lines]
        if own >= 100 and not any(own / 2 <= number <= 2 * own for number in numbers if number != own):
            return 2 * numbers.count(own) < len(numbers)
    return False


def _name(table: Table, entry: Entry) -> tuple[str, str | int]:
    line, column = entry.place
    return ("column", table.grid.column_name(column)) if table.layout == ACROSS else ("row", line.number)


def _leave_out(table: Table, entry: Entry, why: str) -> None:
    if table.layout == ACROSS:
        table.grid.account.leave_out(*_name(table, entry), why)
        return
    for line, _ in entry.cells.values():
        table.grid.account.leave_out("row", line.number, why)


def _note(table: Table, entries: list[Entry], positions: Sequence[int], what_happened: str) -> None:
    kinds, names = zip(*dict.fromkeys(_name(table, entries[position]) for position in positions), strict=True)
    table.grid.note(
        f"{listed(kinds[0], list(map(repr, names)))} {'was' if len(names) == 1 else 'were'} {what_happened}"
    )
