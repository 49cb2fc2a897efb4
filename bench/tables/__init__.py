"""From result rows to tables."""

import pandas as pd

from bench.tables import runs, thesis
from bench.tables.render import Table, render


def build_tables(results: pd.DataFrame) -> list[Table]:
    """Every table that these rows have something for."""
    study = results[results["model"] == "substitution"]
    tables = [thesis.running_times(study), thesis.errors(study)] if len(study) else []
    return [table for table in (*tables, runs.failures(results)) if table]


def format_tables(results: pd.DataFrame, form: str = "text") -> str:
    """What `bench tables` prints, as "text", "markdown", "latex" or "csv"."""
    return render(build_tables(results), form)
