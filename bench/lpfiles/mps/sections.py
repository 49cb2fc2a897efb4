"""Sorting the lines of an MPS file into sections.

A heading is known by its shape, never by its first word or its indent alone: most headings are one word, which no
line of data is. So a row or column may be called RHS or ENDATA.
"""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from bench.lpfiles.mps.lines import Lines, capitals, is_among, starts_with, to_number, to_numbers
from bench.lpfiles.parsed import line_error, quoted
from formulations.program import Sense
from instances.errors import UnsupportedModelError

_DATA = (b"ROWS", b"LAZYCONS", b"COLUMNS", b"RHS", b"RANGES", b"BOUNDS")
_WITH_SETS = (b"RHS", b"RANGES", b"BOUNDS")
_SETTINGS = (b"OBJSENSE", b"OBJSENS", b"OBJNAME")
_QUADRATIC = (b"QUADOBJ", b"QMATRIX", b"QSECTION", b"QCMATRIX")
_UNSUPPORTED = {
    **dict.fromkeys(_QUADRATIC, "quadratic terms"),
    **dict.fromkeys((b"SOS", b"SETS"), "SOS constraints"),
    **dict.fromkeys((b"PWLOBJ", b"PWLNAM", b"PWLCON"), "piecewise-linear terms"),
    **dict.fromkeys((b"USERCUTS", b"MODELCUTS"), "cuts for an integer program"),
    b"CSECTION": "cones",
    b"DELAYEDROWS": "delayed rows",
    b"GENCONS": "general constraints",
    b"INDICATORS": "indicator constraints",
    b"SCENARIOS": "several scenarios",
}
_HEADINGS = (*_DATA, *_SETTINGS, *_UNSUPPORTED, b"ENDATA")
_TAKE_ARGUMENTS = (*_SETTINGS, b"QSECTION", b"QCMATRIX", b"CSECTION")
_HEADING = re.compile(rb"([A-Za-z]+):?[\0- ]*(.*)", re.DOTALL)
_SENSE = re.compile(rb"(max|min)(?:imi[sz]e|imum)?", re.IGNORECASE)
_SENSE_COMMENT = re.compile(rb"\n\*SENSE[: \t]+(?i:(max|min))")  # PuLP's
_NO_SECTION = b""
_LONGEST_TITLE = 100  # lines


class Sections:
    """Yields the lines of data with the name of their section, and notes what the other lines say."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self.objective_name: bytes | None = None
        self.objective_line = 0
        self.set_names: dict[bytes, bytes] = {}  # that stand on a section's heading
        self.warnings: list[str] = []
        self._blocks = blocks
        self._section = _NO_SECTION
        self._seen: set[bytes] = set()
        self._stated_sense: Sense | None = None
        self._commented_sense: Sense | None = None
        self._title_lines = 0

    @property
    def sense(self) -> Sense:
        return self._stated_sense or self._commented_sense or "min"

    def __iter__(self) -> Iterator[tuple[bytes, Lines]]:
        line_count = 0
        for block in self._blocks:
            if b"*" in block and (comment := _SENSE_COMMENT.search(b"\n" + block)):
                self._commented_sense = _to_sense(comment[1])
            lines, start = Lines.split(block, line_count + 1), 0
            for line in _possible_headings(lines):
                yield from self._read(lines[start:line])
                start = line + 1 if self._enter(lines.content(line), int(lines.numbers[line])) else line
            yield from self._read(lines[start:])
            line_count += block.count(b"\n")
        if b"ENDATA" not in self._seen:
            raise line_error(max(line_count, 1), "the file ends without ENDATA; it is cut short, or not an MPS file")
        if self._commented_sense not in (None, self.sense):
            self.warnings.append("the *SENSE comment contradicts OBJSENSE, and was ignored")

    def _enter(self, content: bytes, number: int) -> bool:
        """Start the section that this line heads. False if it is no heading."""
        match = _HEADING.fullmatch(content)
        if not match or self._section == b"OBJNAME":
            return False
        heading, rest = match[1].upper(), match[2]
        if rest and self._is_entry(content.split()):
            return False
        if rest and heading in _WITH_SETS:
            if self._section not in _DATA or heading in self._seen:
                return False
            self.set_names[heading] = rest
        if heading not in _UNSUPPORTED:
            self._check_order(heading, number)
        self._seen.add(heading)
        self._section = heading
        if rest and heading in _SETTINGS:
            self._read_setting(rest, number)
        return True

    def _is_entry(self, words: list[bytes]) -> bool:
        """Whether a line that starts like a heading with arguments is data instead."""
        if self._section == b"COLUMNS" and len(words) > 2:
            return words[0].upper() != b"CSECTION" or len(words) != 4 or words[-1].startswith(b"$")
        return self._section in (b"RHS", b"RANGES") and not math.isnan(to_number(words[-1]))

    def _check_order(self, heading: bytes, number: int) -> None:
        if b"ENDATA" in self._seen:
            raise line_error(number, f"{heading.decode()} comes after ENDATA; a file holds one model")
        if heading in _DATA and heading in self._seen:
            raise line_error(number, f"a second {heading.decode()} section")
        if heading in _DATA and heading != b"ROWS" and b"ROWS" not in self._seen:
            raise line_error(number, f"{heading.decode()} comes before any ROWS section")

    def _read(self, lines: Lines) -> Iterator[tuple[bytes, Lines]]:
        """Pass on or take note of lines that all lie in the current section."""
        if not len(lines):
            return
        if self._section in _DATA:
            lines.refuse(lines.counts == 1, "neither a known section nor a whole line of data")
            yield b"ROWS" if self._section == b"LAZYCONS" else self._section, lines
        elif self._section in _UNSUPPORTED:
            if self._section not in _QUADRATIC or (lines.counts != 3).any() or to_numbers(lines.field(2)).any():
                raise unsupported(f"{_UNSUPPORTED[self._section]} in {self._section.decode()}", lines.numbers[0])
        elif self._section == b"ENDATA":
            self._warn("the text after ENDATA was ignored")
        else:
            for line, number in enumerate(lines.numbers.tolist()):
                read = self._read_setting if self._section in _SETTINGS else self._read_title
                read(lines.content(line), number)

    def _read_setting(self, value: bytes, number: int) -> None:
        if self._section == b"OBJNAME":
            if self.objective_name not in (None, value):
                raise line_error(number, "OBJNAME contradicts an earlier one")
            self.objective_name, self.objective_line = value, number
        elif not (match := _SENSE.fullmatch(value)):
            raise line_error(number, f"OBJSENSE must be MAX or MIN, not {quoted(value)}")
        elif self._stated_sense not in (None, _to_sense(match[1])):
            raise line_error(number, "OBJSENSE contradicts an earlier one")
        else:
            self._stated_sense = _to_sense(match[1])
        self._section = _NO_SECTION

    def _read_title(self, content: bytes, number: int) -> None:
        """Skip the NAME line, and other text before ROWS unless it may have been meant to set the sense."""
        words = content.upper().split()
        self._title_lines += 1
        is_name = words[0].rstrip(b":") == b"NAME"
        looks_like_sense = not is_name and (words[0].startswith(b"OBJSEN") or _SENSE.fullmatch(words[-1]))
        if looks_like_sense or b"ROWS" in self._seen or self._title_lines > _LONGEST_TITLE:
            raise line_error(number, f"expected a section of an MPS file, such as ROWS, not {quoted(content)}")
        if not is_name:
            self._warn("text before ROWS, other than the NAME line, was ignored")

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def unsupported(what: str, line: int) -> UnsupportedModelError:
    return UnsupportedModelError(f"not a linear program: it has {what} (line {line})")


def _possible_headings(lines: Lines) -> list[int]:
    words = capitals(lines.field(0))
    is_short = is_among(words, *_HEADINGS) & (lines.counts == 1)
    is_long = is_among(words, *_TAKE_ARGUMENTS) | starts_with(words, "OBJSENSE:")
    names_set = lines.counts == 2
    names_set[names_set] = is_among(words.filter(names_set), *_WITH_SETS)
    names_set[names_set] = np.isnan(to_numbers(lines[names_set].field(1)))
    return np.flatnonzero(is_short | is_long | names_set).tolist()


def _to_sense(word: bytes) -> Sense:
    return "max" if word.lower() == b"max" else "min"
