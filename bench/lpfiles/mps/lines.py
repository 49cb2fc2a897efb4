"""Cutting MPS text into fields. A block's lines are handled at once, as arrays, since files have millions."""

import math
import re
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bench.lpfiles.parsed import line_error, quoted
from instances.arrays import Floats, Ints

Mask = NDArray[np.bool_]
Words: TypeAlias = pa.Array | pa.ChunkedArray  # of bytes

_DECIMAL = re.compile(rb"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|inf|infinity)")
_HEXADECIMAL = re.compile(rb"[+-]?0x[0-9a-f]{1,32}(?:\.[0-9a-f]*+)?(?:p[+-]?\d{1,4})?")


@dataclass(frozen=True)
class Lines:
    """Lines that are neither blank nor comments. Field k of line i is field `first[i] + k` of the block."""

    text: bytes
    field_starts: Ints  # for each field of the block, where it lies in `text`
    field_ends: Ints
    numbers: Ints  # for each line: its number in the file,
    starts: Ints  # where it starts in `text`,
    first: Ints  # its first field,
    counts: Ints  # and how many fields it has

    @classmethod
    def split(cls, block: bytes, first_number: int) -> Self:
        """Cut whole lines at their blanks."""
        characters = np.frombuffer(block, np.uint8)
        edges = np.flatnonzero(np.diff(characters > ord(" "), prepend=False))
        field_starts, field_ends = edges[::2].copy(), edges[1::2].copy()
        limits = np.append(0, np.flatnonzero(characters == ord("\n")) + 1)
        first = np.searchsorted(field_starts, limits)
        starts, counts = limits[:-1], np.diff(first)
        lines = cls(block, field_starts, field_ends, first_number + np.arange(len(starts)), starts, first[:-1], counts)
        return lines[(counts > 0) & (characters[starts] != ord("*"))]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, chosen: slice | Mask) -> Self:
        per_line = {name: getattr(self, name)[chosen] for name in ("numbers", "starts", "first", "counts")}
        return replace(self, **per_line)

    def field(self, position: int | Ints, line: Ints | slice = slice(None)) -> Words:
        """The field at `position` of each line, or of the lines given in order. Empty where there is none."""
        first, counts = self.first[line], self.counts[line]
        fields = first + np.clip(position, 0, counts - 1)
        starts = self.field_starts[fields]
        ends = np.where((position >= 0) & (position < counts), self.field_ends[fields], starts)
        # An Arrow array has no gaps, so the text between two fields is an element too, which is then left out.
        offsets = np.append(np.column_stack([starts, ends]), len(self.text)).astype(np.int64, copy=False)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self.text)]
        with_gaps = pa.Array.from_buffers(pa.large_binary(), 2 * len(fields), buffers)
        return with_gaps.take(np.arange(0, len(with_gaps), 2))

    def content(self, line: int) -> bytes:
        """One line, without the blanks around it."""
        last = self.first[line] + self.counts[line] - 1
        return self.text[self.field_starts[self.first[line]] : self.field_ends[last]]

    def refuse(self, is_bad: Mask, problem: str) -> None:
        """Raise an error that quotes the first bad line, if there is one."""
        if is_bad.any():
            line = int(is_bad.argmax())
            raise line_error(int(self.numbers[line]), f"{problem}: {quoted(b' '.join(self.content(line).split()))}")


def refuse(records: pa.Table, is_bad: Mask, problem: str, field: str) -> None:
    """Raise an error for the line of the first bad record, if there is one. Its `field` fills the {} in `problem`."""
    if is_bad.any():
        (record,) = records.slice(int(is_bad.argmax()), 1).to_pylist()
        raise line_error(record["line"], problem.format(quoted(record[field])))


def to_number(word: bytes) -> float:
    """The number that a word spells, or NaN. Fortran's 1D3 and C's 0x1p3 count; 2,5 and 1_000 do not."""
    word = word.lower()
    if _DECIMAL.fullmatch(word):
        return float(word.replace(b"d", b"e"))
    try:
        return float.fromhex(word.decode()) if _HEXADECIMAL.fullmatch(word) else math.nan
    except OverflowError:
        return math.nan


def to_numbers(words: pa.Array) -> Floats:
    """The number that each word spells, or NaN."""
    encoded = words.dictionary_encode()
    distinct = np.array([to_number(word) for word in encoded.dictionary.to_pylist()], np.float64)
    return distinct[encoded.indices.to_numpy()]


def capitals(words: Words) -> Words:
    return pc.ascii_upper(words.view(pa.large_string())).view(pa.large_binary())


def one_a_line(words: pa.ChunkedArray) -> bytes:
    """The words as one text, each followed by a line feed."""
    ended = pa.chunked_array([*words.chunks, [b""]], pa.large_binary()).combine_chunks()
    as_one_list = pa.LargeListArray.from_arrays([0, len(ended)], ended)
    return pc.binary_join(as_one_list, pa.scalar(b"\n", pa.large_binary()))[0].as_py()


def is_among(words: Words, *choices: bytes) -> Mask:
    return positions(words, pa.array(choices, pa.large_binary())) >= 0


def starts_with(words: Words, prefix: str) -> Mask:
    return np.asarray(pc.starts_with(words, prefix), bool)


def positions(words: Words, names: Words) -> Ints:
    """Where each word first occurs in `names`, or −1."""
    return np.asarray(pc.index_in(words, value_set=names).fill_null(-1), np.int32)
