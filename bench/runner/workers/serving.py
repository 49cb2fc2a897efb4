"""A worker process's life: it executes the jobs that its supervisor sends."""

import contextlib
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from bench.runner.workers.execution import Interim, Progress, execute
from bench.system import processes
from bench.system.output import flush_output, send_output_to
from formulations.compiling import notices

_SECONDS_TO_BE_STOPPED = 3


def serve(pipe: Connection, shared_memory: Any, log: Path) -> None:
    """Execute jobs until the supervisor goes. `shared_memory` holds their `Progress`."""
    progress = Progress.from_buffer(shared_memory)
    progress.worker_pid = os.getpid()
    tempfile.tempdir = str(log.parent)  # so that a killed job's unpacked files go with the worker
    multiprocessing.current_process().daemon = False  # or a solver could start no processes of its own
    threading.Thread(target=_exit_when_orphaned, daemon=True).start()
    stop_requests = _note_stop_requests()
    send_output_to(log)  # some solvers print whatever their options say
    notices.relay_to(pipe.send)
    with contextlib.suppress(EOFError):
        while True:
            job, verbose = pipe.recv()
            outcome = execute(job, progress, verbose, lambda so_far: pipe.send(Interim(so_far)))
            flush_output()
            if stop_requests:  # the same signal may have ended the solver's program, which must make no row
                time.sleep(_SECONDS_TO_BE_STOPPED)
                stop_requests.clear()
            pipe.send(outcome)


def _note_stop_requests() -> list[int]:
    """Have SIGINT and SIGTERM only add to the list returned. If they were blocked, programs would inherit that."""
    requests: list[int] = []
    heeded = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
    for number in heeded:
        signal.signal(number, lambda received, _: requests.append(received))
    if sys.platform != "win32":
        for number in heeded:
            signal.siginterrupt(number, False)
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGTERM})
    return requests


def _exit_when_orphaned() -> None:
    """Do the subreaper's work as far as a thread can, for systems that have no subreaper."""
    if supervisor := multiprocessing.parent_process():
        supervisor.join()
        processes.kill(processes.descendants(os.getpid()))
        os._exit(1)
