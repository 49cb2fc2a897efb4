"""Reading the stoch file, whose INDEP, BLOCKS and SCENARIOS sections all become independent blocks."""

import math
from collections.abc import Iterable

from bench.lpfiles.parsed import INFINITY, line_error, quoted
from bench.lpfiles.smps.outcomes import Outcomes
from bench.lpfiles.smps.places import Place, Places
from bench.lpfiles.smps.records import Fields, is_number, number, unexpected, unsupported
from formulations.twostage.problem import Block, Kind, Normal, Uniform
from instances.errors import InputError

MAX_VALUES = 50_000_000  # outcomes × elements, summed over the blocks
BLOCK_TOLERANCE = 0.02  # by which a block's probabilities may miss 1
TOTAL_TOLERANCE = 0.05  # and those of all scenarios
_ROUNDOFF = 1e-9
_DISTRIBUTIONS = {
    b"INDEP": (b"DISCRETE", b"NORMAL", b"UNIFORM"),
    b"BLOCKS": (b"DISCRETE",),
    b"SCENARIOS": (b"DISCRETE",),
}
_UNSUPPORTED = {
    b"CHANCE": "chance constraints",
    b"ICC": "integrated chance constraints",
    b"NODES": "a tree given by nodes",
    b"DISTRIB": "named distributions",
    b"SIMPLE": "simple recourse given by penalties",
    b"ROBUST": "quadratic penalties",
    b"PLINQUAD": "piecewise linear-quadratic penalties",
}


def read_stoch(lines: Iterable[tuple[int, Fields]], places: Places) -> tuple[list[Place], list[Block]]:
    """Read the blocks, and the places of their elements in the same order."""
    reader = _Reader(places)
    for line, fields in lines:
        reader.read(fields, line)
    if not reader.blocks:
        places.warn("it has no random data, so the core is the only scenario")
    discrete = [block for block in reader.blocks.values() if isinstance(block, Outcomes)]
    _check_probabilities(discrete, places)
    if (size := sum(len(block.changes) * len(block.elements) for block in discrete)) > MAX_VALUES:
        raise InputError(f"its outcomes times their elements make {size:,} values; the limit is {MAX_VALUES:,}")
    elements: list[Place] = []
    for key, block in reader.blocks.items():
        elements += block.elements if isinstance(block, Outcomes) else [key] if isinstance(key, Place) else []
    return elements, [b.block(places.core_value) if isinstance(b, Outcomes) else b for b in reader.blocks.values()]


def _check_probabilities(blocks: list[Outcomes], places: Places) -> None:
    sums = [(math.fsum(block.probabilities), block.line) for block in blocks]
    inexact = [(total, line) for total, line in sums if abs(total - 1) > _ROUNDOFF]
    for total, line in inexact:
        if abs(total - 1) > BLOCK_TOLERANCE + _ROUNDOFF:
            raise line_error(line, f"the probabilities that start here add up to {total:.10g}, not 1")
    if inexact:
        total = math.prod(total for total, _ in sums)
        problem = f"the scenarios' probabilities add up to {total:.10g}, as those that start here miss 1"
        if abs(total - 1) > TOTAL_TOLERANCE:
            raise line_error(inexact[0][1], problem)
        places.warn(f"line {inexact[0][1]}: {problem}; they were used as written")


class _Reader:
    """Takes the file a line at a time. A block's key is its one place, its name, or None for the scenarios."""

    def __init__(self, places: Places) -> None:
        self.blocks: dict[Place | bytes | None, Outcomes | Normal | Uniform] = {}
        self._places = places
        self._section, self._distribution, self._adds = b"", b"", False
        self._current: Outcomes | None = None
        self._owners: dict[Place, tuple[object, int]] = {}
        self._scenarios: dict[bytes, int] = {}
        self._late_period: bytes | None = None

    def read(self, fields: Fields, line: int) -> None:
        word = fields[0].upper()
        if (word in _DISTRIBUTIONS or word in _UNSUPPORTED) and not is_number(fields[-1]):
            self._enter([field.upper() for field in fields], line)
        elif not self._section or len(fields) < 3:
            raise unexpected(line, "a section such as INDEP, BLOCKS or SCENARIOS, or a whole line of one", fields)
        elif self._section == b"INDEP":
            self._read_independent(fields, line)
        elif word == (b"BL" if self._section == b"BLOCKS" else b"SC") and not self._is_entry(fields):
            (self._start_outcome if word == b"BL" else self._start_scenario)(fields, line)
        else:
            self._read_changes(fields, line)

    def _enter(self, words: Fields, line: int) -> None:
        section, *options = words
        if section in _UNSUPPORTED:
            raise unsupported(line, f"{_UNSUPPORTED[section]} ({section.decode()})")
        for option in options:
            if option not in (*_DISTRIBUTIONS[section], b"ADD", b"REPLACE"):
                raise unsupported(line, f"{quoted(option)} in {section.decode()}")
        distributions = [option for option in options if option in _DISTRIBUTIONS[section]]
        if len(distributions) > 1 or len(options) - len(distributions) > 1:
            raise unexpected(line, "a distribution, and then ADD or REPLACE", words)
        if self._section and (section == b"SCENARIOS") != (self._section == b"SCENARIOS"):
            raise unsupported(line, "SCENARIOS in one file with INDEP or BLOCKS")
        self._section, self._adds, self._current = section, b"ADD" in options, None
        self._distribution = distributions[0] if distributions else b"DISCRETE"

    def _is_entry(self, fields: Fields) -> bool:
        """Say whether a line that starts with BL or SC is about a column or a right-hand side of that name."""
        core = self._places.core
        is_name = fields[0] in core.columns or fields[0] in core.details.side_sets
        return is_name and len(fields) % 2 == 1 and all(map(self._places.is_row, fields[1::2]))

    def _read_independent(self, fields: Fields, line: int) -> None:
        places = self._places
        bound = places.bound(fields, line)
        rest = fields[3 if bound else 2 :]
        if len(rest) not in (2, 3):
            raise unexpected(line, "a column, a row, a number, an optional period and another number", fields)
        place = bound or places.entry(fields[0], fields[1], line)
        self._check_period(rest[1:-1], line)
        self._refuse_early(place, line)
        value = places.value(place, rest[0], self._adds, line)
        self._claim(place, place if self._distribution == b"DISCRETE" else line, line)
        if self._distribution == b"DISCRETE":
            block = self._outcomes(place, line)
            block.start(_probability(rest[-1], line), None)
            block.put(place, value)
        elif self._distribution == b"NORMAL":
            if not (0 <= (variance := number(rest[-1], line)) < INFINITY and math.isfinite(value)):
                raise line_error(line, "a normal element needs a finite mean, and a finite variance of 0 or more")
            self.blocks[place] = Normal(value, math.sqrt(variance))
        else:
            other = places.value(place, rest[-1], self._adds, line)
            low, high = (other, value) if place.kind == Kind.CONSTANT else (value, other)
            if not 0 <= high - low < math.inf:
                raise line_error(line, "a uniform element needs two finite ends, the lower one first")
            self.blocks[place] = Uniform(low, high)

    def _start_outcome(self, fields: Fields, line: int) -> None:
        if len(fields) > 4:
            raise unexpected(line, "BL, a block, a period and a probability", fields)
        self._check_period(fields[2:-1], line)
        self._current = self._outcomes(fields[1], line)
        self._current.start(_probability(fields[-1], line), 0 if self._current.changes else None)

    def _start_scenario(self, fields: Fields, line: int) -> None:
        if len(fields) not in (4, 5):
            raise unexpected(line, "SC, a scenario, its parent, a probability and a period", fields)
        name, parent = fields[1:3]
        if name in self._scenarios:
            raise line_error(line, f"the scenario {quoted(name)} is defined twice")
        if parent not in self._scenarios and parent.strip(b"'\"").upper() != b"ROOT":
            raise line_error(line, f"the parent {quoted(parent)} is neither ROOT nor an earlier scenario")
        self._check_period(fields[4:], line)
        self._current = self._outcomes(None, line)
        self._current.start(_probability(fields[3], line), self._scenarios.get(parent))
        self._scenarios[name] = len(self._scenarios)

    def _read_changes(self, fields: Fields, line: int) -> None:
        places, block = self._places, self._current
        if block is None:
            raise unexpected(line, "a BL line" if self._section == b"BLOCKS" else "an SC line", fields)
        if (bound := places.bound(fields, line)) and len(fields) == 4:
            changes = [(part, fields[3]) for part in bound.parts()]
        elif not bound and len(fields) in (3, 5):
            changes = [(places.entry(fields[0], fields[at], line), fields[at + 1]) for at in range(1, len(fields), 2)]
        else:
            raise unexpected(line, "a column and one or two rows with their values, or a bound", fields)
        for place, field in changes:
            value = places.value(place, field, self._adds, line)
            if place not in block.elements:
                if places.is_early(place) and value == places.core_value(place):
                    continue  # it only repeats the core
                self._refuse_early(place, line)
                self._claim(place, block, line)
            elif self._adds and self._section == b"SCENARIOS" and block.parents[-1] is not None:
                places.warn("ADD was read as adding to the core's values, not to those of a scenario's parent")
            if not block.put(place, value):
                raise line_error(line, f"{places.describe(place)} already has another value in this outcome")

    def _outcomes(self, key: Place | bytes | None, line: int) -> Outcomes:
        block = self.blocks.setdefault(key, Outcomes(line))
        assert isinstance(block, Outcomes)
        return block

    def _claim(self, place: Place, owner: object, line: int) -> None:
        for part in place.parts():
            earlier, earlier_line = self._owners.setdefault(part, (owner, line))
            if earlier != owner:
                problem = f"is already random in another block or distribution, on line {earlier_line}"
                raise line_error(line, f"{self._places.describe(place)} {problem}")

    def _refuse_early(self, place: Place, line: int) -> None:
        if self._places.is_early(place):
            raise unsupported(line, f"random first-stage data ({self._places.describe(place)})")

    def _check_period(self, given: Fields, line: int) -> None:
        """Check a line's period, if it has one. The second may have one other name than in the time file."""
        first, second = self._places.stages.periods
        if not given or (period := given[0]) == first:
            return
        self._late_period = self._late_period or period
        if period != self._late_period or (period != second and self._places.is_row(period)):
            raise line_error(
                line, f"the time file has no period {quoted(self._late_period if period == second else period)}"
            )
        if period != second:
            self._places.warn(f"the period {quoted(period)} was read as the time file's second, {quoted(second)}")


def _probability(field: bytes, line: int) -> float:
    if not 0 <= (value := number(field, line)) <= 1 + BLOCK_TOLERANCE:
        raise line_error(line, f"the probability {quoted(field)} is {'negative' if value < 0 else 'above 1'}")
    return value
