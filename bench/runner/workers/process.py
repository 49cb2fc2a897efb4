"""A child process that executes the jobs sent to it, and that can be killed at any moment."""

import contextlib
import ctypes
import multiprocessing
import signal
import sys
import threading
import time
import types
from multiprocessing import resource_tracker
from typing import Any, cast

import psutil

from bench.jobs.job import Job
from bench.jobs.outcome import Outcome
from bench.runner.workers import subreaper
from bench.runner.workers.execution import Interim, Progress
from bench.system import machine, processes
from bench.system.scratch import ScratchFolder
from formulations.compiling import notices

_SPAWNING = multiprocessing.get_context("spawn")  # a child forked after a threaded solve can hang
_start_lock = threading.Lock()
_REST_PER_SAMPLE = 10  # times the CPU time that it took: large forked processes are slow to measure


class JobProcess:
    """The supervisor's handle on one child. The thread that makes it must outlive it, or Linux kills the child."""

    def __init__(self) -> None:
        self._scratch = ScratchFolder()
        self._log = self._scratch.path / "output.log"
        self._open_log = self._log.open("w+b", buffering=0)  # readable even once the file is deleted
        shared = _SPAWNING.RawArray(
            ctypes.c_byte, ctypes.sizeof(Progress)
        )  # as bytes, which the subreaper can unpickle
        self.progress = Progress.from_buffer(shared)
        self._pipe, childs_end = _SPAWNING.Pipe()
        self._process = _SPAWNING.Process(
            target=subreaper.start_worker, args=(childs_end, shared, self._log), daemon=True
        )
        _start(self._process)
        childs_end.close()
        self._pid = cast(int, self._process.pid)
        self._last_seen: list[psutil.Process] = []  # the solver's own processes
        self._next_sample = 0.0
        self.interim: Outcome | None = None  # the latest that the current job has sent
        self.slowness_warning: str | None = None  # once the child runs a kernel as plain Python

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def has_its_folder(self) -> bool:
        """Whether the child's temporary folder is intact. Clusters clean such folders while they are in use."""
        return self._log.exists()

    def submit(self, job: Job[Any], verbose: bool) -> None:
        """Start a job, with an empty log."""
        self._open_log.truncate(0)
        self.progress.sampled_bytes, self.interim = 0, None
        with contextlib.suppress(ConnectionError):  # the child is dead, as the caller is about to see
            self._pipe.send((job, verbose))

    def outcome(self, seconds: float) -> Outcome | None:
        """Wait up to `seconds` for the job's outcome, and keep the latest interim one."""
        deadline = time.monotonic() + seconds
        try:
            while self._pipe.poll(max(deadline - time.monotonic(), 0)):
                message = self._pipe.recv()
                if isinstance(message, notices.Notice):
                    if message.is_warning:
                        self.slowness_warning = self.slowness_warning or message.text
                    notices.tell(message)
                elif isinstance(message, Interim):
                    self.interim = message.outcome
                else:
                    return message
        except (EOFError, OSError):  # the child is dying
            self._process.join(seconds)
        return None

    def peak_megabytes(self) -> float:
        """Sample the memory of the worker and all that it started. Returns the most that this job has added."""
        progress = self.progress
        if time.monotonic() >= self._next_sample:
            began = time.thread_time()
            others = [pid for pid in processes.descendants(self._pid) if pid != progress.worker_pid]
            added = max(processes.resident_bytes(progress.worker_pid) - progress.idle_bytes, 0)
            added += processes.memory_bytes(others) - progress.helper_bytes
            progress.sampled_bytes = max(progress.sampled_bytes, added)
            with contextlib.suppress(psutil.Error):
                self._last_seen = [psutil.Process(pid) for pid in others]
            self._next_sample = time.monotonic() + _REST_PER_SAMPLE * (time.thread_time() - began)
        return progress.sampled_bytes / machine.MEGABYTE

    def log(self) -> str:
        """Read what the current job has printed."""
        self._open_log.seek(0)
        return self._open_log.read().decode(errors="replace")

    def kill(self) -> int:
        """Kill the child, with any processes that it started. Returns its exit code."""
        if self.is_alive():
            if processes.HAS_SUBREAPERS:
                subreaper.dismiss(self._pid)
            else:
                processes.kill([self._pid, *processes.descendants(self._pid)])
        while self._process.exitcode is None:  # another thread may be reaping it
            self._process.join()
        for process in self._last_seen:  # in case there is no subreaper, or it was killed itself
            if process.is_running():
                processes.kill([process.pid, *processes.descendants(process.pid)])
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
        # The child inherits this mask, so a request to stop cannot end it before it has set its handlers.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    with _start_lock:
        # Hiding the script spares its author the usual `if __name__ == "__main__"`.
        script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        try:
            process.start()
        finally:
            sys.modules["__main__"] = script
