"""Which columns of a long file hold the date, the item and the quantity."""

import re
import shlex
from typing import NamedTuple

from bench.sheets import labels
from bench.sheets.cells import UNCALCULATED, folded, text_of
from bench.sheets.dates import without_time_of_day
from bench.sheets.grids import Grid
from bench.sheets.layouts.table import label_of, period_columns
from bench.sheets.names import Catalogue
from bench.sheets.numbers import is_quantity
from bench.sheets.options import Options
from instances.errors import InputError

ITEM_HEADER = re.compile(r"(item|product|sku|article|material|part|grade)s?([ _]?(id|no\.?|number|code|name))?")
_UNITS = "qty|quantity|quantit[éeà]|units|pieces|pcs|cases|sold|menge|anzahl|cantidad|aantal"
_QUANTITY = re.compile(rf"((order|ordered|sales|sold|total|no|number) )?({_UNITS})( (sold|ordered))?")
_PRICE = re.compile(r"price|preis|prix|precio|umsatz|cost|revenue|turnover|profit|discount|tax")
_CURRENCY = re.compile(r"[$€£¥₹]|(usd|eur|gbp)\b")
_IDENTIFIER = re.compile(  # by its last word, since "Store sales" and "No. sold" are amounts
    r"(\b(id|no|nr|ref|key|index|row|line|transaction|txn|invoice|receipt|ticket|customer|store|zip)|code|nummer|#"
    r"| (num|number|order)|(order|customer|transaction|invoice|store)(id|no))$|^unnamed"
)
_WAYS_TO_COUNT = ". Give --quantity NAME if a column holds the units sold, and --count-rows if each row is one unit"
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
        quantities, is_headed = [named["quantity"]] if "quantity" in named else [], True
    else:
        quantities, is_headed = _quantity_columns(grid, others, options.role)
    is_certain = is_headed and len(quantities) < 2
    # With no header to go by, the only column of numbers is taken as it stands, but never added up.
    is_settled = is_certain or (len(quantities) == 1 and not _is_added_up(grid, dating, items[0], options))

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
        f"{headers(quantities)} could be money or an identifier": len(quantities) == 1 and not is_settled,
        "no column holds quantities, as opposed to identifiers or prices": not quantities and not is_settled,
    }
    if problem := "; ".join(doubt for doubt, applies in doubts.items() if applies):
        remedy = f"Name those to use, as in {advice}"
        if options.role == "capacity":
            remedy = "Name them date, item and capacity, or leave out the others with --ignore NAME"
        raise InputError(f"{grid.place(grid.header)}: {problem}. {columns_in_words(grid)}. {remedy}")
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


def _quantity_columns(grid: Grid, candidates: list[int], role: str) -> tuple[list[int], bool]:
    """The columns that could hold the quantities, and whether it is their headers that say so.

    A header that names a quantity comes first. Failing that, any column of numbers will do, unless it numbers the rows
    or its header names an identifier or a price.
    """
    sample = grid.lines[:: len(grid.lines) // _SAMPLE_ROWS + 1]
    cells = {column: [line.cells[column] for line in sample] for column in candidates}
    texts = {column: " ".join(map(text_of, [grid.header.cells[column], *cells[column]])) for column in candidates}
    words = {column: _words(grid.header.cells[column]) for column in candidates}
    numeric = [c for c in candidates if any(is_quantity(cell) or cell == UNCALCULATED for cell in cells[c])]
    money = [c for c in numeric if _CURRENCY.search(folded(texts[c]))]
    named = [c for c in candidates if words[c] == role or _QUANTITY.fullmatch(words[c])]
    if headed := [c for c in named if c in numeric and c not in money]:
        return [c for c in headed if words[c] == role] or headed, True
    rivals = [c for c in numeric if not _IDENTIFIER.search(words[c]) and not labels.is_period_header(words[c])]
    rivals = [c for c in rivals if words[c] == "sales" or not labels.counts_rows(grid, c)]
    rivals = [c for c in rivals if words[c]] or rivals  # a column with no header is an index, if any is
    rivals += [c for c in named if c not in numeric and re.search(r"\d", texts[c])]  # such as "5 kg"
    if all(c in money or _PRICE.search(folded(grid.header.cells[c])) for c in rivals):
        return [], False
    # "Sales" is a word for money too, which seldom comes in whole numbers.
    return rivals, [words[c] for c in rivals] == ["sales"] and not re.search(r"[.,](?!0\b|00\b)", texts[rivals[0]])


def _words(header: str) -> str:
    """A header as words, without what it has in brackets: "customer id" for CustomerID and customer_id."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]|(?<=.)[(\[].*", " ", header))


def _is_added_up(grid: Grid, dating: list[int], item: int, options: Options) -> bool:
    """Whether several rows would make up one figure."""
    if options.period or not options.adds_up:
        return options.adds_up
    pairs = {(without_time_of_day(label_of(line, dating)), folded(line.cells[item])) for line in grid.lines}
    return len(pairs) < len(grid.lines)
