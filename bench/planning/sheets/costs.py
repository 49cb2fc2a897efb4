"""The cost sheet and the substitution matrix."""

import difflib
import re
from typing import Any

import numpy as np

from bench.planning.sheets.cells import UNCALCULATED, folded, text_of
from bench.planning.sheets.grids import Grid, Headings, note_marks
from bench.planning.sheets.labels import holds_numbers, is_label_column
from bench.planning.sheets.names import Catalogue, product_names, suggestion, way_to_ignore
from bench.planning.sheets.numbers import NumberReader
from bench.planning.sheets.options import Ignored
from bench.planning.sheets.read_log import listed
from bench.planning.sheets.units import currency_and_measure, header_scales_figures
from instances.arrays import Floats
from instances.errors import InputError

_COSTS = ("order_cost", "receipt_cost", "holding_cost", "shortage_cost", "downgrade_cost")
_COLUMN_OF_KEY = {name.replace("_", ""): name for name in ("product", *_COSTS, "on_hand")}
_NOTHING = ("", "-", "–", "—")
_FORBIDDEN = ("x", "no", "never", "inf", "infinity", "forbidden")
_STOCK_WORDS = re.compile(r"[oi]nhand|stock(?!out)|inventory|bestand|^(qoh|soh|oh)$")


def _column_key(cell: Any) -> str:
    """A header without case, units and punctuation, so that "Order cost (€)" matches order_cost."""
    return re.sub(r"\(.*\)$|\[.*\]$|[\W_]", "", folded(cell)).removesuffix("s")


COST_HEADINGS = Headings(_COLUMN_OF_KEY, _column_key, "product, order_cost and so on")


def cost_columns(grid: Grid, needs_downgrade: bool, ignored: Ignored) -> dict[str, int]:
    """The position of each column of the cost sheet that is used."""
    columns: dict[str, int] = {}
    for column, label in enumerate(grid.header.cells):
        name = None if ignored.matches(label) else _COLUMN_OF_KEY.get(_column_key(label))
        if name and columns.setdefault(name, column) != column:
            raise grid.error(grid.header, column, "this column appears twice")
    if not needs_downgrade:
        columns.pop("downgrade_cost", None)
    others = grid.other_columns(columns.values())
    for name in ("product", *(_COSTS if needs_downgrade else _COSTS[:-1])):
        if name not in columns:
            close = difflib.get_close_matches(name, [folded(grid.header.cells[column]) for column in others], n=1)
            hint = f"; if {close[0]!r} is meant, name it so" if close else ""
            raise InputError(f"{grid.place(grid.header)}: the column {name!r} is missing{hint}")
    for column in columns.values():
        if header_scales_figures(grid.header.cells[column]) and column != columns["product"]:
            problem = "the header names a scale or a rate; give plain amounts for one unit, and drop it from the header"
            raise grid.error(grid.header, column, problem)
    for column in others:
        is_ignored = ignored.matches(grid.header.cells[column])
        grid.log.leave_out("column", grid.column_name(column), "by --ignore" if is_ignored else "not used")
    if "on_hand" not in columns:
        _look_for_stock(grid, [column for column in others if not ignored.matches(grid.header.cells[column])])
    _note_units(grid, [column for name, column in columns.items() if name != "product"])
    return columns


def _look_for_stock(grid: Grid, others: list[int]) -> None:
    """Refuse a column that is probably the stock on hand under another name, and note any that could be."""
    for column in others:
        label = grid.header.cells[column]
        key, cells = _column_key(label), [text_of(line.cells[column]) for line in grid.lines]
        has_amounts = UNCALCULATED in cells or any(re.match(r"(\W*|ca\. |about )\d", cell) for cell in cells)
        if has_amounts and (_STOCK_WORDS.search(key) or suggestion(key, ["onhand"])):
            problem = f"unknown column (did you mean 'on_hand'?); name it so, or {way_to_ignore(label)}"
            raise grid.error(grid.header, column, problem)
    grid.log.conventions.append("There is no column on_hand, so there is no stock.")
    if numeric := [c for c in others if holds_numbers(grid, c) and not is_label_column(grid, c)]:
        names = listed("column", [repr(grid.column_name(column)) for column in numeric])
        grid.note(f"the plan starts from no stock. If that is in {names}, name the column on_hand.")


def _note_units(grid: Grid, columns: list[int]) -> None:
    """Note headers that do not all name the same unit, since nothing is converted."""
    units = {grid.header.cells[column]: currency_and_measure(grid.header.cells[column]) for column in columns}
    currencies, measures = map(set, zip(*units.values(), strict=True))
    if len(currencies - {""}) > 1 or len(measures) > 1:
        named = listed("column", [repr(header) for header, unit in units.items() if any(unit)])
        grid.note(f"nothing was converted, so the units of {named} must be those of the other columns and files.")


def read_costs(grid: Grid, columns: dict[str, int], reader: NumberReader) -> dict[str, Floats]:
    """The numbers of the cost sheet, as arguments of `SubstitutionProblem`, unless they make the order unbounded."""
    is_barred = np.zeros(len(grid.lines), dtype=bool)  # whether the step down from each product is forbidden
    for position, line in enumerate(grid.lines):
        if "on_hand" in columns and folded(line.cells[columns["on_hand"]]) in _NOTHING:
            line.cells[columns["on_hand"]] = 0
            grid.log.conventions.append(f"Row {line.number} has no figure for stock, which counts as 0.")
        if "downgrade_cost" in columns:
            step, is_last = folded(line.cells[columns["downgrade_cost"]]), line is grid.lines[-1]
            is_barred[position] = step in _FORBIDDEN and not is_last
            if step in _FORBIDDEN or (is_last and step in _NOTHING):  # there is no grade below the last
                line.cells[columns["downgrade_cost"]] = 0
            if is_barred[position]:
                grid.log.conventions.append(f"Row {line.number} forbids serving any grade below it from above.")
    places = [(line, column) for line in grid.lines for column in columns.values()]
    values = reader.read(grid, places, may_be_negative=[columns["holding_cost"], columns["order_cost"]])
    costs = dict(zip(columns, np.reshape(values, (len(grid.lines), -1)).T, strict=True))
    _refuse_unbounded(grid, columns, costs)
    note_marks(grid, [line.number for line in grid.lines], columns.values())
    if is_barred.any():
        costs["substitution_cost"] = _matrix_of_steps(costs.pop("downgrade_cost"), is_barred)
    return costs


def _refuse_unbounded(grid: Grid, columns: dict[str, int], costs: dict[str, Floats]) -> None:
    for line, ordering, receipt, holding in zip(grid.lines, *(costs[name] for name in _COSTS[:3]), strict=True):
        if ordering < 0:
            problem = f"{ordering:g} is negative, which makes the problem unbounded"
            raise grid.error(line, columns["order_cost"], problem)
        if -holding > (ordering + receipt) * (1 + 1e-12):
            problem = f"a salvage value of {-holding:g} is above the {ordering + receipt:g} that a unit costs"
            raise grid.error(line, columns["holding_cost"], f"{problem}, so the order is unbounded but for capacity")


def _matrix_of_steps(steps: Floats, is_barred: np.ndarray) -> Floats:
    """The substitution costs when steps down add up, and none may cross a barred step."""
    depth, group = (np.concatenate([[0], np.cumsum(each[:-1])]) for each in (steps, is_barred))
    is_allowed = np.triu(group[:, None] == group)
    return np.where(is_allowed, depth - depth[:, None], np.inf)


def read_matrix(grid: Grid, catalogue: Catalogue, reader: NumberReader) -> Floats:
    """The substitution costs as products × classes, infinite where substitution is forbidden."""
    columns, index, names = catalogue.columns_in(grid), catalogue.index, catalogue.names
    others = grid.other_columns(columns)
    if not others:
        raise InputError(f"{grid.name} needs a column that says which product each row is for")
    label = max(others, key=lambda column: sum(folded(line.cells[column]) in index for line in grid.lines))
    for column in sorted(set(others) - {label}):
        if holds_numbers(grid, column):
            raise grid.error(grid.header, column, "unknown product" + suggestion(grid.header.cells[column], names))
        grid.log.leave_out("column", grid.column_name(column), "not used")
    row_names = product_names(grid, label)
    for line, name in zip(grid.lines, row_names, strict=True):
        if folded(name) not in index:
            raise grid.error(line, label, f"{name!r} is an unknown product" + suggestion(name, names))
    if missing := [name for name in names if folded(name) not in map(folded, row_names)]:
        raise InputError(f"{grid.name} has no row for the product {missing[0]!r}")

    matrix = np.full((len(index), len(index)), np.inf)
    arcs, places = [], []
    for line, name in zip(grid.lines, row_names, strict=True):
        for served, column in enumerate(columns):
            if folded(line.cells[column]) not in (*_NOTHING, *_FORBIDDEN):
                arcs.append((index[folded(name)], served))
                places.append((line, column))
    np.fill_diagonal(matrix, 0)  # a product may always serve its own demand
    for arc, cost in zip(arcs, reader.read(grid, places), strict=True):
        matrix[arc] = cost
    note_marks(grid, [line.number for line in grid.lines], columns)
    return matrix
