"""The table of optimality gaps that `--gap-replications` estimates."""

import pandas as pd

from bench.checking.verdicts import solved
from bench.reporting.labels import SAME_RUN_COLUMNS, groups, settings_label, solver_label, without_plain_columns
from bench.reporting.render import Table, fixed


def optimality_gaps(study: pd.DataFrame) -> Table | None:
    records, lines = [], []
    for key, runs in groups(study[study["gap_replications"].notna()], [*SAME_RUN_COLUMNS, "N"]):
        rows = runs[solved(runs)]
        percent = 100 / rows["risk_cost"].fillna(rows["cost"]).fillna(rows["objective"]).abs()
        estimate, bound = rows["optimality_gap"] * percent, rows["optimality_gap_bound"] * percent
        figures = {"gap_mean_pct": estimate.mean(), "bound_mean_pct": bound.mean(), "bound_max_pct": bound.max()}
        records.append(key | {"instances": len(rows), "failed": len(runs) - len(rows)} | figures)
        line = {"Method": key["formulation"].upper(), "Route": key["route"], "Solver": solver_label(key)}
        line |= {"Settings": settings_label(key), "N": str(key["N"])}
        line["Instances"] = str(len(rows)) + (f" ({len(runs) - len(rows)} failed)" if len(rows) < len(runs) else "")
        lines.append(
            line | dict(zip(("Mean gap", "Mean bound", "Largest bound"), map(fixed, figures.values()), strict=True))
        )
    if not records:
        return None
    note = (
        "Each order has a one-sided 95% confidence bound on how far its expected cost is above the true optimum. "
        "The gap estimate errs upward, less so with larger samples."
    )
    title = "Optimality gaps: in percent of the order's cost"
    return Table(title, without_plain_columns(pd.DataFrame(lines)), pd.DataFrame(records), [note])
