"""The table of optimality gaps that `--gap-replications` estimates."""

import pandas as pd

from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.labels import (
    SAME_RUN_COLUMNS,
    count_label,
    groups,
    method_cells,
    without_plain_columns,
)
from bench.results.reporting.render import Table, fixed
from bench.results.verdicts import solved


def _percent(value: float) -> str:
    """Two decimals, or four for the gaps of Sobol samples, which would otherwise show as 0."""
    return fixed(value, 4 if 0 < value < 0.01 else 2)


def optimality_gaps(study: pd.DataFrame) -> Table | None:
    """Tabulate how far the orders can be from the true optimum, if any run has replications."""
    records, lines = [], []
    for key, runs in groups(study[study["gap_replications"].notna()], [*SAME_RUN_COLUMNS, "N"]):
        rows = runs[solved(runs)]
        percent = 100 / rows["risk_cost"].fillna(rows["cost"]).fillna(rows["objective"]).abs()
        estimate, bound = rows["optimality_gap"] * percent, rows["optimality_gap_bound"] * percent
        figures = {"gap_mean_pct": estimate.mean(), "bound_mean_pct": bound.mean(), "bound_max_pct": bound.max()}
        records.append(key | {"instances": len(rows), "failed": len(runs) - len(rows)} | figures)
        line = method_cells("Method", key, formulation_of(runs))
        line |= {"N": str(key["N"]), "Instances": count_label(len(rows), len(runs) - len(rows))}
        lines.append(
            line | dict(zip(("Mean gap", "Mean bound", "Largest bound"), map(_percent, figures.values()), strict=True))
        )
    if not records:
        return None
    note = (
        "Each order has a one-sided 95% confidence bound on how far its expected cost is above the true optimum. "
        "The gap estimate errs upward, less so with larger samples."
    )
    title = "Optimality gaps: in percent of the order's cost"
    return Table(title, without_plain_columns(pd.DataFrame(lines)), pd.DataFrame(records), [note])
