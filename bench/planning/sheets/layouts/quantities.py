"""Telling a long file's quantities from its money and its identifiers."""

import re
from collections.abc import Sequence
from typing import Any

from bench.planning.sheets import labels
from bench.planning.sheets.cells import UNCALCULATED, folded, text_of
from bench.planning.sheets.grids import Grid
from bench.planning.sheets.numbers import is_quantity

_UNITS = "qty|quantity|quantit[éeà]|units|pieces|pcs|cases|sold|menge|anzahl|cantidad|aantal"
_QUANTITY = re.compile(rf"((order|ordered|sales|sold|total|no|number) )?({_UNITS})( (sold|ordered))?")
_GOODS = re.compile(
    rf"\b({_UNITS}|demand|capacity|shipped|delivered|dispatched|used|usage|volume|weight|count"
    r"|kgs?|kilos?|lbs?|tons?|tonnes?|litres?|liters?|gallons?|pallets?|boxes|cartons?|bottles?)\b"
)
_PRICE = re.compile(r"price|preis|prix|precio|umsatz|cost|revenue|turnover|profit|discount|tax(?!i)")
_MONEY = re.compile(r"\b(value|wert|valeur|valor|paid|payment|spend|income|takings|margin|fee|charge|rate|dollars?)\b")
_MONEY_UNLESS_GOODS = re.compile(r"\b(amount|amt|sales|net|gross|subtotal|\w*betrag|montant|importe|importo|bedrag)\b")
_CURRENCY = re.compile(r"[$€£¥₹]|(usd|eur|gbp)\b")
_IDENTIFIER = re.compile(  # by its last word, since "Store sales" and "No. sold" are amounts
    r"(\b(id|no|nr|ref|key|index|row|line|transaction|txn|invoice|receipt|ticket|customer|store|zip)|code|nummer|#"
    r"| (num|number|order)|(order|customer|transaction|invoice|store)(id|no))$|^unnamed"
)
_LIKELY_IDENTIFIER = re.compile(
    r"\b(order|bon|beleg|document|reference|serial|batch|lot|po|ean|upc|gtin|account|client|kunde|cashier|clerk|till"
    r"|register|employee|shop|branch|filiale|warehouse|supplier|vendor|phone|hour)$"
)
_SAMPLE_ROWS = 1000


def quantity_columns(grid: Grid, candidates: list[int], role: str) -> tuple[list[int], bool]:
    """The columns that could hold the quantities, and whether it is their headers that say so.

    A header that names a quantity comes first. Failing that, any column of numbers will do, unless it numbers the rows
    or its header names an identifier or a price.
    """
    cells = {column: _sample(grid, column) for column in candidates}
    texts = {column: " ".join(map(text_of, [grid.header.cells[column], *cells[column]])) for column in candidates}
    words = {column: _words(grid.header.cells[column]) for column in candidates}
    numeric = [c for c in candidates if any(is_quantity(cell) or cell == UNCALCULATED for cell in cells[c])]
    money = [c for c in numeric if _CURRENCY.search(folded(texts[c]))]
    named = [c for c in candidates if words[c] == role or _QUANTITY.fullmatch(words[c])]
    if headed := [c for c in named if c in numeric and c not in money]:
        return [c for c in headed if words[c] == role] or headed, True
    rivals = [c for c in numeric if not _IDENTIFIER.search(words[c]) and not labels.is_period_header(words[c])]
    rivals = [c for c in rivals if words[c] == "sales" or names_goods(words[c]) or not labels.counts_rows(grid, c)]
    rivals = [c for c in rivals if words[c]] or rivals  # a column with no header is an index, if any is
    rivals += [c for c in named if c not in numeric and re.search(r"\d", texts[c])]  # such as "5 kg"
    if all(c in money or _PRICE.search(folded(grid.header.cells[c])) for c in rivals):
        return [], False
    # "Sales" is a word for money too, which seldom comes in whole numbers.
    return rivals, [words[c] for c in rivals] == ["sales"] and not _has_fractions(texts[rivals[0]])


def names_goods(header: str) -> bool:
    """Whether a header has a word for an amount of goods, as "Shipped" and "Net (kg)" do."""
    return bool(_GOODS.search(_words(header.replace("(", " ").replace("[", " "))))


def points_to_money_or_identifier(grid: Grid, column: int) -> bool:
    """Whether the header or the values give a reason to doubt that a column of numbers holds quantities."""
    header = grid.header.cells[column]
    words, texts = _words(header), [text_of(cell) for cell in _sample(grid, column) if is_quantity(cell)]
    if _MONEY.search(words):
        return True
    if names_goods(header):
        return False
    if _MONEY_UNLESS_GOODS.search(words) or _LIKELY_IDENTIFIER.search(words):
        return True
    has_cents = labels.is_total(words) or all(re.search(r"[.,]\d\d$", text) for text in texts)
    return (has_cents and _has_fractions(" ".join(texts))) or _look_like_codes(texts)


def _look_like_codes(texts: Sequence[str]) -> bool:
    """Whether whole numbers have leading zeros, or one length and are very long, or are long and run in order."""
    if not all(map(str.isdecimal, texts)) or len(set(map(len, texts))) != 1:
        return False
    digits, in_order = len(texts[0]), list(texts) in (sorted(texts), sorted(texts, reverse=True))
    is_padded = digits > 1 and any(text.startswith("0") for text in texts)
    return is_padded or digits >= 8 or (digits >= 4 and in_order and len(set(texts)) > 3)


def _has_fractions(text: str) -> bool:
    return bool(re.search(r"[.,](?!0\b|00\b)", text))


def _sample(grid: Grid, column: int) -> list[Any]:
    return [line.cells[column] for line in grid.lines[:: len(grid.lines) // _SAMPLE_ROWS + 1]]


def _words(header: str) -> str:
    """A header as words, without what it has in brackets: "customer id" for CustomerID and customer_id."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]|(?<=.)[(\[].*", " ", header))
