"""What a file calls the rows and columns of its LP."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Names:
    """The names of an LP's rows and of its columns, one a line, in the order of the LP's arrays.

    They stay joined because there may be millions, which are held during a timed solve, and few are ever asked for.
    """

    rows: bytes = field(repr=False)
    columns: bytes = field(repr=False)

    def row(self, index: int) -> str:
        """The name of a row, counted from 0."""
        return _line(self.rows, index)

    def column(self, index: int) -> str:
        """The name of a column, counted from 0."""
        return _line(self.columns, index)


def _line(text: bytes, index: int) -> str:
    """One line of `text`, in which every line ends with a line feed. A byte that is not UTF-8 shows as in \\xe9."""
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    end = int(ends[index])
    return text[text.rfind(b"\n", 0, end) + 1 : end].decode(errors="backslashreplace")
