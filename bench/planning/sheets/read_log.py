"""A log of how one table was read, so that the planner can see a misreading."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

_MOST_LISTED = 6


@dataclass
class ReadLog:
    """Where a table came from, what was left out of it, and what is in doubt."""

    file: str
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)  # how cells were taken that could be taken otherwise
    _left_out: dict[tuple[str, str], dict[str, None]] = field(default_factory=dict)

    def leave_out(self, kind: str, name: object, why: str) -> None:
        """Record that the "row", "column" or "item" `name` was not used."""
        self._left_out.setdefault((kind, why), {})[repr(name)] = None

    def take_in(self, parts: Sequence["ReadLog"]) -> None:
        """Put before its own records those of the files that make up this table. What several share is said once."""
        files_by_note: dict[str, list[str]] = {}
        for part in parts:
            for note in part.notes:
                files_by_note.setdefault(note.removeprefix(part.file), []).append(part.file)
            for (kind, why), names in part._left_out.items():
                places = [f"{name} of {part.file}" for name in names] if kind == "row" else names
                self._left_out.setdefault((kind, why), {}).update(dict.fromkeys(places))
        self.notes[:0] = [files_in_words(files) + note for note, files in files_by_note.items()]
        self.conventions[:0] = dict.fromkeys(each for part in parts for each in part.conventions)
        sheets = {part.sheet for part in parts}
        self.sheet = sheets.pop() if len(sheets) == 1 else None

    def to_dict(self) -> dict[str, Any]:
        left_out = [{"what": listed(kind, list(names)), "why": why} for (kind, why), names in self._left_out.items()]
        return {"file": self.file, "sheet": self.sheet, "left_out": left_out, "conventions": self.conventions}


def listed(kind: str, names: Sequence[object]) -> str:
    """A few things in words, as in "rows 6, 11 and 16". A long list is cut short."""
    words = list(map(str, names[:_MOST_LISTED]))
    if len(names) > _MOST_LISTED:
        words.append(f"{len(names) - _MOST_LISTED:,} more")
    return f"{kind} {words[0]}" if len(words) == 1 else f"{kind}s {', '.join(words[:-1])} and {words[-1]}"


def files_in_words(names: Sequence[str]) -> str:
    """A name for files that are read together, as in "a.csv and b.csv" or "a.csv to z.csv (26 files)"."""
    return " and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]} ({len(names):,} files)"


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 week" and "1,200 weeks"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
