"""What the MPS reader and the LP reader have in common: their result, and how they report a bad line."""

from typing import NamedTuple

from formulations.program import LinearProgram
from instances.errors import InputError

_LONGEST_QUOTE = 60


class ParsedProgram(NamedTuple):
    """A file's LP as written. Integer columns are only counted; `lp` keeps the bounds that they imply."""

    lp: LinearProgram
    warnings: list[str]
    integer_columns: int


def line_error(line: int, problem: str) -> InputError:
    """The error for a malformed line. Lines count from 1."""
    return InputError(f"line {line}: {problem}")


def quoted(text: bytes) -> str:
    """A piece of the file in quotes, short and printable enough for a one-line message."""
    shown = text[:_LONGEST_QUOTE].decode(errors="replace")
    return repr(shown + "..." if len(text) > _LONGEST_QUOTE else shown)
