"""Reading the time file, which puts each of the core's rows and columns in a stage."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bench.lpfiles.mps.lines import Mask
from bench.lpfiles.parsed import line_error, quoted
from bench.lpfiles.smps.core import Core
from bench.lpfiles.smps.records import Fields, unexpected, unsupported
from instances.errors import InputError

_Section = list[tuple[int, Fields]]


class Stages(NamedTuple):
    """The two periods' names, and which rows and columns are the second's."""

    periods: list[bytes]
    is_late_row: Mask
    is_late_column: Mask


def read_stages(lines: Iterable[tuple[int, Fields]], core: Core) -> Stages:
    """Read either form: each period's first column and row, or the period of every row and column."""
    sections: dict[bytes, _Section] = {}
    section: _Section | None = None
    for line, fields in lines:
        word = fields[0].upper()
        if (section is None and word in (b"PERIODS", b"PERIOD")) or (
            section is not None and word in (b"ROWS", b"COLUMNS") and len(fields) == 1
        ):
            section = sections.setdefault(b"PERIODS" if section is None else word, [])
        elif section is None:
            raise unexpected(line, "a time file's PERIODS section", fields)
        else:
            section.append((line, fields))

    listed, is_explicit = sections.get(b"PERIODS", []), len(sections) > 1
    for line, fields in listed:
        if len(fields) != 3 and not (is_explicit and len(fields) == 1):
            raise unexpected(line, "a period's name" if is_explicit else "a column, a row and a period", fields)
    periods = [fields[-1] for _, fields in listed]
    if len(periods) < 2:
        raise InputError(f"it has {len(periods)} period(s), but a two-stage problem needs two")
    if len(periods) > 2:
        raise unsupported(listed[2][0], f"more than two stages (it has {len(periods)})")
    if periods[0] == periods[1]:
        raise line_error(listed[1][0], f"both periods are called {quoted(periods[0])}")
    if not is_explicit:
        return Stages(periods, *_from_starts(listed, core))
    rows = [(line, fields) for line, fields in sections.get(b"ROWS", []) if fields[0] not in core.details.free_rows]
    is_late_row = _from_list(rows, core.rows, periods, "row")
    return Stages(periods, is_late_row, _from_list(sections.get(b"COLUMNS", []), core.columns, periods, "column"))


def _from_starts(listed: _Section, core: Core) -> tuple[Mask, Mask]:
    starts: list[tuple[int, int]] = []
    for line, (column, row, _) in listed:
        if column not in core.columns:
            raise line_error(line, f"the core has no column {quoted(column)}")
        if row not in core.rows and row not in core.details.free_rows:
            raise line_error(line, f"the core has no row {quoted(row)}")
        starts.append(
            (core.columns[column], core.rows.get(row, 0 if not starts else core.details.free_rows.get(row, 0)))
        )
    (first_column, first_row), (late_column, late_row) = starts
    if late_column <= first_column or late_row < first_row:
        raise line_error(listed[1][0], "the second period must start after the first, in the core's order")
    if first_column or first_row:
        raise line_error(listed[0][0], "the first period must start at the core's first column, and its first row")
    return np.arange(len(core.rows)) >= late_row, np.arange(len(core.columns)) >= late_column


def _from_list(section: _Section, places: dict[bytes, int], periods: list[bytes], what: str) -> Mask:
    stage = np.full(len(places), -1)
    for line, fields in section:
        if len(fields) != 2:
            raise unexpected(line, f"a {what} and its period", fields)
        name, period = fields
        if name not in places:
            raise line_error(line, f"the core has no {what} {quoted(name)}")
        if period not in periods:
            raise line_error(line, f"PERIODS has no period {quoted(period)}")
        if stage[places[name]] not in (-1, periods.index(period)):
            raise line_error(line, f"the {what} {quoted(name)} is in both periods")
        stage[places[name]] = periods.index(period)
    if (stage < 0).any():
        raise InputError(f"the {what} {quoted(list(places)[int(stage.argmin())])} is given no period")
    return stage == 1
