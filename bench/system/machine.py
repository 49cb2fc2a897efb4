"""What the operating system can tell about this machine and this process."""

import contextlib
import functools
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import psutil

from bench.system import cgroups, processes
from bench.system.c_library import c_runtime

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


def processor_name() -> str:
    """The processor's full name, or as much of it as the system tells."""
    return _processor_model() or platform.processor() or platform.machine()


def _processor_model() -> str:
    """Ask the system for the processor's full name, which keeps unlike machines apart in the tables."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            return subprocess.check_output(["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        if sys.platform == "win32":
            import winreg

            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"HARDWARE\DESCRIPTION\System\CentralProcessor\0") as key:
                return winreg.QueryValueEx(key, "ProcessorNameString")[0].strip()
    model = re.search(r"model name\s*: (.*)", _text("/proc/cpuinfo"))
    return model[1] if model else ""


def reset_peak_memory() -> int:
    """Give back freed memory and forget earlier peaks. Returns the resident bytes from which to count."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # only glibc has it
            c_runtime().malloc_trim(0)
        processes.forget_peak(os.getpid())
    return processes.resident_bytes(os.getpid())


def peak_memory() -> int | None:
    """The most resident bytes since the reset, where the kernel tracks that."""
    peak = re.search(r"VmHWM:\s*(\d+) kB", _text("/proc/self/status"))
    return 1024 * int(peak[1]) if peak and os.access("/proc/self/clear_refs", os.W_OK) else None


def out_of_memory_kills() -> int:
    """How many processes the kernel has killed for memory since it started."""
    count = re.search(r"\noom_kill (\d+)", _text("/proc/vmstat"))
    return int(count[1]) if count else 0


def _text(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""
