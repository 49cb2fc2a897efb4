"""From result rows to tables."""

import pandas as pd

from bench.reporting import bounds, runs, thesis
from bench.reporting.labels import with_distinct_names
from bench.reporting.render import Table, render


def main_tables(results: pd.DataFrame) -> list[Table]:
    """The thesis's tables for the study's rows, and a list of answers for each other model."""
    results = with_distinct_names(results)
    study = results[results["model"] == "substitution"]
    tables = [thesis.running_times(study), thesis.errors(study), bounds.optimality_gaps(study)] if len(study) else []
    tables += [runs.answers(rows, model) for model, rows in results.groupby("model") if model != "substitution"]
    return [table for table in tables if table]


def format_tables(results: pd.DataFrame, form: str = "text") -> str:
    """What `bench tables` prints, as "text", "markdown", "latex" or "csv"."""
    return render([*main_tables(results), *filter(None, [runs.warnings(results), runs.failures(results)])], form)
