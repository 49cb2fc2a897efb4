"""Running a sweep: work out what is missing, solve it, and store rows as they finish."""

import contextlib
import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bench import DEFAULT_FOLDER
from bench.checking.answer import HEURISTIC
from bench.jobs.fitting import check_sizes
from bench.jobs.job import Identity, Job
from bench.jobs.outcome import Outcome
from bench.lpfiles.optima import read_optima
from bench.results.schema import Row, as_frame
from bench.results.storage.rows import result_row
from bench.results.storage.store import ResultStore, load_results
from bench.results.verdicts import at_accuracy, check_accuracy, judged, succeeded
from bench.runner.sweep.collecting import Progress, collect, show_bounds, showing_compilation
from bench.runner.sweep.definition import Sweep, list_jobs
from bench.runner.sweep.preflight import check_solvers, check_workload
from bench.runner.sweep.recording import mark_superseded, record_sweep, store_verdicts
from bench.runner.sweep.references import Wanted, wanted_references, with_reference
from bench.runner.sweep.unused import warn_of_unused_flags
from bench.runner.workers.pool import Batches, run_locally
from bench.system import machine
from instances.errors import InputError

Dispatch = Callable[[list[Job[Any]]], Batches]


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
    accuracy: float | None = None,
    logs: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Solve what `out` does not hold yet, and return all rows of the sweep, old and new.

    `jobs` is the number of solves at a time; by default as many as fit the cores and the memory.
    With the address of a Dask `scheduler`, its workers solve instead.
    An `accuracy` decides which rows the progress bar and `retry_failed` take as failed, and changes no row.
    """
    check_accuracy(accuracy)
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    if jobs is not None and scheduler:
        raise InputError("--jobs does not go with --scheduler, where each Dask thread takes one solve")
    memory = math.inf if scheduler else machine.usable_memory()
    planned = list_jobs(sweep, memory)
    optima = read_optima(Path(sweep.optima)) if sweep.optima else {}
    check_workload(planned, jobs, on_cluster=bool(scheduler), has_routes=bool(sweep.routes))
    check_solvers(planned)
    fitting = min(machine.usable_cores() // sweep.threads, memory / max(check_sizes(planned, memory), 1))
    runs = (_Run(job, job.identity()) for job in planned)
    wanted = {each.identity["run_key"]: each for each in runs}

    with _dispatcher(scheduler, jobs or max(int(fitting), 1), logs, quiet) as dispatch, ResultStore(out) as store:
        warn_of_unused_flags(sweep, planned)
        results = mark_superseded(store, planned[0].model, load_results(out), wanted.keys(), quiet)
        done = set((results[succeeded(at_accuracy(results, accuracy))] if retry_failed else results)["run_key"])
        missing = [each for key, each in wanted.items() if key not in done]
        if not quiet:
            print(f"{len(missing):,} of {len(wanted):,} solves to do; results go to {out}", file=sys.stderr)
        if missing:
            store.claim()
        record_sweep(store, results, (each.identity for each in wanted.values()), will_solve=bool(missing))
        if missing:
            _solve(missing, dispatch, store, accuracy, quiet)
            results = load_results(out)
        jobs_by_key = {key: each.job for key, each in wanted.items()}
        references = wanted_references(sweep, jobs_by_key, results, retry_failed) if store.is_writable else []
        if references:
            store.claim()
            _find_references(references, dispatch, store, quiet)
        results = store_verdicts(store, optima, wanted.keys())
    return results.iloc[pd.Index(results["run_key"]).get_indexer(list(wanted))].reset_index(drop=True)


@contextlib.contextmanager
def _dispatcher(scheduler: str | None, jobs: int, logs: bool, quiet: bool) -> Iterator[Dispatch]:
    """Provide a function that runs jobs, on this machine or on a cluster."""
    if not scheduler:
        with showing_compilation(quiet):
            yield lambda missing: run_locally(missing, jobs, logs, None if quiet else show_bounds)
        return
    try:
        from bench.runner.workers import cluster
    except ImportError:
        raise InputError("--scheduler needs Dask; run pip install '.[cluster]' in the truncbench checkout") from None
    with contextlib.closing(cluster.connect(scheduler)) as client:
        yield lambda missing: cluster.run_on_cluster(client, missing, logs)


def _solve(
    missing: Sequence[_Run], dispatch: Dispatch, store: ResultStore, accuracy: float | None, quiet: bool
) -> None:
    """Run the missing jobs, and store a row and any log for each."""

    def as_row(index: int, outcome: Outcome) -> Row:
        job, identity = missing[index]
        outcome.size = outcome.size or job.size()
        if outcome.log is not None:
            store.save_log(_log_name(identity), outcome.log)
        return result_row(identity, outcome)

    def count_failures(rows: list[Row]) -> int:
        if accuracy is None:  # the usual case, spared the cost of a data frame
            return sum(not row["verified"] and row["status"] != HEURISTIC for row in rows)
        return int((~succeeded(at_accuracy(as_frame(rows), accuracy))).sum())

    progress = Progress(len(missing), "solve", quiet)
    collect(dispatch([each.job for each in missing]), as_row, store.save, count_failures, progress)


def _find_references(wanted: Sequence[Wanted], dispatch: Dispatch, store: ResultStore, quiet: bool) -> None:
    """Find reference optima, and store each in the rows of its LP."""
    if not quiet:
        print(f"{len(wanted):,} reference optima to find; --no-reference skips that", file=sys.stderr)
    collect(
        dispatch([each.job for each in wanted]),
        lambda index, outcome: with_reference(wanted[index].rows, outcome.answer, wanted[index].job.route),
        lambda frames: store.amend(judged(pd.concat(frames))),
        lambda frames: sum(rows["reference_failure"].notna().any() for rows in frames),
        Progress(len(wanted), "LP", quiet),
    )


def _log_name(identity: Identity) -> str:
    """Name a run's log by its LP, solver, build and repeat, within the 255 characters that a file's name may have."""
    parts = [identity["instance"][:80], *(identity[column][:36] for column in ("formulation", "route", "solver"))]
    build = identity["solver_version"][-24:]  # a program's ends with its hash
    readable = "_".join([*parts, build, f"repeat{identity['repeat']}"])
    return re.sub(r"[^A-Za-z0-9_.-]", "-", readable) + "_" + identity["run_key"]
