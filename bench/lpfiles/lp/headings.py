"""Telling headings from names in an LP file, where a column may be called `end`, `st` or `bin`."""

import re
from collections.abc import Container

from bench.lpfiles.lp import syntax
from bench.lpfiles.lp.dialects import Writer
from bench.lpfiles.lp.syntax import Cursor, Match, Section
from bench.lpfiles.parsed import quoted

OBJECTIVES = (Section.MINIMISE, Section.MAXIMISE)
_NAME_LISTS = (Section.INTEGER, Section.BINARY, Section.SEMI_CONTINUOUS)
_AFTER_A_NAME = re.compile(rb"\s*+:|[ \t]*+[<>=]")


class Headings:
    """Follows the sections of a file. A keyword is a heading if it starts a line and is not used as a name."""

    def __init__(self, cursor: Cursor, writer: Writer, columns: Container[bytes]) -> None:
        self._cursor, self._writer, self._columns = cursor, writer, columns
        self._section: Section | None = None
        self._indent = 0  # of the current section's heading
        self._doubtful: dict[bytes, int] = {}  # headings that would also make sense as names, and their positions

    def is_next(self, name_may_follow: bool = True) -> bool:
        """Whether a heading comes next. After a whole term no name may follow, since a sign would come first."""
        match = self._cursor.peek(syntax.HEADING)
        if not match:
            return False
        section, word, start = _parts(match)
        indent = self._cursor.indent(start)
        if indent is None or _AFTER_A_NAME.match(self._cursor.text, match.end()):
            return False
        if self._section is None or not name_may_follow or len(word.split()) > 1:
            return True
        return not self._is_name(match, section, is_indented=indent > self._indent)

    def take(self) -> Section:
        """Move past the heading that `is_next` has found."""
        match = self._cursor.take(syntax.HEADING)
        assert match
        self._section, _, start = _parts(match)
        self._indent = self._cursor.indent(start) or 0
        return self._section

    def check(self) -> None:
        """Once all columns are known, refuse a file in which a heading could be one of them."""
        for word, position in self._doubtful.items():
            if word in self._columns:
                raise self._cursor.error(f"{quoted(word)} could be a heading or a column; rename the column", position)

    def _is_name(self, match: Match, section: Section, is_indented: bool) -> bool:
        text, word, end = self._cursor.text, match[section.name], match.end()
        rest = self._cursor.rest_of_line(end)
        if section is Section.END and syntax.END_OF_FILE.match(text, end):
            return is_indented and word in self._columns  # then the file was cut short
        if self._section is Section.BOUNDS:
            return rest.strip().lower() == b"free"
        if self._section in _NAME_LISTS:
            if is_indented and word in self._columns:
                return True
            is_doubtful = True
        elif syntax.SIGN.match(rest):
            return not self._opens_with_sign(section, rest)
        elif self._section in OBJECTIVES:
            # The last term of the objective, or an empty section?
            following = syntax.HEADING.match(text, end)
            is_doubtful = following is not None
            if following and is_indented and _parts(following)[0] is Section.ROWS:
                return True
        else:
            is_doubtful = section is self._section and not syntax.LABEL.match(text, end)
        if is_doubtful and (is_indented or not self._writer.indents_names):
            self._doubtful.setdefault(word, match.start())
        return False

    def _opens_with_sign(self, section: Section, rest: bytes) -> bool:
        """Whether a line such as `st -x >= 1` or `bounds -1 <= x` makes sense only with a heading."""
        if section is Section.BOUNDS:
            return bool(syntax.RANGE_START.match(rest + b"\n"))
        if self._section in OBJECTIVES:
            return section is Section.ROWS and any(symbol in rest for symbol in b"<>=")
        return section in OBJECTIVES and not any(symbol in rest for symbol in b"<>=")


def _parts(heading: Match) -> tuple[Section, bytes, int]:
    """A heading's section, its text and where that starts."""
    group = str(heading.lastgroup)
    return Section[group], heading[group], heading.start(group)
