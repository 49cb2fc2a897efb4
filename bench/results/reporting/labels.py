"""Groups of rows that may be averaged together, and words for what sets them apart."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bench.jobs.interface import Formulation
from bench.jobs.settings import Settings
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.render import Table
from bench.results.schema import METHOD_COLUMNS, SAME_LP_COLUMNS, SETTING_COLUMNS, Row
from bench.results.verdicts import ACCURACY_SLACK, RESULT_STATUSES, accuracy_of, outcomes

SAME_RUN_COLUMNS = METHOD_COLUMNS + SETTING_COLUMNS
DEFAULTS = "default"
_MOST_REASONS = 3
# The flag that sets each column, and the unit that the column is in.
_FLAGS = {column: column.replace("_", "-") for column in SETTING_COLUMNS}
_FLAGS |= {"target_gap": "gap", "relaxed": "relax", "time_limit_s": "time-limit", "memory_limit_mb": "memory-limit"}
_UNITS = {"time_limit_s": "s", "memory_limit_mb": "MB"}


def groups(results: pd.DataFrame, columns: Sequence[str]) -> Iterator[tuple[Row, pd.DataFrame]]:
    """Rows that agree on `columns`, null included, with those values as plain Python."""
    for values, rows in results.groupby(list(columns), dropna=False, sort=True):
        yield dict(zip(columns, map(_plain, values), strict=True)), rows


def _plain(value: object) -> object:
    if pd.isna(value):
        return None
    value = value.item() if hasattr(value, "item") else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def changed_settings(key: Row, formulation: Formulation[Any] | None = None) -> Row:
    """Pick the settings in `key` that are neither defaults nor fixed by the formulation."""
    its_own = {**formulation.defaults, **formulation.fixed_settings} if formulation else {}
    defaults = vars(Settings()) | its_own | {"target_gap": its_own.get("gap")}
    return {name: key[name] for name in SETTING_COLUMNS if key.get(name) not in (None, defaults.get(name))}


def settings_label(key: Row, formulation: Formulation[Any] | None = None) -> str:
    """List those settings, as in "tolerance=1e-4, presolve=off"."""
    return ", ".join(setting_words(changed_settings(key, formulation))) or DEFAULTS


def setting_words(key: Row) -> list[str]:
    """Spell each setting in `key`, and each of the solver's own options, as on the command line."""
    words = []
    for column, flag in _FLAGS.items():
        if (value := key.get(column)) is None:
            continue
        if column == "options":
            words += [_option_word(name, str(chosen)) for name, chosen in json.loads(value).items()]
        else:
            words.append(flag if value is True else f"{flag}={_shortest(value)}{_UNITS.get(column, '')}")
    return words


def _option_word(name: str, value: str) -> str:
    """Spell an option so that it cannot be taken for a flag of the same name, or for two options."""
    prefix = "option " if name in _FLAGS.values() else ""
    return f"{prefix}{name}={repr(value) if re.search(r'[,= ]', value) else value}"


def _shortest(value: object) -> str:
    """Write 1e-4 for 0.0001, but 0.01 as it is. No digit is lost."""
    if not isinstance(value, float):
        return str(value)
    return min(str(value), np.format_float_scientific(value, trim="-", exp_digits=1), key=len)


def with_distinct_names(results: pd.DataFrame) -> pd.DataFrame:
    """Tell different files of the same name apart, by putting the start of each hash after it."""
    clashes = results.groupby("instance")["content_hash"].transform("nunique") > 1
    marked = results["instance"] + " #" + results["content_hash"].fillna("").astype(str).str[:6]
    return results.assign(instance=results["instance"].mask(clashes, marked))


def solver_label(key: Row) -> str:
    """Name a solver with its version."""
    return f"{key['solver']} {key['solver_version']}"


def certified_label(row: Any) -> str:
    """Give a row's certified optimum, or else its certified status, or nothing."""
    if pd.isna(row.certified_objective):
        return "" if pd.isna(row.certified_status) else row.certified_status
    return f"{row.certified_objective:.10g}"


def fairness_warnings(results: pd.DataFrame) -> list[str]:
    """Warn of anything besides the solver that differs between these runs and bears on their times."""
    warnings = []
    for column, what in (("cpu", "machines"), ("threads", "thread counts"), ("jobs", "job counts")):
        values = [str(_plain(value)) for value in sorted(results[column].dropna().unique())]
        if len(values) > 1:
            warnings.append(f"Warning: the {what} differ ({'; '.join(values)}), so times may not be comparable.")
    is_program = results["program_kind"].notna()
    if is_program.any() and not is_program.all():
        programs = ", ".join(sorted(results.loc[is_program, "solver"].unique()))
        warnings.append(
            f"Warning: the times of {programs} include starting a program and reading the LP's file, and the others' "
            "do not. The column solver_s has each solver's own time."
        )
    return warnings


def accuracy_notes(rows: pd.DataFrame) -> list[str]:
    """Say what counts as solved at the rows' level of accuracy, if they have one, and which lack the measure."""
    if not (level := accuracy_of(rows)):
        return []
    notes = [
        f"Solved at accuracy {level:g} means a kkt_error of at most {ACCURACY_SLACK * level:g}, which allows a slack "
        f"of {ACCURACY_SLACK} times for solvers' differing norms, or a verified claim of infeasible or unbounded. "
        "Wrong and disputed answers never count. An answer that counts need not be verified."
    ]
    unmeasured = rows[(rows["status"] == "optimal") & rows["kkt_error"].isna()]
    is_old, is_structured = is_from_earlier_release(unmeasured), unmeasured["route"] != "direct"
    rule = f"They count if verified, with our own residuals at most {level:g}."
    if old := is_old.sum():
        notes.append(
            f"Warning: {old:,} answer(s) were stored by an earlier release, and have no kkt_error. {rule} "
            "To measure them, run the sweep into a new --out folder."
        )
    if count := (~is_old & ~is_structured).sum():
        notes.append(
            f"{count:,} answer(s) have no duals, and so no kkt_error. They count if verified, and feasible and at the "
            f"certified optimum to {level:g}."
        )
    if structured := is_structured.sum():
        notes.append(f"{structured:,} answer(s) are from a structured route, which has no kkt_error. {rule}")
    return notes


def with_accuracy_notes(tables: Sequence[Table], rows: pd.DataFrame) -> list[Table]:
    """Put the notes on what counts as solved in `rows` below the first of `tables`."""
    return [*(replace(first, notes=[*first.notes, *accuracy_notes(rows)]) for first in tables[:1]), *tables[1:]]


def is_from_earlier_release(rows: pd.DataFrame) -> pd.Series:
    """Tell which rows have a solver's whole solution, but were stored before `kkt_error` was."""
    is_whole = (rows["route"] == "direct") & (rows["status"] == "optimal") & (rows["dual_residual"] != float("inf"))
    return is_whole & rows["kkt_error"].isna()


def reference_notes(rows: pd.DataFrame) -> list[str]:
    """Say for how many of the answered LPs there is no reference optimum, if their formulation should have one."""
    answers = rows[rows["status"].isin(RESULT_STATUSES) & (rows["route"] == "direct")]
    if answers.empty or not formulation_of(answers).takes_reference:
        return []
    lps = answers.groupby(SAME_LP_COLUMNS, dropna=False)[["certified_status", "reference_failure"]].first()
    reasons = lps.loc[lps["certified_status"].isna(), "reference_failure"].fillna("not computed").value_counts()
    if reasons.empty:
        return []
    why = "; ".join(f"{count:,}: {reason}" for reason, count in reasons.head(_MOST_REASONS).items())
    return [
        f"No reference optimum for {reasons.sum():,} of {len(lps):,} LP(s), whose answers rest on their residuals "
        f"alone ({why})."
    ]


def failure_counts(failed: pd.DataFrame) -> str:
    """Count rows that are not solved by kind, as in "2 time_limit, 1 unverified". Empty if there are none."""
    counts = outcomes(failed).value_counts().sort_index() if len(failed) else {}
    return ", ".join(f"{count} {outcome}" for outcome, count in counts.items())


def without_plain_columns(cells: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that would say nothing: all empty, or all default."""
    return cells.loc[:, ~cells.isin(["", DEFAULTS]).all()] if len(cells) else cells


def method_cells(heading: str, key: Row, formulation: Formulation[Any]) -> dict[str, str]:
    """Make the first cells of a line, which say how its rows were solved."""
    cells = {heading: formulation.label, "Route": key["route"], "Solver": solver_label(key)}
    return cells | {"Settings": settings_label(key, formulation)}


def count_label(solved_count: int, failed_count: int) -> str:
    """Give a count of solved instances, and then any that failed."""
    return f"{solved_count} ({failed_count} failed)" if failed_count else str(solved_count)
