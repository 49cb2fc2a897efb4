"""Run jobs on a Dask cluster. Each Dask thread supervises a `Worker`, exactly as a local sweep does."""

import contextlib
import logging
import multiprocessing
import os
import threading
import time
import uuid
import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any, NamedTuple

import dask
import distributed
from distributed.protocol import pickle
from distributed.utils import sync

from bench.checking.answer import Answer
from bench.jobs.job import Job
from bench.jobs.outcome import Outcome, provenance
from bench.runner.workers.fitness import Refusal, SetAside, solver_of
from bench.runner.workers.pool import HEARTBEAT_SECONDS, Batches
from bench.runner.workers.worker import Worker
from bench.solvers.programs.external import ExternalSolver
from bench.solvers.programs.fingerprints import fingerprint
from instances.errors import InputError, InputWarning

_CONNECT_SECONDS = 10
_JOBS_PER_THREAD = 3  # in flight; few, because a job carries its file
_IDLE_SECONDS = 5
_FETCH_SECONDS = 60  # Dask would wait for ever for an outcome that went with its worker
_PATIENCE_SECONDS = 30  # for a fit worker to arrive, when all are set aside

# A worker's address, with its outcome or with the reason why it can run no job at all.
_Reply = tuple[str, Outcome | str]


def connect(address: str) -> distributed.Client:
    """Connect to a Dask scheduler, or raise an `InputError`."""
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a traceback for what we report
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def run_on_cluster(client: distributed.Client, jobs: Sequence[Job[Any]], keep_logs: bool) -> Batches:
    """Run `jobs` on the cluster, and yield their outcomes. Closing the generator cancels what is in flight.

    The jobs of a worker that is lost or set aside run elsewhere. Raises `NoWorkerError` if all are set aside.
    """
    with contextlib.closing(_Dispatcher(client, jobs, keep_logs)) as dispatcher:
        while dispatcher.undone:
            if client.status != "running":
                raise ConnectionError("lost the Dask scheduler")
            dispatcher.note_workers()
            dispatcher.submit()
            dispatcher.check_progress()
            yield dispatcher.next_batch()


class _Flight(NamedTuple):
    job: int
    workers: list[str] | None  # that may take it, unless all may


class _Dispatcher:
    """Keeps a cluster's fit workers supplied with jobs, until each job has an outcome."""

    def __init__(self, client: distributed.Client, jobs: Sequence[Job[Any]], keep_logs: bool) -> None:
        self._client, self._jobs, self._keep_logs = client, jobs, keep_logs
        self.undone = len(jobs)
        self._waiting: defaultdict[str, deque[int]] = defaultdict(deque)  # by solver
        for index, job in enumerate(jobs):
            self._waiting[solver_of(job)].append(index)
        self._in_flight: dict[distributed.Future, _Flight] = {}
        self._has_news = threading.Event()
        self._threads: dict[str, int] = {}  # by worker
        self._set_aside = SetAside()
        self._topic = f"truncbench-{uuid.uuid4().hex}"  # under which workers tell the scheduler what they start
        self._fatal_starts: Counter[int] = Counter()
        self._has_said_empty = False
        self._last_hope = time.monotonic()

    def note_workers(self) -> None:
        """Find out which workers there are, and take back the jobs that only lost ones could run."""
        before, self._threads = self._threads, self._client.nthreads()
        if not self._threads and not self._has_said_empty:
            warnings.warn("the Dask scheduler has no workers; waiting for one", InputWarning, stacklevel=1)
        self._has_said_empty = not self._threads
        if before.keys() - self._threads.keys():
            self._set_aside.lift_all()  # a licence token may have come free
        for future, flight in list(self._in_flight.items()):
            if flight.workers and not future.done() and self._threads.keys().isdisjoint(flight.workers):
                self._run_again(future)

    def submit(self) -> None:
        """Top up the jobs in flight, in their order, leaving out those that no worker can run."""
        solvers = [solver for solver, indices in self._waiting.items() if indices]
        fit = {name: [each for each in self._threads if self._set_aside.allows(each, name)] for name in solvers}
        solvers = [solver for solver in solvers if fit[solver] or not self._threads]
        room = _JOBS_PER_THREAD * max(sum(self._threads.values()), 1)
        while len(self._in_flight) < room and (solvers := [each for each in solvers if self._waiting[each]]):
            solver = min(solvers, key=lambda each: self._waiting[each][0])
            index = self._waiting[solver].popleft()
            job = self._jobs[index]
            shipped = replace(job, instance=job.model.self_contained(job.instance))
            call = pickle.dumps((_run_here, shipped, job.solver_version, self._keep_logs, self._topic))
            workers = fit[solver] if len(fit[solver]) < len(self._threads) else None
            future = self._client.submit(_gate(), call, provenance().package_version, workers=workers, pure=False)
            self._in_flight[future] = _Flight(index, workers)
            future.add_done_callback(lambda _: self._has_news.set())

    def check_progress(self) -> None:
        """Raise `NoWorkerError` if for a while no worker has been able to run any job that is left."""
        if self._in_flight:
            self._last_hope = time.monotonic()
        elif time.monotonic() - self._last_hope >= _PATIENCE_SECONDS:
            raise self._set_aside.none_left(next(name for name, left in self._waiting.items() if left), self.undone)

    def next_batch(self) -> list[tuple[int, Outcome]]:
        """Wait up to a heartbeat for a task to end, and give its outcome if that is final."""
        self._has_news.clear()
        if not any(future.done() for future in self._in_flight):
            self._has_news.wait(HEARTBEAT_SECONDS)
        future = next((each for each in self._in_flight if each.done()), None)
        if future is None:
            return []
        if (outcome := self._outcome(future)) is None:
            self._run_again(future)
            return []
        outcome.provenance.jobs = max(sum(self._threads.values()), 1)
        self.undone -= 1
        return [(self._in_flight.pop(future).job, outcome)]

    def close(self) -> None:
        """Cancel what is in flight."""
        if self._client.status == "running":
            self._client.cancel(list(self._in_flight))

    def _run_again(self, future: distributed.Future) -> None:
        index = self._in_flight.pop(future).job
        self._waiting[solver_of(self._jobs[index])].appendleft(index)
        future.release()

    def _outcome(self, future: distributed.Future) -> Outcome | None:
        """Fetch a task's outcome, or make a failed one from its error. Gives None if the job is not to blame."""
        index = self._in_flight[future].job
        try:
            worker, reply = future.result(timeout=_FETCH_SECONDS)
        except distributed.KilledWorker as killed:
            # Dask also blames the tasks that only waited on a lost worker.
            starts = self._client.get_events(self._topic)
            self._fatal_starts[index] += sum(key == future.key for _, key in starts)
            if self._fatal_starts[index] <= killed.allowed_failures:
                return None
            return _failure("crashed", "every Dask worker that took this job died")
        except Exception as error:
            # `result` raises the task's own exception too, and only then is the status "error".
            if future.status != "error" and isinstance(error, TimeoutError):
                return None
            if future.status != "error" and isinstance(error, distributed.CancelledError | OSError):
                raise ConnectionError("lost the Dask scheduler") from None
            if isinstance(error, CancelledError):  # its worker was closing
                return None
            return _failure("error", f"the Dask worker failed: {type(error).__name__}: {error}")
        solver = solver_of(self._jobs[index])
        if isinstance(reply, str):
            self._set_aside.add(worker, None, reply)
        elif isinstance(reply, Refusal):
            self._set_aside.add(worker, solver, reply.answer.message)
        else:
            self._set_aside.lift(worker, solver)  # one of its threads has a licence, if not all
            return reply
        return None


def _failure(status: str, message: str) -> Outcome:
    return Outcome(Answer(status, message), provenance=replace(provenance(), cpu=None))


# The rest runs on a Dask worker.


def _gate() -> Callable[[bytes, str], _Reply]:
    """Make the task that runs a pickled call, if the worker has the right truncbench to unpickle it.

    A nested function is sent as code, so it runs even where truncbench is missing. It may use no name of this module.
    """

    def truncbench_job(call: bytes, expected: str) -> Any:
        import pickle
        from importlib import metadata

        from distributed import get_worker

        address = get_worker().address
        try:
            if (version := metadata.version("truncbench")) != expected:
                return address, f"it has truncbench {version}, not {expected}"
            import bench.runner.workers.cluster  # noqa: F401
        except ImportError as error:
            return address, f"it cannot import truncbench: {error}"
        function, *arguments = pickle.loads(call)
        return address, function(*arguments)

    return truncbench_job


class _Slot:
    """A Dask thread's `Worker`. It outlives a job, to save starting Python again, but not by long."""

    def __init__(self) -> None:
        self._worker = Worker()
        self._in_use = threading.Lock()
        self._closing = threading.Timer(0, lambda: None)
        self._closing.start()

    def run(self, job: Job[Any], keep_log: bool, is_cancelled: Callable[[], bool]) -> Outcome:
        """Run `job` as `Worker.run` does, after any job that another thread has here."""
        with self._in_use:
            self._closing.cancel()
            self._closing.join()
            try:
                return self._worker.run(job, keep_log, is_cancelled)
            finally:
                self._closing = threading.Timer(_IDLE_SECONDS, self._worker.close)
                self._closing.daemon = True
                self._closing.start()


_thread = threading.local()
_licensed_slots: dict[str, _Slot] = {}  # the last to have run each solver


def _run_here(job: Job[Any], expected_version: str, keep_log: bool, topic: str) -> Outcome:
    """Run `job` in this thread's slot, or refuse it if its solver differs here."""
    try:
        if (version := job.solver_version) != expected_version:
            return Refusal(Answer("error", f"it has {solver_of(job)} {version}, not {expected_version}"))
    except InputError as error:
        return Refusal(Answer("error", str(error)))
    # Dask's nanny marks its workers as daemons, which Python forbids to have children. Ours die with it anyway.
    multiprocessing.current_process().daemon = False
    host = distributed.get_worker()
    if host.nanny:
        _drop_nanny_variables()
    task = host.state.tasks[host.get_current_task()]
    sync(host.loop, host.scheduler.log_event, topic=topic, msg=task.key)

    def is_cancelled() -> bool:
        # The scheduler also cancels the tasks of a client that was killed.
        return task.state == "cancelled" or host.status.name.startswith("clos")

    slot = _thread.slot = getattr(_thread, "slot", None) or _Slot()
    outcome = slot.run(job, keep_log, is_cancelled)
    if isinstance(outcome, Refusal) and (other := _licensed_slots.get(solver_of(job), slot)) is not slot:
        slot = other  # threads that outnumber the tokens take turns
        outcome = slot.run(job, keep_log, is_cancelled)
    if outcome.answer.status == "error" and _program_differs(job):
        return Refusal(Answer("error", outcome.answer.message))
    if not isinstance(outcome, Refusal):
        _licensed_slots[solver_of(job)] = slot
    return outcome


def _program_differs(job: Job[Any]) -> bool:
    """Whether the job's solver is a program whose files are missing here, or are not the sweep's."""
    if not (job.program and isinstance(program := job.program.solver, ExternalSolver)):
        return False
    try:
        return fingerprint(program.files, program.definition) != program.fingerprint
    except (OSError, InputError):
        return True


def _drop_nanny_variables() -> None:
    """Unset the allocator and thread settings that Dask's nanny exports, which would change a solve's time."""
    for name, value in dask.config.get("distributed.nanny.pre-spawn-environ", {}).items():
        if os.environ.get(name) == str(value):  # any other value is the user's
            os.environ.pop(name, None)
