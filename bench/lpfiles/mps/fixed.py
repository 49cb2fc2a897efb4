"""Fixed format, in which a field is known by its place in the line, so that a name may hold spaces or be blank."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.lpfiles.mps.lines import Lines, Mask
from instances.arrays import Ints

# The six fields lie at characters 2–3, 5–12, 15–22, 25–36, 40–47 and 50–61. Here they count from 0.
_STARTS = np.array([1, 4, 14, 24, 39, 49])
_ENDS = np.array([3, 12, 22, 36, 47, 61])
_NAMES, _VALUES = (1, 2, 4), (3, 5)


class FixedLines(NamedTuple):
    lines: Lines
    fits: Mask  # for each line, whether it keeps to the six fields
    has_spaced_name: Mask
    has_blank_name: Mask


def as_fixed(lines: Lines, section: bytes) -> FixedLines:
    """Join the words that share a fixed field. A blank name in COLUMNS becomes an empty field."""
    line = np.repeat(np.arange(len(lines)), lines.counts)
    first = np.cumsum(lines.counts) - lines.counts
    position = np.arange(len(line)) - first[line]
    words = lines.first[line] + position
    starts, ends, margins = lines.field_starts[words], lines.field_ends[words], lines.starts[line]
    is_last = position == lines.counts[line] - 1

    def place(left: Ints, right: Ints) -> tuple[Ints, Mask]:
        """The field of each word, and whether each line fits. A line's last number may run over."""
        field = np.searchsorted(_STARTS, left, side="right") - 1
        runs_over = is_last & np.isin(field, _VALUES) & (left < _ENDS[field])
        return field, np.logical_and.reduceat((field >= 0) & ((right <= _ENDS[field]) | runs_over), first)

    field, fits = place(starts - margins, ends - margins)
    if not lines.text.isascii():  # programs line up bytes, but people line up letters
        is_letter = np.frombuffer(lines.text, np.uint8) >> 6 != 0b10  # not the tail of a UTF-8 sequence
        letters = np.append(0, np.cumsum(is_letter))
        letter_field, letters_fit = place(letters[starts] - letters[margins], letters[ends] - letters[margins])
        field, fits = np.where(fits[line], field, letter_field), fits | letters_fit

    continues = (position > 0) & (field == np.roll(field, 1)) & np.isin(field, _NAMES)
    counts = np.bincount(line[~continues], minlength=len(lines))
    has_spaced_name = counts < lines.counts
    # In other sections the first name is a set's, which free format may leave out too.
    has_blank_name = (field[first] == _NAMES[1]) & (section == b"COLUMNS")
    blank_fields, blank_starts = (np.cumsum(counts) - counts)[has_blank_name], starts[first[has_blank_name]]
    counts += has_blank_name
    joined = replace(
        lines,
        field_starts=np.insert(starts[~continues], blank_fields, blank_starts),
        field_ends=np.insert(ends[~np.roll(continues, -1)], blank_fields, blank_starts),
        first=np.cumsum(counts) - counts,
        counts=counts,
    )
    return FixedLines(joined, fits, has_spaced_name, has_blank_name)
