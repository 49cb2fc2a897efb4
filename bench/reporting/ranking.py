"""Solvers ranked on the LPs that all of them tried."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.checking.verdicts import SAME_LP_COLUMNS, solved
from bench.reporting.labels import (
    RUNNER_COLUMNS,
    failure_counts,
    fairness_warnings,
    groups,
    runner_label,
    without_plain_columns,
)
from bench.reporting.render import Table, fixed, number

DEFAULT_SHIFT = 10.0


class Suite(NamedTuple):
    """The runs of one model and formulation, one per LP and runner, on LPs that each of them tried."""

    name: str
    runs: pd.DataFrame  # with the added columns `lp`, `runner` and `solved`
    left_out: int

    @property
    def seconds(self) -> pd.DataFrame:
        """LPs by runners, infinite where the run failed."""
        runs = self.runs.assign(seconds=self.runs["solve_s"].where(self.runs["solved"], np.inf))
        return runs.pivot(index="lp", columns="runner", values="seconds")


def latest_runs(results: pd.DataFrame) -> pd.DataFrame:
    """One row per LP and runner. Runs that differ only after the solve, as in --scenarios, are repeats."""
    in_order = results.sort_values("finished_at", kind="stable")
    return in_order.drop_duplicates([*SAME_LP_COLUMNS, *RUNNER_COLUMNS], keep="last")


def suite_name(model: str, formulation: str) -> str:
    return {"substitution": formulation.upper(), "mps": "LP files"}.get(model, model)


def suites(results: pd.DataFrame) -> Iterator[Suite]:
    """Each runner's LPs make a suite, for all who tried them, and so do the LPs that everyone tried.

    So a runner with few runs gets a table of its own, and does not shrink the others'.
    """
    for key, runs in groups(latest_runs(results), ["model", "formulation"]):
        runs = pd.concat(
            rows.assign(runner=runner_label(runner, runs)) for runner, rows in groups(runs, RUNNER_COLUMNS)
        )
        runs = runs.assign(lp=runs.groupby(SAME_LP_COLUMNS, dropna=False).ngroup(), solved=solved(runs))
        tried = {runner: frozenset(lps) for runner, lps in runs.groupby("runner")["lp"]}
        lp_sets = {*tried.values(), frozenset.intersection(*tried.values())} - {frozenset()}
        entrants = {lps: [runner for runner in tried if lps <= tried[runner]] for lps in lp_sets}
        has_rival = {runner for runners in entrants.values() if len(runners) > 1 for runner in runners}
        shown = [lps for lps, runners in entrants.items() if len(runners) > 1 or runners[0] not in has_rival]
        for number_shown, lps in enumerate(sorted(shown, key=lambda lps: (-len(lps), entrants[lps])), 1):
            name = suite_name(**key) + f" (set {number_shown})" * (len(shown) > 1)
            chosen = runs[runs["lp"].isin(lps) & runs["runner"].isin(entrants[lps])]
            yield Suite(name, chosen, runs["lp"].nunique() - len(lps))


def shifted_geometric_mean(seconds: pd.Series, shift: float) -> float:
    return float(np.exp(np.log(seconds + shift).mean()) - shift)


def rankings(results: pd.DataFrame, shift: float = DEFAULT_SHIFT) -> list[Table]:
    return [ranking(suite, shift) for suite in suites(results)]


def ranking(suite: Suite, shift: float = DEFAULT_SHIFT) -> Table:
    title, runs = f"Ranking on {suite.name}", suite.runs
    penalty, penalty_words = _penalty(runs)
    records = [
        {
            "solver": runner,
            "solved": int(rows["solved"].sum()),
            "instances": len(rows),
            "shifted_geometric_mean_s": shifted_geometric_mean(rows["solve_s"].where(rows["solved"], penalty), shift),
            "failures": failure_counts(rows),
        }
        for runner, rows in runs.groupby("runner")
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
    return Table(title, without_plain_columns(pd.DataFrame(cells)), data, notes + fairness_warnings(runs))


def _penalty(runs: pd.DataFrame) -> tuple[float, str]:
    """One figure for everyone, and never less than a solved run took, so that failing early cannot pay."""
    limits, longest = runs["time_limit_s"], runs["solve_s"].fillna(0).max()
    if limits.notna().all():
        return limits.max(), f"the {'longest ' * (limits.nunique() > 1)}time limit, {limits.max():g} s"
    if limits.max() > longest:
        return limits.max(), f"{limits.max():g} s, the longest time limit; some runs had none"
    return longest, f"{number(longest)} s, the longest solve here, since there was no time limit for all"
