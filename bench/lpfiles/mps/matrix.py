"""The ROWS and COLUMNS sections: the names, and the coefficients of every row, objectives included."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from bench.lpfiles.mps.lines import Lines, Words, capitals, is_among, positions, refuse, starts_with, to_numbers
from bench.lpfiles.mps.sections import unsupported
from bench.lpfiles.parsed import INFINITY
from instances.arrays import Ints


def read_rows(lines: Lines) -> pa.Table:
    """A record (line, type, name) for each row."""
    types = capitals(lines.field(0))
    # Gurobi gives each of several objectives a priority, a weight and two tolerances.
    ranked = lines[is_among(types, b"N") & (lines.counts == 6)]
    if len(ranked) and not np.isnan(to_numbers(ranked.field(2))).any():
        raise unsupported("several objectives", ranked.numbers[0])
    lines.refuse(lines.counts != 2, "expected a row's type and name")
    lines.refuse(~is_among(types, b"N", b"L", b"G", b"E"), "a row's type must be N, L, G or E")
    return pa.table({"line": lines.numbers, "type": types, "name": lines.field(1)})


def read_pairs(lines: Lines) -> tuple[pa.Table, Ints]:
    """A record (line, row, value) for the one or two pairs that end each line, and the index of its line."""
    line = np.repeat(np.arange(len(lines)), lines.counts // 2)
    is_second = np.diff(line, prepend=-1) == 0
    position = lines.counts[line] % 2 + 2 * is_second
    words = lines.field(position + 1, line)
    values = to_numbers(words)
    pairs = pa.table({"line": lines.numbers[line], "row": lines.field(position, line), "value": values})
    refuse(pairs.append_column("word", words), np.isnan(values), "expected a number, not {}", "word")
    return pairs, line


class Columns:
    """Collects the COLUMNS section, which comes a block at a time."""

    def __init__(self) -> None:
        self.dollar_starts_comment = True  # until a row's name starts with one
        self._columns: list[pa.Table] = []
        self._entries: list[pa.Table] = []
        self._count = 0
        self._last_name = b""
        self._is_integer = False

    def add(self, lines: Lines) -> None:
        lines, is_integer = self._without_markers(lines)
        if self.dollar_starts_comment and b"$" in lines.text:
            for position in (3, 5):
                is_comment = starts_with(lines.field(position), "$")
                lines = replace(lines, counts=np.where(is_comment, position, lines.counts))
        lines.refuse(np.isin(lines.counts, (1, 2, 4)), "a name or a value is missing")
        lines.refuse(lines.counts > 5, "expected a column, then one or two rows with their values")
        entries, line = read_pairs(lines)
        refuse(entries, np.isinf(entries["value"].to_numpy()), "the coefficient in row {} is infinite", "row")

        names = pa.concat_arrays([pa.array([self._last_name], pa.large_binary()), lines.field(0)])
        if (is_blank := np.asarray(pc.binary_length(names)) == 0)[1:].any():  # it continues the column above
            names = names.take(np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(names)))))
            lines.refuse(is_among(names[1:], b""), "the first column's name is missing")
        is_new = np.asarray(pc.not_equal(names[1:], names[:-1]), bool)
        columns = pa.table({"line": lines.numbers, "name": names[1:], "is_integer": is_integer})
        column = (self._count - 1 + np.cumsum(is_new)).astype(np.int32)
        self._columns.append(columns.filter(is_new))
        self._entries.append(entries.append_column("column", pa.array(column[line])))
        self._count += int(is_new.sum())
        self._last_name = names[-1].as_py()

    def names(self) -> pa.Table:
        """A record (line, name, is_integer) for each column."""
        columns = pa.concat_tables(self._columns)
        refuse_repeats(columns, "the column {} appeared before; its lines must follow one another")
        return columns

    def take_matrix(self, row_names: Words, objective: int | None) -> sparse.csc_array:
        """The coefficients of all rows. The entries are given up, to free their memory."""
        entries, self._entries = pa.concat_tables(self._entries), []
        rows = find_rows(entries, row_names)
        values, columns = entries["value"].to_numpy(), entries["column"].to_numpy()
        if objective is not None:
            is_huge = (rows == objective) & ((values >= INFINITY) | (values <= -INFINITY))
            refuse(entries, is_huge, f"a cost of {INFINITY:g} or more in row {{}} counts as infinite", "row")
        is_nonzero = values != 0
        if not is_nonzero.all():
            rows, columns, values = rows[is_nonzero], columns[is_nonzero], values[is_nonzero]
        matrix = sparse.csc_array((values, (rows, columns)), shape=(len(row_names), self._count))
        if matrix.nnz < len(values):  # SciPy has added up some entries
            is_repeat = np.ones(len(values), bool)
            is_repeat[np.unique(columns.astype(np.int64) * len(row_names) + rows, return_index=True)[1]] = False
            refuse(entries.filter(is_nonzero), is_repeat, "this column has a second value in row {}", "row")
        return matrix

    def _without_markers(self, lines: Lines) -> tuple[Lines, np.ndarray]:
        """The lines that hold entries, and whether each lies between INTORG and INTEND."""
        if b"'" not in lines.text:
            return lines, np.full(len(lines), self._is_integer)
        last = capitals(lines.field(lines.counts - 1))
        is_marker = is_among(capitals(lines.field(lines.counts - 2)), b"'MARKER'") & starts_with(last, "'")
        if len(sets := lines[is_marker & is_among(last, b"'SOSORG'")]):
            raise unsupported("SOS constraints", sets.numbers[0])
        is_known = is_among(last, b"'INTORG'", b"'INTEND'") & (lines.counts <= 3)
        lines.refuse(is_marker & ~is_known, "expected a name, 'MARKER', and 'INTORG' or 'INTEND'")
        states = np.append(self._is_integer, is_among(last, b"'INTORG'")[is_marker])
        self._is_integer = bool(states[-1])
        return lines[~is_marker], states[np.cumsum(is_marker)][~is_marker]


def find_rows(records: pa.Table, row_names: Words) -> Ints:
    """The index of each record's row."""
    rows = positions(records["row"], row_names)
    refuse(records, rows < 0, "the row {} is not defined in ROWS", "row")
    return rows


def refuse_repeats(records: pa.Table, problem: str) -> None:
    """Raise an error for the first record whose name an earlier one has."""
    names = records["name"]
    refuse(records, positions(names, names) != np.arange(len(names)), problem, "name")
