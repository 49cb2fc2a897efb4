"""Tables of single runs: what failed and why."""

import pandas as pd

from bench.schema import outcomes, solved
from bench.tables.labels import groups, solver_label
from bench.tables.render import Table

_KIND_OF_FAILURE = ["formulation", "route", "solver", "solver_version", "outcome", "message"]
_MOST_LINES = 40


def failures(results: pd.DataFrame) -> Table | None:
    failed = results.assign(outcome=outcomes(results))[~solved(results)]
    if failed.empty:
        return None
    worst = failed[["primal_residual", "dual_residual", "gap"]].max(axis=1)
    records, lines = [], []
    for key, rows in groups(failed, _KIND_OF_FAILURE):
        first = min(rows["instance"])
        records.append(key | {"instance": first, "failed": len(rows)})
        residual = f"residual up to {worst[rows.index].max():.1e}" if worst[rows.index].notna().any() else ""
        lines.append(
            {
                "Instance": first + (f" and {len(rows) - 1} more" if len(rows) > 1 else ""),
                "Method": f"{key['formulation']}, {key['route']}",
                "Solver": solver_label(key),
                "Status": key["outcome"],
                "Message": key["message"] or residual,
            }
        )
    notes = ["Run the same command with --retry-failed to try these again."]
    if len(lines) > _MOST_LINES:
        notes.append(f"{len(lines) - _MOST_LINES} more kinds of failure are in the CSV form of this table.")
    return Table(f"Failures: {len(failed):,}", pd.DataFrame(lines[:_MOST_LINES]), pd.DataFrame(records), notes)
