"""A table, and its forms as text, Markdown, LaTeX and CSV. Users' text stays text in each."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from tabulate import tabulate

from instances.errors import InputError

MISSING = "–"
_NUMERIC = re.compile(r"([-+]?[\d,]*\.?\d+(e[-+]\d+)?%?|–)( (\(|/|±|of |to ).*)?|")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_LATEX |= {"–": "--", "±": r"$\pm$", "×": r"$\times$", "…": r"\ldots{}"} | {char: "\\" + char for char in "&%$#_{}"}


@dataclass(frozen=True)
class Table:
    """A titled table with notes. `cells` is the text that a person reads, and `data` its full precision, for CSV."""

    title: str
    cells: pd.DataFrame
    data: pd.DataFrame
    notes: Sequence[str] = ()

    @property
    def alignment(self) -> list[str]:
        columns = (self.cells.iloc[:, index] for index in range(self.cells.shape[1]))
        return ["right" if all(map(_NUMERIC.fullmatch, column)) else "left" for column in columns]


def number(value: float | None, digits: int = 3) -> str:
    """Format to `digits` significant figures, or to as many as the whole part has."""
    if pd.isna(value) or value is None:
        return MISSING
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def fixed(value: float | None, decimals: int = 2) -> str:
    """Format to a number of decimals, with no minus sign on a zero."""
    return MISSING if pd.isna(value) or value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def render(tables: Sequence[Table], form: str = "text") -> str:
    """Write tables as "text", "markdown", "latex" or "csv"."""
    if form == "csv":
        return _csv(tables)
    renderers = {"text": _text, "markdown": _markdown, "latex": _latex}
    if form not in renderers:
        raise InputError(f"unknown format {form!r}; choose from {', '.join(renderers)}, csv")
    return "\n\n".join(map(renderers[form], tables)) + "\n"


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which no spreadsheet takes text for a formula."""

    def defused(value: object) -> object:
        return "'" + value if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value

    return frame.astype(object).map(defused).rename(columns=defused).to_csv(index=False, lineterminator="\n")


def one_line(text: str) -> str:
    """Text without the line breaks and control codes that would garble a table or a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _grid(table: Table, cells: pd.DataFrame, style: str) -> str:
    alignment = table.alignment if len(cells) else None
    return tabulate(cells.to_numpy().tolist(), list(cells.columns), style, disable_numparse=True, colalign=alignment)


def _text(table: Table) -> str:
    grid = _grid(table, table.cells.map(one_line).rename(columns=one_line), "simple")
    notes = "\n".join(textwrap.fill(one_line(note), 110, break_on_hyphens=False) for note in table.notes)
    return "\n\n".join(filter(None, [one_line(table.title), grid, notes]))


def _markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*|<>\[\]&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))

    grid = _grid(table, table.cells.map(escaped).rename(columns=escaped), "pipe")
    return "\n\n".join([f"### {escaped(table.title)}", grid, *map(escaped, table.notes)])


def _latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return one_line(text).translate(str.maketrans(_LATEX))

    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in [table.cells.columns, *table.cells.to_numpy()])
    columns = "".join(side[0] for side in table.alignment)
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{escaped(table.title)}}}"]
    lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]  # shrinks only if too wide
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    lines += [r"\end{tabular}}", *(rf"\par{{\footnotesize {escaped(note)}}}" for note in table.notes)]
    return "\n".join([*lines, r"\end{table}"])


def _csv(tables: Sequence[Table]) -> str:
    """One rectangle that any CSV reader takes. The first column says which table a row is from."""
    frames = [
        table.data.convert_dtypes().astype(object).assign(table=table.title.partition(":")[0]) for table in tables
    ]
    joined = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["table"])
    return csv_text(joined[["table", *joined.columns.drop("table")]])
