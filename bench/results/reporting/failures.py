"""The tables of failures and of warnings: what happened to each run, and what to try."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bench.checking.claims import NO_DUALS
from bench.results.reporting.catalogue import formulations_of
from bench.results.reporting.competitors import own_settings, shared_settings
from bench.results.reporting.labels import (
    certified_label,
    groups,
    is_from_earlier_release,
    solver_label,
    with_distinct_names,
    without_plain_columns,
)
from bench.results.reporting.render import Table
from bench.results.schema import COMPETITOR_SETTING_COLUMNS, Row
from bench.results.verdicts import (
    FAR_MISS,
    RESIDUAL_COLUMNS,
    accuracy_of,
    misses_optimum,
    outcomes,
    relative_miss,
    succeeded,
)

_KIND = ["formulation", "route", "solver", "solver_version", "outcome"]
_FEW_LINES, _MOST_LINES = 20, 40
_EXAMPLES = 2  # messages shown for each kind, once there are more than a few lines

# Solvers repeat themselves, so --retry-failed is named only where the cause may lie outside the command.
_WHAT_TO_TRY = {
    "inexact": "An inexact answer is a near miss. Try a tighter --tolerance, or count it with a looser --accuracy, "
    "as in --accuracy 1e-4.",
    "wrong": f"A wrong answer has a false status, or misses by more than {FAR_MISS:,} times its tolerance. Try a "
    "tighter --tolerance, another --solver, or units that bring the LP's numbers nearer to 1.",
    "unverified": "For an unverified answer, try a tighter --tolerance or another --solver.",
    "disputed": "A reference optimum decides a dispute. Run again with --reference, or, if none was found in time, "
    "with a longer --reference-time-limit and --retry-failed.",
    "inaccurate": "For an inaccurate answer, try another --solver, such as highs:simplex.",
    "infeasible_or_unbounded": "To tell infeasible from unbounded, try another --solver.",
    "time_limit": "Past the time limit, try a longer --time-limit.",
    "memory_limit": "Past the memory limit, try a larger --memory-limit. If the machine itself ran out, use fewer "
    "--jobs and --retry-failed.",
    "iteration_limit": "Past an iteration limit, raise it with --option.",
    "unlicensed": "Past a licence, try another --solver, or get a larger licence and add --retry-failed.",
    "unsupported": "Only linear programs are solved. For a file with integer columns, --relax solves the relaxation.",
    "crashed": "After a crash, add --retry-failed to try again, and --logs to keep what the solver prints.",
    "error": "After an error, mend what its message names. If that changes no file or flag, add --retry-failed.",
}


def warnings(results: pd.DataFrame) -> Table | None:
    """List the warnings, if there are any."""
    warned = results[results["warning"].notna()]
    if warned.empty:
        return None
    return _by_kind(warned.assign(outcome=outcomes, message=warned["warning"]), "Warnings", [], results)


def failures(results: pd.DataFrame) -> Table | None:
    """List the runs that do not count as solved, if there are any, and say what to try for each kind."""
    failed = with_distinct_names(results)[~succeeded(results)]
    if failed.empty:
        return None
    failed = failed.assign(
        outcome=outcomes,
        miss=relative_miss(failed).where(misses_optimum(failed)),
        residual=failed[RESIDUAL_COLUMNS].max(axis=1),
    )
    has_level = accuracy_of(failed) is not None
    failed["message"] = ["; ".join(_reasons(row, has_level)) for row in failed.itertuples()]
    present = set(failed["outcome"])
    notes = [text for kind, text in _WHAT_TO_TRY.items() if kind in present]
    if is_from_earlier_release(results[results["instance"].isin(failed["instance"])]).any():
        notes.append("An earlier release judged some of these LPs, and could fail right answers; add --retry-failed.")
    return _by_kind(failed, "Failures", notes, results)


def _reasons(row: Any, has_level: bool) -> Iterator[str]:
    """Yield all that is known of why a row failed: what contradicts it, what the check found, and its accuracy."""
    claim = row.status if pd.isna(row.objective) else f"{row.objective:.10g}"
    if row.outcome == "disputed":
        yield f"{claim} contradicts another answer that passed the check, and no certificate decides"
    elif pd.notna(row.miss):
        yield f"{claim} misses the certified optimum {row.certified_objective:.10g} by {row.miss:.1e} of its size"
    elif row.outcome == "wrong":
        yield f"{claim}, but the certificate says {certified_label(row)}"

    message = row.message if pd.notna(row.message) else ""
    if pd.notna(row.certified_status):  # which the check did not know of
        message = message.removesuffix(NO_DUALS).removesuffix("; ")
    if message:
        yield message
    elif row.outcome in ("inexact", "unverified") and pd.notna(row.residual) and pd.isna(row.kkt_error):
        yield f"residual up to {row.residual:.1e}"  # all that a structured route or an earlier release stores
    if has_level and pd.notna(row.kkt_error):
        yield f"kkt_error is {row.kkt_error:.1e}"


def _by_kind(results: pd.DataFrame, title: str, notes: list[str], everyone: pd.DataFrame) -> Table:
    """Tabulate some runs of `everyone` by method, competitor and outcome. The CSV form has every message."""
    data = results.groupby([*_KIND, "message", "tolerance"], dropna=False)["instance"].agg(instance="min", runs="size")
    data = data.reset_index()[[*_KIND, "message", "instance", "runs", "tolerance"]]
    kinds = list(groups(results, [*_KIND, *COMPETITOR_SETTING_COLUMNS]))
    message_count = sum(rows["message"].nunique(dropna=False) for _, rows in kinds)
    most_messages = _EXAMPLES if message_count > _FEW_LINES else message_count
    shared = shared_settings(everyone)
    lines = [line for key, rows in kinds for line in _lines(key, rows, most_messages, shared)]
    if len(lines) > _MOST_LINES:
        notes = [f"{len(lines) - _MOST_LINES:,} more lines are in the CSV form of this table.", *notes]
    cells = without_plain_columns(pd.DataFrame(lines[:_MOST_LINES]))
    return Table(f"{title}: {len(results):,} run(s)", cells, data, notes)


def _lines(key: Row, rows: pd.DataFrame, most_messages: int, shared: list[str]) -> Iterator[dict[str, str]]:
    """Yield a line for each of the commonest messages of one kind of run, and one line for all the rest."""
    rows = rows.sort_values("instance")
    counts = rows["message"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    messages = rows["message"]
    if len(counts) > most_messages + 1:
        others = f"{len(counts) - most_messages:,} other messages, which `bench tables --format csv` lists"
        messages = messages.where(messages.isin(counts.index[:most_messages]), others)
        shown = [*counts.index[:most_messages], others]
    else:
        shown = list(counts.index)
    for message in shown:
        instances = rows["instance"][messages == message]
        names = instances.drop_duplicates()
        yield {
            "Instance": names.iloc[0] + (f" and {len(names) - 1:,} more" if len(names) > 1 else ""),
            "Runs": f"{len(instances):,}",
            "Method": _method(rows),
            "Solver": solver_label(key),
            "Settings": own_settings(key, shared),
            "Status": key["outcome"],
            "Message": message,
        }


def _method(rows: pd.DataFrame) -> str:
    """Name the formulation and route of `rows`, unless their model offers no other."""
    first = rows.iloc[0]
    choices = sum(len(formulation.routes) for formulation in formulations_of(first["model"]).values())
    return "" if choices == 1 else f"{first['formulation']}, {first['route']}"
