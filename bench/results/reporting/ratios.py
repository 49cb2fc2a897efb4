"""Each LP's ratios of time and of iterations between a build and its baseline."""

import numpy as np
import pandas as pd

from bench.results.reporting.by_lp import lp_names
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.labels import groups
from bench.results.reporting.pairing import COMPARISON_COLUMNS, CSV_NAMES, Pairing, cautions, timed_seconds, timings_of
from bench.results.reporting.render import MISSING, Table, fixed, number

_NOTE = (
    "Worst first: LPs that B solved in fewer runs than A, and then by Time B/A. Seconds are geometric means over any "
    "repeats, and a time-out counts as the limit. Iterations are means over the repeats that both solved."
)


def ratio_tables(pairing: Pairing) -> list[Table]:
    """Make a table of each LP's ratios for each pair of competitors."""
    tables: list[Table] = []
    for key, pairs in groups(pairing.pairs, COMPARISON_COLUMNS):
        data = lp_ratios(pairs, pairing.first).assign(**key).rename(columns=CSV_NAMES)
        cells = pd.DataFrame(
            {
                "LP": data["instance"],
                "Seconds A": data["solve_s_a"].map(number),
                "Seconds B": data["solve_s_b"].map(number),
                "Time B/A": data["time_ratio"].map(number),
                "Iterations A": [fixed(count, 0) for count in data["iterations_a"]],
                "Iterations B": [fixed(count, 0) for count in data["iterations_b"]],
                "Iterations B/A": data["iteration_ratio"].map(number),
                "Failed in A": data["failures_a"],
                "Failed in B": data["failures_b"],
            }
        )
        cells = cells.loc[:, ~cells.isin(["", MISSING]).all() | cells.columns.isin(["LP", "Time B/A"])]
        a, b = pairs["label_a"].iloc[0], pairs["label_b"].iloc[0]
        if not pairing.is_one_folder:
            a, b = f"{a} in {pairing.names[0]}", f"{b} in {pairing.names[1]}"
        notes = [f"A is {a} and B is {b}.", _NOTE, *([] if tables else cautions(pairing))]
        tables.append(Table(f"Ratios by LP: {b} on {formulation_of(pairs).label}", cells, data, notes))
    return tables


def lp_ratios(pairs: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    """Sum up one comparison's pairs in a row for each LP, worst first. The `baseline`'s runs name the LPs."""
    by_lp = pairs.groupby("lp")
    data = by_lp.agg(pairs=("lp", "size"), solved_a=("solved_a", "sum"), solved_b=("solved_b", "sum"))
    data.insert(0, "instance", pd.Series(lp_names(baseline[baseline["lp"].isin(data.index)])))
    seconds = pd.DataFrame(timed_seconds(pairs), pairs["lp"], ["solve_s_a", "solve_s_b"])
    data = data.join(_geometric_means(seconds))
    data["time_ratio"] = _geometric_means(np.exp(timings_of(pairs).by_lp))

    both_solved = pairs[pairs["solved_a"] & pairs["solved_b"]].set_index("lp")
    counts = both_solved[["iterations_a", "iterations_b"]].astype(float)
    data = data.join(counts.groupby("lp").mean())
    data["iteration_ratio"] = data["iterations_b"] / data["iterations_a"].where(data["iterations_a"] > 0)

    for side in "ab":
        failed = pairs[~pairs[f"solved_{side}"]].groupby(["lp", f"outcome_{side}"]).size()
        words: dict[int, list[str]] = {}
        for (lp, outcome), count in failed.items():
            words.setdefault(lp, []).append(f"{count} {outcome}")
        data[f"failures_{side}"] = [", ".join(words.get(lp, ())) for lp in data.index]
    data["is_lost"] = data["solved_b"] < data["solved_a"]
    data = data.sort_values(["is_lost", "time_ratio", "instance"], ascending=[False, False, True])
    return data.drop(columns="is_lost").reset_index(drop=True)


def _geometric_means(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    return np.exp(np.log(values).groupby("lp").mean())
