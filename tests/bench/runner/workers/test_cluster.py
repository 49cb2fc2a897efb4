"""A real scheduler and two workers on loopback."""

import json
import os
import signal
import socket
import subprocess
from dataclasses import replace

import distributed
import pandas as pd
import psutil
import pytest

from bench import Sweep, export, run
from bench.checking.answer import Answer
from bench.jobs.outcome import Outcome, provenance
from bench.jobs.registry import find_model
from bench.runner.sweep.definition import list_jobs
from bench.runner.workers import cluster
from instances import InputError
from tests.helpers import ROOT, TINY, TINY_FLAGS, TINY_MCLP, is_running, solving_pids, wait_until

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


def test_a_sweep_survives_a_killed_worker_and_keeps_its_limits(faulty, start, tmp_path):
    announcement = tmp_path / "scheduler.json"
    start("distributed.cli.dask_scheduler", *LOOPBACK, "--port=0", "--scheduler-file", announcement, **QUIET)
    wait_until(lambda: announcement.exists() and announcement.read_text().endswith("}"))
    address = json.loads(announcement.read_text())["address"]
    workers = [start("distributed.cli.dask_worker", address, *LOOPBACK, "--nthreads=1", **QUIET) for _ in range(2)]

    flags = ["--N=2", "--limit=4", "--route=direct", *TINY_FLAGS, "--scheduler", address]
    sweep = start("bench", "run", *flags, "--solver=faulty:gated", "--logs", "--out", tmp_path / "remote")
    wait_until(lambda: len(solving_pids(faulty)) == 2)
    victims = [child.pid for child in psutil.Process(workers[0].pid).children(recursive=True)]
    assert set(victims) & set(solving_pids(faulty))
    os.killpg(workers[0].pid, signal.SIGKILL)
    (faulty / "open").touch()
    errors = sweep.communicate(timeout=90)[1]
    assert sweep.returncode == 0, errors

    local = run(Sweep(N=2, limit=4, routes="direct", solvers="faulty:gated", **TINY), tmp_path / "local", quiet=True)
    remote = pd.read_parquet(tmp_path / "remote").set_index("run_key").loc[local["run_key"]].reset_index()
    assert remote[["status", "objective", "cost"]].equals(local[["status", "objective", "cost"]])
    assert len(list((tmp_path / "remote" / "_logs").iterdir())) == 8

    files = Sweep(mps=ROOT / "tests" / "bench" / "checking" / "cases" / "costs_per_byte.lp")
    assert run(files, tmp_path / "remote", scheduler=address, quiet=True)[
        "certified_objective"
    ].item() == pytest.approx(485)

    # The workers cannot import the study, nor the file beside it.
    (tmp_path / "pads.py").write_text("def pad(count):\n    return [123] * count\n")
    rule = "formulations={'padded': lambda instance, settings: pads.pad(instance.N)}"
    (tmp_path / "mine.py").write_text(f"import bench, pads\nstudy = bench.Study({rule})\n")
    own = Sweep(study=tmp_path / "mine.py", N=2, limit=1, formulations="padded", scenarios=10)
    assert run(own, tmp_path / "remote", scheduler=address, quiet=True)["order"][0].tolist() == [123, 123]

    hanging = Sweep(
        N=2, limit=1, formulations="mclp", routes="direct", solvers="faulty:hang", time_limit=0.1, **TINY_MCLP
    )
    assert run(hanging, tmp_path / "remote", scheduler=address, quiet=True)["status"].tolist() == ["time_limit"]

    # A client that is killed leaves no solve running on the cluster.
    earlier = set(solving_pids(faulty))
    sweep = start("bench", "run", *flags, "--solver=faulty:hang", "--out", tmp_path / "remote")
    (hung,) = wait_until(lambda: set(solving_pids(faulty)) - earlier)
    sweep.kill()
    wait_until(lambda: not is_running(hung))


def test_a_job_for_the_cluster_needs_no_file(tmp_path):
    export(Sweep(N=2, limit=1, formulations="ldr"), tmp_path, portable=True, quiet=True)
    (job,), model = list_jobs(Sweep(mps=tmp_path)), find_model("mps")
    shipped = replace(job, instance=model.self_contained(job.instance))
    for path in tmp_path.iterdir():
        path.unlink()
    assert shipped.build().certificate.objective > 0


def test_an_absent_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved, pytest.raises(InputError, match="cannot reach"):
        reserved.bind(("127.0.0.1", 0))
        run(Sweep(N=1), tmp_path / "out", scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("error", [FileNotFoundError, ConnectionError, ValueError])
def test_an_error_on_a_worker_costs_one_row(tmp_path, monkeypatch, error):
    def fail_on_mclp(self, job, keep_log, is_cancelled):
        if job.formulation == "mclp":
            raise error("no folder")
        return Outcome(Answer("time_limit"), provenance=provenance())

    monkeypatch.setattr("bench.runner.workers.worker.Worker.run", fail_on_mclp)
    jobs = list_jobs(Sweep(N=2, limit=1, formulations=("mclp", "ldr"), **TINY))
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as local,
        cluster.connect(local.scheduler_address) as client,
    ):
        outcomes = dict(item for batch in cluster.run_on_cluster(client, jobs, False) for item in batch)
    answers = {jobs[index].formulation: outcome.answer for index, outcome in outcomes.items()}
    assert (answers["mclp"].status, answers["ldr"].status) == ("error", "time_limit")
    assert f"{error.__name__}: no folder" in answers["mclp"].message
