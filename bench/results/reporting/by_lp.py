"""The table of each LP's times and statuses, with a column for each competitor."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.competitors import labels_of, shared_notes
from bench.results.reporting.contests import Contest
from bench.results.reporting.labels import settings_label, with_distinct_names
from bench.results.reporting.render import Table, number
from bench.results.schema import SAME_LP_COLUMNS
from bench.results.verdicts import outcomes

_MOST_LINES = 100
_WIDEST_HEADINGS = 80  # characters in all


def times_by_lp(contest: Contest, most_lines: int | None = _MOST_LINES, ranked: Sequence[str] = ()) -> Table:
    """Tabulate wall seconds, or the kind of failure. Past `most_lines`, LPs with no failure are left out first.

    `ranked` names the competitors from first to last. Their ranks then head the columns, if labels would be too wide.
    """
    runs, seconds = contest.runs, contest.seconds
    has_failure = np.isinf(seconds).any(axis=1)
    shown = has_failure.sort_values(ascending=False, kind="stable").index[:most_lines]
    runs = runs[runs["lp"].isin(shown)].assign(outcome=outcomes)

    by_cell = runs.groupby(["lp", "competitor"])
    data = by_cell.agg(runs=("solved", "size"), solved=("solved", "sum"), outcome=("outcome", "first"))
    data = data.join(by_cell[["solver_s", "iterations"]].mean())
    data["solve_s"] = seconds.stack().replace(np.inf, np.nan)
    failed = runs[~runs["solved"]].groupby(["lp", "competitor"])["outcome"].unique()
    data.loc[failed.index, "outcome"] = [", ".join(sorted(kinds)) for kinds in failed]

    names = lp_names(runs)
    text = pd.Series([_cell(*cell) for cell in data[["outcome", "solved", "runs", "solve_s"]].to_numpy()], data.index)
    labels = labels_of(runs)
    headings = {name: labels[name] for name in ranked or sorted(labels)}
    is_alone = most_lines is None  # otherwise the ranking is above it
    notes = ["Wall seconds, as the geometric mean of any repeats.", *(shared_notes(runs) if is_alone else [])]
    if ranked and len("".join(labels.values())) > _WIDEST_HEADINGS:
        headings = {name: f"#{rank}" for rank, name in enumerate(ranked, 1)}
        key = [f"{heading} is {labels[name]}." for name, heading in headings.items()]
        notes += key if is_alone else ["The columns are the competitors, by their rank."]
    cells = text.unstack()[list(headings)].rename(index=names, columns=headings)
    cells = cells.rename_axis(index="LP", columns=None).reset_index()
    if len(shown) < len(seconds):
        hidden_failures = int(has_failure.sum() - has_failure[shown].sum())
        notes.append(
            f"`bench compare --by-lp` also lists the other {len(seconds) - len(shown):,} LPs, "
            f"of which {hidden_failures:,} have a failure."
        )
    data = data.rename(index=names, level="lp").rename_axis(["instance", "solver"]).reset_index()
    return Table(f"Times on {contest.name}", cells, data.assign(label=data["solver"].map(labels)), notes)


def _cell(outcome: str, solved: int, runs: int, seconds: float) -> str:
    if solved < runs:
        return f"{outcome} ({runs - solved} of {runs} runs)" if solved else outcome
    return number(seconds) if outcome == "optimal" else f"{number(seconds)} ({outcome})"


def lp_names(runs: pd.DataFrame) -> dict[int, str]:
    """Name each LP by its instance, and by its settings too where those alone tell two apart."""
    lps = with_distinct_names(runs.drop_duplicates("lp")).set_index("lp")
    names = lps["instance"].to_dict()
    for lp, row in lps[lps["instance"].duplicated(keep=False)].iterrows():
        key = row[SAME_LP_COLUMNS].dropna().map(lambda value: int(value) if isinstance(value, float) else value)
        names[lp] += f" ({settings_label(key.to_dict(), formulation_of(runs))})"
    return names
