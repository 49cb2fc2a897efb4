"""Which sheet of a workbook holds a table. A sheet's title decides, or else it must be the only one that could."""

import re
from collections.abc import Callable, Collection

from bench.planning.sheets.cells import Line, Tab, folded
from bench.planning.sheets.sources import Document
from instances.errors import InputError

Fit = Callable[[list[Line]], float]  # how much the first rows look like the table; 0 if not at all

_TITLE_WORDS = {
    "products": {"products", "costs"},
    "capacity": {"capacity", "capacities", "supply", "supplier", "suppliers", "deliveries"},
    "demand": {"demand", "demands", "sales"},
    "substitution": {"substitution", "substitutions"},
}
_OTHER_HISTORY = {"capacity": "demand", "demand": "capacity"}


def choose_sheet(document: Document, fit: Fit, taken: Collection[str]) -> tuple[Tab, list[str]]:
    """The sheet for the document's role, and the titles of any that were passed over only for fitting less well.

    The sheets in `taken` hold other tables. A hidden sheet is used only if no visible one could be meant.
    """
    tabs = document.tabs()
    if len(tabs) == 1:
        return tabs[0], []
    role = document.role
    free = [tab for tab in tabs if tab.title not in taken and folded(tab.title) not in _TITLE_WORDS.keys() - {role}]
    for is_hidden in (False, True):
        group = [tab for tab in free if tab.is_hidden == is_hidden]
        if named := [tab for tab in group if folded(tab.title) == role]:
            return named[0], []
        fits = {tab.title: fit(document.top(tab)) for tab in group if not is_titled(tab, _OTHER_HISTORY.get(role))}
        fitting = [tab for tab in group if fits.get(tab.title)]
        # A sheet that fits half as well is a rival, since it may be the right one with a misspelt header.
        rivals = [tab for tab in fitting if fits[tab.title] >= max(fits.values()) / 2]
        if role not in _OTHER_HISTORY:
            fitting = rivals
        if titled := [tab for tab in fitting if is_titled(tab, role)]:
            return _the_only(document, titled), []
        if rivals:
            chosen = _the_only(document, rivals)
            if any(is_titled(tab, _OTHER_HISTORY.get(role)) for tab in tabs):
                remedy = f"if {chosen.title!r} holds the {role}, name it so"
                raise InputError(f"{document.name} has no sheet named {role!r}; {remedy}")
            return chosen, [tab.title for tab in fitting if tab is not chosen]
    raise InputError(f"{document.name} has no sheet named {role!r}, and none that holds such a table")


def is_titled(tab: Tab, role: str | None) -> bool:
    """Whether a word of the sheet's title says that it holds `role`, as in "Sales 2025", and none says otherwise."""
    words = set(re.findall(r"[^\W\d_]+", folded(tab.title)))
    roles = {each for each, usual in _TITLE_WORDS.items() if words & usual}
    return role in roles and _OTHER_HISTORY.get(role or "") not in roles


def _the_only(document: Document, tabs: list[Tab]) -> Tab:
    if len(tabs) > 1:
        titles = ", ".join(repr(tab.title) for tab in tabs)
        raise InputError(f"{document.name} has several sheets that fit ({titles}); name one {document.role!r}")
    return tabs[0]
