"""Two result folders side by side: speed ratios, and answers that changed."""

import numpy as np
import pandas as pd
from scipy import stats

from bench.checking.verdicts import objectives_differ, outcomes, solved
from bench.reporting.catalogue import formulation_of
from bench.reporting.labels import accuracy_notes, competitor_label, competitor_settings, fairness_warnings, groups
from bench.reporting.render import MISSING, Table, number
from bench.reporting.suites import SAME_TRIAL_COLUMNS, latest_runs
from bench.storage.schema import COMPETITOR_COLUMNS, SAME_LP_COLUMNS
from instances.errors import InputError

_MOST_CHANGES = 40
_CSV_NAMES = {"competitor_a": "runner_a", "competitor_b": "runner_b"}  # programs read the CSV by these


def speed_ratio(first: pd.Series, second: pd.Series) -> tuple[float, float, float]:
    """The geometric mean of second / first, and its 95% interval by Student's t on the logarithms."""
    logs = np.log(second / first)
    margin = stats.t.ppf(0.975, len(logs) - 1) * logs.sem() if len(logs) > 1 else np.nan
    return np.exp(logs.mean()), np.exp(logs.mean() - margin), np.exp(logs.mean() + margin)


def paired_tables(first: pd.DataFrame, second: pd.DataFrame, names: tuple[str, str]) -> list[Table]:
    """Compare the speed and the answers of two folders, on the LPs that both hold."""
    name_a, name_b = names
    everyone = pd.concat([first, second], ignore_index=True)
    pairs = _pairs(_labelled(first, everyone), _labelled(second, everyone))
    if pairs.empty:
        raise InputError(f"{name_a} and {name_b} have no LP in common; run the same instances in both")
    records, lines = [], []
    for key, rows in groups(pairs, ["model", "formulation", "competitor_a", "competitor_b"]):
        both = rows[rows["solved_a"] & rows["solved_b"]]
        # An LP's repeats are no further LPs, so they count once, by their geometric mean.
        both = np.exp(np.log(both[["solve_s_a", "solve_s_b"]]).groupby(both["lp"]).mean())
        ratio, low, high = speed_ratio(both["solve_s_a"], both["solve_s_b"])
        counts = {"pairs": len(rows), "solved_a": rows["solved_a"].sum(), "solved_b": rows["solved_b"].sum()}
        records.append(key | counts | {"time_ratio": ratio, "ratio_low": low, "ratio_high": high})
        lines.append(
            {
                "LPs": formulation_of(rows).label,
                "A": key["competitor_a"],
                "B": key["competitor_b"],
                "Pairs": str(len(rows)),
                "Solved in A": str(counts["solved_a"]),
                "Solved in B": str(counts["solved_b"]),
                "Time B/A": number(ratio),
                "95% interval": f"{number(low)} to {number(high)}" if len(both) > 1 else MISSING,
            }
        )
    notes = [
        f"A is {name_a} and B is {name_b}. Time B/A is the geometric mean, over the LPs solved in both, "
        "of the ratio of wall seconds; below 1, B is faster."
    ]
    paired = pd.concat(
        [first[first["run_key"].isin(pairs["run_key_a"])], second[second["run_key"].isin(pairs["run_key_b"])]]
    )
    if unpaired := len(everyone) - len(paired):
        notes.append(f"Left out: {unpaired:,} run(s) with no partner.")
    changes = _changes(pairs)
    notes += [] if changes else ["No status or objective changed."]
    speed = Table(
        "Speed",
        pd.DataFrame(lines),
        pd.DataFrame(records).rename(columns=_CSV_NAMES),
        notes + accuracy_notes(paired) + fairness_warnings(paired),
    )
    return [speed, changes] if changes else [speed]


def _labelled(results: pd.DataFrame, everyone: pd.DataFrame) -> pd.DataFrame:
    runs = latest_runs(results)
    runs = pd.concat(
        rows.assign(competitor=competitor_label(key, everyone), settings=competitor_settings(key, everyone))
        for key, rows in groups(runs, COMPETITOR_COLUMNS)
    )
    runs = runs.assign(outcome=outcomes(runs), solved=solved(runs))
    return runs[
        [
            *SAME_TRIAL_COLUMNS,
            "competitor",
            "solver",
            "route",
            "settings",
            "outcome",
            "solved",
            "objective",
            "objective_scale",
            "solve_s",
            "run_key",
        ]
    ]


def _pairs(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Runs on the same LP. Each competitor of B meets those of A that are most like it."""
    pairs = first.merge(second, on=SAME_TRIAL_COLUMNS, suffixes=("_a", "_b"))
    pairs["lp"] = pairs.groupby(SAME_LP_COLUMNS, dropna=False).ngroup()
    weights = {"competitor": 8, "solver": 4, "route": 2, "settings": 1}  # each outweighs all that follow it
    likeness: pd.Series = sum(weight * (pairs[f"{name}_a"] == pairs[f"{name}_b"]) for name, weight in weights.items())
    return pairs[likeness == likeness.groupby([pairs["formulation"], pairs["competitor_b"]]).transform("max")]


def _changes(pairs: pd.DataFrame) -> Table | None:
    moved = objectives_differ(pairs["objective_b"], pairs["objective_a"], pairs["objective_scale_a"])
    columns = [
        "instance",
        "formulation",
        "competitor_a",
        "competitor_b",
        "outcome_a",
        "outcome_b",
        "objective_a",
        "objective_b",
    ]
    data = pairs.loc[moved | (pairs["outcome_a"] != pairs["outcome_b"]), columns].sort_values(columns[:4])
    if data.empty:
        return None

    def answer(outcome: str, objective: float) -> str:
        return outcome if pd.isna(objective) else f"{outcome} {objective:.10g}"

    lines = [
        {
            "Instance": row.instance,
            "Formulation": row.formulation,
            "A": row.competitor_a,
            "Answer in A": answer(row.outcome_a, row.objective_a),
            "B": row.competitor_b,
            "Answer in B": answer(row.outcome_b, row.objective_b),
        }
        for row in data.head(_MOST_CHANGES).itertuples()
    ]
    notes = [f"The CSV form of this table lists all {len(data):,}."] if len(data) > _MOST_CHANGES else []
    return Table(f"Changed answers: {len(data):,}", pd.DataFrame(lines), data.rename(columns=_CSV_NAMES), notes)
