"""Working out which of the core's numbers a line of the stoch file sets."""

import math
import re
from typing import NamedTuple

from bench.lpfiles.parsed import INFINITY, line_error, quoted
from bench.lpfiles.smps.core import Core
from bench.lpfiles.smps.records import Fields, number, unsupported
from bench.lpfiles.smps.stages import Stages
from formulations.twostage.problem import Kind

_BOUNDS = {b"LO": Kind.LOWER, b"UP": Kind.UPPER, b"FX": Kind.FIXED}
_OTHER_BOUNDS = (b"FR", b"MI", b"PL", b"BV", b"LI", b"UI")
_USUAL_SIDE = re.compile(rb"(?:RHS|RIGHT).*|.*RHS", re.IGNORECASE)


class Place(NamedTuple):
    """One number of the core, with −1 for no row or column."""

    kind: Kind
    row: int = -1
    column: int = -1

    def parts(self) -> tuple["Place", ...]:
        """Split a fixed value into the two bounds that it sets."""
        if self.kind != Kind.FIXED:
            return (self,)
        return self._replace(kind=Kind.LOWER), self._replace(kind=Kind.UPPER)


class Places:
    """Looks up the names in a stoch file."""

    def __init__(self, core: Core, stages: Stages, warnings: list[str]) -> None:
        self.core, self.stages, self._warnings = core, stages, warnings
        self._found: dict[tuple[bytes, bytes], Place] = {}
        self._core_values: dict[Place, float] = {}

    def warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)

    def is_row(self, name: bytes) -> bool:
        return name in self.core.rows or name in self.core.details.free_rows

    def bound(self, fields: Fields, line: int) -> Place | None:
        """Find the bound that a line of type, set, column and value sets. None if the line is of another kind."""
        kind = fields[0].upper()
        if len(fields) < 3 or (kind not in _BOUNDS and kind not in _OTHER_BOUNDS):
            return None
        is_name = fields[0] in self.core.columns or fields[0] in self.core.details.side_sets
        if is_name and self.is_row(fields[1]):
            if fields[2] in self.core.columns and len(fields) > 3:
                raise line_error(line, f"{quoted(fields[0])} may be a name or a type of bound; rename it in the core")
            return None
        if kind in _OTHER_BOUNDS:
            raise unsupported(line, f"random bounds of type {kind.decode()}")
        if fields[2] not in self.core.columns:
            raise line_error(
                line, f"the core has no column {quoted(fields[2])}; a bound has a type, a set and a column"
            )
        return Place(_BOUNDS[kind], column=self.core.columns[fields[2]])

    def entry(self, name: bytes, row: bytes, line: int) -> Place:
        """Find what a column or the right-hand side has in a row."""
        if (name, row) not in self._found:
            self._found[name, row] = self._entry(name, row, line)
        return self._found[name, row]

    def _entry(self, name: bytes, row: bytes, line: int) -> Place:
        core, details = self.core, self.core.details
        if not self.is_row(row):
            raise line_error(line, f"the core has no row {quoted(row)}")
        if row not in core.rows and row != details.objective:
            raise unsupported(line, f"random data in {quoted(row)}, an N row that is not the objective")
        index = core.rows.get(row, -1)
        if name in core.columns:
            if name in (details.side_sets or {b"RHS"}) or name in details.range_sets:
                raise line_error(line, f"{quoted(name)} names both a column and a set of RHS or RANGES; rename one")
            if name.upper() == b"RHS":
                self.warn(f"{quoted(name)} was read as the core's column of that name, not as the right-hand side")
            return Place(Kind.COST if index < 0 else Kind.ENTRY, index, core.columns[name])
        has_range = index >= 0 and 0 < core.lp.row_upper[index] - core.lp.row_lower[index] < math.inf
        if name in details.range_sets and (has_range or name not in details.side_sets):
            raise unsupported(line, f"random RANGES ({quoted(name)} is the core's set of ranges)")
        if name not in details.side_sets:
            if name.upper() in (b"RANGE", b"RANGES", b"RNG"):
                raise unsupported(line, "random RANGES")
            if not _USUAL_SIDE.fullmatch(name) and name.upper() not in map(bytes.upper, details.side_sets):
                raise line_error(line, f"the core has no column or right-hand side {quoted(name)}")
            if details.side_sets:
                self.warn(f"{quoted(name)} was read as the core's right-hand side, {quoted(min(details.side_sets))}")
        if index >= 0 and abs(details.right_sides[index]) >= INFINITY:
            raise line_error(line, f"the row {quoted(row)} needs a finite right-hand side in the core")
        return Place(Kind.CONSTANT if index < 0 else Kind.RIGHT_SIDE, index)

    def core_value(self, place: Place) -> float:
        """Give the number that the core has there. NaN for the fixed value of a column that is not fixed."""
        if place not in self._core_values:
            lp, (kind, row, column) = self.core.lp, place
            if kind == Kind.ENTRY:
                own = slice(*lp.matrix.indptr[column : column + 2])
                value = lp.matrix.data[own][lp.matrix.indices[own] == row].sum()
            elif kind in (Kind.RIGHT_SIDE, Kind.CONSTANT):
                value = lp.constant if row < 0 else self.core.details.right_sides[row]
            elif kind == Kind.FIXED and lp.column_lower[column] != lp.column_upper[column]:
                value = math.nan
            else:
                value = {Kind.COST: lp.cost, Kind.UPPER: lp.column_upper}.get(kind, lp.column_lower)[column]
            self._core_values[place] = float(value)
        return self._core_values[place]

    def value(self, place: Place, field: bytes, adds: bool, line: int) -> float:
        """Give the number that a field puts there, by replacing the core's or adding to it."""
        value = number(field, line)
        if place.kind == Kind.CONSTANT:
            value = -value  # as in MPS
        if adds:
            if not math.isfinite(base := self.core_value(place)):
                raise line_error(line, "ADD needs a finite value in the core to add to")
            value += base
        if abs(value) < INFINITY:
            return value
        if place.kind != (Kind.UPPER if value > 0 else Kind.LOWER):
            raise line_error(line, f"{quoted(field)} counts as infinite, which only a bound that is absent may be")
        return math.copysign(math.inf, value)

    def is_early(self, place: Place) -> bool:
        """Say whether the number belongs to the first stage."""
        if place.row >= 0:
            return not self.stages.is_late_row[place.row]
        return place.column >= 0 and not self.stages.is_late_column[place.column]

    def describe(self, place: Place) -> str:
        row = f"row {self.core.names.row(place.row)!r}" if place.row >= 0 else ""
        column = f"column {self.core.names.column(place.column)!r}" if place.column >= 0 else ""
        return {
            Kind.RIGHT_SIDE: f"the right-hand side of {row}",
            Kind.COST: f"the cost of {column}",
            Kind.ENTRY: f"the entry of {column} in {row}",
            Kind.CONSTANT: "the objective's constant",
        }.get(place.kind, f"a bound of {column}")
