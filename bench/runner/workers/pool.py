"""Run jobs on this machine's cores."""

import contextlib
import queue
import threading
from collections import defaultdict, deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from bench.jobs.job import Job
from bench.jobs.outcome import Outcome
from bench.runner.workers.fitness import Refusal, SetAside, solver_of
from bench.runner.workers.worker import ShowBounds, Worker

HEARTBEAT_SECONDS = 0.25

# Batches of (index of the job, its outcome). An empty batch is a heartbeat, for saving and redrawing.
Batches = Generator[list[tuple[int, Outcome]], None, None]


class _Stretches:
    """Hands out job numbers so that each worker goes through a stretch of neighbours, which share simulation draws."""

    def __init__(self, count: int, workers: int) -> None:
        self._left = [range(count * each // workers, count * (each + 1) // workers) for each in range(workers)]
        self._lock = threading.Lock()

    def take(self, worker: int) -> int | None:
        """The worker's next job, if any is left. At the end of its stretch it takes over half of the longest one."""
        with self._lock:
            if not self._left[worker]:
                other = max(range(len(self._left)), key=lambda each: len(self._left[each]))
                longest, half = self._left[other], len(self._left[other]) // 2
                self._left[other], self._left[worker] = longest[:half], longest[half:]
            stretch, self._left[worker] = self._left[worker], self._left[worker][1:]
            return stretch[0] if stretch else None


class _Dealer:
    """Deals jobs to workers, and passes on to the others those of a solver that one cannot run."""

    def __init__(self, jobs: Sequence[Job[Any]], workers: int) -> None:
        self._jobs, self._workers = jobs, workers
        self._fresh = _Stretches(len(jobs), workers)
        self._passed_on: defaultdict[str, deque[int]] = defaultdict(deque)
        self._set_aside = SetAside()
        self._changed = threading.Condition()
        self._is_stopped = False

    def take(self, worker: int) -> int | None:
        """Wait for the worker's next job. Gives None once dealing has stopped."""
        with self._changed:
            while not self._is_stopped:
                for solver, indices in self._passed_on.items():
                    if indices and self._allows(worker, solver):
                        return indices.popleft()
                while (index := self._fresh.take(worker)) is not None:
                    if self._allows(worker, solver_of(self._jobs[index])):
                        return index
                    self._pass_on(index)
                self._changed.wait()
            return None

    def take_back(self, worker: int, index: int, reason: str) -> None:
        """Set a worker aside for the solver of a job that it refused, and offer that job to the others."""
        with self._changed:
            self._set_aside.add(worker + 1, solver_of(self._jobs[index]), reason)
            self._pass_on(index)

    def check_progress(self, undone: int) -> None:
        """Raise `NoWorkerError` if no worker can run any of the `undone` jobs."""
        with self._changed:
            stuck = {
                solver: len(indices)
                for solver, indices in self._passed_on.items()
                if indices and not any(self._allows(worker, solver) for worker in range(self._workers))
            }
            if sum(stuck.values()) == undone:
                raise self._set_aside.none_left(next(iter(stuck)), undone)

    def stop(self) -> None:
        """Deal no more."""
        with self._changed:
            self._is_stopped = True
            self._changed.notify_all()

    def is_stopped(self) -> bool:
        return self._is_stopped

    def _allows(self, worker: int, solver: str) -> bool:
        return self._set_aside.allows(worker + 1, solver)  # messages count workers from 1

    def _pass_on(self, index: int) -> None:
        self._passed_on[solver_of(self._jobs[index])].append(index)
        self._changed.notify_all()


def run_locally(
    jobs: Sequence[Job[Any]], worker_count: int, keep_logs: bool, show_bounds: ShowBounds | None = None
) -> Batches:
    """Run `jobs` on `worker_count` workers, and yield their outcomes. Closing the generator kills the workers.

    Raises `NoWorkerError` once only jobs are left that every worker has been set aside for.
    """
    started = min(worker_count, len(jobs))
    dealer = _Dealer(jobs, started)
    finished: queue.SimpleQueue[tuple[int, Outcome] | BaseException] = queue.SimpleQueue()

    def serve(number: int) -> None:
        try:
            # An idle worker stays, with any licence token, since another may yet refuse a job.
            with contextlib.closing(Worker(show_bounds)) as worker:
                while (index := dealer.take(number)) is not None:
                    outcome = worker.run(jobs[index], keep_logs, dealer.is_stopped)
                    if isinstance(outcome, Refusal):
                        dealer.take_back(number, index, outcome.answer.message)
                    else:
                        outcome.provenance.jobs = worker_count
                        finished.put((index, outcome))
        except CancelledError:
            pass
        except BaseException as error:
            finished.put(error)

    threads = [threading.Thread(target=serve, args=[number], daemon=True) for number in range(started)]
    try:
        for thread in threads:
            thread.start()
        remaining = len(jobs)
        while remaining:
            try:
                item = finished.get(timeout=HEARTBEAT_SECONDS)
            except queue.Empty:
                dealer.check_progress(remaining)
                yield []
                continue
            if isinstance(item, BaseException):
                raise item
            remaining -= 1
            yield [item]
    finally:
        dealer.stop()
        for thread in threads:
            if thread.ident is not None:
                thread.join()
