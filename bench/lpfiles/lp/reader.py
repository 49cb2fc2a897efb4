"""The reader of the LP format: an objective, rows, bounds and lists of integer columns, each under a heading."""

import math
import re
from array import array
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from bench.lpfiles.lp import syntax
from bench.lpfiles.lp.columns import Columns
from bench.lpfiles.lp.dialects import comment_warnings, find_writer, foreign_comment_error
from bench.lpfiles.lp.headings import OBJECTIVES, Headings
from bench.lpfiles.lp.syntax import Cursor, Section
from bench.lpfiles.parsed import ParsedProgram, quoted
from formulations.names import Names
from formulations.program import LinearProgram
from instances.errors import InputError, UnsupportedModelError

_UNSUPPORTED = {
    Section.MULTIPLE_OBJECTIVES: "multiple objectives",
    Section.GENERAL_CONSTRAINTS: "general constraints",
    Section.USER_CUTS: "user cuts",
    Section.SEMI_CONTINUOUS: "semi-continuous variables",
    Section.SOS: "SOS constraints",
    Section.PIECEWISE_OBJECTIVE: "a piecewise-linear objective",
}
_AT_MOST, _AT_LEAST = (b"<=", b"<", b"=<"), (b">=", b">", b"=>")
_NO_COEFFICIENT = re.compile(rb" (?<=[+-] )(?=[A-Za-z_])")
_EXPONENT = re.compile(rb"[eE]\d+$")


def read_lp(blocks: Iterable[bytes]) -> ParsedProgram:
    """Read a file in the LP format from blocks of whole lines.

    Raises an `InputError` with the line if the text is malformed or could mean two LPs, and an
    `UnsupportedModelError` if the model has a part that is not linear.
    """
    cursor = Cursor(blocks)
    try:
        return _Reader(cursor).read()
    except InputError as error:
        raise foreign_comment_error(cursor) or error from None


class _Terms:
    """Coefficients and their columns, in the order of the file."""

    def __init__(self) -> None:
        self.values, self.columns = array("d"), array("i")


class _Reader:
    """Collects an LP from a file, statement by statement."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.writer = find_writer(cursor.opening)
        self.grammar = self.writer.grammar
        self.columns = Columns(cursor, self.writer)
        self.headings = Headings(cursor, self.writer, self.columns.numbers)
        self.direction: Section | None = None
        self.costs, self.constant = _Terms(), 0.0
        self.exponents: dict[bytes, int] = {}  # the e1 of a constant 2e1, and its position
        self.entries, self.row_starts = _Terms(), array("i", [0])
        self.row_lower, self.row_upper = array("d"), array("d")
        self.row_names = bytearray()  # one a line
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self.binary: set[int] = set()

    def read(self) -> ParsedProgram:
        if self.writer.keeps_odd_names and self.cursor.comment_in_word is not None:
            problem = "a backslash could be part of a name or start a comment; rename it, or add a space"
            raise self.cursor.error(problem, self.cursor.comment_in_word)
        if not self.headings.is_next():
            raise self.cursor.expected("Minimize or Maximize")
        while (section := self.headings.take()) is not Section.END:
            if section in OBJECTIVES:
                self._read_objective(section)
                continue
            while not self.headings.is_next():
                self._read_statement(section)
        if not self.cursor.peek(syntax.END_OF_FILE):
            raise self.cursor.expected("nothing after End")
        self.headings.check()
        for name, position in self.exponents.items():
            if name in self.columns.numbers:
                problem = f"{quoted(name)} could be an exponent or a column; put a space before it or a + in it"
                raise self.cursor.error(problem, position)
        warnings = self.columns.check() + self._restore_lower_bounds() + comment_warnings(self.cursor)
        count = len(self.columns.numbers)
        self.cursor.text = b""  # it takes more memory than the matrix
        names = Names(bytes(self.row_names), self.columns.take_names())
        return ParsedProgram(self._program(count), warnings, len(self.integer | self.binary), names)

    def _read_statement(self, section: Section) -> None:
        if self.cursor.peek(syntax.END_OF_FILE):
            raise self.cursor.expected("End")
        if section is Section.ROWS:
            if not self._read_simple_rows():
                self._read_row()
        elif section is Section.BOUNDS:
            if not self._read_simple_bounds():
                self._read_bound()
        elif section in _UNSUPPORTED:
            raise self._unsupported(_UNSUPPORTED[section])
        elif name := self.cursor.take(self.grammar.name):
            listed = self.binary if section is Section.BINARY else self.integer
            listed.add(self.columns.number(name[1], name.start()))
        else:
            raise self.cursor.expected("the name of a column")

    def _read_objective(self, direction: Section) -> None:
        if self.direction:
            raise self.cursor.error("a second objective; keep one of them", self.cursor.position - 1)
        self.direction = direction
        if not self.headings.is_next():
            self.cursor.take(syntax.LABEL)
            self.constant = self._read_sum(self.costs, is_objective=True)
            if not self.headings.is_next(name_may_follow=False):
                raise self._error_after_sum("+, - or a heading such as Subject To")

    def _read_sum(self, terms: _Terms, is_objective: bool = False) -> float:
        """Add the terms that come next to `terms`, and return the sum of the constants among them."""
        cursor, constant, start = self.cursor, 0.0, self.cursor.position
        while True:
            is_first = cursor.position == start
            if is_first and is_objective and self.headings.is_next():
                return constant
            if simple := cursor.take(syntax.SIMPLE_TERMS):
                self._add_simple_terms(terms, simple[0])
                continue
            term = cursor.peek(self.grammar.term)
            if not term:
                if cursor.take(syntax.ZERO_QUADRATIC):
                    continue
                return constant
            signs, lone_name, number, name = term.groups()
            if not signs and not is_first:
                return constant
            if self.grammar is syntax.WORD_GRAMMAR and lone_name and signs.endswith((b"+", b"-")):
                problem = f"the sign before {quoted(lone_name)} could be part of the name; rename it, or add a space"
                raise cursor.error(problem, term.start())
            value = self._coefficient(number, term.start()) if number else 1.0
            value = -value if signs.count(b"-") % 2 else value
            if name and is_objective:
                cursor.position = term.end(3)
                name = None if self.headings.is_next() else name
            if name := name or lone_name:
                cursor.position = term.end()
                terms.values.append(value)
                terms.columns.append(self.columns.number(name, term.start()))
                continue
            cursor.position = term.end(3)
            if not is_objective and (value or self.writer.keeps_odd_names):
                if not (cursor.peek(syntax.SIGN) or cursor.peek(syntax.COMPARISON)):
                    raise self._error_after_sum("the name of a column")
                raise cursor.error("a constant on the left-hand side; move it to the right", term.start())
            if exponent := _EXPONENT.search(number):
                self.exponents[exponent[0]] = term.start()
            constant += value

    def _coefficient(self, number: bytes, position: int) -> float:
        if math.isinf(value := float(number)):
            raise self.cursor.error(f"the number {quoted(number)} is too large", position)
        return value

    def _add_simple_terms(self, terms: _Terms, text: bytes) -> None:
        """Add terms that match `SIMPLE_TERMS`, but for the first sign, by making two words of each."""
        if b"+ " in text or b"- " in text:
            text = _NO_COEFFICIENT.sub(b"1 ", text).replace(b"+ ", b"+").replace(b"- ", b"-")
        words = text.split()
        if len(words) % 2:
            words.insert(0, b"1")
        terms.values.fromlist([*map(float, words[::2])])
        terms.columns.fromlist([*map(self.columns.numbers.__getitem__, words[1::2])])

    def _read_simple_rows(self) -> bool:
        """Read the rows of the form `c: +1 x -2 y <= 3` that come next, quickly. Returns whether there were any."""
        start = self.cursor.position
        while row := self.cursor.take(syntax.SIMPLE_ROW):
            name, terms, comparison, side = row.groups()
            self.row_names += name + b"\n"
            self._add_simple_terms(self.entries, terms)
            self.row_starts.append(len(self.entries.values))
            self.row_lower.append(-math.inf if comparison == b"<=" else float(side))
            self.row_upper.append(math.inf if comparison == b">=" else float(side))
        return self.cursor.position > start

    def _read_row(self) -> None:
        """Read `name: terms <= number` or `name: number <= terms <= number`. The name may be left out."""
        cursor = self.cursor
        if label := cursor.take(syntax.LABEL):
            self.row_names += label[1] + b"\n"
        else:
            self.row_names += b"#%d (line %d)\n" % (len(self.row_lower) + 1, cursor.line(cursor.position))
        left = cursor.take(syntax.RANGE_START)
        self._read_sum(self.entries)
        right = cursor.take(syntax.RIGHT_SIDE)
        if not right:
            if cursor.peek(syntax.INDICATOR):
                raise self._unsupported("indicator constraints")
            if not cursor.take(syntax.COMPARISON):
                raise self._error_after_sum("+, - or a comparison")
            raise cursor.expected("a new line after the right-hand side" if cursor.take(syntax.VALUE) else "a number")
        before = (left[1], left[2]) if left else None
        lower, upper = self._limits(before, (right[1], right[2]), right.start())
        self.row_starts.append(len(self.entries.values))
        self.row_lower.append(-math.inf if lower is None else lower)
        self.row_upper.append(math.inf if upper is None else upper)

    def _read_simple_bounds(self) -> bool:
        """Read the bounds of the form `1 <= x <= 3` or `x <= 3` that come next, quickly. Returns whether any did."""
        start = self.cursor.position
        while bound := self.cursor.take(syntax.SIMPLE_BOUND):
            lower, name, upper = bound.groups()
            column = self.columns.numbers[name]
            self.upper[column] = float(upper)
            if lower:
                self.lower[column] = float(lower)
        return self.cursor.position > start

    def _read_bound(self) -> None:
        """Read `x free`, `x <= number`, `number <= x` or `number <= x <= number`."""
        cursor, position = self.cursor, self.cursor.position
        lower: float | None
        upper: float | None
        if bound := cursor.take(self.grammar.bound_after_name):
            name, comparison, value = bound.groups()
            lower, upper = self._limits(None, (comparison, value), position) if value else (-math.inf, math.inf)
        elif bound := cursor.take(self.grammar.bound_before_name):
            first_value, first_comparison, name, comparison, value = bound.groups()
            after = (comparison, value) if value else None
            lower, upper = self._limits((first_value, first_comparison), after, position)
        else:
            line = cursor.text[position:].lstrip().partition(b"\n")[0]
            raise cursor.error(f"expected a bound such as 0 <= x <= 5 or x free, found {quoted(line)}", position)
        column = self.columns.number(name, position)
        if lower is not None:
            self.lower[column] = lower
        if upper is not None:
            self.upper[column] = upper

    def _limits(
        self, before: tuple[bytes, bytes] | None, after: tuple[bytes, bytes] | None, position: int
    ) -> tuple[float | None, float | None]:
        """The lower and upper limit set by a (value, comparison) before something and a (comparison, value) after."""
        lower = upper = None
        if before:
            text, comparison = before
            value = _value(text)
            lower = None if comparison in _AT_LEAST else value
            upper = None if comparison in _AT_MOST else value
        if after:
            comparison, text = after
            same_way = _AT_MOST if upper is None else _AT_LEAST
            if before and (lower == upper or comparison not in same_way):
                raise self.cursor.error("the two comparisons must both be <= or both be >=", position)
            value = _value(text)
            lower = lower if comparison in _AT_MOST else value
            upper = upper if comparison in _AT_LEAST else value
        if lower == math.inf or upper == -math.inf:
            raise self.cursor.error("a lower limit of infinity or an upper one of -infinity; check the sign", position)
        return lower, upper

    def _error_after_sum(self, expected: str) -> InputError:
        if self.cursor.peek(syntax.QUADRATIC):
            return self._unsupported("quadratic terms")
        if self.cursor.peek(syntax.SOS_TYPE) and b"::" in self.cursor.rest_of_line(self.cursor.position - 1):
            return self._unsupported(_UNSUPPORTED[Section.SOS])
        if self.cursor.take(syntax.SIGN):
            return self.cursor.expected("a number or a name")
        return self.cursor.expected(expected)

    def _unsupported(self, part: str) -> UnsupportedModelError:
        return UnsupportedModelError(
            f"not a linear program: it has {part} (line {self.cursor.line(self.cursor.position)})"
        )

    def _restore_lower_bounds(self) -> list[str]:
        """Put back the bounds of -infinity that the file's writer leaves out. Returns a warning if there are any."""
        omitted = self.upper.keys() - self.lower.keys() if self.writer.omits_minus_infinity else set()
        if not omitted:
            return []
        self.lower.update(dict.fromkeys(omitted, -math.inf))
        return [
            f"{len(omitted)} column(s) with only an upper bound were given no lower bound, as {self.writer.name} "
            "means it; other readers assume 0"
        ]

    def _program(self, count: int) -> LinearProgram:
        """The LP that was read, which has `count` columns."""
        lower, upper = np.zeros(count), np.full(count, np.inf)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        binary = list(self.binary)
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        entries = (np.asarray(self.entries.values), np.asarray(self.entries.columns), np.asarray(self.row_starts))
        matrix = sparse.csr_array(entries, shape=(len(self.row_lower), count)).tocsc()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return LinearProgram(
            np.bincount(np.asarray(self.costs.columns), np.asarray(self.costs.values), count).astype(float),
            matrix,
            np.asarray(self.row_lower),
            np.asarray(self.row_upper),
            lower,
            upper,
            self.constant,
            "max" if self.direction is Section.MAXIMISE else "min",
        )


def _value(text: bytes) -> float:
    """The number in `text`, after any signs and spaces."""
    digits = text.lstrip(b"+- \t\n\r\f\v")
    return -float(digits) if text.count(b"-", 0, len(text) - len(digits)) % 2 else float(digits)
