"""The products' names, by which the other tables are matched to the cost sheet."""

import difflib
import shlex
from collections.abc import Sequence

from bench.sheets.cells import UNCALCULATED, folded, text_of
from bench.sheets.grids import Grid, Headings
from bench.sheets.labels import is_label_column, is_total
from instances.errors import InputError

MAX_PRODUCTS = 100


class Catalogue:
    """The products of the cost sheet, in its order."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.index = {folded(name): position for position, name in enumerate(names)}
        first_names = names if len(names) <= 3 else [*names[:3], "…"]
        self.headings = Headings(self.index, folded, f"the products ({', '.join(first_names)})")

    def position(self, name: object) -> int | None:
        """Which product a cell names, if any."""
        return self.index.get(folded(name))

    def columns_in(self, grid: Grid) -> list[int]:
        """Each product's column, or an error if it has none or two."""
        found: dict[int, int] = {}
        for column, label in enumerate(grid.header.cells):
            if folded(label) in self.index and found.setdefault(self.index[folded(label)], column) != column:
                raise grid.error(grid.header, column, "this product appears twice")
        if missing := [name for position, name in enumerate(self.names) if position not in found]:
            others = grid.other_columns(found.values())
            unknown = [grid.header.cells[column] for column in others if not is_label_column(grid, column)]
            nearest = difflib.get_close_matches(missing[0], unknown, n=1, cutoff=0)
            hint = spelling_hint(nearest)
            raise InputError(f"{grid.place(grid.header)}: there is no column for the product {missing[0]!r}{hint}")
        return [found[position] for position in range(len(self.names))]


def spelling_hint(unknown: list[str]) -> str:
    """Point to the first of the `unknown` names, if there is one, as a remark on a product that is missing."""
    return f", and {unknown[0]!r} is an unknown product; if they are the same, spell them alike" if unknown else ""


def product_names(grid: Grid, column: int) -> list[str]:
    """The names in a column, which must all be present and differ."""
    if len(grid.lines) > MAX_PRODUCTS:
        limit = f"the limit is {MAX_PRODUCTS}; plan groups that do not substitute for each other one by one"
        raise InputError(f"{grid.name} has {len(grid.lines):,} products, and {limit}")
    seen: dict[str, int] = {}
    for line in grid.lines:
        if line.cells[column] in (None, UNCALCULATED):
            raise grid.error(line, column, "the product's name is missing")
        if is_total(line.cells[column]) and "total" in folded(line.cells[column]):
            raise grid.error(line, column, "this looks like a summary, not a product; remove the row")
        if (first := seen.setdefault(folded(line.cells[column]), line.number)) != line.number:
            raise grid.error(line, column, f"{text_of(line.cells[column])!r} repeats the product in row {first}")
    return [text_of(line.cells[column]) for line in grid.lines]


def suggestion(name: str, known: Sequence[str]) -> str:
    """The nearest known name in brackets, to follow an unknown one. Empty if none is near."""
    close = difflib.get_close_matches(name, known, n=1) or difflib.get_close_matches(name.lower(), known, n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def way_to_ignore(name: str) -> str:
    """The remedy for a column or item that has no part in the plan."""
    return f"leave it out with --ignore {shlex.quote(name)}"
