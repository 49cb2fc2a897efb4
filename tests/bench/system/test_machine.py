"""The machine's cores and memory, on made-up trees of control groups."""

import math
import resource

import pytest

from bench.system import machine

V2, V1 = "cgroup2 cgroup2 rw", "cgroup cgroup rw,cpu,cpuacct,memory"
V2_LIMITS = {"memory.max": 2000, "cpu.max": "50000 100000"}
V2_LOOSE = {"memory.max": 9000, "cpu.max": "max 100000"}
V1_LIMITS = {"memory.limit_in_bytes": 2000, "cpu.cfs_quota_us": 50000, "cpu.cfs_period_us": 100000}
V1_LOOSE = {"memory.limit_in_bytes": 2**63 - 4096, "cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("kind", "root", "membership", "groups"),
    [
        (V2, "/", "0::/", {".": V2_LIMITS}),
        (V2, "/", "0::/job/step", {"job": V2_LIMITS, "job/step": V2_LOOSE, "other": {"memory.max": 1}}),
        (V2, "/", "0::/job/step", {"job": V2_LOOSE, "job/step": V2_LIMITS}),
        (V1, "/", "4:memory:/job/step\n3:cpu,cpuacct:/job\n0::/", {"job": V1_LIMITS, "job/step": V1_LOOSE}),
        (V1, "/docker/a", "4:cpu,memory:/docker/a/inner", {".": V1_LOOSE, "inner": V1_LIMITS}),
    ],
)
def test_the_tightest_group_sets_the_limits(tmp_path, monkeypatch, kind, root, membership, groups):
    monkeypatch.setattr(machine, "_OWN_PROCESS", tmp_path)
    (tmp_path / "cgroup").write_text(membership + "\n")
    (tmp_path / "mountinfo").write_text(f"30 20 0:26 {root} {tmp_path}/groups rw shared:4 - {kind}\n")
    for group, files in groups.items():
        (tmp_path / "groups" / group).mkdir(parents=True)
        for name, content in files.items():
            (tmp_path / "groups" / group / name).write_text(f"{content}\n")
    assert (machine.usable_memory.__wrapped__(), machine.cgroup_cpu_limit(), machine.usable_cores()) == (2000, 0.5, 1)


def test_no_groups_mean_no_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_OWN_PROCESS", tmp_path)
    assert machine.cgroup_memory_limit() == machine.cgroup_cpu_limit() == math.inf


def test_a_limit_on_address_space_counts():
    before, limit = resource.getrlimit(resource.RLIMIT_AS), machine.usable_memory() - 4096
    resource.setrlimit(resource.RLIMIT_AS, (limit, before[1]))
    try:
        found = machine.usable_memory.__wrapped__()
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
    assert found == limit
