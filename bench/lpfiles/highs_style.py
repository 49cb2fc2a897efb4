"""An LP as MPS, byte for byte as HiGHS 1.16 writes it. Manifests hold the hash of this text, so it must not change.

HiGHS's own writer needs a copy of the LP and a name for every row and column, and cannot tell its progress.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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

TINY_ENTRY = 1e-9  # HiGHS leaves out matrix entries up to this size
_NAME_WIDTH = 8


@dataclass(frozen=True, eq=False)
class HighsStyle:
    """An LP as HiGHS would hold it (`lp`): huge bounds are infinite, and tiny entries are left out."""

    lp: LinearProgram
    lost_entries: int  # that were tiny, but not 0

    @classmethod
    def of(cls, lp: LinearProgram) -> Self:
        """Restate `lp`, sharing its matrix where that stays the same."""
        lp = with_infinities(lp)
        is_tiny = abs(lp.matrix.data) <= TINY_ENTRY
        if not is_tiny.any():
            return cls(lp, 0)
        matrix = lp.matrix.copy()
        matrix.data[is_tiny] = 0
        matrix.eliminate_zeros()
        return cls(replace(lp, matrix=matrix), int(np.count_nonzero(lp.matrix.data[is_tiny])))

    def write(self, file: Writable, on_progress: OnProgress | None = None) -> None:
        """Write `lp`, a piece at a time."""
        rows, columns, nonzeros = self.lp.size
        write_pieces(_sections(self.lp), 2 * rows + columns + nonzeros, file, on_progress)


def _sections(lp: LinearProgram) -> Iterator[Piece]:
    objective = ("Obj" if lp.cost.any() else "NoObj").ljust(_NAME_WIDTH)
    sense = "OBJSENSE\n  MAX\n" if lp.sense == "max" else ""
    yield f"NAME        \n{sense}ROWS\n N  {objective}\n".encode(), 0
    lower, upper = lp.row_lower, lp.row_upper
    has_lower, has_upper, is_equation = np.isfinite(lower), np.isfinite(upper), lower == upper
    for rows in chunks(lp.size.rows):
        kinds = np.select([is_equation[rows], has_upper[rows], has_lower[rows]], [0, 1, 2], 3)
        yield lines(chosen(kinds, [" E  ", " L  ", " G  ", " N  "]), _names("r", rows)), len(rows)

    yield b"COLUMNS\n", 0
    for columns, is_cost, rows, values, count in column_entries(lp):
        row_names = either(is_cost, objective, _names("r", rows))
        yield lines("    ", _names("c", columns), "  ", row_names, "  ", _numbers(values + 0.0)), count  # no −0

    yield b"RHS\n", 0
    if lp.constant:
        yield f"    RHS_V     {objective}  {-lp.constant:.17g}\n".encode(), 0
    yield from _row_values("RHS_V", np.select([has_upper, has_lower], [upper, lower], 0.0))
    if (is_range := has_lower & has_upper & ~is_equation).any():
        yield b"RANGES\n", 0
        yield from ((piece, 0) for piece, _ in _row_values("RANGE", np.where(is_range, upper - lower, 0.0)))
    if lp.column_lower.any() or np.isfinite(lp.column_upper).any():
        yield b"BOUNDS\n", 0
        for columns in chunks(lp.size.columns):
            yield _bounds(columns, lp.column_lower[columns], lp.column_upper[columns]), 0
    yield b"ENDATA\n", 0


def _row_values(label: str, values: Floats) -> Iterator[Piece]:
    """Yield a line for each row whose value is not 0."""
    for rows in chunks(len(values)):
        given = rows[values[rows] != 0]
        yield lines(f"    {label}     ", _names("r", given), "  ", _numbers(values[given])), len(rows)


def _bounds(columns: Ints, lower: Floats, upper: Floats) -> memoryview | bytes:
    """Make the lines of BOUNDS for these columns, column by column."""
    is_fixed, has_lower, has_upper = lower == upper, np.isfinite(lower), np.isfinite(upper)
    is_given = {
        " FX": is_fixed,
        " FR": ~has_lower & ~has_upper,
        " MI": ~has_lower & has_upper,
        " LO": has_lower & ~is_fixed & (lower != 0),
        " UP": has_upper & ~is_fixed,
    }
    positions, kinds = np.nonzero(np.column_stack(list(is_given.values())))
    values = np.where(kinds == list(is_given).index(" UP"), upper[positions], lower[positions])
    ending = either(np.isfinite(values), joined("  ", _numbers(values)), "")
    return lines(chosen(kinds, list(is_given)), " BOUND     ", _names("c", columns[positions]), ending)


def _names(prefix: str, positions: Ints) -> pa.Array:
    return pc.ascii_rpad(joined(prefix, positions), _NAME_WIDTH)


def _numbers(values: Floats) -> pa.Array:
    """Print each value to 17 digits. That is slow, so a value that repeats is printed once."""
    encoded = pa.array(values.view(np.int64)).dictionary_encode()  # by their bits, which keeps −0 apart from 0
    distinct = encoded.dictionary.to_numpy().view(np.float64)
    return chosen(encoded.indices, [f"{value:.17g}" for value in distinct.tolist()])
