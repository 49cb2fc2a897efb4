"""The subreaper: a small process between the supervisor and a worker, which sees that nothing outlives either.

Linux hands it every process below it whose parent ends, so none can leave its tree. It has a session of its own, and
so survives a kill of the sweep's process group. The worker stays in that group, where Ctrl-Z reaches it.

This module imports little, because the fork must come before any library starts threads.
"""

import contextlib
import ctypes
import os
import signal
import time
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from bench.system import processes

_PR_SET_PDEATHSIG, _PR_SET_DUMPABLE, _PR_SET_CHILD_SUBREAPER = 1, 4, 36
_PATIENCE_SECONDS = 10  # for a process that cannot be killed, such as one stuck on a lost disk


def start_worker(pipe: Connection, *arguments: Any) -> None:
    """Serve jobs from `pipe`, under a subreaper where the system allows one."""
    if processes.HAS_SUBREAPERS:
        _fork_worker(pipe)
    from bench.runner.workers.serving import serve

    serve(pipe, *arguments)


def dismiss(subreaper: int) -> None:
    """Ask a subreaper to kill everything below it, and then to end."""
    with contextlib.suppress(ProcessLookupError):
        os.kill(subreaper, signal.SIGRTMIN)  # a signal that no terminal or batch system sends


def _fork_worker(pipe: Connection) -> None:
    """Turn this process into the subreaper. Returns only in its child, the worker."""
    subreaper, supervisor = os.getpid(), parent_process()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # were it ignored, no child's end would be reported
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    _prctl(_PR_SET_PDEATHSIG, signal.SIGRTMIN)
    if supervisor and not supervisor.is_alive():
        os._exit(1)
    if worker := os.fork():
        os.setsid()
        pipe.close()
        code = _wait_for(worker)
        _kill_everything()
        _exit_with(code)
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != subreaper:
        os._exit(1)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _wait_for(worker: int) -> int:
    """Reap orphans until the worker ends or the subreaper is dismissed. Returns the exit code to pass on."""
    while signal.sigwait({signal.SIGCHLD, signal.SIGRTMIN}) == signal.SIGCHLD:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == worker:
                return os.waitstatus_to_exitcode(ended[1])
    return -signal.SIGKILL


def _kill_everything() -> None:
    """Kill until no child is left, since a process may start another just before it dies."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with contextlib.suppress(ChildProcessError):
        while time.monotonic() < deadline:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                processes.kill(processes.descendants(os.getpid()))
                signal.sigtimedwait({signal.SIGCHLD}, 0.05)


def _exit_with(code: int) -> NoReturn:
    """End as the worker did, so that the supervisor can name the cause."""
    if code < 0:
        _prctl(_PR_SET_DUMPABLE, 0)  # or this core dump would replace the worker's
        with contextlib.suppress(OSError):  # SIGKILL has no handler to reset
            signal.signal(-code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {-code})
        signal.raise_signal(-code)
    os._exit(code)


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))
