"""Running a sweep: work out what is missing, solve it, and store rows as they finish."""

import contextlib
import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from bench import DEFAULT_FOLDER
from bench.checking.verdicts import solved
from bench.jobs.job import Identity, Job
from bench.models import find_model
from bench.storage.rows import result_row
from bench.storage.schema import Row
from bench.storage.store import ResultStore, load_results
from bench.sweep.definition import Sweep, list_jobs
from bench.sweep.preflight import check_sizes, check_solvers
from bench.workers import machine
from bench.workers.pool import Batches, run_locally
from instances.errors import InputError

_SAVE_EVERY_SECONDS = 0.5


class _Run(NamedTuple):
    job: Job[Any]
    identity: Identity


def run(
    sweep: Sweep,
    out: str | os.PathLike[str] = DEFAULT_FOLDER,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    logs: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Solve what `out` does not hold yet, and return all rows of the sweep, old and new.

    `jobs` is the number of solves at a time; by default as many as fit the cores and the memory.
    With the address of a Dask `scheduler`, its workers solve instead.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    if jobs is not None and scheduler:
        raise InputError("--jobs does not go with --scheduler, where each Dask thread takes one solve")
    planned = list_jobs(sweep)
    check_solvers(planned)
    memory = math.inf if scheduler else machine.usable_memory()
    fitting = min(machine.usable_cores() // sweep.threads, memory / max(check_sizes(planned, memory), 1))
    runs = (_Run(job, find_model(job.model).identity(job)) for job in planned)
    wanted = {each.identity["run_key"]: each for each in runs}

    with _dispatcher(scheduler, jobs or max(int(fitting), 1), logs) as dispatch, ResultStore(out) as store:
        results = load_results(out)
        done = set((results[solved(results)] if retry_failed else results)["run_key"])
        missing = [each for key, each in wanted.items() if key not in done]
        if not quiet:
            print(f"{len(missing):,} of {len(wanted):,} solves to do; results go to {out}", file=sys.stderr)
        if missing:
            store.claim()
            _collect(dispatch([each.job for each in missing]), missing, store, quiet)
            results = load_results(out)
    return results.iloc[pd.Index(results["run_key"]).get_indexer(list(wanted))].reset_index(drop=True)


@contextlib.contextmanager
def _dispatcher(scheduler: str | None, jobs: int, logs: bool) -> Iterator[Callable[[list[Job[Any]]], Batches]]:
    """Provide a function that runs jobs, on this machine or on a cluster."""
    if not scheduler:
        yield lambda missing: run_locally(missing, jobs, logs)
        return
    try:
        from bench.workers import cluster
    except ImportError:
        raise InputError("--scheduler needs Dask; run pip install '.[cluster]' in the truncbench checkout") from None
    with contextlib.closing(cluster.connect(scheduler)) as client:
        yield lambda missing: cluster.run_on_cluster(client, missing, logs)


def _collect(batches: Batches, missing: Sequence[_Run], store: ResultStore, quiet: bool) -> None:
    """Store outcomes as they come in, and show progress. Whatever stops it, finished rows are saved."""
    unsaved: list[Row] = []
    saved_at, failures = 0.0, 0
    redraw_seconds = 0.2 if sys.stderr.isatty() else 10  # a log file needs few lines
    bar = tqdm(total=len(missing), unit="solve", disable=quiet, smoothing=0.02, mininterval=redraw_seconds, miniters=0)
    with bar, contextlib.closing(batches):
        try:
            for batch in batches:
                for index, outcome in batch:
                    job, identity = missing[index]
                    outcome.size = outcome.size or find_model(job.model).formulation_of(job).size(job)
                    unsaved.append(result_row(identity, outcome))
                    if outcome.log is not None:
                        store.save_log(_log_name(identity), outcome.log)
                    if not unsaved[-1]["verified"]:
                        failures += 1
                        bar.set_postfix(failed=failures, refresh=False)
                bar.update(len(batch))
                if unsaved and time.monotonic() - saved_at >= _SAVE_EVERY_SECONDS:
                    store.save(unsaved)
                    unsaved, saved_at = [], time.monotonic()
        finally:
            store.save(unsaved)


def _log_name(identity: Identity) -> str:
    readable = "_".join(identity[column][:80] for column in ("instance", "formulation", "route", "solver"))
    return re.sub(r"[^A-Za-z0-9_.-]", "-", readable) + "_" + identity["run_key"]
