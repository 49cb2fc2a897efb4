"""What the operating system can tell about this machine and this process."""

import contextlib
import ctypes
import functools
import os
import platform
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

import psutil

from bench.jobs.outcome import Provenance
from bench.workers import cgroups, tree

MEGABYTE = 1e6


def usable_cores() -> int:
    """Count the cores that this process may use, within the quota of any container or batch job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, round(min(cores, cgroups.cpu_limit())))


@functools.cache
def usable_memory() -> int:
    """Count the bytes of memory in the machine, or what a container, a batch job or `ulimit -v` allows if less."""
    limits = [psutil.virtual_memory().total, cgroups.memory_limit()]
    if sys.platform == "linux":
        address_space, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space)
    return int(min(limits))


def provenance() -> Provenance:
    """Describe this machine and this moment."""
    return replace(_fixed_provenance(), finished_at=datetime.now(UTC))


@functools.cache
def _fixed_provenance() -> Provenance:
    model = re.search(r"model name\s*: (.*)", _text("/proc/cpuinfo"))
    return Provenance(
        cpu=model[1] if model else platform.processor() or platform.machine(),
        platform=f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        package_version=metadata.version("truncbench"),
    )


def reset_peak_memory() -> int:
    """Give back freed memory and forget earlier peaks. Returns the resident bytes from which to count."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # only glibc has it
            _c_library().malloc_trim(0)
        tree.forget_peak(os.getpid())
    return psutil.Process().memory_info().rss


def peak_memory() -> int | None:
    """The most resident bytes since the reset, where the kernel tracks that."""
    peak = re.search(r"VmHWM:\s*(\d+) kB", _text("/proc/self/status"))
    return 1024 * int(peak[1]) if peak and os.access("/proc/self/clear_refs", os.W_OK) else None


def out_of_memory_kills() -> int:
    """How many processes the kernel has killed for memory since it started."""
    count = re.search(r"\noom_kill (\d+)", _text("/proc/vmstat"))
    return int(count[1]) if count else 0


def flush_output() -> None:
    """Flush Python's buffers, and those of solvers that print through C."""
    sys.stdout.flush()
    sys.stderr.flush()
    if os.name == "posix":
        _c_library().fflush(None)


@contextlib.contextmanager
def output_discarded() -> Iterator[None]:
    """Silence standard output at the level of the file descriptor, where solvers write."""
    flush_output()
    saved, sink = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 1)
        yield
    finally:
        flush_output()
        os.dup2(saved, 1)
        os.close(saved)
        os.close(sink)


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _text(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""
