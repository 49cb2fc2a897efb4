"""Writing an LP as an MPS file. Its lines are made a piece at a time, so that the text is never all in memory."""

import contextlib
import gzip
import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bench.system.atomic import write_atomically
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints

_CHUNK = 2**16  # rows, columns or nonzeros that become text at once
Part: TypeAlias = str | np.ndarray | pa.Array  # of a line: the same text in each, or a number or text for each
Piece = tuple[memoryview | bytes, int]  # text, and how many rows, costs, nonzeros or limits it deals with
OnProgress = Callable[[float], object]  # is given the fraction that is done, up to 1


class Writable(Protocol):
    """A file that is open for writing bytes."""

    def write(self, data: memoryview | bytes, /) -> object: ...


class Form(Protocol):
    """An LP in one style of MPS: `HighsStyle` or `Portable`."""

    def write(self, file: Writable, on_progress: OnProgress | None = None) -> None: ...


class Entries(NamedTuple):
    """Consecutive lines of the COLUMNS section."""

    columns: Ints
    is_cost: np.ndarray
    rows: Ints  # 0 for a cost
    values: Floats
    dealt_with: int  # costs and nonzeros, with the costs of 0 that get no line


def write_mps(form: Form, path: Path, compress: bool, on_progress: OnProgress | None = None) -> str:
    """Stream an LP to `path`, whole or not at all. Returns the hash of the uncompressed text."""
    with (
        write_atomically(path) as temporary,
        temporary.open("wb") as raw,
        _packing(raw) if compress else contextlib.nullcontext(raw) as file,
    ):
        hashing = _Hashing(file)
        form.write(hashing, on_progress)
    return hashing.digest.hexdigest()


def _packing(raw: BinaryIO) -> gzip.GzipFile:
    """Compress into `raw`, with no name or time, so that the same text gives the same bytes."""
    return gzip.GzipFile("", "wb", 4, raw, mtime=0)


class _Hashing:
    """A file that hashes what is written to it."""

    def __init__(self, file: Writable) -> None:
        self._file, self.digest = file, hashlib.sha256()

    def write(self, data: memoryview | bytes) -> None:
        self.digest.update(data)
        self._file.write(data)


def write_pieces(pieces: Iterable[Piece], total: int, file: Writable, on_progress: OnProgress | None) -> None:
    """Write pieces whose counts add up to `total`."""
    done = 0
    for piece, count in pieces:
        file.write(piece)
        done += count
        if on_progress and count:
            on_progress(done / total)


def column_entries(lp: LinearProgram) -> Iterator[Entries]:
    """Yield each column's cost and then its nonzeros. A long column spans several pieces."""
    matrix = lp.matrix
    # Every column has a place for its cost, followed by a place for each nonzero.
    cost_places = matrix.indptr + np.arange(len(matrix.indptr))
    for places in chunks(int(cost_places[-1])):
        columns = np.searchsorted(cost_places, places, side="right") - 1
        is_cost = places == cost_places[columns]
        nonzeros = (places - columns - 1)[~is_cost]
        values, rows = lp.cost[columns], np.zeros(len(places), dtype=np.int64)
        values[~is_cost], rows[~is_cost] = matrix.data[nonzeros], matrix.indices[nonzeros]
        # A cost of 0 is written only for an empty column, which would otherwise not exist.
        given = (values != 0) | (matrix.indptr[columns] == matrix.indptr[columns + 1])
        yield Entries(columns[given], is_cost[given], rows[given], values[given], len(places))


def chunks(count: int) -> Iterator[Ints]:
    """Yield the positions from 0 to `count` − 1, as many at a time as make one piece."""
    return (np.arange(start, min(start + _CHUNK, count)) for start in range(0, count, _CHUNK))


def chosen(positions: np.ndarray, options: list[str]) -> pa.Array:
    """Give the option at each of `positions`."""
    return pa.array(options, pa.string()).take(positions)


def either(condition: np.ndarray, if_true: Part, if_false: Part) -> pa.Array:
    """Choose between two parts, line by line."""
    return pc.if_else(pa.array(condition), _text(if_true), _text(if_false))


def joined(*parts: Part) -> pa.Array:
    """Put parts side by side."""
    return pc.binary_join_element_wise(*map(_text, parts), _text(""))


def lines(*parts: Part) -> memoryview | bytes:
    """Make one line for each element of the arrays among `parts`."""
    ended = joined(*parts, "\n")
    if not len(ended):
        return b""
    _, offsets, characters = ended.buffers()  # Arrow keeps the lines end to end
    return memoryview(characters)[: np.frombuffer(offsets, np.int32)[len(ended)]]


def _text(part: Part) -> pa.Scalar | pa.Array:
    """Turn a part of a line into Arrow's text. A number gets the shortest that reads back exactly."""
    if isinstance(part, str):
        return pa.scalar(part, pa.string())
    return pa.array(part).cast(pa.string()) if isinstance(part, np.ndarray) else part
