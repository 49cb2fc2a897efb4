"""Two result folders side by side: speed ratios, and answers that changed."""

import numpy as np
import pandas as pd
from scipy import stats

from bench.checking.verdicts import SAME_LP_COLUMNS, objectives_differ, outcomes, solved
from bench.reporting.labels import RUNNER_COLUMNS, fairness_warnings, groups, runner_label
from bench.reporting.ranking import latest_runs, suite_name
from bench.reporting.render import MISSING, Table, number
from instances.errors import InputError

_MOST_CHANGES = 40


def speed_ratio(first: pd.Series, second: pd.Series) -> tuple[float, float, float]:
    """The geometric mean of second / first, and its 95% interval by Student's t on the logarithms."""
    logs = np.log(second / first)
    margin = stats.t.ppf(0.975, len(logs) - 1) * logs.sem() if len(logs) > 1 else np.nan
    return np.exp(logs.mean()), np.exp(logs.mean() - margin), np.exp(logs.mean() + margin)


def paired_tables(first: pd.DataFrame, second: pd.DataFrame, names: tuple[str, str]) -> list[Table]:
    everyone = pd.concat([first, second], ignore_index=True)
    pairs = _pairs(_labelled(first, everyone), _labelled(second, everyone))
    if pairs.empty:
        raise InputError(f"{names[0]} and {names[1]} have no LP in common; run the same instances in both")
    records, lines = [], []
    for key, rows in groups(pairs, ["model", "formulation", "runner_a", "runner_b"]):
        both = rows[rows["solved_a"] & rows["solved_b"]]
        ratio, low, high = speed_ratio(both["solve_s_a"], both["solve_s_b"])
        counts = {"pairs": len(rows), "solved_a": rows["solved_a"].sum(), "solved_b": rows["solved_b"].sum()}
        records.append(key | counts | {"time_ratio": ratio, "ratio_low": low, "ratio_high": high})
        lines.append(
            {
                "LPs": suite_name(key["model"], key["formulation"]),
                "A": key["runner_a"],
                "B": key["runner_b"],
                "Pairs": str(len(rows)),
                "Solved in A": str(counts["solved_a"]),
                "Solved in B": str(counts["solved_b"]),
                "Time B/A": number(ratio),
                "95% interval": f"{number(low)} to {number(high)}" if len(both) > 1 else MISSING,
            }
        )
    notes = [
        f"A is {names[0]} and B is {names[1]}. Time B/A is the geometric mean, over the LPs solved in both, "
        "of the ratio of wall seconds; below 1, B is faster."
    ]
    paired = pd.concat(
        [first[first["run_key"].isin(pairs["run_key_a"])], second[second["run_key"].isin(pairs["run_key_b"])]]
    )
    if unpaired := len(everyone) - len(paired):
        notes.append(f"Left out: {unpaired:,} run(s) with no partner.")
    changes = _changes(pairs)
    notes += [] if changes else ["No status or objective changed."]
    speed = Table("Speed", pd.DataFrame(lines), pd.DataFrame(records), notes + fairness_warnings(paired))
    return [speed, changes] if changes else [speed]


def _labelled(results: pd.DataFrame, everyone: pd.DataFrame) -> pd.DataFrame:
    runs = latest_runs(results)
    runs = pd.concat(rows.assign(runner=runner_label(key, everyone)) for key, rows in groups(runs, RUNNER_COLUMNS))
    runs = runs.assign(outcome=outcomes(runs), solved=solved(runs))
    return runs[[*SAME_LP_COLUMNS, "runner", "solver", "route", "outcome", "solved", "objective", "solve_s", "run_key"]]


def _pairs(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Runs on the same LP. Each runner of B meets those of A that are most like it."""
    pairs = first.merge(second, on=SAME_LP_COLUMNS, suffixes=("_a", "_b"))
    runner, solver, route = (pairs[f"{name}_a"] == pairs[f"{name}_b"] for name in ("runner", "solver", "route"))
    likeness = 4 * runner + 2 * solver + route
    return pairs[likeness == likeness.groupby([pairs["formulation"], pairs["runner_b"]]).transform("max")]


def _changes(pairs: pd.DataFrame) -> Table | None:
    moved = objectives_differ(pairs["objective_b"], pairs["objective_a"])
    columns = [
        "instance",
        "formulation",
        "runner_a",
        "runner_b",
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
            "A": row.runner_a,
            "Answer in A": answer(row.outcome_a, row.objective_a),
            "B": row.runner_b,
            "Answer in B": answer(row.outcome_b, row.objective_b),
        }
        for row in data.head(_MOST_CHANGES).itertuples()
    ]
    notes = [f"The CSV form of this table lists all {len(data):,}."] if len(data) > _MOST_CHANGES else []
    return Table(f"Changed answers: {len(data):,}", pd.DataFrame(lines), data, notes)
