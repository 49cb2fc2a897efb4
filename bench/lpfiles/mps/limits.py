"""The RHS, RANGES and BOUNDS sections: the limits on rows and on columns.

Each line may name a set. All sets apply, as in HiGHS and Gurobi, unless two of them give one limit different values.
Then they are alternatives, and only the first applies, as in Clp.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bench.lpfiles.mps.lines import Lines, Mask, capitals, is_among, positions, refuse, to_numbers
from bench.lpfiles.mps.matrix import find_rows, read_pairs
from bench.lpfiles.mps.sections import unsupported
from bench.lpfiles.parsed import INFINITY, quoted
from instances.arrays import Floats, Ints

_WITH_VALUE = (b"UP", b"LO", b"FX", b"LI", b"UI")
_WITHOUT_VALUE = (b"FR", b"MI", b"PL", b"BV")


class RowLimits(NamedTuple):
    lower: Floats
    upper: Floats
    right_hand_side: Floats


class ColumnLimits(NamedTuple):
    """Columns that only BOUNDS names come after the others."""

    lower: Floats
    upper: Floats
    is_integer: Mask
    names: pa.ChunkedArray


def read_row_values(lines: Lines) -> pa.Table:
    """A record (line, row, value, set) for each entry of RHS or RANGES."""
    lines.refuse(lines.counts > 5, "expected a set's name, then one or two rows with their values")
    is_unfinished = np.isnan(to_numbers(lines.field(lines.counts - 1)))
    lines.refuse(is_unfinished, "a value is missing, or is not a number")
    pairs, line = read_pairs(lines)
    return pairs.append_column("set", lines.field(np.where(lines.counts % 2, 0, -1)).take(line))


def read_bounds(lines: Lines) -> pa.Table:
    """A record (line, type, set, column, value) for each bound."""
    types = capitals(lines.field(0))
    if len(semicontinuous := lines[is_among(types, b"SC", b"SI")]):
        raise unsupported("semi-continuous variables", semicontinuous.numbers[0])
    lines.refuse(~is_among(types, *_WITH_VALUE, *_WITHOUT_VALUE), "not a known type of bound")
    lines.refuse(lines.counts > 4, "expected a bound's type, set, column and value")
    has_value = is_among(types, *_WITH_VALUE) | (lines.counts == 4)
    position = lines.counts - 1 - has_value  # of the column
    values = to_numbers(lines.field(position + 1))
    lines.refuse((position < 1) | (has_value & np.isnan(values)), "a name or a value is missing, or is not a number")
    sets, columns = lines.field(np.where(position == 2, 1, -1)), lines.field(position)
    return pa.table({"line": lines.numbers, "type": types, "set": sets, "column": columns, "value": values})


def row_limits(rows: pa.Table, sides: pa.Table, ranges: pa.Table, warnings: list[str]) -> RowLimits:
    """The limits of every row, from its right-hand side b and its range R:

    type L: b − |R| ≤ row ≤ b;   type G: b ≤ row ≤ b + |R|;   type E: between b and b + R.
    """
    sides = _applied_sets(sides, "row", [sides["value"].to_numpy()], "RHS", warnings)
    ranges = _applied_sets(ranges, "row", [ranges["value"].to_numpy()], "RANGES", warnings)
    side_rows, range_rows = find_rows(sides, rows["name"]), find_rows(ranges, rows["name"])
    side = _spread(sides, side_rows, sides["value"].to_numpy(), len(rows), "right-hand side", "row")
    span = _spread(ranges, range_rows, ranges["value"].to_numpy(), len(rows), "range", "row")
    side[np.isnan(side)] = 0.0
    is_free, is_less, is_greater = (is_among(rows["type"], kind) for kind in (b"N", b"L", b"G"))
    refuse(sides, is_free[side_rows] & np.isinf(side[side_rows]), "the constant in row {} is infinite", "row")
    refuse(ranges, abs(side[range_rows]) >= INFINITY, "the row {} has a range but no finite right-hand side", "row")
    if is_free[range_rows].any():
        warnings.append("a range on an N row was ignored")

    width = np.where(np.isnan(span), np.where(is_less | is_greater, np.inf, 0.0), abs(span))
    reaches_down = is_less | (~is_greater & (span < 0))
    is_open = width >= INFINITY
    width[is_open] = 0.0
    lower = np.where(reaches_down, np.where(is_open, -np.inf, side - width), side)
    upper = np.where(reaches_down, side, np.where(is_open, np.inf, side + width))
    is_impossible = ~is_free & ((lower >= INFINITY) | (upper <= -INFINITY))
    refuse(sides, is_impossible[side_rows], "the row {} cannot reach its infinite right-hand side", "row")
    return RowLimits(lower, upper, side)


def column_limits(columns: pa.Table, bounds: pa.Table, warnings: list[str]) -> ColumnLimits:
    """The limits of every column: 0 and infinity, unless given."""
    bounds, column, names = _find_columns(bounds, columns["name"])
    lows, highs = _stated_bounds(bounds)
    applied = _applied_sets(bounds, "column", [lows, highs], "BOUNDS", warnings)
    if len(applied) < len(bounds):  # a set that is left out adds no columns either
        bounds, column, names = _find_columns(applied, columns["name"])
        lows, highs = _stated_bounds(bounds)
    count = len(names)
    refuse(bounds, (lows >= INFINITY) | (highs <= -INFINITY), "the column {} cannot reach its infinite bound", "column")
    lower = _spread(bounds, column, lows, count, "lower bound", "column")
    upper = _spread(bounds, column, highs, count, "upper bound", "column")

    is_integer = np.zeros(count, bool)
    is_integer[: len(columns)] = np.asarray(columns["is_integer"], bool)
    is_binary = is_integer & np.isnan(lower) & np.isnan(upper)
    if is_binary.any():
        warnings.append(f"{is_binary.sum()} integer column(s) have no bounds; they get 0 and 1, as in HiGHS and Gurobi")
    upper[is_binary] = 1.0
    is_integer[column[is_among(bounds["type"], b"BV", b"LI", b"UI")]] = True
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0.0, np.inf
    return ColumnLimits(lower, upper, is_integer, names)


def _stated_bounds(bounds: pa.Table) -> tuple[Floats, Floats]:
    """What each line says of its column's lower bound and of its upper bound, or NaN."""
    value = bounds["value"].to_numpy()

    def has_type(*types: bytes) -> Mask:
        return is_among(bounds["type"], *types)

    lows = np.select(
        [has_type(b"LO", b"LI", b"FX"), has_type(b"FR", b"MI"), has_type(b"BV")], [value, -np.inf, 0], np.nan
    )
    highs = np.select(
        [has_type(b"UP", b"UI", b"FX"), has_type(b"FR", b"PL"), has_type(b"BV")], [value, np.inf, 1], np.nan
    )
    return lows, highs


def _find_columns(bounds: pa.Table, names: pa.ChunkedArray) -> tuple[pa.Table, Ints, pa.ChunkedArray]:
    """The bounds as they must be understood, the index of each one's column, and the names with any new ones added."""
    if not len(bounds):
        return bounds, np.empty(0, np.int32), names
    # "FR x 0" names either a set and a column, or a column and a value that means nothing.
    is_unclear = np.isnan(bounds["value"].to_numpy()) & ~is_among(bounds["set"], b"")
    is_unclear[is_unclear] = ~np.isnan(to_numbers(bounds["column"].filter(is_unclear).combine_chunks()))
    if is_unclear.any():
        is_known_set = positions(bounds["set"], bounds["set"].filter(~is_unclear)) >= 0
        first, second = positions(bounds["set"], names), positions(bounds["column"], names)
        lacks_set = is_unclear & ~is_known_set & (first >= 0) & (first != second)
        refuse(bounds, lacks_set & (second >= 0), "{} may be a set or a column; give the set another name", "set")
        fields = dict(zip(bounds.column_names, bounds.columns, strict=True))
        fields["column"] = pc.if_else(lacks_set, bounds["set"], bounds["column"])
        fields["set"] = pc.if_else(lacks_set, pa.scalar(b"", pa.large_binary()), bounds["set"])
        bounds = pa.table(fields)

    column = positions(bounds["column"], names).copy()
    is_new = column < 0
    # Without a set's name, an unknown column is more likely a set whose line lacks a field.
    refuse(bounds, is_new & is_among(bounds["set"], b""), "{} is no column, or a field is missing", "column")
    unknown = bounds["column"].filter(is_new)
    new_names = unknown.unique()
    column[is_new] = len(names) + positions(unknown, new_names)
    return bounds, column, pa.chunked_array([*names.chunks, new_names])


def _applied_sets(records: pa.Table, name: str, limits: list[Floats], section: str, warnings: list[str]) -> pa.Table:
    """The records that apply: all of them, or the first set's if sets conflict. Warns if there are several sets.

    The field `name` holds a record's row or column. `limits` has the records' values for each kind of limit, or NaN.
    """
    is_unnamed = is_among(records["set"], b"")
    sets = records["set"].filter(~is_unnamed).unique()
    starts_line = np.diff(records["line"].to_numpy(), prepend=0) > 0
    is_short = is_unnamed & starts_line & (positions(records[name], sets) >= 0)
    refuse(records, is_short, "a name or a value is missing after the set {}", name)
    if (count := len(sets) + is_unnamed.any()) <= 1:
        return records

    # A line that names no set continues the set above it.
    last_named = np.maximum.accumulate(np.where(is_unnamed, 0, np.arange(len(records))))
    set_number = positions(records["set"], records["set"])[last_named]
    owner = positions(records[name], records[name])
    if not any(_sets_conflict(set_number, owner, values) for values in limits):
        warnings.append(f"{section} has {count} sets, and all were applied; some solvers use only the first")
        return records

    is_first = set_number == 0
    warning = (
        f"{section} has {count} sets that conflict, so only the first, {quoted(records['set'][0].as_py())}, was applied"
    )
    if any(not np.isin(owner[~np.isnan(values)], owner[is_first & ~np.isnan(values)]).all() for values in limits):
        warning += "; HiGHS and Gurobi would also take from the others the limits that it lacks"
    warnings.append(warning)
    return records.filter(is_first)


def _sets_conflict(set_number: Ints, owner: Ints, values: Floats) -> bool:
    """Whether a later set changes the first value that a row or column (a record's `owner`) was given."""
    given = np.flatnonzero(~np.isnan(values))
    _, first, group = np.unique(owner[given], return_index=True, return_inverse=True)
    earliest = given[first[group]]
    return bool(((values[given] != values[earliest]) & (set_number[given] != set_number[earliest])).any())


def _spread(records: pa.Table, index: Ints, values: Floats, size: int, what: str, name: str) -> Floats:
    """A vector with each record's value at its index, and NaN elsewhere. A NaN value says nothing."""
    is_given = ~np.isnan(values)
    places, first = np.unique(index[is_given], return_index=True)
    vector = np.full(size, np.nan)
    vector[places] = values[is_given][first]
    refuse(records, is_given & (vector[index] != values), f"the {name} {{}} already has another {what}", name)
    return vector
