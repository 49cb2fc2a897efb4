"""Which columns of a long file hold the date, the item and the quantity."""

import re
import shlex
from typing import NamedTuple

from bench.planning.sheets import labels
from bench.planning.sheets.cells import folded
from bench.planning.sheets.dates import without_time_of_day
from bench.planning.sheets.grids import Grid
from bench.planning.sheets.layouts.quantities import names_goods, points_to_money_or_identifier, quantity_columns
from bench.planning.sheets.layouts.table import label_of, period_columns
from bench.planning.sheets.names import Catalogue
from bench.planning.sheets.options import Options
from instances.errors import InputError

ITEM_HEADER = re.compile(r"(item|product|sku|article|material|part|grade)s?([ _]?(id|no\.?|number|code|name))?")
_WAYS_TO_COUNT = ". Give --quantity NAME if a column holds the units sold, and --count-rows if each row is one unit"


class Columns(NamedTuple):
    """The columns of a long file that are used."""

    dating: list[int]
    item: int
    quantity: int | None  # None where rows are counted
    flags: str  # that would read the file as order lines


def item_columns(grid: Grid, catalogue: Catalogue, options: Options) -> list[int]:
    """The column with the products' names, or the several that have an equal claim and disagree."""
    if options.item is not None:
        return [_named(grid, options, "item")]
    claims: dict[int, tuple[bool, bool, int]] = {}
    is_headed = [bool(ITEM_HEADER.fullmatch(folded(header))) for header in grid.header.cells]
    for column in sorted(range(len(is_headed)), key=is_headed.__getitem__, reverse=True):
        is_beaten = not is_headed[column] and (True, True, len(catalogue.names)) in claims.values()
        is_taken = folded(grid.header.cells[column]) in {*options.ignored.keys, *map(folded, options.columns.values())}
        if not is_beaten and not is_taken:
            found = len(catalogue.index.keys() & map(folded, grid.distinct(column)))
            claims[column] = (found == len(catalogue.names), found > 0 and is_headed[column], found)
    best = max(claims.values(), default=None)
    if best is None or not best[-1]:
        problem = f"has no column that lists {catalogue.headings.in_words}. {columns_in_words(grid)}"
        raise InputError(f"{grid.name} {problem}. With a column for each product, drop the flags for a long file")
    rivals = [column for column, claim in claims.items() if claim == best]
    # Where products are named 1, 2 and 3, the weeks or the quantities may list them too.
    is_other = [labels.is_period_header(header) or names_goods(header) for header in grid.header.cells]
    first, *rest = [column for column in rivals if not is_other[column]] or rivals
    product = catalogue.position
    return [
        first,
        *(c for c in rest if any(product(each.cells[c]) != product(each.cells[first]) for each in grid.lines)),
    ]


def long_columns(grid: Grid, items: list[int], others: list[int], options: Options) -> Columns:
    """The columns to use, or one error that gives all the flags to add."""
    named = {flag: _named(grid, options, flag) for flag in options.columns}
    others = [column for column in others if column not in named.values()]
    dating = [named["date"]] if "date" in named else period_columns(grid, others)
    rival_dates = [c for c in others if "date" not in named and c not in dating and labels.holds_dates(grid, c)]
    others = [column for column in others if column not in dating + rival_dates]
    if "quantity" in named or options.count_rows:
        quantities, is_headed = [named["quantity"]] if "quantity" in named else [], True
    else:
        quantities, is_headed = quantity_columns(grid, others, options.role)
    is_certain = is_headed and len(quantities) < 2
    # With no header to go by, the only column of numbers is taken as it stands. Adding it up would hide a misreading.
    is_guessed_sum = not is_certain and len(quantities) == 1 and _is_added_up(grid, dating, items[0], options)
    is_suspect = is_guessed_sum and points_to_money_or_identifier(grid, quantities[0])

    def headers(columns: list[int]) -> str:
        return " or ".join(repr(grid.column_name(column)) for column in columns)

    suggested = {"date": dating if len(dating) == 1 else [], "item": items, "quantity": quantities * is_certain}
    flags = [f"--{flag} {shlex.quote(grid.header.cells[each[0]])}" for flag, each in suggested.items() if each]
    flags = ["--date NAME"] * (not dating) + flags
    flags += ["--count-rows"] if not quantities else ["--quantity NAME"] * (not is_certain)
    flags += [f"--period {options.period or 'week (or day, or month)'}"]
    advice = " ".join(flags) + ("" if is_certain else _WAYS_TO_COUNT)
    doubts = {
        "it needs a column named date, week or month, or dates across its header": not dating,
        f"there is a second column of dates, so the date could be {headers(dating + rival_dates)}": rival_dates,
        f"the item could be {headers(items)}": len(items) > 1,
        f"the quantity could be {headers(quantities)}": len(quantities) > 1,
        f"{headers(quantities)} could be money or an identifier": is_suspect,
        "no column holds quantities, as opposed to identifiers or prices": not quantities and not is_certain,
    }
    if problem := "; ".join(doubt for doubt, applies in doubts.items() if applies):
        remedy = f"Name those to use, as in {advice}"
        if options.role == "capacity":
            remedy = "Name them date, item and capacity, or leave out the others with --ignore NAME"
        raise InputError(f"{grid.place(grid.header)}: {problem}. {columns_in_words(grid)}. {remedy}")
    if is_guessed_sum:
        guess = f"column {headers(quantities)} was added up as the {options.role}, being the only one that could be"
        grid.note(f"{guess}. Check that it holds quantities, and not money or an identifier.")
    return Columns(dating, items[0], quantities[0] if quantities else None, advice)


def columns_in_words(grid: Grid) -> str:
    return "The columns are " + ", ".join(repr(header) for header in grid.header.cells[:50] if header)


def _named(grid: Grid, options: Options, flag: str) -> int:
    name = options.columns[flag]
    found = [column for column, header in enumerate(grid.header.cells) if folded(header) == folded(name)]
    if len(found) != 1:
        problem = f"--{flag} {name!r} names {'several columns' if found else 'no column'}"
        raise InputError(f"{grid.place(grid.header)}: {problem}. {columns_in_words(grid)}")
    return found[0]


def _is_added_up(grid: Grid, dating: list[int], item: int, options: Options) -> bool:
    """Whether several rows would make up one figure."""
    if options.period or not options.adds_up:
        return options.adds_up
    pairs = {(without_time_of_day(label_of(line, dating)), folded(line.cells[item])) for line in grid.lines}
    return len(pairs) < len(grid.lines)
