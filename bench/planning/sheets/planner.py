"""A planner's cost sheet, histories and substitution matrix, as a problem with its samples."""

import contextlib
import functools
import gc
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bench.planning.sheets import decoding
from bench.planning.sheets.cells import folded
from bench.planning.sheets.choosing import is_titled
from bench.planning.sheets.costs import COST_HEADINGS, cost_columns, read_costs, read_matrix
from bench.planning.sheets.folders import Sources, open_documents
from bench.planning.sheets.grids import Grid, Page, find_page, grid_under
from bench.planning.sheets.history import History, read_history
from bench.planning.sheets.layouts import likeness, named_headings
from bench.planning.sheets.names import Catalogue, product_names
from bench.planning.sheets.numbers import NumberReader
from bench.planning.sheets.options import Ignored, Options
from bench.planning.sheets.read_log import ReadLog
from bench.planning.sheets.sources import TOP_ROWS, Document, Source
from bench.planning.sheets.units import period_named_in
from instances.errors import InputError
from instances.substitution.problem import SubstitutionProblem


class PlanningInput(NamedTuple):
    """A problem, its histories, and how each table was read."""

    problem: SubstitutionProblem
    capacity: History
    demand: History
    logs: dict[str, ReadLog]  # by role

    @property
    def notes(self) -> list[str]:
        """The doubts about all tables."""
        return [note for log in self.logs.values() for note in log.notes]


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching millions of them for one again and again would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def read_planning_input(
    products: Source,
    capacity: Sources | None,
    demand: Sources,
    substitution: Source | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore: Iterable[str] = (),
    **flags: Any,
) -> PlanningInput:
    """Read and check a planner's tables. Without `capacity`, every supplier is unlimited.

    `encoding` is for files that are not Unicode, and `decimal` for those whose numbers leave it open. `ignore` names
    columns, items and rows to leave out. The other `flags` are those of `Options`.
    """
    reader, ignored = NumberReader(decimal), Ignored(ignore)
    options = Options(ignored, **flags)
    tables = {"products": products, "substitution": substitution}
    documents = {role: [Document(source, role)] for role, source in tables.items() if source is not None}
    notes_on_files = {}
    for role, sources in (("capacity", capacity), ("demand", demand)):
        if sources is not None:
            documents[role], notes_on_files[role] = open_documents(sources, role)
    for document in documents["demand"]:
        document.skips_bad_bytes = bool(options.columns)
    all_documents = [document for each in documents.values() for document in each]
    _choose_code_pages(all_documents, encoding)
    cost_sheet = all_documents[0]
    pages = {cost_sheet: find_page(cost_sheet, COST_HEADINGS)}

    grid = grid_under(pages[cost_sheet], COST_HEADINGS)
    columns = cost_columns(grid, needs_downgrade=substitution is None, ignored=ignored)
    name_column = columns.pop("product")
    catalogue = Catalogue(product_names(grid, name_column))
    if planned := [name for name in catalogue.names if ignored.matches(name)]:
        raise InputError(f"--ignore names the product {planned[0]!r}; to plan without it, remove it from {grid.name}")
    _check_code_page(cost_sheet, grid, name_column)
    costs: dict[str, Any] = read_costs(grid, columns, reader)

    for document in all_documents[1:]:
        pages[document] = _page_for(document, pages, catalogue, options)
    logs = {role: pages[each[0]].log for role, each in documents.items()}
    if substitution is not None:
        matrix = grid_under(pages[documents["substitution"][0]], catalogue.headings)
        costs["substitution_cost"] = read_matrix(matrix, catalogue, reader)
    histories = {"capacity": History(np.full((1, len(catalogue.names)), np.inf), labels=[""])}
    for each in (options.for_capacity(), options):
        if each.role in documents:
            history = read_history([pages[document] for document in documents[each.role]], catalogue, reader, each)
            assert history.log
            histories[each.role], logs[each.role] = history, history.log
            history.log.notes[:0] = notes_on_files[each.role]
    if ignored.unmatched:
        name = next(iter(ignored.unmatched.values()))
        raise InputError(f"--ignore {name!r} matches no column, item or label of a row; correct it, or drop the flag")

    found = PlanningInput(
        SubstitutionProblem(**costs, names=catalogue.names),
        histories["capacity"],
        histories["demand"],
        logs,
    )
    _check_holding_period(grid, columns["holding_cost"], found.demand)
    found.logs["demand"].notes += _notes_on_both_histories(found, documents["demand"][0])
    return found


def _page_for(document: Document, earlier: dict[Document, Page], catalogue: Catalogue, options: Options) -> Page:
    """The page of a table that is headed by the products. No sheet may serve as both histories."""
    role, path = document.role, document.workbook_path
    sheets = {each.role: page.log.sheet for each, page in earlier.items() if path and each.workbook_path == path}
    taken = [sheet or "" for each, sheet in sheets.items() if each != "capacity"]
    if role == "demand" and options.columns:
        page = find_page(document, named_headings(options), taken=taken)
    else:
        page = find_page(document, catalogue.headings, functools.partial(likeness, catalogue=catalogue), taken)
    is_shared = "capacity" in sheets and page.log.sheet == sheets["capacity"]
    # A long table may have a column for each.
    has_both = {"capacity", "demand"} <= {folded(cell) for line in page.lines[:TOP_ROWS] for cell in line.cells}
    if is_shared and not has_both:
        raise InputError(
            f"{document.name}: the sheet {page.log.sheet!r} would be both capacity and demand; "
            "name two sheets so, or leave out --capacity if suppliers have no limit"
        )
    return page


def _notes_on_both_histories(found: PlanningInput, demand_document: Document) -> list[str]:
    capacity, demand = found.capacity, found.demand
    if capacity.log is None:
        sheets = demand_document.tabs() if demand_document.workbook_path else []
        unused = [tab.title for tab in sheets if is_titled(tab, "capacity")]
        return [f"The sheet {title!r} was not used, since --capacity was not given." for title in unused[:1]]
    if capacity.period and demand.period and capacity.period != demand.period:
        return [
            f"The periods differ: capacity is by the {capacity.period} and demand by the {demand.period}. "
            "The plan sets one row of each against the other, so bring both to the period that you order for. "
            "--period adds up days."
        ]
    if len(demand) > 1 and np.array_equal(capacity.values, demand.values):
        return ["Capacity and demand are the very same numbers. If suppliers have no limit, leave out --capacity."]
    return []


def _check_holding_period(grid: Grid, column: int, demand: History) -> None:
    """Refuse a holding cost that its header gives for another period than the demand's, and note one that may be."""
    period = period_named_in(grid.header.cells[column])
    if period and demand.period and period != demand.period:
        problem = f"the cost is for a {period}, but demand is by the {demand.period}; give it for a {demand.period}"
        raise grid.error(grid.header, column, problem)
    if period and not demand.period:
        grid.note(f"the holding cost is for a {period}, so each row of the histories should be one {period}.")


def _choose_code_pages(documents: Sequence[Document], given: str | None) -> None:
    """Give each file that is not Unicode the `given` encoding, or one that the other files point to."""
    given = given and decoding.checked_encoding(given)
    if all(document.encoding for document in documents):
        return
    unicode_texts = [document.text() for document in documents if document.encoding]
    for document in documents:
        document.encoding = document.encoding or given or decoding.code_page_by_evidence(document.data, unicode_texts)


def _check_code_page(document: Document, grid: Grid, name_column: int) -> None:
    """Add a note, or raise an error, if a guessed code page may have changed a product's name."""
    names = [str(line.cells[name_column]) for line in grid.lines]
    if document.encoding or all(map(str.isascii, names)):
        return
    for line, name in zip(grid.lines, names, strict=True):
        if not decoding.looks_western(name):
            problem = f"{name!r} is in an unknown code page; name it, as in --encoding cp1251, or save as UTF-8"
            raise grid.error(line, name_column, problem)
    grid.note("it was read as Western European text. If the names look wrong, give --encoding.")
