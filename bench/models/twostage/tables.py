"""The table of bounds on a two-stage problem's true optimum, which `--gap-replications` estimates."""

import pandas as pd
from scipy.special import stdtrit

from bench.models.twostage.evaluation import BATCHES
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.labels import SAME_RUN_COLUMNS, groups, settings_label, without_plain_columns
from bench.results.reporting.render import MISSING, Table, number


def optimum_bounds(rows: pd.DataFrame) -> Table | None:
    """Tabulate both 95% intervals of Mak, Morton and Wood (1999), if any run has replications."""
    records, lines = [], []
    for key, runs in groups(rows[rows["sample_optimum"].notna()], ["instance", *SAME_RUN_COLUMNS]):
        row, formulation = runs.iloc[0], formulation_of(runs)
        sampled = row["sample_optimum"], stdtrit(key["gap_replications"] - 1, 0.975) * row["sample_optimum_se"]
        simulated = row["cost"], stdtrit(BATCHES - 1, 0.975) * row["cost_se"]
        records.append(
            key
            | dict(zip(("optima_mean", "optima_margin", "cost", "cost_margin"), (*sampled, *simulated), strict=True))
        )
        lines.append(
            {"Instance": key["instance"], "Method": formulation.label, "Settings": settings_label(key, formulation)}
            | {"Mean of sample optima": _interval(*sampled), "The decision's cost": _interval(*simulated)}
        )
    if not records:
        return None
    note = "In expectation a sample's optimum is better than the true one, and no decision is. So the two enclose it."
    return Table(
        "Bounds on the true optimum: 95% intervals",
        without_plain_columns(pd.DataFrame(lines)),
        pd.DataFrame(records),
        [note],
    )


def _interval(mean: float, margin: float) -> str:
    return MISSING if pd.isna(mean) else f"{number(mean, 6)} ± {number(margin, 2)}"
