"""The words of the LP format as regular expressions, and a cursor that moves over a file with them.

Repeats are possessive (`*+`, `++`) and never give back what they took, which keeps the time linear on any input.
"""

import io
import re
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from bench.lpfiles.parsed import line_error, quoted
from instances.errors import InputError

Match = re.Match[bytes]
Pattern = re.Pattern[bytes]


class Section(Enum):
    """The parts of a file, each with the spellings of its heading. Headings of two words come first."""

    MULTIPLE_OBJECTIVES = r"(?:min|max)\w*+[ \t]++multi-objectives"
    GENERAL_CONSTRAINTS = r"general[ \t]++constr(?:aints?|s)?|gencons"
    USER_CUTS = r"user[ \t]++cuts"
    ROWS = r"subject[ \t]++to|such[ \t]++that|s\.t\.|st\.?|lazy[ \t]++constraints(?:[ \t]++[123](?=[ \t]*+\n))?"
    MINIMISE = "minimi[sz]e|minimum|min"
    MAXIMISE = "maximi[sz]e|maximum|max"
    BOUNDS = "bounds?"
    INTEGER = "generals?|gen|integers?"
    BINARY = "binary|binaries|bin"
    SEMI_CONTINUOUS = "semi-continuous|semis?"
    SOS = "sos"
    PIECEWISE_OBJECTIVE = "pwlobj"
    END = "end"


_LETTER = r"[^\x00-\x20\x7f+\-*^<>=:\[\]]"
_SUBSCRIPT = r"\[(?:[^\[\]\n]|\[[^\[\]\n]*+\])*+\]|\([^\s()<>=:]*+\)"
_NUMBER = r"(?>(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?)"
_PIECES = {
    # Not the start of 2,5 or 1.2.3 or 1_000, whose rest would pass for a name.
    "NUMBER": rf"{_NUMBER}(?![,._']\d)",
    "SIGNS": r"(?:[+-]\s*+)*+",
    "VALUE": rf"(?:[+-]\s*+)*+(?:{_NUMBER}|inf(?:inity)?)",
    "COMPARISON": r"(?>[<>]=?|=[<>=]?)",
    "LINE_END": r"(?=[^\S\n]*+\n)",
}
# x+y is a sum and 2x a product, but x[a-b] is a name.
_STANDARD_NAME = rf"(?!\.?\d){_LETTER}(?:{_SUBSCRIPT}|{_LETTER})*+"
_NO_NUMBER = rf"(?!{_NUMBER}(?![^\s<>=*+-])|\d++,\d)"
# Also 1st and a*b.
_UNSIGNED_WORD = rf"{_NO_NUMBER}{_LETTER}(?:{_SUBSCRIPT}|{_LETTER}|[*^]|:(?=\S))*+"
# Also a-b and Na+.
_WORD = rf"{_NO_NUMBER}{_LETTER}(?:{_SUBSCRIPT}|{_LETTER}|[+*^-]|:(?=\S))*+"


def _compile(pattern: str, name: str = _STANDARD_NAME) -> Pattern:
    """Fill in the pieces named in capitals. The result skips leading white space, line ends included."""
    pieces = {**_PIECES, "NAME": name}
    filled = re.sub(r"(?<!\?P)<([A-Z_]+)>", lambda piece: f"(?:{pieces[piece[1]]})", pattern)
    return re.compile(rf"\s*+(?:{filled})".encode(), re.IGNORECASE)


HEADING = _compile("(?:" + "|".join(f"(?P<{section.name}>{section.value})" for section in Section) + r")(?=[\s+-])")
SIGN = _compile("[+-]")
COMPARISON = _compile("(<COMPARISON>)")
RIGHT_SIDE = _compile(r"(<COMPARISON>)\s*+(<VALUE>)<LINE_END>")
RANGE_START = _compile(r"(<VALUE>)\s*+(<COMPARISON>)(?!\s*+<VALUE><LINE_END>)")
VALUE = _compile("<VALUE>")
LABEL = _compile(rf"((?:{_SUBSCRIPT}|[^\s:<>=\[])++)\s*+:")
END_OF_FILE = _compile(r"\Z")
INDICATOR = _compile(r"=\s*+[01]\s*+<?->")
SOS_TYPE = _compile(r":|S[12]\s*+::")
QUADRATIC = _compile(r"<SIGNS>(?<!\w)\[|\^|\*")
ZERO_QUADRATIC = _compile(
    r"<SIGNS>\[(?:\s*+<SIGNS>0\s++[\w.]++\s*+(?:\^\s*+2|\*\s*+[\w.]++))*+\s*+\](?:\s*+/\s*+2(?=\s))?"
)
# Shortcuts for the bulk of large files. They match nothing that the general patterns would read in another way.
_SIMPLE_NAME = r"[A-Za-z_][\w.]*+(?:\[[\w,]*+\]|\([\w,]*+\))?+"
_SIMPLE_NUMBER = r"\d++\.?+\d*+(?:e[+-]?+\d\d?+)?+"
_SIMPLE_TERM = rf"[+-] ?+(?:{_SIMPLE_NUMBER} |(?<= )){_SIMPLE_NAME}\s++"
SIMPLE_TERMS = re.compile(rf"\s*+(?:{_SIMPLE_TERM}){{1,10000}}+".encode())
SIMPLE_ROW = re.compile(
    rf"\s*+([\w.]++(?:\[[\w,]*+\])?+):\s++"
    rf"((?:(?:{_SIMPLE_NUMBER} )?+{_SIMPLE_NAME}\s++)?+(?:{_SIMPLE_TERM}){{0,10000}}+)"
    rf"([<>]?=) ([+-]?{_SIMPLE_NUMBER})\n".encode()
)
SIMPLE_BOUND = re.compile(
    rf"\s*+(?:([+-]?{_SIMPLE_NUMBER}) <= )?+({_SIMPLE_NAME}) <= ([+-]?{_SIMPLE_NUMBER})\n".encode()
)


class Grammar(NamedTuple):
    """The patterns that depend on what counts as a name."""

    name: Pattern
    term: Pattern
    bound_after_name: Pattern
    bound_before_name: Pattern

    @classmethod
    def with_names(cls, name: str) -> "Grammar":
        limit = r"\s*+(<COMPARISON>)\s*+(<VALUE>)"
        patterns = (
            "(<NAME>)",
            r"(<SIGNS>)(?:(<NAME>)|(<NUMBER>)(?:\s*+(?:\*\s*+)?(<NAME>))?)",
            rf"(<NAME>)(?:{limit}|\s++free)<LINE_END>",
            rf"(<VALUE>)\s*+(<COMPARISON>)\s*+(<NAME>)(?:{limit})?<LINE_END>",
        )
        return cls(*(_compile(pattern, name) for pattern in patterns))


STANDARD_GRAMMAR = Grammar.with_names(_STANDARD_NAME)
UNSIGNED_WORD_GRAMMAR = Grammar.with_names(_UNSIGNED_WORD)
WORD_GRAMMAR = Grammar.with_names(_WORD)

_COMMENT = re.compile(rb"\\[^\n]*+")
_COMMENT_IN_WORD = re.compile(rb"^[^\\\n]++(?<=\S)\\", re.MULTILINE)
_OMITTED_CONSTANT = re.compile(rb"\\\* constant term = (\S++) \*\\")
_NEXT_WORD = _compile(r"(\S{0,100})")
_OPENING_BYTES = 2000


class Cursor:
    """A position in the text of a file, from which the comments have been removed."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self.opening = b""  # with its comments, where writers sign their files
        self.comment_in_word: int | None = None  # the position of the first line with a word such as a\b
        self.omitted_constant: bytes | None = None  # GLPK writes the objective's constant only as a comment
        text = io.BytesIO()
        for block in blocks:
            self.opening += block[: _OPENING_BYTES - len(self.opening)]
            if self.comment_in_word is None and b"\\" in block and (line := _COMMENT_IN_WORD.search(block)):
                self.comment_in_word = text.tell() + len(_COMMENT.sub(b"", block[: line.start()]))
            if constant := _OMITTED_CONSTANT.search(block):
                self.omitted_constant = constant[1]
            text.write(_COMMENT.sub(b"", block))
        text.write(b"\n")
        self.text = text.getvalue()
        self.position = 0
        self._counted_to, self._line_there = 0, 1

    def peek(self, pattern: Pattern) -> Match | None:
        return pattern.match(self.text, self.position)

    def take(self, pattern: Pattern) -> Match | None:
        """Move past `pattern` if it comes next."""
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def indent(self, start: int) -> int | None:
        """How far the word at `start` is indented, or None if it is not the first of its line."""
        line_start = start
        while line_start and self.text[line_start - 1] in b" \t":
            line_start -= 1
        return start - line_start if not line_start or self.text[line_start - 1] == ord("\n") else None

    def rest_of_line(self, start: int) -> bytes:
        return self.text[start : self.text.index(b"\n", start)]

    def current_lines(self) -> tuple[int, int]:
        """The start of the line that holds the last word read, and the end of the line that holds the next."""
        word = self.peek(_NEXT_WORD)
        assert word
        last_read = len(self.text[: self.position].rstrip())
        return self.text.rfind(b"\n", 0, last_read) + 1, self.text.find(b"\n", word.end()) + 1 or len(self.text)

    def line(self, position: int) -> int:
        """The number of the line that holds the first word from `position` on, or else the last word."""
        word = _NEXT_WORD.match(self.text, position)
        start = word.start(1) if word and word[1] else len(self.text.rstrip())
        if start < self._counted_to:
            return self.text.count(b"\n", 0, start) + 1
        # Every unnamed row asks, so counting from the top each time would take quadratic time.
        self._line_there += self.text.count(b"\n", self._counted_to, start)
        self._counted_to = start
        return self._line_there

    def error(self, problem: str, position: int) -> InputError:
        return line_error(self.line(position), problem)

    def expected(self, what: str) -> InputError:
        """The error for finding something else than `what` here."""
        word = self.peek(_NEXT_WORD)
        found = quoted(word[1]) if word and word[1] else "the end of the file, which may be cut short"
        return self.error(f"expected {what}, found {found}", self.position)
