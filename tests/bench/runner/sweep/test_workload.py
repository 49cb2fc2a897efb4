"""Absurd requests are refused, and long or crowded ones announced."""

import pytest

from bench import Sweep, run
from bench.runner.sweep.definition import list_jobs
from bench.runner.sweep.preflight import check_workload
from instances import InputError


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("bench.system.machine.usable_cores", lambda: 2)


@pytest.mark.parametrize("name", ["scenarios", "gap_replications", "threads"])
def test_an_absurd_setting_is_refused_before_anything_is_written(tmp_path, name):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        run(Sweep(N=2, limit=1, **{name: 1e13}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_only_workers_that_would_start_count():
    jobs = list_jobs(Sweep(N=2, limit=1))
    check_workload(jobs, 10_000, on_cluster=False)
    with pytest.raises(InputError, match="--jobs"):
        check_workload(jobs * 100, 10_000, on_cluster=False)


@pytest.mark.parametrize(
    ("settings", "workers", "on_cluster", "note"),
    [
        ({}, 2, False, ""),
        ({"gap_replications": 30}, None, False, ""),
        ({"threads": 64}, None, True, ""),
        ({"threads": 4}, None, False, "share 2 core"),
        ({}, 3, False, "share 2 core"),
        ({"scenarios": 1e10}, None, True, "--scenarios 10,000,000,000"),
        ({"gap_replications": 5000}, None, False, "--gap-replications 5,000"),
    ],
)
def test_only_long_or_crowded_sweeps_are_announced(capsys, settings, workers, on_cluster, note):
    check_workload(list_jobs(Sweep(N=2, limit=2, **settings)), workers, on_cluster)
    printed = capsys.readouterr().err
    assert note in printed if note else not printed


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"periods": [4]}, ""),
        ({"periods": [4, 5]}, "has 1,492,988 columns and may take minutes on the direct route; --route structured"),
        ({"periods": [5], "limit": 3}, "as may 2 more"),
        ({"periods": [5], "routes": ["structured"]}, ""),
        ({"periods": [5], "routes": ["direct", "structured"]}, ""),
    ],
)
def test_a_large_tree_on_the_direct_route_is_told_of_the_structured_one(capsys, settings, note):
    jobs = list_jobs(Sweep(model="assemble-to-order", **{"limit": 1} | settings), memory_bytes=1e12)
    check_workload(jobs, 1, on_cluster=False)
    printed = capsys.readouterr().err
    assert note in printed if note else not printed
