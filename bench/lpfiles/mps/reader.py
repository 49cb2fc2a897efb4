"""Reading an MPS file. Free and fixed format differ only in how a line is cut into fields."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from bench.lpfiles.mps.fixed import as_fixed
from bench.lpfiles.mps.limits import column_limits, read_bounds, read_row_values, row_limits
from bench.lpfiles.mps.lines import Lines, is_among, one_a_line, starts_with
from bench.lpfiles.mps.matrix import Columns, read_rows, refuse_repeats
from bench.lpfiles.mps.sections import Sections
from bench.lpfiles.parsed import LineError, MpsDetails, ParsedProgram, line_error, quoted
from formulations.names import Names
from formulations.program import LinearProgram
from instances.arrays import Ints

_READERS = {b"ROWS": read_rows, b"RHS": read_row_values, b"RANGES": read_row_values, b"BOUNDS": read_bounds}
_VECTORS = ("cost", "row_lower", "row_upper", "column_lower", "column_upper", "constant")


def read_mps(blocks: Iterable[bytes]) -> ParsedProgram:
    """Read blocks of whole lines, which must allow a second pass.

    Nothing in a file says which format it is in. It is read as free, and again as fixed if that would put spaces in
    a name or leave a column's name blank. A file that makes sense both ways must give the same LP both ways.
    """
    free_format = _FreeFormat()
    try:
        free = _read(blocks, free_format)
    except LineError as free_error:
        if not free_format.fixed_lines:
            raise
        try:
            return _read_fixed(blocks, free_format.first_fixed_line)
        except LineError:
            if any(free_error.line in numbers for numbers in free_format.fixed_lines):
                raise  # the free reading only stumbled over a name that is blank or has spaces
            raise free_error from None
    if not (free_format.fixed_lines and free_format.could_be_fixed):
        return free
    try:
        fixed = _read_fixed(blocks, free_format.first_fixed_line)
    except LineError:
        return free
    if not _is_same(free.lp, fixed.lp):
        problem = "the file is one LP in free format and another in fixed; rename what has spaces, or indent this line"
        raise line_error(free_format.first_fixed_line, problem)
    return free


class _FreeFormat:
    """Leaves lines cut at their blanks, and notes those that fixed format would cut otherwise."""

    def __init__(self) -> None:
        self.could_be_fixed = True
        self.fixed_lines: list[Ints] = []

    @property
    def first_fixed_line(self) -> int:
        return int(self.fixed_lines[0][0])

    def cut(self, lines: Lines, section: bytes) -> Lines:
        if self.could_be_fixed:
            fixed = as_fixed(lines, section)
            differs = (fixed.has_spaced_name | fixed.has_blank_name) & np.logical_and.accumulate(fixed.fits)
            if differs.any():
                self.fixed_lines.append(lines.numbers[differs])
            self.could_be_fixed = bool(fixed.fits.all())
        return lines


class _FixedFormat:
    """Cuts lines at the fixed places."""

    def __init__(self, first_fixed_line: int) -> None:
        self.spaced_lines: list[int] = []  # the first few that have a name with spaces
        self._first_fixed_line = first_fixed_line

    def cut(self, lines: Lines, section: bytes) -> Lines:
        fixed = as_fixed(lines, section)
        reason = f"line {self._first_fixed_line} has the wrong number of fields for free format"
        lines.refuse(~fixed.fits, f"{reason}, and this one is out of line for fixed format")
        self.spaced_lines += lines.numbers[fixed.has_spaced_name][:2].tolist()
        return fixed.lines


def _read_fixed(blocks: Iterable[bytes], first_fixed_line: int) -> ParsedProgram:
    layout = _FixedFormat(first_fixed_line)
    parsed = _read(blocks, layout)
    if len(layout.spaced_lines) == 1:
        parsed.warnings.append(f"only line {layout.spaced_lines[0]} has a name with spaces; it may hold a stray word")
    return parsed


def _read(blocks: Iterable[bytes], layout: _FreeFormat | _FixedFormat) -> ParsedProgram:
    sections, columns = Sections(blocks), Columns()
    no_lines = Lines.split(b"", 1)  # gives a missing section its empty table
    records = {section: [read(no_lines)] for section, read in _READERS.items()}
    columns.add(no_lines)
    for section, lines in sections:
        if section == b"COLUMNS":
            columns.add(layout.cut(lines, section))
            continue
        table = _READERS[section](layout.cut(lines, section))
        records[section].append(table)
        if section == b"ROWS" and starts_with(table["name"], "$").any():
            columns.dollar_starts_comment = False
    return _assemble(sections, columns, {section: pa.concat_tables(tables) for section, tables in records.items()})


def _assemble(sections: Sections, columns: Columns, records: dict[bytes, pa.Table]) -> ParsedProgram:
    rows, warnings = records[b"ROWS"], sections.warnings
    refuse_repeats(rows, "the row {} is defined twice")
    objective = _find_objective(rows, sections)
    matrix = columns.take_matrix(rows["name"], objective)
    sides = row_limits(rows, records[b"RHS"], records[b"RANGES"], warnings)
    bounds = column_limits(columns.names(), records[b"BOUNDS"], warnings)
    matrix.resize((len(rows), len(bounds.lower)))
    constraints = np.flatnonzero(~is_among(rows["type"], b"N"))
    lp = LinearProgram(
        cost=np.zeros(len(bounds.lower)) if objective is None else matrix[[objective]].toarray().ravel(),
        matrix=matrix[constraints],
        row_lower=sides.lower[constraints],
        row_upper=sides.upper[constraints],
        column_lower=bounds.lower,
        column_upper=bounds.upper,
        constant=0.0 if objective is None else 0.0 - float(sides.right_hand_side[objective]),
        sense=sections.sense,
    )
    names = Names(one_a_line(rows["name"].take(constraints)), one_a_line(bounds.names))
    free = np.flatnonzero(is_among(rows["type"], b"N"))
    details = MpsDetails(
        sides.right_hand_side[constraints],
        None if objective is None else rows["name"][objective].as_py(),
        dict(zip(rows["name"].take(free).to_pylist(), (free - np.arange(len(free))).tolist(), strict=True)),
        *(
            frozenset([*records[section]["set"].unique().to_pylist(), sections.set_names.get(section, b"")]) - {b""}
            for section in (b"RHS", b"RANGES")
        ),
    )
    return ParsedProgram(lp, warnings, int(bounds.is_integer.sum()), names, details)


def _find_objective(rows: pa.Table, sections: Sections) -> int | None:
    """The N row that OBJNAME picks, or else the first, if there is one."""
    is_candidate = is_among(rows["type"], b"N")
    if (name := sections.objective_name) is not None:
        is_candidate &= is_among(rows["name"], name)
        if not is_candidate.any():
            raise line_error(sections.objective_line, f"OBJNAME picks {quoted(name)}, which is not an N row")
    return int(is_candidate.argmax()) if is_candidate.any() else None


def _is_same(one: LinearProgram, other: LinearProgram) -> bool:
    same_vectors = all(np.array_equal(getattr(one, name), getattr(other, name)) for name in _VECTORS)
    return same_vectors and not (one.matrix != other.matrix).nnz
