"""Which sheet of a workbook holds a table. A sheet's title decides, or else it must be the only one that could."""

import re
from collections.abc import Callable, Collection

from instances.errors import InputError
from instances.sheets.cells import Line, Tab, folded
from instances.sheets.sources import Document

Fit = Callable[[list[Line]], float]  # how much the first rows look like the table; 0 if not at all

_TITLE_WORDS = {
    "products": {"products", "costs"},
    "capacity": {"capacity", "capacities", "supply", "supplier", "suppliers", "deliveries"},
    "demand": {"demand", "demands", "sales"},
    "substitution": {"substitution", "substitutions"},
}
_OTHER_HISTORY = {"capacity": "demand", "demand": "capacity"}


def choose_sheet(document: Document, fit: Fit, taken: Collection[str]) -> Tab:
    """The sheet for the document's role. Those in `taken` hold the costs, and so no history.

    A hidden sheet is used only if no visible one could be meant.
    """
    tabs = document.tabs()
    if len(tabs) == 1:
        return tabs[0]
    role = document.role
    free = [tab for tab in tabs if tab.title not in taken and (folded(tab.title) == role or not _is_role(tab))]
    for is_hidden in (False, True):
        group = [tab for tab in free if tab.is_hidden == is_hidden]
        if named := [tab for tab in group if folded(tab.title) == role]:
            return named[0]
        # A sheet that fits half as well is a rival, since it may be the right one with a misspelt header.
        fits = {tab.title: fit(document.top(tab)) for tab in group if not is_titled(tab, _OTHER_HISTORY.get(role))}
        if fitting := [tab for tab in group if 0 < fits.get(tab.title, 0) >= max(fits.values()) / 2]:
            return _the_one_meant(document, fitting)
    raise InputError(f"{document.name} has no sheet named {role!r}, and none that holds such a table")


def is_titled(tab: Tab, role: str | None) -> bool:
    """Whether a word of the sheet's title says that it holds `role`, as in "Sales 2025", and none says otherwise."""
    words = set(re.findall(r"[^\W\d_]+", folded(tab.title)))
    roles = {each for each, usual in _TITLE_WORDS.items() if words & usual}
    return role in roles and _OTHER_HISTORY.get(role or "") not in roles


def _is_role(tab: Tab) -> bool:
    return folded(tab.title) in _TITLE_WORDS


def _the_one_meant(document: Document, fitting: list[Tab]) -> Tab:
    role = document.role
    titled = [tab for tab in fitting if is_titled(tab, role)]
    if len(titled) == 1:
        return titled[0]
    titles = ", ".join(repr(tab.title) for tab in titled or fitting)
    if len(fitting) > 1:
        raise InputError(f"{document.name} has several sheets that fit ({titles}); name one {role!r}")
    if any(is_titled(tab, _OTHER_HISTORY.get(role)) for tab in document.tabs()):
        raise InputError(f"{document.name} has no sheet named {role!r}; if {titles} holds the {role}, name it so")
    return fitting[0]
