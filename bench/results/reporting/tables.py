"""The tables that `bench run` and `bench tables` print."""

from dataclasses import replace

import pandas as pd

from bench.results.reporting import runs
from bench.results.reporting.catalogue import by_model
from bench.results.reporting.failures import failures, warnings
from bench.results.reporting.labels import with_accuracy_notes, with_distinct_names
from bench.results.reporting.render import Table, render
from bench.results.schema import as_stored
from bench.results.verdicts import at_accuracy, current, judged

_FIRST_REPEAT = "These tables are of the first repeat only; `bench compare` uses all."


def main_tables(results: pd.DataFrame, known: pd.DataFrame | None = None) -> list[Table]:
    """Make the tables that suit each model in `results`. `known` are all rows of their folder, if it has more."""
    tables: list[Table] = []
    known = results if known is None else known
    for model, rows in by_model(with_distinct_names(runs.with_repeats(results))):
        its_own = model.tables(rows, known[known["model"] == model.name]) if model else None
        made = [*filter(None, [runs.answers(rows)])] if its_own is None else its_own
        if made and runs.has_repeats(rows) and "mean_solve_s" not in made[0].data:
            made = [replace(made[0], notes=[*made[0].notes, _FIRST_REPEAT]), *made[1:]]
        titles, mark = {table.title for table in tables}, f" ({rows['model'].iloc[0]})"
        tables += [replace(each, title=each.title + mark) if each.title in titles else each for each in made]
    return tables


def format_tables(results: pd.DataFrame, form: str = "text", *, accuracy: float | None = None) -> str:
    """Return what `bench tables` prints, as "text", "markdown", "latex" or "csv".

    With an `accuracy`, an answer counts as solved if its `kkt_error` meets that level.
    """
    return tables_text(results, form, accuracy)


def tables_text(results: pd.DataFrame, form: str, accuracy: float | None, known: pd.DataFrame | None = None) -> str:
    """As `format_tables`, for some rows of a folder that holds all of `known`."""
    results = at_accuracy(current(judged(as_stored(results), is_whole=False)), accuracy)
    main = main_tables(results, None if known is None else current(known))
    troubles = [runs.conflicts(results), warnings(results), failures(results)]
    return render([*with_accuracy_notes(main, results), *filter(None, troubles)], form)
