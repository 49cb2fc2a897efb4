"""What a sweep stores besides its rows: an entry in the folder's log, stale rows, optima and verdicts."""

import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pandas as pd

from bench.jobs.interface import Model
from bench.jobs.job import Identity
from bench.lpfiles.optima import Listed
from bench.results.schema import SAME_LP_COLUMNS
from bench.results.storage.store import ResultStore, stored_rows
from bench.results.storage.sweep_log import LoggedSweep, builds_in_order, read_log, write_log
from bench.results.verdicts import LISTED, REFERENCE, judged
from instances.errors import InputWarning


def record_sweep(store: ResultStore, stored: pd.DataFrame, runs: Iterable[Identity], *, will_solve: bool) -> None:
    """Log a sweep of these `runs` that follows the `stored` rows, if it will solve or returns to an earlier build.

    Call it before solving, so that a sweep that is cut short still counts as the latest.
    """
    log = read_log(store.folder)
    builds = {run["solver"]: run["solver_version"] for run in runs if run.get("program_kind")}
    is_latest = builds.items() <= dict(builds_in_order(stored, log)).items()
    times = [*stored["finished_at"].dropna().nlargest(1), *(each.after for each in log)]
    if not times or (is_latest and not will_solve):
        return
    if not store.is_writable:
        note = f"{store.folder} is read-only, so `bench compare` will judge a later build than this; run into a copy"
        warnings.warn(note, InputWarning, stacklevel=1)
        return
    store.claim()
    write_log(store.folder, [*log, LoggedSweep(max(times), builds)])


def mark_superseded(
    store: ResultStore, model: Model[Any], results: pd.DataFrame, run_keys: Collection[str], quiet: bool
) -> pd.DataFrame:
    """Store which rows an edit to the study has made stale, and which it has made current again. Returns all rows.

    The sweep's own `run_keys` are current. Call it before solving, so that an interruption leaves no stale row on show.
    """
    was_stale = results["superseded"].eq(True)
    found = None if results.empty else model.superseded(results)
    is_stale = (was_stale if found is None else found.astype(bool)) & ~results["run_key"].isin(run_keys)
    if (has_changed := is_stale != was_stale).any():
        results = results.assign(superseded=is_stale)
        store.claim()
        store.amend(results[has_changed])
    if not quiet and (count := (is_stale & ~was_stale).sum()):
        print(f"the study has changed; {count:,} earlier row(s) stay in the folder, but in no table", file=sys.stderr)
    return results


def store_verdicts(store: ResultStore, optima: Mapping[str, Listed], run_keys: Collection[str]) -> pd.DataFrame:
    """Judge the folder's rows, and store those whose verdict changed, so that any parquet reader sees it.

    `optima` apply to the LPs of the rows with these `run_keys`, in place of any earlier list.
    """
    stored = stored_rows(store.folder)
    results = judged(_with_list(stored, optima, run_keys) if optima else stored)
    has_changed = (results["verified"] != stored["verified"]) | (results["disputed"] != stored["disputed"].eq(True))
    has_changed |= results["certified_by"].isin([REFERENCE, LISTED]) & stored["certified_by"].isna()
    for name in ("listed_status", "listed_objective"):
        has_changed |= (results[name] != stored[name]) & (results[name].notna() | stored[name].notna())
    if store.is_writable:
        store.amend(results[has_changed])
    return results


def _with_list(results: pd.DataFrame, optima: Mapping[str, Listed], run_keys: Collection[str]) -> pd.DataFrame:
    lps = results.groupby(SAME_LP_COLUMNS, dropna=False).ngroup()
    is_ours = lps.isin(lps[results["run_key"].isin(run_keys)])
    any_case = {name.casefold(): listed for name, listed in optima.items()}
    found = {name: optima.get(name) or any_case.get(name.casefold()) for name in results["instance"][is_ours].unique()}
    if unlisted := [name for name, listed in found.items() if not listed]:
        note = f"--optima has no value for {len(unlisted):,} of {len(found):,} LP(s), such as {unlisted[0]}"
        warnings.warn(note, InputWarning, stacklevel=1)
    results = results.copy()
    for field in Listed._fields:
        values = {name: getattr(listed, field) for name, listed in found.items() if listed}
        column = results[f"listed_{field}"]
        results[column.name] = column.mask(is_ours, results["instance"].map(values).astype(column.dtype))
    return results
