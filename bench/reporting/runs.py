"""Tables of single runs: their answers, their warnings, and what failed."""

import itertools
from typing import Any

import pandas as pd

from bench.checking.verdicts import CERTIFICATE_COLUMNS, SAME_LP_COLUMNS, conflicts_with_list, outcomes, solved
from bench.reporting.catalogue import formulations_of
from bench.reporting.labels import (
    SAME_RUN_COLUMNS,
    groups,
    reference_notes,
    settings_label,
    solver_label,
    with_distinct_names,
    without_plain_columns,
)
from bench.reporting.render import Table, fixed, number
from bench.storage.schema import Row

_KIND = ["formulation", "route", "solver", "solver_version", "outcome", "message"]
_MOST_LINES = 40
_MOST_ANSWERS = 120
_MOST_ENTRIES = 6  # of a decision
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
]


def answers(results: pd.DataFrame) -> Table:
    """List one model's answers: a line per run, or one per solver where that would be too many to read."""
    results = results.assign(outcome=outcomes(results)).sort_values(["instance", "solver"], kind="stable")
    data = results[["instance", "outcome", *SAME_RUN_COLUMNS, *_ANSWER_COLUMNS]].assign(
        order=[" ".join(map(repr, order.tolist())) if order is not None else None for order in results["order"]]
    )
    title = f"Results: {results['model'].iloc[0]}"
    if len(results) > _MOST_ANSWERS:
        lines = [
            {"Solver": solver_label(key), "Settings": settings_label(key)}
            | {outcome: f"{(rows['outcome'] == outcome).sum():,}" for outcome in sorted(results["outcome"].unique())}
            for key, rows in groups(results, SAME_RUN_COLUMNS)
        ]
        note = f"The CSV form of this table lists all {len(results):,} runs."
        return Table(title, without_plain_columns(pd.DataFrame(lines)), data, [note, *reference_notes(results)])
    lines = [
        _answer_line(key, row, shows_route=results["route"].nunique() > 1)
        for key, rows in groups(results, ["instance", *SAME_RUN_COLUMNS])
        for row in rows.itertuples()
    ]
    return Table(title, without_plain_columns(pd.DataFrame(lines)), data, reference_notes(results))


def _answer_line(key: Row, row: Any, shows_route: bool) -> dict[str, str]:
    order = [] if row.order is None else [f"{value + 0.0:.4g}" for value in row.order.round(9)]
    return {
        "Instance": row.instance,
        "Route": row.route if shows_route else "",
        "Solver": solver_label(key),
        "Settings": settings_label(key),
        "Status": row.outcome,
        "Objective": "" if pd.isna(row.objective) else f"{row.objective:.10g}",
        "Bounds": f"{row.lower_bound:.7g} to {row.upper_bound:.7g}" if pd.notna(row.lower_bound) else "",
        "Certified": _certified(row),
        "Simulated": "" if pd.isna(row.cost) else f"{number(row.cost, 5)} ± {number(row.cost_se, 2)}",
        "First decision": ", ".join(order if len(order) <= _MOST_ENTRIES else [*order[:_MOST_ENTRIES], "…"]),
        "Columns": fixed(row.columns, 0),
        "Seconds": number(row.solve_s),
    }


def _certified(row: Any) -> str:
    if pd.isna(row.certified_objective):
        return "" if pd.isna(row.certified_status) else row.certified_status
    return f"{row.certified_objective:.10g}"


def warnings(results: pd.DataFrame) -> Table | None:
    """List the warnings, if there are any."""
    warned = results[results["warning"].notna()]
    return _by_kind(warned.assign(message=warned["warning"]), "Warnings", [])


def conflicts(results: pd.DataFrame) -> Table | None:
    """List the LPs whose listed optimum is not the one that we certified, if there are any."""
    rows = with_distinct_names(results)[conflicts_with_list(results)].drop_duplicates(SAME_LP_COLUMNS)
    if rows.empty:
        return None
    lines = [
        {
            "Instance": row.instance,
            "Listed": row.listed_status if pd.isna(row.listed_objective) else f"{row.listed_objective:.10g}",
            "Certified": _certified(row),
            "By": row.certified_by,
        }
        for row in rows.itertuples()
    ]
    notes = ["Answers are judged by the certified value."]
    if rows["relaxed"].eq(True).any():
        notes.append("A list of integer optima does not hold for their relaxations.")
    data = rows[["instance", "listed_status", "listed_objective", *CERTIFICATE_COLUMNS]]
    return Table(f"Conflicts with the listed optima: {len(rows):,}", pd.DataFrame(lines), data, notes)


def failures(results: pd.DataFrame) -> Table | None:
    """List the runs that do not count as solved, if there are any."""
    failed = with_distinct_names(results)[~solved(results)].copy()
    outcome = outcomes(failed)
    for kind, explain in (("wrong", _why_wrong), ("disputed", _why_disputed)):
        failed.loc[outcome == kind, "message"] = [explain(row) for row in failed[outcome == kind].itertuples()]
    return _by_kind(failed, "Failures", ["To try these again, add --retry-failed to the command that ran them."])


def _claim(row: Any) -> str:
    return row.status if pd.isna(row.objective) else f"{row.objective:.10g}"


def _why_wrong(row: Any) -> str:
    if row.certified_status == "optimal" and row.status == "optimal":
        return f"{_claim(row)} misses the certified optimum {row.certified_objective:.10g}"
    return f"{_claim(row)}, but the certificate says {_certified(row)}"


def _why_disputed(row: Any) -> str:
    return f"{_claim(row)} contradicts another answer that passed the check, and no certificate decides"


def _by_kind(results: pd.DataFrame, title: str, notes: list[str]) -> Table | None:
    """Tabulate runs, with one line for all those that share a method, a solver and a message."""
    if results.empty:
        return None
    results = results.assign(outcome=outcomes(results))
    data = results.groupby(_KIND, dropna=False)["instance"].agg(instance="min", runs="size").reset_index()
    lines = []
    for key, rows in itertools.islice(groups(results, _KIND), _MOST_LINES):
        worst = rows[["primal_residual", "dual_residual", "gap"]].max(axis=None)
        residual = f"residual up to {worst:.1e}" if key["outcome"] == "unverified" and pd.notna(worst) else ""
        lines.append(
            {
                "Instance": min(rows["instance"]) + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""),
                "Method": _method(rows),
                "Solver": solver_label(key),
                "Status": key["outcome"],
                "Message": "; ".join(filter(None, [key["message"], residual])),
            }
        )
    if len(data) > _MOST_LINES:
        notes = [*notes, f"{len(data) - _MOST_LINES:,} more kinds are in the CSV form of this table."]
    return Table(f"{title}: {len(results):,}", without_plain_columns(pd.DataFrame(lines)), data, notes)


def _method(rows: pd.DataFrame) -> str:
    """Name the formulation and route of `rows`, unless their model offers no other."""
    first = rows.iloc[0]
    choices = sum(len(formulation.routes) for formulation in formulations_of(first["model"]).values())
    return "" if choices == 1 else f"{first['formulation']}, {first['route']}"
