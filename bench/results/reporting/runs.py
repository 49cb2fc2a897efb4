"""Tables of single runs: their answers, and their conflicts with a user's list of optima."""

from typing import Any

import numpy as np
import pandas as pd

from bench.jobs.interface import Formulation
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.contests import latest_runs
from bench.results.reporting.labels import (
    SAME_RUN_COLUMNS,
    certified_label,
    groups,
    reference_notes,
    settings_label,
    solver_label,
    with_distinct_names,
    without_plain_columns,
)
from bench.results.reporting.render import MISSING, Table, fixed, number
from bench.results.schema import COMPETITOR_COLUMNS, SAME_LP_COLUMNS, Row
from bench.results.verdicts import CERTIFICATE_COLUMNS, accuracy_of, conflicts_with_list, outcomes, solved

_MOST_ANSWERS = 120
_MOST_ENTRIES = 6  # of a decision
_SHORTEST_SECONDS = 1e-9  # a time of 0 has no logarithm
_ANSWER_COLUMNS = [
    "objective",
    "certified_objective",
    "order",
    "cost",
    "cost_se",
    "columns",
    "solve_s",
    "message",
    "lower_bound",
    "upper_bound",
    "kkt_error",
    "infeasible_share",
]


def with_repeats(results: pd.DataFrame) -> pd.DataFrame:
    """Add each run's count of `repeats`, its `failed_repeats` and their geometric `mean_solve_s`, if any repeats."""
    if not (results["repeat"] > 0).any():
        return results
    rows = results.reset_index(drop=True)
    series = rows.groupby(list(dict.fromkeys([*SAME_LP_COLUMNS, *COMPETITOR_COLUMNS])), dropna=False).ngroup()
    runs = latest_runs(rows)
    its_series = series[runs.index]
    columns = {
        "repeats": its_series.value_counts(),
        "failed_repeats": (~solved(runs)).groupby(its_series).sum(),
        "mean_solve_s": np.exp(np.log(runs["solve_s"].clip(_SHORTEST_SECONDS)).groupby(its_series).mean()),
    }
    return results.assign(**{name: series.map(values).to_numpy() for name, values in columns.items()})


def answers(results: pd.DataFrame) -> Table:
    """List one model's answers: a line per run, or one per solver where that would be too many to read."""
    results = results.assign(outcome=outcomes(results)).sort_values(["instance", "solver"], kind="stable")
    data = results[["instance", "outcome", *SAME_RUN_COLUMNS, *_ANSWER_COLUMNS]].assign(
        order=[" ".join(map(repr, order.tolist())) if order is not None else None for order in results["order"]]
    )
    notes = reference_notes(results)
    if has_repeats(results):
        data = data.assign(**{name: results[name].to_numpy() for name in ("repeats", "failed_repeats", "mean_solve_s")})
        notes = ["Seconds are the geometric mean of the repeats. The other columns are of the first.", *notes]
    title = f"Results: {results['model'].iloc[0]}"
    if len(results) > _MOST_ANSWERS:
        lines = [
            {"Solver": solver_label(key), "Settings": settings_label(key)}
            | {outcome: f"{(rows['outcome'] == outcome).sum():,}" for outcome in sorted(results["outcome"].unique())}
            for key, rows in groups(results, SAME_RUN_COLUMNS)
        ]
        counted = "first repeats" if has_repeats(results) else "runs"
        note = f"The counts are of {counted}. The CSV form of this table lists all {len(results):,}."
        return Table(title, without_plain_columns(pd.DataFrame(lines)), data, [note, *reference_notes(results)])
    has_rivals = (results.groupby("instance")["formulation"].nunique() > 1).any()
    shows_route, shows_kkt = results["route"].nunique() > 1, bool(accuracy_of(results))
    lines = [
        {"Instance": row.instance, "Method": formulation_of(rows).label if has_rivals else ""}
        | _answer_line(key, row, formulation_of(rows), shows_route, shows_kkt)
        for key, rows in groups(results, ["instance", *SAME_RUN_COLUMNS])
        for row in rows.itertuples()
    ]
    return Table(title, without_plain_columns(pd.DataFrame(lines)), data, notes)


def has_repeats(rows: pd.DataFrame) -> bool:
    """Tell whether `with_repeats` found any of these runs repeated."""
    return "repeats" in rows and bool((rows["repeats"] > 1).any())


def _answer_line(
    key: Row, row: Any, formulation: Formulation[Any], shows_route: bool, shows_kkt: bool
) -> dict[str, str]:
    order = [] if row.order is None else [f"{value + 0.0:.4g}" for value in row.order.round(9)]
    return {
        "Route": row.route if shows_route else "",
        "Solver": solver_label(key),
        "Settings": settings_label(key, formulation),
        "Status": row.outcome,
        "Objective": "" if pd.isna(row.objective) else f"{row.objective:.10g}",
        "Bounds": f"{row.lower_bound:.7g} to {row.upper_bound:.7g}" if pd.notna(row.lower_bound) else "",
        "Certified": certified_label(row),
        "kkt_error": f"{row.kkt_error:.1e}" if shows_kkt and pd.notna(row.kkt_error) else "",
        "Simulated": _simulated(row),
        "First decision": ", ".join(order if len(order) <= _MOST_ENTRIES else [*order[:_MOST_ENTRIES], "…"]),
        "Columns": fixed(row.columns, 0),
        "Seconds": _seconds(row),
    }


def _seconds(row: Any) -> str:
    if not getattr(row, "repeats", 1) > 1:
        return number(row.solve_s)
    is_mixed = 0 < row.failed_repeats < row.repeats
    return f"{MISSING} ({row.failed_repeats:g} of {row.repeats:g} failed)" if is_mixed else number(row.mean_solve_s)


def _simulated(row: Any) -> str:
    if row.infeasible_share > 0:
        return f"infeasible in {100 * row.infeasible_share:.3g}%"
    return "" if pd.isna(row.cost) else f"{number(row.cost, 5)} ± {number(row.cost_se, 2)}"


def conflicts(results: pd.DataFrame) -> Table | None:
    """List the LPs whose listed optimum is not the one that we certified, if there are any."""
    rows = with_distinct_names(results)[conflicts_with_list(results)].drop_duplicates(SAME_LP_COLUMNS)
    if rows.empty:
        return None
    lines = [
        {
            "Instance": row.instance,
            "Listed": row.listed_status if pd.isna(row.listed_objective) else f"{row.listed_objective:.10g}",
            "Certified": certified_label(row),
            "By": row.certified_by,
        }
        for row in rows.itertuples()
    ]
    notes = ["Answers are judged by the certified value."]
    if rows["relaxed"].eq(True).any():
        notes.append("A list of integer optima does not hold for their relaxations.")
    data = rows[["instance", "listed_status", "listed_objective", *CERTIFICATE_COLUMNS]]
    return Table(f"Conflicts with the listed optima: {len(rows):,}", pd.DataFrame(lines), data, notes)
