"""What was read from a planner's files: as plain values, and in words."""

import math
import textwrap
from typing import Any

import pandas as pd

from bench.planning.sheets.history import History
from bench.planning.sheets.layouts.table import ACROSS, LONG
from bench.planning.sheets.planner import PlanningInput
from bench.planning.sheets.read_log import counted
from bench.results.reporting.render import Table, number, one_line, render

_LAYOUTS = {ACROSS: "dates across the columns", LONG: "a date and product in each row"}


def summary(found: PlanningInput, notes: list[str]) -> dict[str, Any]:
    """The log of each table by its role, and the `notes` on them. An unlimited quantity is None."""
    tables: dict[str, Any] = {role: log.to_dict() for role, log in found.logs.items()}
    tables["products"]["rows"] = found.problem.size
    for role, history in (("capacity", found.capacity), ("demand", found.demand)):
        log = tables.pop(role, None)
        contents = {"layout": history.layout, **history.extent(), **_levels(history, found.problem.names)}
        tables[role] = log and log | contents
    return tables | {"notes": notes}


def _levels(history: History, names: tuple[str, ...]) -> dict[str, dict[str, float | None]]:
    levels = {"mean": history.values.mean(axis=0), "largest": history.values.max(axis=0)}
    return {
        measure: {
            name: value if math.isfinite(value) else None for name, value in zip(names, row.tolist(), strict=True)
        }
        for measure, row in levels.items()
    }


def summary_text(read: dict[str, Any]) -> str:
    """The same for a person: a few lines for each table, the quantities found, and the notes."""
    lines = ["What was read", ""]
    for role, table in read.items():
        if role != "notes":
            first, *rest = _sentences(role, table)
            lines.append(_wrapped(f"{role.capitalize():<14}", first))
            lines += [_wrapped(" " * 14, sentence) for sentence in rest]
    levels = {
        f"{measure.capitalize()} {role}": read[role][measure]
        for role in ("capacity", "demand")
        for measure in ("mean", "largest")
        if read[role]
    }
    cells = pd.DataFrame(levels).map(lambda value: "unlimited" if pd.isna(value) else number(value, 4))
    lines += ["", render([Table("", cells.rename_axis("Product").reset_index(), cells)]).rstrip("\n")]
    if read["notes"]:
        lines += ["", *(_wrapped("Note: ", note) for note in read["notes"])]
    return "\n".join(lines) + "\n"


def length_in_words(extent: dict[str, Any]) -> str:
    """How long a history is, as in "12 weeks", or in rows where its period is not known."""
    return counted(extent["rows"], extent["period"] or "row")


def extent_in_words(extent: dict[str, Any]) -> str:
    """How long a history is, and from when to when."""
    span = f", {extent['first']} to {extent['last']}" if extent["first"] and extent["last"] else ""
    return length_in_words(extent) + span


def _sentences(role: str, table: dict[str, Any] | None) -> list[str]:
    if table is None:
        return ["None given, so suppliers deliver all that is ordered."]
    source = table["file"] + (f", sheet {table['sheet']!r}" if table["sheet"] else "")
    if role == "products":
        source += f": {counted(table['rows'], 'product')}"
    elif "layout" in table:
        source += f": {extent_in_words(table)}" + ("" if table["period"] else "; period not known")
        source += f"; {_LAYOUTS[table['layout']]}" if table["layout"] in _LAYOUTS else ""
    return [source, *(f"Left out {each['what']}: {each['why']}." for each in table["left_out"]), *table["conventions"]]


def _wrapped(lead: str, text: str) -> str:
    wrapper = textwrap.TextWrapper(110, lead, " " * len(lead), break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(one_line(text))
