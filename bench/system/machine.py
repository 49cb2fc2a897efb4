"""What the operating system can tell about this machine and this process."""

import contextlib
import functools
import math
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from bench.system import processes
from bench.system.c_library import c_runtime

MEGABYTE = 1e6
_OWN_PROCESS = Path("/proc/self")
_MOUNT = re.compile(
    r"^\S+ \S+ \S+ (?P<root>\S+) (?P<folder>\S+) .* - cgroup(?P<is_v2>2?) \S+ (?P<options>\S+)$", re.MULTILINE
)


def usable_cores() -> int:
    """Count the cores that this process may use, within the quota of any container or batch job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, round(min(cores, cgroup_cpu_limit())))


@functools.cache
def usable_memory() -> int:
    """Count the bytes of memory in the machine, or what a container, a batch job or `ulimit -v` allows if less."""
    limits = [psutil.virtual_memory().total, cgroup_memory_limit()]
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


# The limits that Linux control groups put on this process, as containers and SLURM set them. A process is bound by
# its own group and by every ancestor of it, in version 1 and version 2 alike.


def cgroup_memory_limit() -> float:
    """Find the tightest limit on memory, in bytes. Infinite if there is none."""
    files = [group / name for group in _groups("memory") for name in ("memory.max", "memory.limit_in_bytes")]
    return min((int(limit) for file in files if (limit := _text(file)).isdigit()), default=math.inf)


def cgroup_cpu_limit() -> float:
    """Find the tightest quota of processor time, in cores. Infinite if there is none."""
    cores = math.inf
    for group in _groups("cpu"):
        text = _text(group / "cpu.max") or f"{_text(group / 'cpu.cfs_quota_us')} {_text(group / 'cpu.cfs_period_us')}"
        if share := re.fullmatch(r"(?P<quota>\d+) (?P<period>[1-9]\d*)", text):
            cores = min(cores, int(share["quota"]) / int(share["period"]))
    return cores


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group for `controller`, and of its visible ancestors."""
    memberships = re.findall(r"^\d+:([^:]*):(.*)$", _text(_OWN_PROCESS / "cgroup"), re.MULTILINE)
    group_of = {name: PurePosixPath(group) for names, group in memberships for name in names.split(",")}
    for mount in _MOUNT.finditer(_text(_OWN_PROCESS / "mountinfo")):
        group = group_of.get("" if mount["is_v2"] else controller)  # version 2 has one nameless hierarchy
        if group and (mount["is_v2"] or controller in mount["options"].split(",")):
            # A container may mount only its own part of the hierarchy.
            inside = group.relative_to(mount["root"]) if group.is_relative_to(mount["root"]) else PurePosixPath()
            yield from (Path(mount["folder"], level) for level in (inside, *inside.parents))


def _text(file: str | Path) -> str:
    try:
        return Path(file).read_text(errors="replace").strip()
    except OSError:
        return ""
