"""The tables that `bench run` and `bench tables` print."""

import pandas as pd

from bench.results.reporting import runs
from bench.results.reporting.catalogue import by_model
from bench.results.reporting.failures import failures, warnings
from bench.results.reporting.labels import with_accuracy_notes, with_distinct_names
from bench.results.reporting.render import Table, render
from bench.results.schema import as_stored
from bench.results.verdicts import at_accuracy, judged


def main_tables(results: pd.DataFrame) -> list[Table]:
    """Make the tables that suit each model in `results`."""
    tables: list[Table] = []
    for model, rows in by_model(with_distinct_names(results)):
        its_own = model.tables(rows) if model else None
        tables += filter(None, [runs.answers(rows)]) if its_own is None else its_own
    return tables


def format_tables(results: pd.DataFrame, form: str = "text", *, accuracy: float | None = None) -> str:
    """Return what `bench tables` prints, as "text", "markdown", "latex" or "csv".

    With an `accuracy`, an answer counts as solved if its `kkt_error` meets that level.
    """
    results = at_accuracy(judged(as_stored(results), is_whole=False), accuracy)
    troubles = [runs.conflicts(results), warnings(results), failures(results)]
    return render([*with_accuracy_notes(main_tables(results), results), *filter(None, troubles)], form)
