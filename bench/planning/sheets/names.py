"""The products' names, by which the other tables are matched to the cost sheet."""

import difflib
import shlex
import unicodedata
from collections.abc import Collection, Sequence

from bench.planning.sheets.cells import UNCALCULATED, folded, text_of
from bench.planning.sheets.grids import Grid, Headings
from bench.planning.sheets.labels import is_label_column, is_total
from bench.planning.sheets.read_log import listed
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

    def check_all_among(self, items: Collection[object], source: str) -> None:
        """Refuse a history, called `source`, whose `items` lack a product."""
        if missing := sorted(set(self.index.values()).difference(map(self.position, items))):
            name = self.names[missing[0]]
            close = difflib.get_close_matches(name, [text_of(each) for each in items if self.position(each) is None], 1)
            raise InputError(f"{source} has no row for the product {name!r}{spelling_hint(close)}")

    def note_merged_cases(self, items: Collection[object], grid: Grid) -> None:
        """Note the `items` that count as one product though they differ in letter case, as codes ab1 and AB1 do."""
        spellings: dict[str, dict[str, None]] = {}
        for item in items:
            if self.position(item) is not None:
                spellings.setdefault(folded(item), {})[unicodedata.normalize("NFKC", text_of(item))] = None
        if merged := [" = ".join(map(repr, each)) for each in spellings.values() if len(each) > 1]:
            problem = f"names that differ only in case counted as one product, for the {listed('item', merged)}"
            grid.note(f"{problem}. If they are different items, rename one.")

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
