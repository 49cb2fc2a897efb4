"""Run jobs on this machine's cores."""

import contextlib
import queue
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from bench.jobs.job import Job
from bench.jobs.outcome import Outcome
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


def run_locally(
    jobs: Sequence[Job[Any]], worker_count: int, keep_logs: bool, show_bounds: ShowBounds | None = None
) -> Batches:
    """Run `jobs` on `worker_count` workers, and yield their outcomes. Closing the generator kills the workers."""
    started = min(worker_count, len(jobs))
    waiting = _Stretches(len(jobs), started)
    finished: queue.SimpleQueue[tuple[int, Outcome] | BaseException] = queue.SimpleQueue()

    stopped = threading.Event()

    def serve(number: int) -> None:
        try:
            with contextlib.closing(Worker(show_bounds)) as worker:
                while not stopped.is_set() and (index := waiting.take(number)) is not None:
                    outcome = worker.run(jobs[index], keep_logs, stopped.is_set)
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
                yield []
                continue
            if isinstance(item, BaseException):
                raise item
            remaining -= 1
            yield [item]
    finally:
        stopped.set()
        for thread in threads:
            if thread.ident is not None:
                thread.join()
