"""What the MPS reader and the LP reader have in common: their result, and how they report a bad line."""

from typing import NamedTuple

from formulations.names import Names
from formulations.program import LinearProgram
from instances.errors import InputError

INFINITY = 1e20  # a bound of this size or more is no bound
_LONGEST_QUOTE = 60


class ParsedProgram(NamedTuple):
    """A file's LP as written. Integer columns are only counted; `lp` keeps the bounds that they imply."""

    lp: LinearProgram
    warnings: list[str]
    integer_columns: int
    names: Names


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
