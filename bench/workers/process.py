"""A child process that executes the jobs sent to it, and that can be killed at any moment."""

import contextlib
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import types
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from bench.jobs.job import Job
from bench.jobs.outcome import Outcome
from bench.workers import machine
from bench.workers.execution import Progress, execute
from bench.workers.scratch import ScratchFolder

_SPAWNING = multiprocessing.get_context("spawn")  # a child forked after a threaded solve can hang
_start_lock = threading.Lock()


class JobProcess:
    """The supervisor's handle on one child. The thread that makes it must outlive it, or Linux kills the child."""

    def __init__(self) -> None:
        self._scratch = ScratchFolder()
        self._log = self._scratch.path / "output.log"
        self._open_log = self._log.open("w+b", buffering=0)  # readable even once the file is deleted
        self.progress: Progress = _SPAWNING.RawValue(Progress)
        self._pipe, childs_end = _SPAWNING.Pipe()
        self._process = _SPAWNING.Process(target=_serve, args=(childs_end, self.progress, self._log), daemon=True)
        _start(self._process)
        childs_end.close()
        self._watched = psutil.Process(self._process.pid)

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def has_its_folder(self) -> bool:
        """Whether the child's temporary folder is intact. Clusters clean such folders while they are in use."""
        return self._log.exists()

    def submit(self, job: Job[Any], verbose: bool) -> None:
        """Start a job, with an empty log."""
        self._open_log.truncate(0)
        with contextlib.suppress(ConnectionError):  # the child is dead, as the caller is about to see
            self._pipe.send((job, verbose))

    def outcome(self, seconds: float) -> Outcome | None:
        """Wait up to `seconds` for the job's outcome."""
        try:
            return self._pipe.recv() if self._pipe.poll(seconds) else None
        except (EOFError, OSError):  # the child is dying
            self._process.join(seconds)
            return None

    def added_megabytes(self) -> float:
        """Measure the memory that the child now holds beyond what it held when idle."""
        try:
            return (self._watched.memory_info().rss - self.progress.idle_bytes) / machine.MEGABYTE
        except psutil.Error:
            return 0.0

    def log(self) -> str:
        """Read what the current job has printed."""
        self._open_log.seek(0)
        return self._open_log.read().decode(errors="replace")

    def kill(self) -> int:
        """Kill the child, with any processes that it started. Returns its exit code."""
        with contextlib.suppress(psutil.Error):
            for child in self._watched.children(recursive=True):
                child.kill()
        self._process.kill()
        while self._process.exitcode is None:  # another thread may be reaping it
            self._process.join()
        return self._process.exitcode

    def close(self) -> None:
        """Kill the child, and remove its files."""
        self.kill()
        self._pipe.close()
        self._open_log.close()
        self._scratch.remove()


def _start(process: multiprocessing.process.BaseProcess) -> None:
    """Start a child that is deaf to Ctrl-C, and that does not run the caller's script again."""
    if hasattr(signal, "pthread_sigmask") and threading.current_thread() is not threading.main_thread():
        resource_tracker.ensure_running()  # starting it later would undo the mask
        # The child inherits this mask, so a request to stop reaches the main thread alone and makes no row.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    with _start_lock:
        # Hiding the script spares its author the usual `if __name__ == "__main__"`.
        script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        try:
            process.start()
        finally:
            sys.modules["__main__"] = script


# The rest runs in the child.


def _serve(pipe: Connection, progress: Progress, log: Path) -> None:
    """Execute jobs until the supervisor goes."""
    tempfile.tempdir = str(log.parent)  # so that a killed job's unpacked files go with the worker
    multiprocessing.current_process().daemon = False  # or a solver could start no processes of its own
    machine.die_with_parent()
    threading.Thread(target=_exit_when_orphaned, daemon=True).start()
    # At the level of file descriptors, since some solvers print whatever their options say.
    handle = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(handle, 1)
    os.dup2(handle, 2)
    with contextlib.suppress(EOFError):
        while True:
            job, verbose = pipe.recv()
            outcome = execute(job, progress, verbose)
            machine.flush_output()
            pipe.send(outcome)


def _exit_when_orphaned() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
