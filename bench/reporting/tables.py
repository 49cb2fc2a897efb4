"""The tables that `bench run` and `bench tables` print."""

from collections.abc import Callable

import pandas as pd

from bench.checking.verdicts import judged
from bench.reporting import bounds, runs, thesis
from bench.reporting.catalogue import by_model
from bench.reporting.labels import with_distinct_names
from bench.reporting.render import Table, render
from bench.storage.schema import as_stored

# A model's `Presentation` picks from these. Each takes that model's rows, and gives None if it has nothing to show.
TABLES: dict[str, Callable[[pd.DataFrame], Table | None]] = {
    "answers": runs.answers,
    "running times": thesis.running_times,
    "errors": thesis.errors,
    "optimality gaps": bounds.optimality_gaps,
}


def main_tables(results: pd.DataFrame) -> list[Table]:
    """Make the tables that suit each model in `results`."""
    models = by_model(with_distinct_names(results))
    tables = (TABLES[name](rows) for presentation, rows in models for name in presentation.tables)
    return [table for table in tables if table]


def format_tables(results: pd.DataFrame, form: str = "text") -> str:
    """Return what `bench tables` prints, as "text", "markdown", "latex" or "csv"."""
    results = judged(as_stored(results), is_whole=False)
    return render(
        [
            *main_tables(results),
            *filter(None, [runs.conflicts(results), runs.warnings(results), runs.failures(results)]),
        ],
        form,
    )
