"""Sets of runs on which solvers can fairly be compared."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.checking.answer import HEURISTIC
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.competitors import with_competitors
from bench.results.reporting.labels import groups
from bench.results.schema import COMPETITOR_COLUMNS, SAME_LP_COLUMNS
from bench.results.verdicts import solved

# Runs that agree on these had the same LP in the same order.
SAME_TRIAL_COLUMNS = [*SAME_LP_COLUMNS, "repeat", "permutation_seed"]


class Contest(NamedTuple):
    """The runs of one model and formulation, on the LPs and repeats that every competitor among them tried."""

    name: str
    runs: pd.DataFrame  # with the added columns `lp`, `trial`, `competitor`, `label` and `solved`
    left_out: int

    @property
    def seconds(self) -> pd.DataFrame:
        """LPs by competitors: the geometric mean over the repeats, and infinite if any of them failed."""
        by_lp = [self.runs["lp"], self.runs["competitor"]]
        means = np.exp(np.log(self.runs["solve_s"]).groupby(by_lp).mean())
        return means.where(self.runs["solved"].groupby(by_lp).all(), np.inf).unstack()


def latest_runs(results: pd.DataFrame) -> pd.DataFrame:
    """Keep one row per trial and competitor: the latest of those that differ only after the solve."""
    results = results[results["status"] != HEURISTIC]  # no solver ran
    in_order = results.assign(repeat=results["repeat"].fillna(0)).sort_values("finished_at", kind="stable")
    return in_order.drop_duplicates([*SAME_TRIAL_COLUMNS, *COMPETITOR_COLUMNS], keep="last")


def contests(results: pd.DataFrame) -> Iterator[Contest]:
    """Group runs into sets of LPs on which competitors can be ranked.

    Each competitor's LPs make a contest, for all who tried them, and so do the LPs that everyone tried.
    So a competitor with few runs gets a table of its own, and does not shrink the others'.
    """
    for _, runs in groups(latest_runs(results), ["model", "formulation"]):
        label = formulation_of(runs).label
        runs = with_competitors(runs)
        runs = runs.assign(lp=runs.groupby(SAME_LP_COLUMNS, dropna=False).ngroup(), solved=solved(runs))
        runs["trial"] = runs.groupby(["lp", "repeat", "permutation_seed"], dropna=False).ngroup()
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
            chosen = chosen[chosen.groupby("trial")["trial"].transform("size") == len(entrants[lps])]
            if len(chosen):
                yield Contest(name, chosen, runs["lp"].nunique() - chosen["lp"].nunique())
