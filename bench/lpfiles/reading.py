"""Reading MPS and LP files. Every solver gets the same arrays, since their own readers disagree on odd files."""

import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from bench.lpfiles.lp.reader import read_lp
from bench.lpfiles.mps.reader import read_mps
from bench.lpfiles.parsed import INFINITY, ParsedProgram
from bench.lpfiles.text import Binary, PlainText
from formulations.names import Names
from formulations.program import LinearProgram
from formulations.roundoff import without_isolated_roundoff
from instances.arrays import Floats
from instances.errors import InputError, UnsupportedModelError

_NAME = re.compile(r"(.+?)\.(mps|lp|qps)(?:\.(?:gz|bz2|xz|zip))?", re.IGNORECASE | re.DOTALL)
# In characters. The LP format may have a whole objective on one line.
_LONGEST_LINE = {"mps": 2**20, "lp": 2**28}
_SMPS_PARTS = {b"PERIODS": "time"} | dict.fromkeys((b"STOCH", b"INDEP", b"BLOCKS", b"SCENARIOS"), "stoch")


class ReadProgram(NamedTuple):
    lp: LinearProgram
    warnings: list[str]
    sha256: str  # of the text, after decompression
    names: Names


def split_name(name: str) -> tuple[str, str] | None:
    """The stem and the format of a file name such as "AFIRO.MPS.gz", or None if it names no LP."""
    match = _NAME.fullmatch(name)
    return (match[1], "lp" if match[2].lower() == "lp" else "mps") if match else None


def read_program(file: Binary, kind: str, *, relax: bool = False) -> ReadProgram:
    """Read an "mps" or "lp" file, plain or compressed. Raises an `InputError` that names what is wrong.

    Integer columns are refused, unless `relax` asks for the LP relaxation.
    """
    text = PlainText(file, _LONGEST_LINE[kind])
    try:
        parsed = read_mps(text) if kind == "mps" else read_lp(text)
        lp = checked_program(parsed, relax)
    except InputError:
        if part := _smps_part(next(iter(text), b"")):
            raise InputError(f"this is the {part} file of an SMPS problem, not an LP; pass it to --smps") from None
        raise
    lp, roundoff_warnings = without_isolated_roundoff(lp, parsed.names)
    return ReadProgram(lp, [*parsed.warnings, *roundoff_warnings, *_likely_mistakes(lp)], text.sha256(), parsed.names)


def checked_program(parsed: ParsedProgram, relax: bool) -> LinearProgram:
    """Give a file's LP with its huge bounds infinite. Refuses integer columns, unless `relax`, and an empty LP."""
    if parsed.integer_columns and not relax:
        cause = f"it has {parsed.integer_columns:,} integer variable(s)"
        raise UnsupportedModelError(f"not a linear program: {cause}; add --relax to solve its LP relaxation")
    if not parsed.lp.size.columns:
        raise InputError("the file has no variables")
    return with_infinities(parsed.lp)


def _smps_part(start: bytes) -> str | None:
    """Say whether a text starts as a "time" or a "stoch" file does, by its first two lines that are not comments."""
    lines = (line.upper().split() for line in start.splitlines() if line.strip() and not line.startswith(b"*"))
    return next((_SMPS_PARTS[words[0]] for words in islice(lines, 2) if words and words[0] in _SMPS_PARTS), None)


def with_infinities(lp: LinearProgram) -> LinearProgram:
    """Make huge bounds infinite, as the files' writers mean them, and refuse what is infinite but cannot be."""
    if (abs(lp.cost) >= INFINITY).any():
        raise InputError(f"a cost is {INFINITY:g} or more, which counts as infinite; rescale the objective")
    for what, lower, upper in (("row", lp.row_lower, lp.row_upper), ("column", lp.column_lower, lp.column_upper)):
        if (is_impossible := (lower >= INFINITY) | (upper <= -INFINITY)).any():
            raise InputError(f"{what} {is_impossible.argmax() + 1} cannot reach its infinite bound")

    def widen(bounds: Floats) -> Floats:
        return np.where(abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)

    return replace(
        lp,
        row_lower=widen(lp.row_lower),
        row_upper=widen(lp.row_upper),
        column_lower=widen(lp.column_lower),
        column_upper=widen(lp.column_upper),
    )


def _likely_mistakes(lp: LinearProgram) -> list[str]:
    """Warnings about what is legal but seldom meant."""
    warnings = []
    is_bounded = (lp.column_lower != 0) | np.isfinite(lp.column_upper)
    if idle := int((is_bounded & (lp.cost == 0) & (np.diff(lp.matrix.indptr) == 0)).sum()):
        warnings.append(f"{idle} column(s) have bounds but appear nowhere else; a name may be misspelt")
    if crossed := int((lp.column_lower > lp.column_upper).sum()):
        warnings.append(f"{crossed} column(s) have an upper bound below the lower one, which is 0 unless given")
    return warnings
