"""Solvers ranked on the LPs that all of them tried."""

import numpy as np
import pandas as pd

from bench.reporting.contests import Contest, contests
from bench.reporting.intervals import inseparable_pairs, mean_over_lps
from bench.reporting.labels import (
    accuracy_notes,
    failure_counts,
    fairness_warnings,
    reference_notes,
    without_plain_columns,
)
from bench.reporting.render import Table, fixed, number
from bench.storage.schema import Row

DEFAULT_SHIFT = 10.0


def rankings(results: pd.DataFrame, shift: float = DEFAULT_SHIFT) -> list[Table]:
    """Rank the competitors on each contest of LPs in `results`."""
    return [ranking(contest, shift) for contest in contests(results)]


def ranking(contest: Contest, shift: float = DEFAULT_SHIFT) -> Table:
    """Rank competitors by how many LPs they solved, and then by their shifted geometric mean time."""
    runs = contest.runs
    penalty, penalty_words = _penalty(runs)
    counted = runs.assign(logarithm=np.log(runs["solve_s"].where(runs["solved"], penalty) + shift))
    logarithms = counted.pivot(index=["lp", "trial"], columns="competitor", values="logarithm")

    data = pd.DataFrame(_standing(name, rows, logarithms[name], shift) for name, rows in runs.groupby("competitor"))
    data = data.sort_values(["solved", "shifted_geometric_mean_s"], ascending=[False, True])
    means = data["shifted_geometric_mean_s"]
    data = data.assign(rank=range(1, len(data) + 1), relative=means / means.min(), shift_s=shift, penalty_s=penalty)
    solved_count, rank = (dict(zip(data["solver"], data[name], strict=True)) for name in ("solved", "rank"))
    ties = [(a, b) for a, b in inseparable_pairs(logarithms[data["solver"]]) if solved_count[a] == solved_count[b]]
    data["tied_with"] = [
        ", ".join(str(rank[other]) for other in rank if (name, other) in ties or (other, name) in ties) for name in rank
    ]

    cells = {
        "Rank": data["rank"].map(str),
        "Solver": data["solver"],
        "Solved": data["solved"].map(str) + " of " + data["instances"].map(str),
        "Mean seconds": means.map(number),
        "95% interval": [
            "" if pd.isna(low) else f"{number(low)} to {number(high)}"
            for low, high in zip(data["mean_low_s"], data["mean_high_s"], strict=True)
        ],
        "Relative": data["relative"].map(fixed),
        "Tied with": data["tied_with"],
        "Failures": data["failures"],
    }
    notes = [
        f"Ranked by solved count, then by the geometric mean of wall seconds, shifted by {shift:g} s. "
        f"Runs that are not solved count as {penalty_words}.",
        _repeats_note(runs),
        *(f"{a} and {b} cannot be told apart." for a, b in ties if rank[b] == rank[a] + 1),
    ]
    if contest.left_out:
        notes.append(f"Left out: {contest.left_out:,} LP(s) that not all of these tried.")
    notes += accuracy_notes(runs) + reference_notes(runs) + fairness_warnings(runs)
    return Table(f"Ranking on {contest.name}", without_plain_columns(pd.DataFrame(cells)), data, notes)


def _standing(competitor: str, runs: pd.DataFrame, logarithms: pd.Series, shift: float) -> Row:
    """Sum up one competitor's runs. `logarithms` are those of its shifted times."""
    mean, is_solved = mean_over_lps(logarithms), runs.groupby("lp")["solved"].all()
    low, high = np.maximum(np.exp(mean.value + mean.margin() * np.array([-1, 1])) - shift, 0)
    return {
        "solver": competitor,
        "solved": int(is_solved.sum()),
        "instances": len(is_solved),
        "shifted_geometric_mean_s": max(round(np.exp(mean.value) - shift, 12), 0.0),
        "failures": failure_counts(runs),
        "mean_low_s": low,
        "mean_high_s": high,
    }


def _repeats_note(runs: pd.DataFrame) -> str:
    fewest, most = runs.groupby("lp")["trial"].nunique().agg(["min", "max"])
    if fewest == 1:
        return "An interval for each mean needs two runs of every LP; add --repeats 3."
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
