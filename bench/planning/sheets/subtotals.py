"""Leaving out the entries of a history that are no observations: headings and subtotals.

Only a label can put a row under suspicion. Its words or its numbers then decide. A sum by itself gets a note at most.
The first case that fits a row's label applies:

- A regular date of its own, such as the next Monday among Mondays: kept, with a note if another cell says "total".
- A date off that rhythm in a wide file, where another cell says "total": left out if it is the sum of the rows next
  to it, and otherwise kept with a note. All rows marked so are then tested, whatever their dates.
- The date of another row in a wide file: left out if all such rows are sums of the dates next to them, as where each
  month's subtotal carries its last date.
- "Total" or "average" in place of a date: left out.
- Unlike the usual label, as "Q1" among dates: left out if it is the sum of the rows next to it. Otherwise it is an
  error if it is the last row or far the largest, and else kept with a note.
- Ending in "total", as a store "North Total": left out if it is the sum of the others for its date, else an error.
- Starting with "all" or "total", as "All stores": an error if rows are added up, and it is the sum of the others on
  nearly every date.
- Any other, such as a customer "Total Drinks", or none: kept. A regular pattern of sums gets a note.

The cases of a store or customer do not apply once the user has named all three columns of a long file.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from bench.planning.sheets import labels
from bench.planning.sheets.cells import Place, folded
from bench.planning.sheets.dates import keep_the_rhythm
from bench.planning.sheets.layouts.table import ACROSS, WIDE, Entry, EntryTable
from bench.planning.sheets.names import way_to_ignore
from bench.planning.sheets.read_log import listed
from instances.arrays import Floats

_MUCH_LARGER = 1.5
_MOST_NOTES = 5
_ROUNDING = 0.01  # by which a subtotal may differ from its rows, when those are rounded for show
_BOTH_REMEDIES = (
    "if it is a total, {}; if it is data, rename it, or name a long file's columns with --date, --item and --quantity"
)


def without_headings(table: EntryTable) -> list[Entry]:
    """The entries that remain once those are left out whose text shows that they are no observations."""
    kept, totals = [], []
    shapes, usual = _shapes(table, table.entries)
    for position, (entry, shape) in enumerate(zip(table.entries, shapes, strict=True)):
        if shape != usual and all(line.cells[column] is None for line, column in entry.cells):
            _leave_out(table, entry, "a heading or remark")
        elif usual and shape != labels.DATE and labels.is_summary(entry.label):
            _leave_out(table, entry, "labelled as a total or average")
            totals.append(position)
        else:
            kept.append(entry)
    if totals:
        _note(table, table.entries, totals, "taken for a total or average, and left out.")
    return kept


def observed(table: EntryTable, entries: list[Entry], values: Floats) -> list[int]:
    """The positions of the entries that are not sums of others. One that may be gets a note, or an error."""
    amounts = np.nan_to_num(values, nan=0, posinf=0)
    shapes, usual = _shapes(table, entries)
    # A remark, as in "Week 6 (Easter)", does not make a label odd.
    is_odd = np.array([bool(usual) and shape != usual for shape in shapes])
    is_odd &= [table.layout == ACROSS or not shape.startswith(f"{usual} (") for shape in shapes]
    uses = Counter(entry.label for entry in entries)
    has_own_date = [shape == usual and uses[entry.label] == 1 for entry, shape in zip(entries, shapes, strict=True)]
    words = _total_labels(table, (entry.place for entry in entries)) if table.layout == WIDE else []
    marked = [index for index, word in enumerate(words) if word]
    is_suspect = is_odd | [labels.is_summary(entry.label) for entry in entries]
    dates = {i: entry.label for i, entry in enumerate(entries) if shapes[i] == labels.DATE}
    # One total may fall on a regular date by chance, so all rows with such a label are judged together.
    if marked and all(has_own_date[index] for index in marked) and keep_the_rhythm(dates, marked):
        _note(table, entries, marked, "counted, though marked as a total, for having a regular date.")
    else:
        is_suspect[marked] = True

    if table.layout == WIDE and usual and not is_suspect.any():
        is_suspect[_sums_on_borrowed_dates(entries, amounts)] = True

    lengths = _block_lengths(amounts, is_suspect)
    # One row may simply equal its neighbour, so a block of one counts only if longer ones are labelled likewise.
    has_label = {bool(shapes[index]) for index, length in lengths.items() if length > 1}
    sums = {index for index in lengths if bool(shapes[index]) in has_label}
    unexplained = [index for index in np.flatnonzero(is_suspect).tolist() if index not in sums]
    largest = amounts[~is_suspect].sum(axis=1).max(initial=0)
    for index in unexplained:
        is_footer = is_odd[index] and index == len(entries) - 1 and index > 1 and usual in (labels.DATE, labels.NUMBER)
        is_large = is_odd[index] and amounts[index].sum() > _MUCH_LARGER * largest
        if table.layout == ACROSS:
            problem = f"this is not a period like the other columns; {way_to_ignore(str(entries[index].label))}"
            raise table.grid.error(*entries[index].place, problem)
        if is_footer or is_large or labels.is_summary(entries[index].label):
            problem = "this looks like a summary, but is no sum of the rows beside it; remove it, or label it like them"
            raise table.grid.error(*entries[index].place, problem)
    if unexplained:
        _note(table, entries, unexplained, "counted, though labelled unlike the others. Delete what is no observation.")

    if sums:
        _note(table, entries, sorted(sums), "left out, as unlike the others in label and the sum of the neighbours.")
    for index in sorted(sums):
        _leave_out(table, entries[index], "labelled unlike the others, and the sum of its neighbours")
    kept = [index for index in range(len(entries)) if index not in sums]
    closing = [kept[row] for row in _closing_sums(amounts[kept])] if table.layout == WIDE else []
    if closing and not any(has_own_date[index] for index in closing):
        _note(table, entries, closing, "counted, though equal to the sum of the rows above. Delete what is a total.")
    return kept


def without_totals_among_parts(table: EntryTable, figures: pd.DataFrame) -> pd.DataFrame:
    """The figures without those that are labelled as a total, and are the sum of the others for their `date`."""
    words = pd.Series(_total_labels(table, figures["place"]) or None, figures.index, dtype=object)
    is_marked = words.notna() & words.isna().groupby(figures["product"]).transform("any")  # else it describes the item
    if not table.trusts_remarks:
        for word, places in itertools.islice(figures["place"][is_marked].groupby(words), _MOST_NOTES):
            marked = f"{word!r} marks {listed('row', [line.number for line, _ in places])}, which counted"
            table.grid.note(f"{marked}. If that is a total, {way_to_ignore(word)}.")
    if not table.trusts_remarks or not is_marked.any():
        return figures
    keys = [figures["date"], figures["product"]]
    totals, parts = (
        figures["value"].where(each).groupby(keys).transform("sum", min_count=1) for each in (is_marked, ~is_marked)
    )
    is_total = is_marked & parts.notna()
    # With subtotals under a grand total, the parts are counted two or three times over.
    adds_up = np.any([np.isclose(totals, levels * parts, rtol=_ROUNDING) for levels in (1, 2, 3)], axis=0)
    if (doubtful := is_total & ~adds_up).any():
        word, (line, column) = words[doubtful].iloc[0], figures["place"][doubtful].iloc[0]
        problem = f"{word!r} is not the sum of the other rows for its date"
        raise table.grid.error(line, column, f"{problem}; {_BOTH_REMEDIES.format(way_to_ignore(word))}")
    for chosen, fate in ((is_total, "did not count"), (is_marked & ~is_total, "counted, for having a date to itself")):
        if rows := sorted({line.number for line, _ in figures["place"][chosen]}):
            table.grid.note(f"the word total marks {listed('row', rows)}, which {fate}.")
    for line, _ in figures["place"][is_total]:
        table.grid.log.leave_out("row", line.number, "labelled as a total")
    return figures[~is_total]


def check_for_sums_among_parts(table: EntryTable, figures: pd.DataFrame) -> None:
    """Note it if on nearly every `date` one figure is the sum of the others. With a label like "All stores", refuse."""
    figures = figures[(figures["value"] > 0) & np.isfinite(figures["value"])]
    parts = figures.groupby(["date", "product"])["value"]
    is_half = np.isclose(2 * figures["value"], parts.transform("sum"), rtol=1e-3, atol=0)
    is_half &= parts.transform("count") > 2
    if is_half.sum() >= max(0.8 * (parts.count() > 2).sum(), 3):
        line, column = figures["place"][is_half].iloc[0]
        problem = "is the sum of the other rows for its date, and as a total would count twice"
        for word in (line.cells[each] for each in table.remarks):
            if table.trusts_remarks and re.match(r"(all|total)\b", folded(word)):
                remedy = _BOTH_REMEDIES.format(way_to_ignore(word))
                raise table.grid.error(line, column, f"{word!r} {problem}; {remedy}")
        table.grid.note(f"row {line.number}, like others, {problem}. It counted; --ignore NAME leaves such rows out.")


def _total_labels(table: EntryTable, places: Iterable[Place]) -> list[str | None]:
    """For each place, the text in its row that calls it a total. Empty if no row has any."""
    rows = [line.cells for line, _ in places]
    found = set(filter(labels.is_total_label, {cells[column] for cells in rows for column in table.remarks}))
    if not found:
        return []
    return [next((cells[column] for column in table.remarks if cells[column] in found), None) for cells in rows]


def _block_lengths(values: Floats, is_suspect: np.ndarray, tolerance: float = _ROUNDING) -> dict[int, int]:
    """For each suspect row that sums up whole blocks of ordinary rows next to it, how many rows that is.

    Suspects part the blocks. A subtotal covers the block above it, a pivot table's group the one below, and a grand
    total several.
    """
    ordinary, suspects = values[~is_suspect], np.flatnonzero(is_suspect)
    positions = suspects - np.arange(len(suspects))  # the number of ordinary rows above each
    edges = np.unique([0, *positions, len(ordinary)])
    running = np.vstack([np.zeros(values.shape[1]), ordinary.cumsum(axis=0)])
    totals = running[edges].sum(axis=1)
    lengths: dict[int, int] = {}
    for row, position in zip(suspects, positions, strict=True):
        for sign in (-1, 1):
            target = running[position].sum() + sign * values[row].sum()
            after = np.searchsorted(totals, target)
            for edge in edges[max(after - 1, 0) : after + 1]:
                block = sign * (running[edge] - running[position])
                if values[row].any() and np.allclose(values[row], block, rtol=tolerance, atol=0):
                    lengths[int(row)] = max(abs(int(edge - position)), lengths.get(int(row), 0))
    return lengths


def _sums_on_borrowed_dates(entries: list[Entry], values: Floats) -> list[int]:
    """The rows that share their label with a smaller one, if there are several and each sums up several other dates."""
    by_size = pd.DataFrame({"label": [entry.label for entry in entries], "size": values.sum(axis=1)})
    is_repeat = by_size.sort_values("size").duplicated("label").sort_index().to_numpy()
    if not 2 <= is_repeat.sum() <= len(entries) / 3:  # with more, the rows are stores or the like
        return []
    lengths = _block_lengths(values, is_repeat, tolerance=1e-9)
    return list(lengths) if len(lengths) == is_repeat.sum() and min(lengths.values()) > 1 else []


def _closing_sums(values: Floats) -> list[int]:
    """The rows that are each the sum of those since the one before, provided that the last row is among them."""
    found, running, count = [], np.zeros(values.shape[1]), 0
    for row, figures in enumerate(values):
        is_sum = count > 1 and figures.any() and (np.abs(figures - running) <= 1e-9 * figures).all()
        running, count = (0 * running, 0) if is_sum else (running + figures, count + 1)
        found += [row] * bool(is_sum)
    return found if found[-1:] == [len(values) - 1] else []


def _shapes(table: EntryTable, entries: list[Entry]) -> tuple[list[str], str | None]:
    shapes = [labels.shape(entry.label) for entry in entries]
    # Across the columns, whatever is not a period is some other figure, however many of those there are.
    return shapes, labels.usual_shape(shapes, least_share=0 if table.layout == ACROSS else 1 / 2)


def _name(table: EntryTable, entry: Entry) -> tuple[str, str | int]:
    line, column = entry.place
    return ("column", table.grid.column_name(column)) if table.layout == ACROSS else ("row", line.number)


def _leave_out(table: EntryTable, entry: Entry, why: str) -> None:
    names = [_name(table, entry)] if table.layout == ACROSS else [("row", line.number) for line, _ in entry.cells]
    for kind, name in names:
        table.grid.log.leave_out(kind, name, why)


def _note(table: EntryTable, entries: list[Entry], positions: Sequence[int], what_happened: str) -> None:
    kinds, names = zip(*dict.fromkeys(_name(table, entries[position]) for position in positions), strict=True)
    verb = "was" if len(names) == 1 else "were"
    table.grid.note(f"{listed(kinds[0], list(map(repr, names)))} {verb} {what_happened}")
