"""Reading an answer that was made elsewhere: a plain vector, or a solution file of highs, clp or glpsol.

In a sweep we wrote the LP's file, so the readers in `kinds/` go by position. Here anyone may have, so names count.
"""

import codecs
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from bench.lpfiles.parsed import quoted
from bench.solvers.programs.kinds.base import BadAnswerError, vector
from formulations.names import Names
from formulations.program import Size
from instances.arrays import Floats
from instances.errors import InputError, InputWarning

Side = Literal["primal", "dual"]
_GLPSOL_HEADER = re.compile(rb"(?:c\b.*\n)*s (bas|ipt|mip) \d+ \d+ ")
_CLP_HEADER = re.compile(rb"[A-Za-z][^\n]* - objective value +\S+\s*\n")
_FORMS = "give one number a line, or a solution file of highs (in its default or sparse style), clp or glpsol"


class Vectors(NamedTuple):
    """What one file holds, in the order of the LP's columns and rows."""

    primal: Floats | None
    dual: Floats | None


class _Axis(NamedTuple):
    """The LP's columns or its rows."""

    noun: str
    side: Side
    length: int
    names: bytes  # one a line

    def check_length(self, count: int) -> None:
        if count != self.length:
            raise InputError(f"it has {count:,} {self.side} value(s), but the LP has {self.length:,} {self.noun}(s)")

    def in_order(self, words: Sequence[bytes]) -> Floats:
        """Read a number for each row or column."""
        values = _numbers(words)
        self.check_length(len(values))
        return values

    def by_name(self, names: list[bytes], words: Sequence[bytes]) -> Floats:
        """Put each number at the place of its name, and 0 at the others."""
        known = self.names.split(b"\n")[:-1]
        if names == known:
            return _numbers(words)
        place_of = {name: place for place, name in enumerate(known)}
        if (unknown := next((name for name in names if name not in place_of), None)) is not None:
            # Each reader has its own names for rows that have none. Duals in a wrong order could verify nothing false.
            if self.side == "dual" and len(names) == self.length:
                return _numbers(words)
            raise InputError(f"the LP has no {self.noun} {quoted(unknown)}; give the LP file that the solver read")
        if len(set(names)) < len(names):
            raise InputError(f"it names a {self.noun} twice")
        values = np.zeros(self.length)
        values[[place_of[name] for name in names]] = _numbers(words)
        return values


def read_vectors(path: Path, side: Side, size: Size, names: Names) -> Vectors:
    """Read a file that must hold the `side` vector of an LP. Its form is told from its content.

    Raises an `InputError` that names the file and what is wrong with it.
    """
    columns, rows = _Axis("column", "primal", size.columns, names.columns), _Axis("row", "dual", size.rows, names.rows)
    try:
        vectors = _parsed(path.read_bytes(), side, columns, rows)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if getattr(vectors, side) is None:
        raise InputError(f"{path}: this solution file holds no {side} values")
    return vectors


def _parsed(data: bytes, side: Side, columns: _Axis, rows: _Axis) -> Vectors:
    if _is_clp_binary(data):
        return _clp_binary(data, columns, rows)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell writes
        data = data.decode("utf-16", errors="replace").encode()
    text = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    if b" \n" in text:
        text = b"\n".join(line.rstrip() for line in text.split(b"\n"))
    if b"\0" in text:
        raise InputError(f"it is neither text nor a whole binary solution of clp; {_FORMS}")
    if text.startswith(b"Model status"):
        return Vectors(_highs(text, columns), _highs(text, rows))
    if header := _GLPSOL_HEADER.match(text):
        return _glpsol(text, header[1], columns, rows)
    if header := _CLP_HEADER.match(text):
        return _clp_text(text[header.end() :], columns, rows)
    words = [word for line in text.splitlines() if (word := line.strip()) and not word.startswith(b"#")]
    return Vectors(columns.in_order(words), None) if side == "primal" else Vectors(None, rows.in_order(words))


def _numbers(words: Sequence[bytes]) -> Floats:
    try:
        return vector(words, len(words), "")
    except BadAnswerError as error:
        raise InputError(f"{str(error).partition(': ')[2]}; {_FORMS}") from None


def _highs(text: bytes, axis: _Axis) -> Floats | None:
    """Read one vector from what `highs --solution_file` writes, if it is there."""
    _, _, section = text.partition(f"\n# {axis.side.title()} solution values\n".encode())
    heading = re.search(rf"^# {axis.noun.title()}s (-?\d+)(?: sparse)?\n".encode(), section, re.MULTILINE)
    if not heading or section.startswith(b"None"):
        return None
    count, is_sparse = abs(int(heading[1])), heading[1].startswith(b"-")
    if not is_sparse:
        axis.check_length(count)
    *lines, rest = section[heading.end() :].split(b"\n", count)
    if len(lines) < count or rest[:1] not in (b"", b"\n", b"#"):
        raise InputError(f"it is cut short, or does not list the {count:,} {axis.noun}(s) that it announces")
    if is_sparse:  # it lists only nonzeros, and ends each line with the position
        lines = [line.rpartition(b" ")[0] for line in lines]
    names = [line.rpartition(b" ")[0].strip() for line in lines]
    return axis.by_name(names, [line.rpartition(b" ")[2] for line in lines])


def _glpsol(text: bytes, method: bytes, columns: _Axis, rows: _Axis) -> Vectors:
    """Read what `glpsol --write` writes, which has positions and no names."""
    if method == b"mip":
        raise InputError("it is an integer solution; run glpsol with --nomip")
    if not text.rstrip().endswith(b"e o f"):
        raise InputError("it is cut short")

    def values(mark: bytes, place: int, axis: _Axis) -> Floats:
        words: list[bytes] = []
        for line in text.splitlines():
            if line.startswith(mark):
                fields = line.split()
                if len(fields) != (5 if method == b"bas" else 4) or fields[1] != b"%d" % (len(words) + 1):
                    raise InputError(f"{quoted(line)} is not the line of {axis.noun} {len(words) + 1:,}")
                words.append(fields[place])
        if axis is rows and len(words) == axis.length + 1:
            raise InputError(
                f"it has {len(words):,} rows for the LP's {axis.length:,}, perhaps with the objective; {_FORMS}"
            )
        return axis.in_order(words)

    return Vectors(values(b"j ", -2, columns), values(b"i ", -1, rows))


def _is_clp_binary(data: bytes) -> bool:
    """Whether the data begin with two counts that account for their length."""
    counts = np.frombuffer(data, np.int32, 2).tolist() if len(data) >= 16 else [-1]
    return min(counts) >= 0 and len(data) == 16 * (1 + sum(counts))


def _clp_binary(data: bytes, columns: _Axis, rows: _Axis) -> Vectors:
    """Read what `clp -saveSolution` writes: two counts, the objective, activities, duals, x and reduced costs."""
    row_count, column_count = np.frombuffer(data, np.int32, 2).tolist()
    columns.check_length(column_count)
    rows.check_length(row_count)
    ends = np.cumsum([row_count, row_count, column_count])
    _, dual, primal, _ = np.split(np.frombuffer(data, np.float64, offset=16), ends)
    if not (np.isfinite(primal).all() and np.isfinite(dual).all()):
        raise InputError("it has a value that is not a finite number")
    return Vectors(primal, dual)


def _clp_text(text: bytes, columns: _Axis, rows: _Axis) -> Vectors:
    """Read what `clp -solution` writes: any rows, then columns, each as position, name, value and dual."""
    blocks: list[list[list[bytes]]] = [[]]
    for line in filter(bytes.strip, text.splitlines()):
        fields = line.strip().removeprefix(b"**").split()  # the stars mark a violated bound
        if len(fields) != 4 or not fields[0].isdigit():
            raise InputError(f"{quoted(line.strip())} is not a position, a name and two numbers")
        if blocks[-1] and int(fields[0]) <= int(blocks[-1][-1][0]):
            blocks.append([])
        blocks[-1].append(fields)
    if len(blocks) > 2 or text[-1:] not in (b"", b"\n"):
        raise InputError("it is cut short, or holds more than one solution")

    def values(block: list[list[bytes]], place: int, axis: _Axis) -> Floats:
        return axis.by_name([fields[1] for fields in block], [fields[place] for fields in block])

    vectors = Vectors(values(blocks[-1], 2, columns), values(blocks[0], 3, rows) if len(blocks) == 2 else None)
    unlisted = columns.length - len(blocks[-1])
    zeros = f", and its {unlisted:,} unlisted column(s) are read as 0" if unlisted else ""
    note = f"clp's text has 8 digits, which may fail the check{zeros}; -saveSolution writes the exact answer"
    warnings.warn(note, InputWarning, stacklevel=1)
    return vectors
