"""Solvers ranked on the LPs that all of them tried."""

import itertools
import math

import numpy as np
import pandas as pd

from bench.results.reporting.competitors import labels_of, shared_notes
from bench.results.reporting.contests import Contest, contests
from bench.results.reporting.intervals import mean_between_lps, mean_over_lps, tie_letters, tied_pairs
from bench.results.reporting.labels import failure_counts, fairness_warnings, reference_notes, without_plain_columns
from bench.results.reporting.render import Table, fixed, number
from bench.results.schema import Row

DEFAULT_SHIFT = 10.0
THESE_LPS, LIKE_LPS = "Ties, these LPs", "Ties, LPs like them"
_DWARFING = 10  # a shift of more than this many times the median solve gets a hint


def rankings(results: pd.DataFrame, shift: float = DEFAULT_SHIFT) -> list[Table]:
    """Rank the competitors in each contest that `results` hold."""
    return [ranking(contest, shift) for contest in contests(results)]


def ranking(contest: Contest, shift: float = DEFAULT_SHIFT) -> Table:
    """Rank competitors by how many LPs they solved, and then by their shifted geometric mean time."""
    runs = contest.runs
    penalty, penalty_words = _penalty(runs)
    counted = runs.assign(logarithm=np.log(runs["solve_s"].where(runs["solved"], penalty) + shift))
    logarithms = counted.pivot(index=["lp", "trial"], columns="competitor", values="logarithm")

    data = pd.DataFrame(_standing(name, rows, logarithms[name], shift) for name, rows in runs.groupby("competitor"))
    if runs["time_limit_s"].notna().all():  # then no run counts as more, however widely the repeats scatter
        data["mean_high_s"] = data["mean_high_s"].clip(upper=max(penalty, runs["solve_s"].max()))
    data = data.sort_values(["solved", "shifted_geometric_mean_s"], ascending=[False, True])
    means = data["shifted_geometric_mean_s"]
    data = data.assign(rank=range(1, len(data) + 1), relative=means / means.min(), shift_s=shift, penalty_s=penalty)
    data = data.assign(**_ties(data, logarithms), label=data["solver"].map(labels_of(runs)))
    seconds = contest.seconds
    data["fastest_on"] = data["solver"].map((seconds.eq(seconds.min(axis=1), axis=0) & np.isfinite(seconds)).sum())

    cells = {
        "Rank": data["rank"].map(str),
        "Competitor": data["label"],
        "LPs solved": data["solved"].map(str) + " of " + data["instances"].map(str),
        "LPs won": data["fastest_on"].map(str) if len(data) > 1 else "",
        "Mean seconds": means.map(number),
        "95% interval": [
            "" if pd.isna(low) else f"{number(low)} to {number(high)}"
            for low, high in zip(data["mean_low_s"], data["mean_high_s"], strict=True)
        ],
        "Relative": data["relative"].map(fixed),
        THESE_LPS: data["letters_these_lps"],
        LIKE_LPS: data["letters_like_lps"],
        "Failed runs": data["failures"],
    }
    notes = [
        *shared_notes(runs),
        f"Ranked by LPs solved, then by the geometric mean of wall seconds, shifted by {shift:g} s. "
        f"Runs that are not solved count as {penalty_words}." + (" The fastest wins an LP." if len(data) > 1 else ""),
        *_tie_notes(data),
        _repeats_note(runs),
        *_shift_hints(runs, shift),
    ]
    if contest.left_out:
        notes.append(f"Left out: {contest.left_out:,} LP(s) that not all of these tried.")
    notes += reference_notes(runs) + fairness_warnings(runs)
    return Table(f"Ranking on {contest.name}", without_plain_columns(pd.DataFrame(cells)), data, notes)


def _ties(standings: pd.DataFrame, logarithms: pd.DataFrame) -> dict[str, list[str]]:
    """Make the columns that say whose means cannot be told apart. With no scatter to judge by, letters are empty."""
    on_these, on_like = tied_pairs(logarithms, mean_over_lps), tied_pairs(logarithms, mean_between_lps)
    if on_these is not None and on_like is not None:
        on_like |= on_these  # what is not shown even for these LPs is not shown for others
    names = list(standings["solver"])
    every_pair = set(map(frozenset, itertools.combinations(names, 2)))
    fewest = next(ties for ties in (on_these, on_like, every_pair) if ties is not None)
    columns = {
        "tied_with": [
            ", ".join(str(rank) for rank, other in enumerate(names, 1) if {name, other} in fewest) for name in names
        ]
    }
    fastest_first = list(standings.sort_values("shifted_geometric_mean_s", kind="stable")["solver"])
    for column, ties in {"letters_these_lps": on_these, "letters_like_lps": on_like}.items():
        letters = {} if ties is None else tie_letters(fastest_first, ties)
        columns[column] = [letters.get(name, "") for name in names]
    return columns


def _tie_notes(standings: pd.DataFrame) -> list[str]:
    if len(standings) < 2:
        return []
    scopes = {
        "letters_these_lps": "for these LPs, by the scatter between repeats",
        "letters_like_lps": "for LPs like them, by the scatter between LPs",
    }
    judged = [scope for column, scope in scopes.items() if standings[column].iloc[0]]
    if not judged:
        return ["These runs are too few to show that any two competitors differ."]
    note = (
        "Means that share a letter cannot be told apart, at a false discovery rate of 5%; the lowest has the letter a. "
        f"Ties are judged {', and '.join(judged)}."
    )
    if not standings["shifted_geometric_mean_s"].is_monotonic_increasing:
        note += " The letters follow the means, so they are out of order where a faster competitor solved fewer LPs."
    return [note]


def _shift_hints(runs: pd.DataFrame, shift: float) -> list[str]:
    """Suggest a smaller shift, if this one is so large that the mean is in effect an arithmetic one."""
    median = runs.loc[runs["solved"], "solve_s"].median()
    if runs["lp"].nunique() < 2 or runs["competitor"].nunique() < 2 or not 0 < _DWARFING * median < shift:
        return []
    smaller = 10 ** math.floor(math.log10(median))
    return [
        f"The shift dwarfs the median solve of {number(median)} s, so the slowest LPs decide the means and can hide "
        f"real differences. Try --shift {smaller:g} with `bench compare` or `bench report`."
    ]


def _standing(competitor: str, runs: pd.DataFrame, logarithms: pd.Series, shift: float) -> Row:
    """Sum up one competitor's runs. `logarithms` are those of its shifted times."""
    mean, is_solved = mean_over_lps(logarithms), runs.groupby("lp")["solved"].all()
    low, high = np.maximum(np.exp(mean.value + mean.margin() * np.array([-1, 1])) - shift, 0)
    return {
        "solver": competitor,
        "solved": int(is_solved.sum()),
        "instances": len(is_solved),
        "shifted_geometric_mean_s": max(round(np.exp(mean.value) - shift, 12), 0.0),
        "failures": failure_counts(runs[~runs["solved"]]),
        "mean_low_s": low,
        "mean_high_s": high,
    }


def _repeats_note(runs: pd.DataFrame) -> str:
    fewest, most = runs.groupby("lp")["trial"].nunique().agg(["min", "max"])
    if fewest == 1:
        return "Intervals and ties for these very LPs need two runs of each, as with --repeats 3."
    count = f"{fewest} to {most}" if fewest < most else str(most)
    return f"Each LP was run {count} times, and counts as solved if all its runs were. Intervals are for these LPs."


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
