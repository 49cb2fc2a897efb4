"""The sweep: work out what is missing, solve it, and store rows as they finish."""

import contextlib
import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd
from tqdm import tqdm

from bench import DEFAULT_FOLDER
from bench.checking.verdicts import solved
from bench.jobs.job import Job
from bench.jobs.settings import Sweep
from bench.models import find_model
from bench.storage.schema import Row
from bench.storage.store import ResultStore, load_results
from bench.sweep.preflight import check_sizes, check_solvers, list_jobs
from bench.workers import machine
from bench.workers.pool import Batches, run_locally
from instances.errors import InputError

_SAVE_EVERY_SECONDS = 0.5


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
    identities = (job.identity(find_model(job.model).describe(job)) for job in planned)
    wanted = {row["run_key"]: (job, row) for job, row in zip(planned, identities, strict=True)}

    with _dispatcher(scheduler, jobs or max(int(fitting), 1), logs) as dispatch, ResultStore(out) as store:
        results = load_results(out)
        done = set((results[solved(results)] if retry_failed else results)["run_key"])
        missing = [entry for key, entry in wanted.items() if key not in done]
        if not quiet:
            print(f"{len(missing):,} of {len(wanted):,} solves to do; results go to {out}", file=sys.stderr)
        if missing:
            _collect(dispatch([job for job, _ in missing]), missing, store, quiet)
            results = load_results(out)
    return results.iloc[pd.Index(results["run_key"]).get_indexer(list(wanted))].reset_index(drop=True)


@contextlib.contextmanager
def _dispatcher(scheduler: str | None, jobs: int, logs: bool) -> Iterator[Callable[[list[Job[Any]]], Batches]]:
    if not scheduler:
        yield lambda missing: run_locally(missing, jobs, logs)
        return
    try:
        from bench.workers import cluster
    except ImportError:
        raise InputError("--scheduler needs Dask; run pip install '.[cluster]' in the truncbench checkout") from None
    with contextlib.closing(cluster.connect(scheduler)) as client:
        yield lambda missing: cluster.run_on_cluster(client, missing, logs)


def _collect(batches: Batches, missing: Sequence[tuple[Job[Any], Row]], store: ResultStore, quiet: bool) -> None:
    unsaved: list[Row] = []
    saved_at, failures = 0.0, 0
    redraw_seconds = 0.2 if sys.stderr.isatty() else 10  # a log file needs few lines
    bar = tqdm(
        total=len(missing),
        unit="solve",
        disable=quiet,
        smoothing=0.02,
        mininterval=redraw_seconds,
        miniters=0,
    )
    with bar, contextlib.closing(batches):
        try:
            for batch in batches:
                for index, outcome in batch:
                    job, identity = missing[index]
                    size = find_model(job.model).size(job)
                    row = (size._asdict() if size else {}) | identity | outcome.row
                    unsaved.append(row)
                    if outcome.log is not None:
                        store.save_log(_log_name(row), outcome.log)
                    if not row["verified"]:
                        failures += 1
                        bar.set_postfix(failed=failures, refresh=False)
                bar.update(len(batch))
                if unsaved and time.monotonic() - saved_at >= _SAVE_EVERY_SECONDS:
                    store.save(unsaved)
                    unsaved, saved_at = [], time.monotonic()
        finally:
            store.save(unsaved)


def _log_name(row: Row) -> str:
    readable = "_".join(row[column][:80] for column in ("instance", "formulation", "route", "solver"))
    return re.sub(r"[^A-Za-z0-9_.-]", "-", readable) + "_" + row["run_key"]
