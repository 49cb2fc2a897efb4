"""Comments that the LP format lacks, and the one comment that holds a part of the model."""

import re

from bench.lpfiles.lp.syntax import Cursor
from bench.lpfiles.parsed import quoted
from instances.errors import InputError

# As in C and lp_solve, a shell, and MPS. These characters may be part of a name or a product too.
_FOREIGN_COMMENT = re.compile(rb"(?:/\*|(?<!\S)(?://|#(?!\S))|^[ \t]*+\*).*", re.MULTILINE)
_REMEDY = "in the LP format a comment starts with a backslash and ends with its line"


def foreign_comment_error(cursor: Cursor) -> InputError | None:
    """The error that names a comment in another style, if that is what has stopped the reader."""
    if (position := cursor.comment_in_word) is not None and cursor.rest_of_line(position).endswith(b"*"):
        return cursor.error(f"*\\ seems to close a comment of several lines; {_REMEDY}", position)
    if comment := _FOREIGN_COMMENT.search(cursor.text, *cursor.current_lines()):
        return cursor.error(f"{quoted(comment[0].strip())} looks like a comment; {_REMEDY}", comment.start())
    return None


def comment_warnings(cursor: Cursor) -> list[str]:
    """A warning if GLPK put the objective's constant in a comment. It is left out, as GLPK itself does."""
    if cursor.omitted_constant is None:
        return []
    constant = cursor.omitted_constant.decode(errors="replace")
    return [f"the objective's constant of {constant} is only in a comment, and was left out; add it to the objective"]
