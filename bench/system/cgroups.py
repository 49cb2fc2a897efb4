"""The limits that Linux control groups put on this process, as containers and SLURM set them.

A process is bound by its own group and by every ancestor of it, in version 1 and version 2 alike.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_OWN_PROCESS = Path("/proc/self")
_MOUNT = re.compile(
    r"^\S+ \S+ \S+ (?P<root>\S+) (?P<folder>\S+) .* - cgroup(?P<is_v2>2?) \S+ (?P<options>\S+)$", re.MULTILINE
)


def memory_limit() -> float:
    """Find the tightest limit on memory, in bytes. Infinite if there is none."""
    files = [group / name for group in _groups("memory") for name in ("memory.max", "memory.limit_in_bytes")]
    return min((int(limit) for file in files if (limit := _text(file)).isdigit()), default=math.inf)


def cpu_limit() -> float:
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


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace").strip()
    except OSError:
        return ""
