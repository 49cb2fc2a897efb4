"""Entering a sweep in its folder's log, from which a comparison learns what to judge."""

import warnings
from collections.abc import Iterable

import pandas as pd

from bench.jobs.job import Identity
from bench.results.storage.store import ResultStore
from bench.results.storage.sweep_log import LoggedSweep, builds_in_order, read_log, write_log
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
