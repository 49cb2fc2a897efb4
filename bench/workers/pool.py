"""Run jobs on this machine's cores."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from bench.jobs.job import Job
from bench.jobs.outcome import Outcome
from bench.workers.worker import Worker

HEARTBEAT_SECONDS = 0.25

# Batches of (index of the job, its outcome). An empty batch is a heartbeat, for saving and redrawing.
Batches = Generator[list[tuple[int, Outcome]], None, None]


def run_locally(jobs: Sequence[Job[Any]], worker_count: int, keep_logs: bool) -> Batches:
    """Run `jobs` on `worker_count` workers, and yield their outcomes. Closing the generator kills the workers."""
    waiting = deque(enumerate(jobs))
    finished: queue.SimpleQueue[tuple[int, Outcome] | BaseException] = queue.SimpleQueue()

    stopped = threading.Event()

    def serve() -> None:
        try:
            with contextlib.closing(Worker()) as worker:
                while True:
                    try:
                        index, job = waiting.popleft()
                    except IndexError:
                        return
                    outcome = worker.run(job, keep_logs, stopped.is_set)
                    outcome.provenance.jobs = worker_count
                    finished.put((index, outcome))
        except CancelledError:
            pass
        except BaseException as error:
            finished.put(error)

    threads = [threading.Thread(target=serve, daemon=True) for _ in range(min(worker_count, len(jobs)))]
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
        waiting.clear()
        stopped.set()
        for thread in threads:
            if thread.ident is not None:
                thread.join()
