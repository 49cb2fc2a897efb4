"""Solvers ranked on the LPs that all of them tried."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.checking.verdicts import SAME_LP_COLUMNS, solved
from bench.reporting.catalogue import formulation_of
from bench.reporting.labels import (
    COMPETITOR_COLUMNS,
    competitor_label,
    failure_counts,
    fairness_warnings,
    groups,
    reference_notes,
    without_plain_columns,
)
from bench.reporting.render import Table, fixed, number

DEFAULT_SHIFT = 10.0


class Suite(NamedTuple):
    """The runs of one model and formulation, one per LP and competitor, on LPs that each of them tried."""

    name: str
    runs: pd.DataFrame  # with the added columns `lp`, `competitor` and `solved`
    left_out: int

    @property
    def seconds(self) -> pd.DataFrame:
        """LPs by competitors, infinite where the run failed."""
        runs = self.runs.assign(seconds=self.runs["solve_s"].where(self.runs["solved"], np.inf))
        return runs.pivot(index="lp", columns="competitor", values="seconds")


def latest_runs(results: pd.DataFrame) -> pd.DataFrame:
    """One row per LP and competitor. Runs that differ only after the solve, as in --scenarios, are repeats."""
    in_order = results.sort_values("finished_at", kind="stable")
    return in_order.drop_duplicates([*SAME_LP_COLUMNS, *COMPETITOR_COLUMNS], keep="last")


def suites(results: pd.DataFrame) -> Iterator[Suite]:
    """Group runs into sets of LPs on which competitors can be ranked.

    Each competitor's LPs make a suite, for all who tried them, and so do the LPs that everyone tried.
    So a competitor with few runs gets a table of its own, and does not shrink the others'.
    """
    for _, runs in groups(latest_runs(results), ["model", "formulation"]):
        label = formulation_of(runs).label
        runs = pd.concat(
            rows.assign(competitor=competitor_label(competitor, runs))
            for competitor, rows in groups(runs, COMPETITOR_COLUMNS)
        )
        runs = runs.assign(lp=runs.groupby(SAME_LP_COLUMNS, dropna=False).ngroup(), solved=solved(runs))
        tried = {competitor: frozenset(lps) for competitor, lps in runs.groupby("competitor")["lp"]}
        lp_sets = {*tried.values(), frozenset.intersection(*tried.values())} - {frozenset()}
        entrants = {lps: [competitor for competitor in tried if lps <= tried[competitor]] for lps in lp_sets}
        has_rival = {
            competitor for competitors in entrants.values() if len(competitors) > 1 for competitor in competitors
        }
        shown = [
            lps for lps, competitors in entrants.items() if len(competitors) > 1 or competitors[0] not in has_rival
        ]
        for number_shown, lps in enumerate(sorted(shown, key=lambda lps: (-len(lps), entrants[lps])), 1):
            name = f"{label} (set {number_shown})" if len(shown) > 1 else label
            chosen = runs[runs["lp"].isin(lps) & runs["competitor"].isin(entrants[lps])]
            yield Suite(name, chosen, runs["lp"].nunique() - len(lps))


def shifted_geometric_mean(seconds: pd.Series, shift: float) -> float:
    return float(np.exp(np.log(seconds + shift).mean()) - shift)


def rankings(results: pd.DataFrame, shift: float = DEFAULT_SHIFT) -> list[Table]:
    """Rank the competitors on each suite of LPs in `results`."""
    return [ranking(suite, shift) for suite in suites(results)]


def ranking(suite: Suite, shift: float = DEFAULT_SHIFT) -> Table:
    """Rank competitors by how many LPs they solved, and then by their shifted geometric mean time."""
    title, runs = f"Ranking on {suite.name}", suite.runs
    penalty, penalty_words = _penalty(runs)
    records = [
        {
            "solver": competitor,
            "solved": int(rows["solved"].sum()),
            "instances": len(rows),
            "shifted_geometric_mean_s": shifted_geometric_mean(rows["solve_s"].where(rows["solved"], penalty), shift),
            "failures": failure_counts(rows),
        }
        for competitor, rows in runs.groupby("competitor")
    ]
    data = pd.DataFrame(records).sort_values(["solved", "shifted_geometric_mean_s"], ascending=[False, True])
    means = data["shifted_geometric_mean_s"]
    data = data.assign(rank=range(1, len(data) + 1), relative=means / means.min(), shift_s=shift, penalty_s=penalty)
    cells = {
        "Rank": data["rank"].map(str),
        "Solver": data["solver"],
        "Solved": data["solved"].map(str) + " of " + data["instances"].map(str),
        "Mean seconds": means.map(number),
        "Relative": data["relative"].map(fixed),
        "Failures": data["failures"],
    }
    notes = [
        f"Ranked by solved count, then by the geometric mean of wall seconds, shifted by {shift:g} s. "
        f"Failed and unverified answers count as {penalty_words}."
    ]
    if suite.left_out:
        notes.append(f"Left out: {suite.left_out:,} LP(s) that not all of these tried.")
    return Table(
        title, without_plain_columns(pd.DataFrame(cells)), data, notes + reference_notes(runs) + fairness_warnings(runs)
    )


def _penalty(runs: pd.DataFrame) -> tuple[float, str]:
    """Choose the seconds that a failure counts as, and say why.

    It is one figure for everyone, and never less than a solved run took, so that failing early cannot pay.
    """
    limits, longest = runs["time_limit_s"], runs["solve_s"].fillna(0).max()
    if limits.notna().all():
        which = "the longest time limit" if limits.nunique() > 1 else "the time limit"
        return limits.max(), f"{which}, {limits.max():g} s"
    if limits.max() > longest:
        return limits.max(), f"{limits.max():g} s, the longest time limit; some runs had none"
    return longest, f"{number(longest)} s, the longest solve here, since there was no time limit for all"
