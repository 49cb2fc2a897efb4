"""Run jobs on a Dask cluster. Each Dask thread supervises a `Worker`, exactly as a local sweep does."""

import itertools
import logging
import multiprocessing
import queue
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import distributed

from bench.checking.answer import Answer
from bench.jobs.job import Job
from bench.jobs.outcome import Outcome, provenance
from bench.runner.workers.pool import HEARTBEAT_SECONDS, Batches
from bench.runner.workers.worker import Worker
from instances.errors import InputError

_CONNECT_SECONDS = 10
_JOBS_PER_THREAD = 3  # in flight; few, because a job carries its file
_IDLE_SECONDS = 5


def connect(address: str) -> distributed.Client:
    """Connect to a Dask scheduler, or raise an `InputError`."""
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a traceback for what we report
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def run_on_cluster(client: distributed.Client, jobs: Sequence[Job[Any]], keep_logs: bool) -> Batches:
    """Run `jobs` on the cluster, and yield their outcomes. Closing the generator cancels what is in flight.

    Dask runs the jobs of a lost worker again elsewhere.
    """
    waiting = enumerate(jobs)
    in_flight: dict[distributed.Future, int] = {}
    finished: queue.SimpleQueue[distributed.Future] = queue.SimpleQueue()
    remaining = len(jobs)
    try:
        while remaining:
            if client.status != "running":
                raise ConnectionError("lost the Dask scheduler")
            threads = max(sum(client.nthreads().values()), 1)
            for index, job in itertools.islice(waiting, max(_JOBS_PER_THREAD * threads - len(in_flight), 0)):
                shipped = replace(job, instance=job.model.self_contained(job.instance))
                future = client.submit(_run_here, shipped, job.solver_version, keep_logs, pure=False)
                in_flight[future] = index
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=HEARTBEAT_SECONDS)
            except queue.Empty:
                yield []
                continue
            outcome = _outcome(future)
            outcome.provenance.jobs = threads
            remaining -= 1
            yield [(in_flight.pop(future), outcome)]
    finally:
        if client.status == "running":
            client.cancel(list(in_flight))


def _outcome(future: distributed.Future) -> Outcome:
    """Fetch a task's outcome, or make a failed one from its error."""
    try:
        return future.result()
    except distributed.KilledWorker:
        return _failure("crashed", "every Dask worker that took this job died")
    except Exception as error:
        # `result` raises the task's own exception too, and only then is the status "error".
        if future.status != "error" and isinstance(error, distributed.CancelledError | OSError):
            raise ConnectionError("lost the Dask scheduler") from None
        return _failure("error", f"the Dask worker failed: {type(error).__name__}: {error}")


def _failure(status: str, message: str) -> Outcome:
    return Outcome(Answer(status, message), provenance=replace(provenance(), cpu=None))


# The rest runs on a Dask worker.


class _Slot(threading.local):
    """One Dask thread's `Worker`. It outlives a job, to save starting Python again, but not by long."""

    def __init__(self) -> None:
        self.worker = Worker()
        self.closing = threading.Timer(0, lambda: None)
        self.closing.start()


_slot = _Slot()


def _run_here(job: Job[Any], expected_version: str, keep_log: bool) -> Outcome:
    if (version := job.solver_version) != expected_version:
        return _failure("error", f"the Dask worker has {job.solver} {version}, not {expected_version}")
    # Dask's nanny marks its workers as daemons, which Python forbids to have children. Ours die with it anyway.
    multiprocessing.current_process().daemon = False
    host = distributed.get_worker()
    task = host.state.tasks[host.get_current_task()]
    _slot.closing.cancel()
    _slot.closing.join()
    try:
        # The scheduler also cancels the tasks of a client that was killed.
        return _slot.worker.run(job, keep_log, lambda: task.state == "cancelled" or host.status.name.startswith("clos"))
    finally:
        _slot.closing = threading.Timer(_IDLE_SECONDS, _slot.worker.close)
        _slot.closing.daemon = True
        _slot.closing.start()
