"""Writing a two-stage problem as SMPS: a core, a time file and a stoch file, and a .smps file that lists the three.

Every line holds one entry, since SCIP misreads two.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.lpfiles.writing import OnProgress, Writable, column_entries, write_mps
from bench.system.atomic import write_atomically
from formulations.twostage.problem import Discrete, Kind, TwoStageProblem
from instances.arrays import Floats, Ints
from instances.errors import InputError

_ENDINGS = (".cor", ".tim", ".sto")
_OBJECTIVE, _FIRST, _SECOND = "OBJ", "STAGE1", "STAGE2"
_BOUND_TYPES = {Kind.LOWER: "LO", Kind.UPPER: "UP", Kind.FIXED: "FX"}
_HUGE = 1e30  # stands for infinity
_LINES_AT_ONCE = 2**14
_PLAIN_NAME = re.compile(rb"(?![*$'\"])[!-~]{1,64}")
_KEYWORD = re.compile(
    rb"OBJ|RHS|RANGES?|BOUNDS?|BL|SC|UP|LO|FX|FR|MI|PL|BV|STAGE[12]|NAME|OBJSENSE|ROWS|COLUMNS|ENDATA"
    rb"|TIME|PERIODS|STOCH|INDEP|BLOCKS|SCENARIOS",
    re.IGNORECASE,
)


class _Labels(NamedTuple):
    """What the files call each row and column."""

    rows: list[str]
    columns: list[str]


@dataclass(frozen=True)
class _Text:
    """Lines that are written as they are made."""

    lines: Iterator[str]

    def write(self, file: Writable, on_progress: OnProgress | None = None) -> None:
        while some := list(islice(self.lines, _LINES_AT_ONCE)):
            file.write(("\n".join(some) + "\n").encode())


def write_smps(problem: TwoStageProblem, path: Path, compress: bool = False) -> str:
    """Write the problem's three files, and then `path`, which lists them. Returns the hash of their texts."""
    blocks = _discrete_blocks(problem)
    names, (rows, columns, _) = problem.names, problem.core.size
    labels = _Labels(
        _safe_names(names.rows if names else b"", rows, "R"), _safe_names(names.columns if names else b"", columns, "C")
    )
    texts = (_core(problem, labels), _time(problem, labels), _stoch(problem, blocks, labels))
    parts = part_paths(path, compress)
    path.unlink(missing_ok=True)  # so that it never lists a mix of old and new files
    digests = [write_mps(_Text(text), part, compress) for text, part in zip(texts, parts, strict=True)]
    with write_atomically(path) as temporary:
        temporary.write_bytes("".join(f"{part.name}\n" for part in parts).encode())
    return joint_hash(digests)


def part_paths(path: Path, compress: bool) -> list[Path]:
    """Name the core, time and stoch files that go with a .smps file."""
    return [path.with_name(path.stem + ending + (".gz" if compress else "")) for ending in _ENDINGS]


def joint_hash(digests: Iterable[str]) -> str:
    """Hash a problem, given the hashes of its core, time and stoch texts."""
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def line_count(problem: TwoStageProblem) -> int:
    """Estimate how many lines the problem's files have, erring upwards."""
    rows, columns, nonzeros = problem.core.size
    count = 2 * rows + 3 * columns + nonzeros
    for block, _, in_core in _with_elements(problem, _discrete_blocks(problem)):
        outcomes, width = block.values.shape
        standing = np.count_nonzero((block.values[[0]].toarray()[0] != 0) | (in_core != 0))
        count += width + outcomes + min(outcomes * width, outcomes * int(standing) + block.values.nnz)
    return int(count)


def _discrete_blocks(problem: TwoStageProblem) -> list[Discrete]:
    blocks = [block for block in problem.blocks if isinstance(block, Discrete)]
    if len(blocks) < len(problem.blocks):
        raise InputError("a continuous distribution is written only as a sample; add --samples")
    return blocks


def _safe_names(joined: bytes, count: int, prefix: str) -> list[str]:
    """Give the problem's own names if no reader can mistake any, and otherwise the prefix and a position."""
    own = joined.split(b"\n")[:-1]
    if len(set(own)) == len(own) == count and all(
        _PLAIN_NAME.fullmatch(name) and not _KEYWORD.fullmatch(name) for name in own
    ):
        return [name.decode() for name in own]
    return [f"{prefix}{position}" for position in range(count)]


def _number(value: float) -> str:
    """Give the shortest text that reads back exactly."""
    return repr(min(max(float(value), -_HUGE), _HUGE) + 0.0).removesuffix(".0")


def _core(problem: TwoStageProblem, labels: _Labels) -> Iterator[str]:
    core = problem.core
    lower, upper = core.row_lower, core.row_upper
    # A range is stated from the end that a random right-hand side replaces.
    is_lower = np.isfinite(lower) & (np.isinf(upper) | (problem.right_sides == lower))
    yield "NAME PROBLEM"
    if core.sense == "max":
        yield "OBJSENSE\n  MAX"
    yield f"ROWS\n N {_OBJECTIVE}"
    for kind, name in zip(np.select([lower == upper, is_lower], ["E", "G"], "L"), labels.rows, strict=True):
        yield f" {kind} {name}"
    yield "COLUMNS"
    for entries in column_entries(core):
        for column, is_cost, row, value in zip(*entries[:4], strict=True):
            yield f" {labels.columns[column]} {_OBJECTIVE if is_cost else labels.rows[row]} {_number(value)}"
    yield "RHS"
    if core.constant:
        yield f" RHS {_OBJECTIVE} {_number(-core.constant)}"
    sides = np.where(is_lower, lower, upper)
    yield from (f" RHS {labels.rows[row]} {_number(sides[row])}" for row in np.flatnonzero(sides))
    if len(ranged := np.flatnonzero(np.isfinite(lower) & np.isfinite(upper) & (lower != upper))):
        yield "RANGES"
        yield from (f" RANGE {labels.rows[row]} {_number(upper[row] - lower[row])}" for row in ranged)
    if len(bounded := np.flatnonzero((core.column_lower != 0) | np.isfinite(core.column_upper))):
        yield "BOUNDS"
        for column in bounded:
            yield from _bounds(labels.columns[column], core.column_lower[column], core.column_upper[column])
    yield "ENDATA"


def _bounds(name: str, lower: float, upper: float) -> Iterator[str]:
    if lower == upper:
        yield f" FX BOUND {name} {_number(lower)}"
        return
    if lower == -np.inf:
        yield f" {'FR' if upper == np.inf else 'MI'} BOUND {name}"
    elif lower or upper < 0:  # readers guess the lower bound under a negative upper one
        yield f" LO BOUND {name} {_number(lower)}"
    if upper < np.inf:
        yield f" UP BOUND {name} {_number(upper)}"


def _time(problem: TwoStageProblem, labels: _Labels) -> Iterator[str]:
    rows, columns = problem.first_rows, problem.first_columns
    yield "TIME PROBLEM"
    if rows < len(labels.rows) and 0 < columns < len(labels.columns):
        yield "PERIODS IMPLICIT"
        yield f" {labels.columns[0]} {labels.rows[0] if rows else _OBJECTIVE} {_FIRST}"
        yield f" {labels.columns[columns]} {labels.rows[rows]} {_SECOND}"
    else:  # a stage has no row or column to start at
        yield f"PERIODS EXPLICIT\n {_FIRST}\n {_SECOND}"
        for heading, names, first in (("ROWS", labels.rows, rows), ("COLUMNS", labels.columns, columns)):
            yield heading
            yield from (f" {name} {_FIRST if place < first else _SECOND}" for place, name in enumerate(names))
    yield "ENDATA"


def _stoch(problem: TwoStageProblem, blocks: list[Discrete], labels: _Labels) -> Iterator[str]:
    yield "STOCH PROBLEM\nBLOCKS DISCRETE"
    signs = np.where(problem.elements.kinds == Kind.CONSTANT, -1.0, 1.0)  # MPS states the constant's negative
    openings = [_opening(Kind(kind), row, column, labels) for kind, row, column in zip(*problem.elements, strict=True)]
    for number, (block, elements, in_core) in enumerate(_with_elements(problem, blocks), 1):
        for probability, (listed, values) in zip(block.probabilities, _outcomes(block, in_core), strict=True):
            yield f" BL BLOCK{number} {_SECOND} {_number(probability)}"
            own = elements[listed]
            for element, value in zip(own.tolist(), (signs[own] * values).tolist(), strict=True):
                yield f" {openings[element]} {_number(value)}"
    yield "ENDATA"


def _opening(kind: Kind, row: int, column: int, labels: _Labels) -> str:
    """Give an element's line up to its value."""
    if kind in _BOUND_TYPES:
        return f"{_BOUND_TYPES[kind]} BOUND {labels.columns[column]}"
    left = labels.columns[column] if kind in (Kind.COST, Kind.ENTRY) else "RHS"
    return f"{left} {labels.rows[row] if kind in (Kind.RIGHT_SIDE, Kind.ENTRY) else _OBJECTIVE}"


def _outcomes(block: Discrete, in_core: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Yield the elements that each outcome lists, and their values.

    Some readers take what a later outcome leaves out from the first, and some from the core. So it lists what differs
    from either.
    """
    values = block.values
    first = values[[0]].toarray()[0]
    yield np.arange(len(first)), first
    standing, current = np.flatnonzero((first != 0) | (in_core != 0)), np.zeros(len(first))
    for start, stop in zip(values.indptr[1:-1], values.indptr[2:], strict=True):
        own = values.indices[start:stop]
        current[own] = values.data[start:stop]
        listed = np.union1d(standing, own)
        listed = listed[(current[listed] != first[listed]) | (current[listed] != in_core[listed])]
        if not len(listed):  # an outcome with no line may be overlooked
            listed = np.arange(min(len(first), 1))
        yield listed, current[listed]
        current[own] = 0


def _with_elements(problem: TwoStageProblem, blocks: list[Discrete]) -> Iterator[tuple[Discrete, Ints, Floats]]:
    """Yield each block with the positions of its elements, and the values that the core has for them."""
    in_core, start = _core_values(problem), 0
    for block in blocks:
        elements = np.arange(start, start := start + block.values.shape[1])
        yield block, elements, in_core[elements]


def _core_values(problem: TwoStageProblem) -> Floats:
    """Give the core's value of each element, or NaN if it has no single one."""
    core, (kinds, rows, columns) = problem.core, problem.elements
    values = np.full(len(kinds), float(core.constant))
    for kind, source, places in (
        (Kind.RIGHT_SIDE, problem.right_sides, rows),
        (Kind.COST, core.cost, columns),
        (Kind.LOWER, core.column_lower, columns),
        (Kind.UPPER, core.column_upper, columns),
        (Kind.FIXED, np.where(core.column_lower == core.column_upper, core.column_lower, np.nan), columns),
    ):
        values[kinds == kind] = source[places[kinds == kind]]
    if (is_entry := kinds == Kind.ENTRY).any():
        values[is_entry] = core.matrix[rows[is_entry], columns[is_entry]]
    return values
