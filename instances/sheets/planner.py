"""A planner's cost sheet, histories and substitution matrix, as a problem with its samples."""

import difflib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.sheets import decoding
from instances.sheets.cells import folded, text_of
from instances.sheets.grids import Grid, find_grid
from instances.sheets.labels import holds_numbers, is_label_column, is_total, refuse_summary_rows
from instances.sheets.numbers import NumberReader
from instances.sheets.sources import Sheet, Source
from instances.substitution.problem import SubstitutionProblem

MAX_PRODUCTS = 100
_COSTS = ("order_cost", "receipt_cost", "holding_cost", "shortage_cost", "downgrade_cost")
_PRODUCT_COLUMNS = {name.replace("_", ""): name for name in ("product", *_COSTS, "on_hand")}
_FORBIDDEN = ("", "-", "–", "—", "x", "no", "inf", "infinity", "forbidden")


class PlanningInput(NamedTuple):
    """A problem, its histories (observations × products), and notes on how the files were read."""

    problem: SubstitutionProblem
    capacity: Floats
    demand: Floats
    notes: list[str]


def read_planning_input(
    products: Source,
    capacity: Source,
    demand: Source,
    substitution: Source | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> PlanningInput:
    """Read and check a planner's tables.

    `encoding` is for files that are not Unicode, and `decimal` for those whose numbers leave it open.
    """
    reader = NumberReader(decimal)
    sources = {"products": products, "capacity": capacity, "demand": demand, "substitution": substitution}
    sheets = {role: Sheet(source, role) for role, source in sources.items() if source is not None}
    _choose_code_pages(list(sheets.values()), encoding)

    grid = find_grid(sheets["products"], _PRODUCT_COLUMNS, _column_key, "product, order_cost and so on")
    columns = _product_columns(grid, needs_downgrade=substitution is None)
    names = _product_names(grid, columns.pop("product"))
    notes = _code_page_notes(sheets["products"], grid, names)
    costs: dict[str, Any] = _product_costs(grid, columns, reader)
    if substitution is not None:
        costs["substitution_cost"] = _matrix(sheets["substitution"], names, reader)
    capacities, demands = (_history(sheets[role], names, reader, notes) for role in ("capacity", "demand"))
    return PlanningInput(SubstitutionProblem(**costs, names=names), capacities, demands, notes)


def _choose_code_pages(sheets: Sequence[Sheet], given: str | None) -> None:
    """Give each file that is not Unicode the `given` encoding, or one that the other files point to."""
    given = given and decoding.checked_encoding(given)
    unicode_texts = [sheet.text() for sheet in sheets if sheet.encoding]
    for sheet in sheets:
        sheet.encoding = sheet.encoding or given or decoding.code_page_by_evidence(sheet.data, unicode_texts)


def _code_page_notes(sheet: Sheet, grid: Grid, names: list[str]) -> list[str]:
    """A note, or an error, if a guessed code page may have changed a product's name."""
    if sheet.encoding or all(map(str.isascii, names)):
        return []
    for line, name in zip(grid.lines, names, strict=True):
        if not decoding.looks_western(name):
            problem = f"{name!r} is in an unknown code page; name it, as in --encoding cp1251, or save as UTF-8"
            raise grid.error(line, list(map(_column_key, grid.header.cells)).index("product"), problem)
    return [f"{sheet.name} was read as Western European text. If the names look wrong, give --encoding."]


def _column_key(cell: Any) -> str:
    """A header without case, units and punctuation, so that "Order cost (€)" matches order_cost."""
    return re.sub(r"\(.*\)$|\[.*\]$|[\W_]", "", folded(cell)).removesuffix("s")


def _product_columns(grid: Grid, needs_downgrade: bool) -> dict[str, int]:
    """The position of each known column of the cost sheet."""
    columns: dict[str, int] = {}
    for column, label in enumerate(grid.header.cells):
        if name := _PRODUCT_COLUMNS.get(_column_key(label)):
            if name in columns:
                raise grid.error(grid.header, column, "this column appears twice")
            columns[name] = column
        # Words beside the costs are remarks, but numbers under an unknown name may be a misspelt cost.
        elif holds_numbers(grid, column) and not is_label_column(grid, column):
            raise grid.error(
                grid.header, column, "unknown column" + _suggestion(label, list(_PRODUCT_COLUMNS.values()))
            )
    if not needs_downgrade:
        columns.pop("downgrade_cost", None)
    for name in ("product", *(_COSTS if needs_downgrade else _COSTS[:-1])):
        if name not in columns:
            raise InputError(f"{grid.place(grid.header)}: the column {name!r} is missing")
    return columns


def _product_names(grid: Grid, column: int) -> list[str]:
    """The names in a column, which must all be present and differ."""
    if len(grid.lines) > MAX_PRODUCTS:
        limit = f"the limit is {MAX_PRODUCTS}; plan groups that do not substitute for each other one by one"
        raise InputError(f"{grid.name} has {len(grid.lines):,} products, and {limit}")
    seen: dict[str, int] = {}
    for line in grid.lines:
        if line.cells[column] is None:
            raise grid.error(line, column, "the product's name is missing")
        if is_total(line.cells[column]):
            raise grid.error(line, column, "this looks like a summary, not a product; remove the row")
        if (first := seen.setdefault(folded(line.cells[column]), line.number)) != line.number:
            raise grid.error(line, column, f"{text_of(line.cells[column])!r} repeats the product in row {first}")
    return [text_of(line.cells[column]) for line in grid.lines]


def _product_costs(grid: Grid, columns: dict[str, int], reader: NumberReader) -> dict[str, Floats]:
    """The numbers of the cost sheet by column, unless they make the order unbounded."""
    if "downgrade_cost" in columns and folded(grid.lines[-1].cells[columns["downgrade_cost"]]) in _FORBIDDEN:
        grid.lines[-1].cells[columns["downgrade_cost"]] = 0  # there is no grade below the last
    places = [(line, column) for line in grid.lines for column in columns.values()]
    values = reader.read(grid, places, may_be_negative=[columns["holding_cost"], columns["order_cost"]])
    costs = dict(zip(columns, np.reshape(values, (len(grid.lines), -1)).T, strict=True))
    for line, ordering, receipt, holding in zip(grid.lines, *(costs[name] for name in _COSTS[:3]), strict=True):
        if ordering < 0:
            raise grid.error(
                line, columns["order_cost"], f"{ordering:g} is negative, which makes the problem unbounded"
            )
        if -holding > (ordering + receipt) * (1 + 1e-12):
            problem = f"a salvage value of {-holding:g} is above the {ordering + receipt:g} that a unit costs"
            raise grid.error(line, columns["holding_cost"], f"{problem}, so the order is unbounded but for capacity")
    return costs


def _columns_by_product(sheet: Sheet, names: list[str]) -> tuple[Grid, list[int], list[int]]:
    """The grid, each product's column, and the other columns."""
    index = {folded(name): position for position, name in enumerate(names)}
    first_names = names if len(names) <= 3 else [*names[:3], "…"]
    grid = find_grid(sheet, index, folded, f"the products ({', '.join(first_names)})")
    found: dict[int, int] = {}
    for column, label in enumerate(grid.header.cells):
        if folded(label) in index and found.setdefault(index[folded(label)], column) != column:
            raise grid.error(grid.header, column, "this product appears twice")
    others = [column for column in range(len(grid.header.cells)) if column not in found.values()]
    others = [
        column for column in others if grid.header.cells[column] or any(line.cells[column] for line in grid.lines)
    ]
    if missing := [name for position, name in enumerate(names) if position not in found]:
        unknown = [grid.header.cells[column] for column in others if not is_label_column(grid, column)]
        hint = f", and {unknown[0]!r} is an unknown product" if unknown else ""
        raise InputError(f"{grid.place(grid.header)}: there is no column for the product {missing[0]!r}{hint}")
    return grid, [found[position] for position in range(len(names))], others


def _history(sheet: Sheet, names: list[str], reader: NumberReader, notes: list[str]) -> Floats:
    """A history as observations × products. Doubts about it are added to `notes`."""
    grid, columns, others = _columns_by_product(sheet, names)
    for column in others:
        refuse_summary_rows(grid, column)
        if holds_numbers(grid, column) and not is_label_column(grid, column):
            raise grid.error(grid.header, column, "unknown product" + _suggestion(grid.header.cells[column], names))
    places = [(line, column) for line in grid.lines for column in columns]
    history = np.reshape(reader.read(grid, places), (len(grid.lines), len(names)))
    if history[:-1].any(axis=1).sum() > 1 and np.allclose(history[-1], history[:-1].sum(axis=0)):
        notes.append(f"{grid.place(grid.lines[-1])} equals the sum of the rows above. If it is a total, remove it.")
    return history


def _matrix(sheet: Sheet, names: list[str], reader: NumberReader) -> Floats:
    """The substitution costs as products × classes, infinite where substitution is forbidden."""
    grid, columns, others = _columns_by_product(sheet, names)
    index = {folded(name): position for position, name in enumerate(names)}
    if not others:
        raise InputError(f"{grid.name} needs a column that says which product each row is for")
    label = max(others, key=lambda column: sum(folded(line.cells[column]) in index for line in grid.lines))
    for column in set(others) - {label}:
        if holds_numbers(grid, column):
            raise grid.error(grid.header, column, "unknown product" + _suggestion(grid.header.cells[column], names))
    row_names = _product_names(grid, label)
    for line, name in zip(grid.lines, row_names, strict=True):
        if folded(name) not in index:
            raise grid.error(line, label, f"{name!r} is an unknown product" + _suggestion(name, names))
    if missing := [name for name in names if folded(name) not in map(folded, row_names)]:
        raise InputError(f"{grid.name} has no row for the product {missing[0]!r}")

    matrix = np.full((len(names), len(names)), np.inf)
    arcs, places = [], []
    for line, name in zip(grid.lines, row_names, strict=True):
        for served, column in enumerate(columns):
            if folded(line.cells[column]) not in _FORBIDDEN:
                arcs.append((index[folded(name)], served))
                places.append((line, column))
    np.fill_diagonal(matrix, 0)  # a product may always serve its own demand
    for arc, cost in zip(arcs, reader.read(grid, places), strict=True):
        matrix[arc] = cost
    return matrix


def _suggestion(name: str, known: list[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or a list."""
    close = difflib.get_close_matches(name, known, n=1) or difflib.get_close_matches(name.lower(), known, n=1)
    return f"; did you mean {close[0]!r}?" if close else f"; remove it, or use one of {', '.join(known[:8])}"
