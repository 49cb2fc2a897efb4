"""The columns of an LP file: their numbers, and the names that are more likely a slip than a name."""

import itertools
import re
import unicodedata
from collections import defaultdict

from bench.lpfiles.lp import syntax
from bench.lpfiles.lp.dialects import Writer
from bench.lpfiles.lp.syntax import Cursor
from bench.lpfiles.parsed import quoted

# A bracketed sum, the end of a statement in lp_solve's format, a comment as in C,
# and a word processor's space, minus and dash.
_SLIP = re.compile("^\\([^)]*+$|;$|^//|^[^\\[]*?(?:\u00a0|\u2212|\u2013)".encode())
_ARITHMETIC = re.compile(rb"^[\d.]|[+*^:-]")
# Legal names that were likely meant as arithmetic: the (x) of 2(x), the /2x of 1/2x, x/2, and signs such as ×.
_LIKE_A_TERM = re.compile("^[(/]|^[^(\\[]*?(?:/[\\d.(]|×|·|⋅|÷|½|¼|¾|²|³)".encode())
_QUOTIENT = re.compile(rb"([^(\[/]++)/(.+)")
_NAMES_PER_JOIN = 10_000  # joining takes 80 bytes for each name


class Columns:
    """Numbers the columns in the order in which they first appear."""

    def __init__(self, cursor: Cursor, writer: Writer) -> None:
        self.numbers: defaultdict[bytes, int] = defaultdict(itertools.count().__next__)
        self._cursor, self._writer = cursor, writer
        self._like_arithmetic: dict[bytes, int] = {}  # names such as a-b, and their positions
        self._like_terms: dict[bytes, int] = {}  # names such as x/2, and their positions
        self._accented: set[str] = set()  # names beyond ASCII, in one normal form

    def number(self, name: bytes, position: int) -> int:
        """The number of the column `name`, met at `position`. A new name is checked."""
        if name not in self.numbers:
            if not name.isascii():
                self._check_accents(name, position)
            if not self._writer.keeps_odd_names:
                if _SLIP.search(name):
                    problem = "holds punctuation that the LP format lacks; write terms with plain spaces, + and -"
                    raise self._cursor.error(f"{quoted(name)} {problem}", position)
                if not self._writer.signature and (_LIKE_A_TERM.match(name) or _QUOTIENT.match(name)):
                    self._like_terms[name] = position
            elif _ARITHMETIC.search(name) and not syntax.STANDARD_GRAMMAR.name.fullmatch(name):
                self._like_arithmetic[name] = position
        return self.numbers[name]

    def check(self) -> list[str]:
        """Refuse a name such as a-b or 2a if there is a column a too. Returns a warning on other odd names."""
        for name, position in self._like_arithmetic.items():
            if any(piece in self.numbers for piece in syntax.STANDARD_GRAMMAR.name.findall(name)):
                problem = "could be one name or arithmetic; rename the column, or put spaces between the parts"
                raise self._cursor.error(f"{quoted(name)} {problem}", position)
        if example := next(iter(self._like_arithmetic), None):
            return [f"words such as {quoted(example)} were read as names, since {self._writer.name} wrote the file"]
        return self._warnings_on_terms()

    def take_names(self) -> bytes:
        """The names in order, one a line. The numbers are given up, since they take more memory than the matrix."""
        names, pieces = iter(self.numbers), []
        while batch := list(itertools.islice(names, _NAMES_PER_JOIN)):
            pieces.append(b"\n".join(batch) + b"\n")
        self.numbers.clear()
        return b"".join(pieces)

    def _warnings_on_terms(self) -> list[str]:
        """Warn of names that look like arithmetic. One such as km/h does so only beside a column km or h."""
        names = [
            name
            for name in self._like_terms
            if _LIKE_A_TERM.match(name) or any(part in self.numbers for part in name.split(b"/"))
        ]
        if not names:
            return []
        first = f"{quoted(names[0])} in line {self._cursor.line(self._like_terms[names[0]])}"
        found = f"{first} was read as a column's name" + (f", like {len(names) - 1} more" if len(names) > 1 else "")
        return [f"{found}, since the LP format has no division or brackets; write each term as in 0.5 x"]

    def _check_accents(self, name: bytes, position: int) -> None:
        """Refuse a new name that differs from a known one only in how Unicode composes its letters."""
        composed = unicodedata.normalize("NFC", name.decode(errors="surrogateescape"))
        if composed in self._accented:
            problem = "looks like an earlier name, but its accents are encoded in another way; retype one of them"
            raise self._cursor.error(f"{quoted(name)} {problem}", position)
        self._accented.add(composed)
