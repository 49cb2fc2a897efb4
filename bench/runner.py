"""The sweep: work out what is missing, solve it, and store rows as they finish."""

import contextlib
import os
import re
import sys
import time
from collections.abc import Sequence
from typing import Any

import pandas as pd
from tqdm import tqdm

from bench import DEFAULT_FOLDER, machine
from bench.jobs import Job
from bench.models import find_model
from bench.pool import Batches, run_locally
from bench.preflight import check_sizes, check_solvers, plan_jobs
from bench.schema import Row, is_solved
from bench.settings import Sweep
from bench.store import ResultStore, load_results
from instances.errors import InputError

_SAVE_EVERY_SECONDS = 0.5


def run(
    sweep: Sweep,
    out: str | os.PathLike[str] = DEFAULT_FOLDER,
    *,
    jobs: int | None = None,
    retry_failed: bool = False,
    logs: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Solve what `out` does not hold yet, and return all rows of the sweep, old and new.

    `jobs` is the number of solves at a time; by default as many as fit the cores and the memory.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    planned = plan_jobs(sweep)
    check_solvers(planned)
    most_memory = check_sizes(planned, machine.usable_memory())
    fitting = min(machine.usable_cores() // sweep.threads, machine.usable_memory() // max(most_memory, 1))
    rows = [job.identity(find_model(job.model).describe(job)) for job in planned]

    with ResultStore(out) as store:
        missing = [
            (job, row)
            for job, row in zip(planned, rows, strict=True)
            if not store.is_solved.get(row["run_key"], False)
            and (retry_failed or row["run_key"] not in store.is_solved)
        ]
        if not quiet:
            print(f"{len(missing):,} of {len(planned):,} solves to do; results go to {out}", file=sys.stderr)
        if missing:
            batches = run_locally([job for job, _ in missing], jobs or max(int(fitting), 1), logs)
            _collect(batches, missing, store, quiet)
        results = load_results(out)
    position = pd.Index([row["run_key"] for row in rows]).get_indexer(results["run_key"])
    return results[position >= 0].iloc[position[position >= 0].argsort()].reset_index(drop=True)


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
                    if not is_solved(row):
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
