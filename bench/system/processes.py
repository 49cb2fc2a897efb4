"""Find, measure and kill the processes below a given one. On Linux this reads only their own files in /proc."""

import contextlib
import os
import re
import signal
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

HAS_SUBREAPERS = sys.platform == "linux"  # whether a process can adopt the orphans below it
_KERNEL_LISTS_CHILDREN = Path("/proc/thread-self/children").exists()
_FORKED_WITHOUT_EXEC = 0x40  # among the flags in /proc/PID/stat


def children(pid: int) -> list[int]:
    """List the direct children of a process, which may itself have ended."""
    with contextlib.suppress(OSError, psutil.Error):
        if sys.platform == "linux" and pid == os.getpid():
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # fails at once if there are none, as is usual
        if not _KERNEL_LISTS_CHILDREN:
            return [child.pid for child in psutil.Process(pid).children()]
        threads = os.listdir(f"/proc/{pid}/task")  # noqa: PTH208, since pathlib would double the time
        return [int(child) for thread in threads for child in _read(pid, f"task/{thread}/children").split()]
    return []


def descendants(pid: int) -> list[int]:
    """List the processes below `pid`, parents first."""
    found = children(pid)
    for each in found:  # the list grows as we go
        found += [child for child in children(each) if child not in found]
    return found


def kill(pids: Iterable[int]) -> None:
    """Kill those of the processes that are still there."""
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            psutil.Process(pid).kill()


def cpu_seconds(pid: int) -> float:
    """Measure the CPU time of a process and of the children that it has waited for."""
    try:
        # This is the clock that clock_getcpuclockid(3) names. It counts nanoseconds, where psutil counts 10 ms.
        own = time.clock_gettime(~pid << 3 | 2) if sys.platform == "linux" else sum(psutil.Process(pid).cpu_times()[:2])
    except (OSError, psutil.Error):
        return 0.0
    return own + waited_cpu_seconds(pid)


def waited_cpu_seconds(pid: int) -> float:
    """Measure the CPU time of the children that a process has waited for, in the kernel's steps of 10 ms."""
    if sys.platform == "linux":  # this runs twice in every solve, and psutil takes several times as long
        return sum(map(int, _stat(pid)[13:15])) / os.sysconf("SC_CLK_TCK")
    try:
        times = psutil.Process(pid).cpu_times()
    except psutil.Error:
        return 0.0
    return times.children_user + times.children_system


def resident_bytes(pid: int) -> int:
    """Measure the memory that a process holds, shared or not."""
    if sys.platform == "linux":  # as in `waited_cpu_seconds`
        return sum(map(int, _read(pid, "statm").split()[1:2])) * os.sysconf("SC_PAGE_SIZE")
    try:
        return psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return 0


def memory_bytes(pids: Iterable[int]) -> int:
    """Measure what the processes hold together, or the peak of one of them if that is more."""
    sizes = [_present_and_peak_bytes(pid) for pid in pids]
    return max([sum(present for present, _ in sizes), *(peak for _, peak in sizes)])


def forget_peak(pid: int) -> None:
    """Have Linux count the peak memory of a process from now."""
    with contextlib.suppress(OSError):
        Path(f"/proc/{pid}/clear_refs").write_text("5")


def _present_and_peak_bytes(pid: int) -> tuple[int, int]:
    if sys.platform != "linux":
        return resident_bytes(pid), 0
    if parent := _forked_from(pid):
        # A copy of its parent adds only the pages that it has changed. After vfork it has none of its own.
        changed = _bytes("Private_Dirty", _read(pid, "smaps_rollup"))
        if _read(pid, "statm") != _read(parent, "statm") and _forked_from(pid):
            return changed, 0
        return 0, 0
    status = _read(pid, "status")
    return _bytes("VmRSS", status), _bytes("VmHWM", status)


def _forked_from(pid: int) -> int | None:
    """Give the parent of a process that has not yet started a program of its own."""
    fields = _stat(pid)
    return int(fields[1]) if fields and int(fields[6]) & _FORKED_WITHOUT_EXEC else None


def _stat(pid: int) -> list[str]:
    """List the fields of /proc/PID/stat that follow the name, or none if the process has gone."""
    return _read(pid, "stat").rpartition(")")[2].split()


def _bytes(name: str, listing: str) -> int:
    size = re.search(rf"^{name}:\s*(\d+) kB", listing, re.MULTILINE)
    return 1024 * int(size[1]) if size else 0


def _read(pid: int, name: str) -> str:
    try:
        with open(f"/proc/{pid}/{name}", "rb", buffering=0) as file:  # noqa: PTH123, as in `children`
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def exit_cause(code: int) -> str:
    """Describe an exit code as Python gives it, in which −9 stands for signal 9."""
    return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
