"""An account of how one table was read, so that the planner can see a misreading."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

_MOST_LISTED = 6


@dataclass
class Account:
    """Where a table came from, what was left out of it, and what is in doubt."""

    file: str
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)  # how cells were taken that could be taken otherwise
    _left_out: dict[tuple[str, str], dict[str, None]] = field(default_factory=dict)

    def leave_out(self, kind: str, name: object, why: str) -> None:
        """Record that the "row", "column" or "item" `name` was not used."""
        self._left_out.setdefault((kind, why), {})[repr(name)] = None

    def to_dict(self) -> dict[str, Any]:
        left_out = [{"what": listed(kind, list(names)), "why": why} for (kind, why), names in self._left_out.items()]
        return {"file": self.file, "sheet": self.sheet, "left_out": left_out, "conventions": self.conventions}


def listed(kind: str, names: Sequence[object]) -> str:
    """A few things in words, as in "rows 6, 11 and 16". A long list is cut short."""
    words = list(map(str, names[:_MOST_LISTED]))
    if len(names) > _MOST_LISTED:
        words.append(f"{len(names) - _MOST_LISTED:,} more")
    return f"{kind} {words[0]}" if len(words) == 1 else f"{kind}s {', '.join(words[:-1])} and {words[-1]}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 week" and "1,200 weeks"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
