"""The tables that `bench run` and `bench tables` print."""

from collections.abc import Callable

import pandas as pd

from bench.models.substitution import gap_table as bounds
from bench.models.substitution import thesis
from bench.results.reporting import runs
from bench.results.reporting.catalogue import by_model
from bench.results.reporting.failures import failures, warnings
from bench.results.reporting.labels import with_accuracy_notes, with_distinct_names
from bench.results.reporting.render import Table, render
from bench.results.schema import as_stored
from bench.results.verdicts import at_accuracy, judged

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
    return [table for presentation, rows in models for name in presentation.tables if (table := TABLES[name](rows))]


def format_tables(results: pd.DataFrame, form: str = "text", *, accuracy: float | None = None) -> str:
    """Return what `bench tables` prints, as "text", "markdown", "latex" or "csv".

    With an `accuracy`, an answer counts as solved if its `kkt_error` meets that level.
    """
    results = at_accuracy(judged(as_stored(results), is_whole=False), accuracy)
    troubles = [runs.conflicts(results), warnings(results), failures(results)]
    return render([*with_accuracy_notes(main_tables(results), results), *filter(None, troubles)], form)
