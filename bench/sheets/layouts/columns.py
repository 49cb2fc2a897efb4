"""Which columns of a long file hold the date, the item and the quantity."""

import re
import shlex
from typing import NamedTuple

from bench.sheets import labels
from bench.sheets.cells import UNCALCULATED, folded, text_of
from bench.sheets.grids import Grid
from bench.sheets.layouts.table import period_columns
from bench.sheets.names import Catalogue
from bench.sheets.numbers import is_quantity, readings
from bench.sheets.options import Options
from instances.errors import InputError

ITEM_HEADER = re.compile(r"(item|product|sku|article|material|part|grade)s?([ _]?(id|no\.?|number|code|name))?")
_UNITS = "qty|quantity|quantit[éeà]|units|pieces|pcs|menge|anzahl|cantidad|aantal"
_QUANTITY = re.compile(rf"((order|ordered|sales|sold|total) )?({_UNITS})( (sold|ordered))?")
_AMOUNT = re.compile(rf"\b({_UNITS}|sales|sold|demand|capacity|volume|count|amount|value|orders|of)\b")
_PRICE = re.compile(
    r"price|preis|prix|precio|umsatz|[$€£¥₹]|\b(costs?|revenue|turnover|profit|discount|tax|usd|eur|gbp)\b"
)
_IDENTIFIER = re.compile(
    r"\b(id|no|nr|num|number|code|ref|key|index|row|line|transaction|txn|invoice|order|receipt|ticket|customer|store|zip)\b"
    r"|(order|customer|transaction|invoice|store)(id|no)|nummer|#|^unnamed"
)
_SAMPLE_ROWS = 1000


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
    claims = {}
    for column, header in enumerate(grid.header.cells):
        if folded(header) not in {*options.ignored.keys, *map(folded, options.columns.values())}:
            found = len(catalogue.index.keys() & map(folded, grid.distinct(column)))
            claims[column] = (
                found == len(catalogue.names),
                found > 0 and bool(ITEM_HEADER.fullmatch(folded(header))),
                found,
            )
    best = max(claims.values(), default=None)
    if best is None or not best[-1]:
        problem = f"has no column that lists {catalogue.headings.in_words}. {columns_in_words(grid)}"
        raise InputError(f"{grid.name} {problem}. With a column for each product, drop the flags for a long file")
    first, *rest = (column for column, claim in claims.items() if claim == best)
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
        quantities, is_settled = [named["quantity"]] if "quantity" in named else [], True
    else:
        quantities, is_settled = _quantity_columns(grid, others, options.role)

    def headers(columns: list[int]) -> str:
        return " or ".join(repr(grid.column_name(column)) for column in columns)

    suggested = {"date": dating if len(dating) == 1 else [], "item": items, "quantity": quantities}
    flags = [f"--{flag} {shlex.quote(grid.header.cells[each[0]])}" for flag, each in suggested.items() if each]
    flags = ["--date NAME"] * (not dating) + flags + ["--count-rows"] * (not quantities)
    all_flags = " ".join(
        [*flags, f"--period {options.period}" if options.period else "--period week (or day, or month)"]
    )
    doubts = {
        "it needs a column named date, week or month, or dates across its header": not dating,
        f"there is a second column of dates, so the date could be {headers(dating + rival_dates)}": rival_dates,
        f"the item could be {headers(items)}": len(items) > 1,
        f"the quantity could be {headers(quantities)}": quantities and not is_settled,
        "no column holds quantities, as opposed to identifiers or prices": not quantities and not is_settled,
    }
    if problem := "; ".join(doubt for doubt, applies in doubts.items() if applies):
        remedy = f"Name those to use, as in {all_flags}"
        if options.role == "capacity":
            remedy = "Name them date, item and capacity, or leave out the others with --ignore NAME"
        raise InputError(f"{grid.place(grid.header)}: {problem}. {columns_in_words(grid)}. {remedy}")
    return Columns(dating, items[0], quantities[0] if quantities else None, all_flags)


def columns_in_words(grid: Grid) -> str:
    return "The columns are " + ", ".join(repr(header) for header in grid.header.cells[:50] if header)


def _named(grid: Grid, options: Options, flag: str) -> int:
    name = options.columns[flag]
    found = [column for column, header in enumerate(grid.header.cells) if folded(header) == folded(name)]
    if len(found) != 1:
        problem = f"--{flag} {name!r} names {'several columns' if found else 'no column'}"
        raise InputError(f"{grid.place(grid.header)}: {problem}. {columns_in_words(grid)}")
    return found[0]


def _quantity_columns(grid: Grid, candidates: list[int], role: str) -> tuple[list[int], bool]:
    """The columns that could hold the quantities, and whether a header or the lack of a rival settles on the first."""
    words = {column: _words(grid.header.cells[column]) for column in candidates}
    sample = grid.lines[:: len(grid.lines) // _SAMPLE_ROWS + 1]
    cells = {column: [line.cells[column] for line in sample] for column in candidates}
    numeric = [c for c in candidates if any(is_quantity(cell) or cell == UNCALCULATED for cell in cells[c])]
    prices = [c for c in numeric if _PRICE.search(words[c]) or re.search("[$€£¥₹]", "".join(map(text_of, cells[c])))]
    plain = {column: re.sub(r" ?[(\[].*", "", words[column]) for column in candidates if column not in prices}
    headed = [c for c in plain if plain[c] == role] or [c for c in plain if _QUANTITY.fullmatch(plain[c])]
    if headed:
        return headed, len(headed) == 1
    rivals = [c for c in numeric if not labels.is_period_header(words[c]) and not _is_identifier(words[c], cells[c])]
    rivals = [column for column in rivals if words[column]] or rivals  # a column with no header is an index, if any is
    quantities = [column for column in rivals if column not in prices]
    return quantities, len(rivals) == len(quantities) == 1


def _words(header: str) -> str:
    """A header as words: "customer id" for CustomerID and customer_id."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", header))


def _is_identifier(words: str, cells: list[object]) -> bool:
    """Whether a column numbers things, by its header or by never counting down. A word for an amount says no."""
    if _AMOUNT.search(words):
        return bool(re.search(r"\b(id|code)\b|(sales|order) (no|number)", words))
    counts = [count for cell in cells if (count := readings(cell).get(".")) is not None]
    return bool(_IDENTIFIER.search(words)) or (len(set(counts)) > 3 and counts == sorted(counts))
