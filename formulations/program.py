"""The linear program that passes from formulations to solvers, and a builder for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from instances.arrays import Floats, Ints
from instances.errors import InputError

MAX_INDEX = 2**31 - 1  # solvers index with 32-bit integers
Sense = Literal["min", "max"]


class Size(NamedTuple):
    """The dimensions of an LP's matrix."""

    rows: int
    columns: int
    nonzeros: int

    def __str__(self) -> str:
        rows, columns, nonzeros = (f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}" for count in self)
        return f"{rows} rows, {columns} columns and {nonzeros} nonzeros"


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """A linear program: minimise or maximise  cost·x + constant

    subject to  row_lower ≤ matrix·x ≤ row_upper  and  column_lower ≤ x ≤ column_upper.

    `column_blocks` and `row_blocks` name consecutive stretches of columns and rows. Arrays are read-only.
    """

    cost: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    column_lower: Floats
    column_upper: Floats
    constant: float = 0.0
    sense: Sense = "min"
    column_blocks: Mapping[str, slice] = field(default_factory=dict)
    row_blocks: Mapping[str, slice] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # HiGHS checks none of this: it wraps large indices, reads past short arrays and accepts NaN.
        matrix = sparse.csc_array(self.matrix, dtype=np.float64)
        matrix.sum_duplicates()
        object.__setattr__(self, "matrix", matrix)
        if max(self.size) > MAX_INDEX:
            raise InputError(f"an LP with {self.size} is too large for 32-bit indices")
        if self.sense not in ("min", "max"):
            raise InputError(f"sense must be 'min' or 'max', not {self.sense!r}")
        for name in ("cost", "column_lower", "column_upper", "row_lower", "row_upper"):
            vector = np.ascontiguousarray(getattr(self, name), dtype=np.float64).view()
            length = matrix.shape[0 if name.startswith("row") else 1]
            if vector.shape != (length,):
                raise InputError(f"{name} has shape {vector.shape}, but the matrix needs ({length},)")
            if np.isnan(vector).any():
                raise InputError(f"{name} holds NaN")
            vector.flags.writeable = False
            object.__setattr__(self, name, vector)
        if not (np.isfinite(self.cost).all() and np.isfinite(matrix.data).all() and np.isfinite(self.constant)):
            raise InputError("costs, matrix entries and the constant must be finite")
        matrix.data = matrix.data.view()
        matrix.data.flags.writeable = False

    @property
    def size(self) -> Size:
        return Size(int(self.matrix.shape[0]), int(self.matrix.shape[1]), int(self.matrix.nnz))

    def objective(self, primal: Floats) -> float:
        """cost·primal + constant."""
        return float(self.cost @ primal + self.constant)


class _Part(NamedTuple):
    """Values and the shape to which they broadcast. They are written out only when joined, which halves the memory."""

    values: np.ndarray
    shape: tuple[int, ...]


class _Blocks:
    """Named stretches of rows or of columns, with their bounds."""

    def __init__(self) -> None:
        self.count = 0
        self.slices: dict[str, slice] = {}
        self.lower: list[_Part] = []
        self.upper: list[_Part] = []

    def add(self, name: str, shape: int | tuple[int, ...], lower: ArrayLike, upper: ArrayLike) -> Ints:
        shape = shape if isinstance(shape, tuple) else (shape,)
        start, stop = self.count, self.count + math.prod(shape)
        if name in self.slices:
            raise ValueError(f"there is already a block named {name!r}")
        if stop > MAX_INDEX:
            raise InputError(f"block {name!r} makes the LP too large for 32-bit indices")
        self.count, self.slices[name] = stop, slice(start, stop)
        for parts, bound in ((self.lower, np.asarray(lower)), (self.upper, np.asarray(upper))):
            parts.append(_Part(np.broadcast_to(bound, shape) if bound.ndim else bound, shape))  # a number fits any
        return np.arange(start, stop, dtype=np.int32).reshape(shape)


class ProgramBuilder:
    """Assembles an LP from arrays of indices. Arguments broadcast, so no caller loops over scenarios."""

    def __init__(self) -> None:
        self.constant = 0.0
        self._columns, self._rows = _Blocks(), _Blocks()
        self._costs: list[tuple[np.ndarray, ...]] = []
        self._entries: list[list[_Part]] = []

    def add_columns(
        self,
        name: str,
        shape: int | tuple[int, ...],
        *,
        cost: ArrayLike | None = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> Ints:
        """Add variables, and return their indices in an array of that shape."""
        columns = self._columns.add(name, shape, lower, upper)
        if cost is not None:
            self.add_cost(columns, cost)
        return columns

    def add_rows(
        self,
        name: str,
        shape: int | tuple[int, ...],
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Ints:
        """Add empty constraints, and return their indices in an array of that shape."""
        return self._rows.add(name, shape, lower, upper)

    def add_cost(self, columns: Ints, cost: ArrayLike) -> None:
        """Add to the objective. A column named twice gets the sum."""
        self._costs.append(np.broadcast_arrays(columns, cost))

    def add_entries(self, rows: Ints, columns: Ints, values: ArrayLike = 1.0) -> None:
        """Add to the matrix. An entry named twice gets the sum; zeros are left out."""
        shape = np.broadcast(rows, columns, values).shape
        self._entries.append([_Part(np.asarray(each), shape) for each in (rows, columns, values)])

    def build(self, sense: Sense = "min") -> LinearProgram:
        """The LP of all that has been added."""
        cost = np.zeros(self._columns.count)
        for columns, values in self._costs:
            np.add.at(cost, columns.ravel(), values.ravel())
        rows, columns, values = (
            _joined([entry[part] for entry in self._entries], dtype)
            for part, dtype in enumerate((np.int32, np.int32, np.float64))
        )
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self._rows.count, len(cost)))
        matrix.eliminate_zeros()
        return LinearProgram(
            cost,
            matrix,
            _joined(self._rows.lower),
            _joined(self._rows.upper),
            _joined(self._columns.lower),
            _joined(self._columns.upper),
            float(self.constant),
            sense,
            dict(self._columns.slices),
            dict(self._rows.slices),
        )


def _joined(parts: list[_Part], dtype: DTypeLike = np.float64) -> np.ndarray:
    """The parts, broadcast and flattened, end to end."""
    joined, start = np.zeros(sum(math.prod(part.shape) for part in parts), dtype), 0
    for values, shape in parts:
        stop = start + math.prod(shape)
        # Zeros that are never written take no memory, and most columns have the lower bound 0.
        if not _repeats_zero(values):
            joined[start:stop].reshape(shape)[...] = values
        start = stop
    return joined


def _repeats_zero(array: np.ndarray) -> bool:
    """Whether the array is a single +0, perhaps broadcast."""
    return array.size > 0 and not any(array.strides) and array.flat[0] == 0 and not np.signbit(array.flat[0])


def join_blocks(blocks: Mapping[str, slice], values: Mapping[str, Floats]) -> Floats:
    """One vector from the values of every named block."""
    return np.concatenate([np.ravel(values[name]) for name in blocks])


def trivial_program() -> LinearProgram:
    """min x subject to x ≥ 1, for trying a solver and its options."""
    builder = ProgramBuilder()
    builder.add_entries(builder.add_rows("floor", 1, lower=1.0), builder.add_columns("x", 1, cost=1.0))
    return builder.build()
