"""The core of an SMPS problem, with its rows and columns by name."""

from collections.abc import Iterable

from bench.lpfiles.mps.reader import read_mps
from bench.lpfiles.reading import checked_program


class Core:
    """The core's LP, in the file's order."""

    def __init__(self, text: Iterable[bytes], relax: bool) -> None:
        parsed = read_mps(text)
        assert parsed.details is not None
        self.lp, self.names, self.details = checked_program(parsed, relax), parsed.names, parsed.details
        self.warnings = parsed.warnings
        self.rows = {name: index for index, name in enumerate(parsed.names.rows.split(b"\n")[:-1])}
        self.columns = {name: index for index, name in enumerate(parsed.names.columns.split(b"\n")[:-1])}
        self.spaced_names = {name for name in (*self.rows, *self.columns, *self.details.free_rows) if b" " in name}
