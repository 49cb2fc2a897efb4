"""An LP in the part of the MPS format that all solvers read alike. docs/files.md says where their readers differ."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from bench.lpfiles.parsed import INFINITY
from bench.lpfiles.reading import with_infinities
from bench.lpfiles.writing import (
    OnProgress,
    Piece,
    Writable,
    chosen,
    chunks,
    column_entries,
    either,
    joined,
    lines,
    write_pieces,
)
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints
from instances.errors import InputError

COLUMN_PREFIX, ROW_PREFIX = "C", "R"  # a name is the prefix and the position in the file, from 0
_OBJECTIVE = "COST"


class _Sides(NamedTuple):
    """Row bounds as MPS has them: a right-hand side, which is one end, and the distance to the other."""

    value: Floats
    width: Floats  # 0 for an equation, and infinite for an inequality
    is_lower: np.ndarray

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> Self:
        """Start from the end nearer to 0. If either end gives the other exactly, this one does."""
        is_lower = abs(lower) <= abs(upper)
        return cls(np.where(is_lower, lower, upper), upper - lower, is_lower)

    def is_range(self) -> np.ndarray:
        return np.isfinite(self.width) & (self.width > 0)

    def bounds(self) -> tuple[Floats, Floats]:
        """Work the bounds out as a reader does, which can round a range's far end in the last place."""
        value, width, is_lower = self
        return np.where(is_lower, value, value - width), np.where(is_lower, value + width, value)


@dataclass(frozen=True, eq=False)
class Portable:
    """An LP exactly as its portable file states it (`lp`), with the way back to the `original`.

    `lp` minimises. A constant is the cost of a last column that is fixed at 1. Free rows are left out, and an upper
    bound that MPS cannot state beside its lower bound becomes a row at the end.
    """

    lp: LinearProgram
    original: LinearProgram
    _sides: _Sides
    _source_rows: Ints  # the original row behind each row of `lp`; rows made of column bounds follow these

    @classmethod
    def of(cls, lp: LinearProgram) -> Self:
        """Restate `lp`, sharing its matrix where that stays the same."""
        if abs(lp.constant) >= INFINITY:
            raise InputError(f"the constant is {INFINITY:g} or more, which counts as infinite; rescale the objective")
        stated, source_rows = _with_stateable_bounds(with_infinities(lp))
        if not stated.matrix.data.all():
            matrix = stated.matrix.copy()
            matrix.eliminate_zeros()
            stated = replace(stated, matrix=matrix)
        sides = _Sides.of(stated.row_lower, stated.row_upper)
        if sides.is_range().any():
            lower, upper = sides.bounds()
            stated = replace(stated, row_lower=lower, row_upper=upper)
        if stated.constant:
            stated = _with_constant_as_column(stated)
        cost = _negated_if_maximising(stated.cost, lp)
        stated = replace(stated, cost=cost, sense="min", column_blocks={}, row_blocks={})
        return cls(stated, lp, sides, source_rows)

    def restored(self, primal: Floats, dual: Floats | None) -> tuple[Floats, Floats | None]:
        """Turn whole vectors in the file's order into the original LP's. A free row's dual is 0."""
        rows, columns, _ = self.original.size
        if dual is not None:
            summed = np.bincount(self._source_rows, dual[: len(self._source_rows)], minlength=rows)
            dual = _negated_if_maximising(summed.astype(np.float64, copy=False), self.original)
        return primal[:columns], dual

    def write(self, file: Writable, on_progress: OnProgress | None = None) -> None:
        """Write `lp` as free MPS, a piece at a time."""
        lp, limits = self.lp, _limits(self.lp, self._sides)
        total = sum(lp.size) + sum(np.count_nonzero(kind.is_given) for kinds in limits.values() for kind in kinds)
        write_pieces(_sections(lp, self._sides, limits), int(total), file, on_progress)


def _with_stateable_bounds(lp: LinearProgram) -> tuple[LinearProgram, Ints]:
    """Drop free rows and move awkward upper bounds to new rows. Also gives the old row behind each that has one."""
    is_ranged = np.isfinite(lp.row_lower) & np.isfinite(lp.row_upper)
    is_split = is_ranged & ((lp.row_lower > lp.row_upper) | (lp.row_upper - lp.row_lower >= INFINITY))
    is_crossed = lp.column_lower > lp.column_upper  # Clp refuses such bounds, or drops the lower one
    kept = np.flatnonzero(np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper))
    moved = np.concatenate([lp.row_upper[is_split], lp.column_upper[is_crossed]])
    if len(kept) == lp.size.rows and not len(moved):
        return lp, kept
    source_rows = np.concatenate([kept, np.flatnonzero(is_split)])
    bound_rows = sparse.eye_array(lp.size.columns, format="csr")[np.flatnonzero(is_crossed)]
    return replace(
        lp,
        matrix=sparse.vstack([lp.matrix[source_rows], bound_rows], format="csc"),
        row_lower=np.concatenate([lp.row_lower[kept], np.full(len(moved), -np.inf)]),
        row_upper=np.concatenate([np.where(is_split, np.inf, lp.row_upper)[kept], moved]),
        column_upper=np.where(is_crossed, np.inf, lp.column_upper),
    ), source_rows


def _with_constant_as_column(lp: LinearProgram) -> LinearProgram:
    (rows, columns, _), matrix = lp.size, lp.matrix
    starts = np.append(matrix.indptr, matrix.indptr[-1:])
    return replace(
        lp,
        cost=np.append(lp.cost, lp.constant),
        matrix=sparse.csc_array((matrix.data, matrix.indices, starts), shape=(rows, columns + 1)),
        column_lower=np.append(lp.column_lower, 1.0),
        column_upper=np.append(lp.column_upper, 1.0),
        constant=0.0,
    )


def _negated_if_maximising(values: Floats, original: LinearProgram) -> Floats:
    return values if original.sense == "min" else 0.0 - values


class _Limit(NamedTuple):
    """One kind of line in RHS, RANGES or BOUNDS."""

    opening: str  # up to the row's or column's number
    is_given: np.ndarray  # for each row or column
    values: Floats | None


def _limits(lp: LinearProgram, sides: _Sides) -> dict[str, list[_Limit]]:
    """List the kinds of line in each of the last three sections."""
    lower, upper = lp.column_lower, lp.column_upper
    is_fixed, has_lower, has_upper = lower == upper, np.isfinite(lower), np.isfinite(upper)
    return {
        "RHS": [_Limit(f" RHS {ROW_PREFIX}", sides.value != 0, sides.value)],
        "RANGES": [_Limit(f" RANGE {ROW_PREFIX}", sides.is_range(), sides.width)],
        "BOUNDS": [
            _Limit(f" FR BOUND {COLUMN_PREFIX}", ~has_lower & ~has_upper, None),
            _Limit(f" MI BOUND {COLUMN_PREFIX}", ~has_lower & has_upper, None),
            _Limit(f" FX BOUND {COLUMN_PREFIX}", is_fixed, lower),
            _Limit(f" LO BOUND {COLUMN_PREFIX}", has_lower & ~is_fixed & (lower != 0), lower),
            # Last, so that no reader has to guess the lower bound under a negative upper one.
            _Limit(f" UP BOUND {COLUMN_PREFIX}", has_upper & ~is_fixed, upper),
        ],
    }


def _sections(lp: LinearProgram, sides: _Sides, limits: dict[str, list[_Limit]]) -> Iterator[Piece]:
    yield f"NAME LP FREE\nROWS\n N {_OBJECTIVE}\n".encode(), 0  # without FREE, Clp guesses the format line by line
    for rows in chunks(lp.size.rows):
        kinds = np.where(sides.width[rows] == 0, 2, sides.is_lower[rows])
        yield lines(chosen(kinds, [" L ", " G ", " E "]), ROW_PREFIX, rows), len(rows)
    yield b"COLUMNS\n", 0
    for columns, is_cost, rows, numbers, count in column_entries(lp):
        row_names = either(is_cost, _OBJECTIVE, joined(ROW_PREFIX, rows))
        yield lines(f" {COLUMN_PREFIX}", columns, " ", row_names, " ", numbers), count
    for heading, section in limits.items():
        yield f"{heading}\n".encode(), 0
        for opening, is_given, values in section:
            for chunk in chunks(len(is_given)):
                if len(given := chunk[is_given[chunk]]):
                    yield lines(opening, given, *(() if values is None else (" ", values[given]))), len(given)
    yield b"ENDATA\n", 0
