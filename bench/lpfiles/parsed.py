"""What the MPS reader and the LP reader have in common: their result, and how they report a bad line."""

from typing import NamedTuple

from formulations.names import Names
from formulations.program import LinearProgram
from instances.arrays import Floats
from instances.errors import InputError

INFINITY = 1e20  # a bound of this size or more is no bound
_LONGEST_QUOTE = 60


class MpsDetails(NamedTuple):
    """What an MPS file says beyond its LP, which the other files of an SMPS problem refer to."""

    right_sides: Floats  # of the LP's rows
    objective: bytes | None  # the row's name
    free_rows: dict[bytes, int]  # each N row, and how many of the LP's rows come before it
    side_sets: frozenset[bytes]  # the names of the sets in RHS
    range_sets: frozenset[bytes]


class ParsedProgram(NamedTuple):
    """A file's LP as written. Integer columns are only counted; `lp` keeps the bounds that they imply."""

    lp: LinearProgram
    warnings: list[str]
    integer_columns: int
    names: Names
    details: MpsDetails | None = None


class LineError(InputError):
    """A fault in one line of a file."""

    line: int


def line_error(line: int, problem: str) -> LineError:
    """The error for a malformed line. Lines count from 1."""
    error = LineError(f"line {line}: {problem}")
    error.line = line
    return error


def quoted(text: bytes) -> str:
    """A piece of the file in quotes, short and printable enough for a one-line message."""
    shown = text[:_LONGEST_QUOTE].decode(errors="replace")
    return repr(shown + "..." if len(text) > _LONGEST_QUOTE else shown)
