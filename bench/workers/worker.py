"""A worker process, and the supervision that makes time and memory limits hard.

Solvers overrun their own limits, ignore Ctrl-C and sometimes crash. So each job runs in a process that
this side watches and can kill. Local and cluster sweeps both go through `Worker.run`.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
import types
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from pebble import ProcessPool

from bench.jobs.job import Job
from bench.jobs.settings import Settings
from bench.storage.schema import Row
from bench.workers import machine
from bench.workers.execution import Progress, Stage, execute
from bench.workers.scratch import ScratchFolder

_POLL_SECONDS = 0.02
_GRACE_SECONDS, _GRACE_SHARE = 1.0, 0.02  # for a solver to stop by itself
_BUILD_ALLOWANCE_SECONDS = 60  # building and checking are not the solver's time, but may not hang either

_start_lock = threading.Lock()


class Outcome(NamedTuple):
    row: Row
    log: str | None


class _Process(SpawnProcess):
    def start(self) -> None:
        # Spawning runs the caller's script again in the child. Hiding it spares scripts the usual guard.
        with _start_lock:
            script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = script


class _Context(SpawnContext):
    """Spawns, since a child forked after a threaded solve can hang, and remembers whom it spawned."""

    def __init__(self) -> None:
        self.processes: list[_Process] = []

    def Process(self, *args: Any, **kwargs: Any) -> _Process:  # type: ignore[override]
        self.processes.append(_Process(*args, **kwargs))
        return self.processes[-1]


class Worker:
    """Runs jobs one at a time. The thread that calls `run` must outlive it, or Linux kills the process."""

    def __init__(self) -> None:
        self._pool: ProcessPool | None = None

    def run(self, job: Job[Any], keep_log: bool, is_cancelled: Callable[[], bool]) -> Outcome:
        """The job's outcome and provenance columns. Raises `CancelledError` once it `is_cancelled`."""
        if self._pool is None or not self._process.is_alive():
            self.close()
            self._start()
        assert self._pool is not None
        os.truncate(self._log, 0)
        row = self._supervise(self._pool.schedule(_work, (job, keep_log)), job.settings, is_cancelled)
        log = self._read_log() if keep_log else None
        if not self._process.is_alive():
            self.close()
        return Outcome(row | machine.provenance(), log)

    def close(self) -> None:
        if self._pool is not None:
            pool, self._pool = self._pool, None
            pool.stop()
            self._kill()
            pool.join()
            self._scratch.remove()

    def _start(self) -> None:
        self._scratch, self._context = ScratchFolder(), _Context()
        self._log = self._scratch.path / "output.log"
        self._log.touch()
        self._progress = self._context.RawValue(Progress)
        self._pool = ProcessPool(1, initializer=_prepare, initargs=(self._progress, self._log), context=self._context)
        if hasattr(signal, "pthread_sigmask") and threading.current_thread() is not threading.main_thread():
            # The child inherits this mask, so a request to stop reaches the main thread alone and makes no row.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        if not self._pool.active:  # asking starts it
            raise RuntimeError("the worker pool did not start")
        self._process = self._context.processes[0]
        self._watched = psutil.Process(self._process.pid)

    def _supervise(self, future: Future[Row], settings: Settings, is_cancelled: Callable[[], bool]) -> Row:
        progress, peak_mb, kills_before = self._progress, 0.0, machine.out_of_memory_kills()
        while not wait([future], _POLL_SECONDS).done and self._process.is_alive():
            if is_cancelled():
                self.close()
                raise CancelledError
            stage = Stage(progress.stage)
            if stage in (Stage.IDLE, Stage.SIMULATE):
                continue
            with contextlib.suppress(psutil.Error):
                peak_mb = max(peak_mb, (self._watched.memory_info().rss - progress.idle_bytes) / machine.MEGABYTE)
            if settings.memory_limit and peak_mb > settings.memory_limit:
                return self._ended(
                    "memory_limit", f"killed at the memory limit of {settings.memory_limit:g} MB", peak_mb
                )
            if limit := settings.time_limit:
                extra = _GRACE_SECONDS + _GRACE_SHARE * limit if stage is Stage.SOLVE else _BUILD_ALLOWANCE_SECONDS
                if time.monotonic() - progress.stage_began > limit + extra:
                    return self._ended("time_limit", f"killed past the time limit of {limit:g} s", peak_mb)
        if future.done() and not future.exception():
            return {"peak_memory_mb": peak_mb} | future.result()
        if future.done() and self._process.is_alive():
            return self._ended("error", f"the worker failed: {future.exception()!r}", peak_mb)
        return self._ended(*self._cause_of_death(kills_before), peak_mb)

    def _cause_of_death(self, kills_before: int) -> tuple[str, str]:
        while (code := self._process.exitcode) is None:  # the pool's own thread may be reaping it
            time.sleep(_POLL_SECONDS)
        if code == -9 and machine.out_of_memory_kills() > kills_before:
            return "memory_limit", "killed by the system for lack of memory"
        last_words = self._read_log().strip().rpartition("\n")[2][-200:]
        if "bad_alloc" in last_words or "memory allocation of" in last_words:
            return "memory_limit", f"the system refused more memory: {last_words}"
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
        return "crashed", f"the worker died with {cause}" + (f": {last_words}" if last_words else "")

    def _ended(self, status: str, message: str, peak_mb: float) -> Row:
        """Kill the process if it still runs, and make the row that it could not."""
        stage = Stage(self._progress.stage)
        row = {"status": status, "message": message, "verified": False, "peak_memory_mb": peak_mb}
        if stage is Stage.SOLVE:
            row["solve_s"] = time.monotonic() - self._progress.stage_began
        elif stage is not Stage.IDLE:
            row["message"] = f"{message}, in the {stage.name.lower()} stage"
        self._kill()
        return row

    def _kill(self) -> None:
        with contextlib.suppress(psutil.Error):
            for child in self._watched.children(recursive=True):
                child.kill()
        for process in self._context.processes:  # the pool may have started a successor
            with contextlib.suppress(AttributeError):  # or be about to
                process.kill()
        self._process.join()

    def _read_log(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")


# The rest runs in the worker process.

_shared_progress = Progress()


def _prepare(progress: Progress, log: Path) -> None:
    global _shared_progress
    _shared_progress = progress
    tempfile.tempdir = str(log.parent)  # so that a killed job's unpacked files go with the worker
    machine.die_with_parent()
    threading.Thread(target=_exit_when_orphaned, daemon=True).start()
    # At the level of file descriptors, since some solvers print whatever their options say.
    handle = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(handle, 1)
    os.dup2(handle, 2)


def _exit_when_orphaned() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(job: Job[Any], verbose: bool) -> Row:
    try:
        return execute(job, _shared_progress, verbose)
    finally:
        machine.flush_output()
