"""Workers that lack a licence, differ, arrive late or leave: local ones, and real Dask workers on loopback."""

import os
import signal
import subprocess
import sys
import warnings

import distributed
import pytest

from bench import Sweep, load_results, run
from bench.jobs.outcome import provenance
from bench.runner.sweep.definition import list_jobs
from bench.runner.workers import cluster
from bench.runner.workers.fitness import NoWorkerError
from bench.solvers import release_solver
from bench.solvers.engine import Engine
from formulations.program import trivial_program
from instances.errors import InputWarning
from tests.helpers import TINY_MCLP, wait_until

LOOPBACK = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
ONE_QUIET_THREAD = [
    "--nthreads=1",
    "--no-nanny",
    "--host=127.0.0.1",
    "--no-dashboard",
    "--dashboard-address=127.0.0.1:0",
]
# Added to the faulty solver. The first process to ask keeps the one token; the sweep's own needs none.
ONE_TOKEN = """

class Faulty(Faulty):
    def solve(self, lp, options):
        folder = Path(os.environ["FAULTY_FOLDER"])
        if multiprocessing.parent_process():
            try:
                (folder / "token").symlink_to(str(os.getpid()))
            except FileExistsError:
                if os.readlink(folder / "token") != str(os.getpid()):
                    (folder / "refused").touch()
                    return Solution("unlicensed", message="no token")
        if lp.size.columns == 1:
            return super().solve(lp, options)
        while not (folder / "refused").exists():
            time.sleep(0.02)
        return Solution("unlicensed", message="too large")
"""
# A Dask worker's preload: in place of each solve it reports its environment, once the test lets it.
NO_SOLVES = """
import os, pathlib, time

def run(self, job, keep_log, is_cancelled):
    from bench.checking.answer import Answer
    from bench.jobs.outcome import Outcome

    folder = pathlib.Path(os.environ["FAULTY_FOLDER"])
    (folder / "started").touch()
    while not (folder / "open").exists():
        time.sleep(0.02)
    return Outcome(Answer("time_limit", f"{os.getenv('MALLOC_TRIM_THRESHOLD_')} {os.getenv('OMP_NUM_THREADS')}"))

def dask_setup(worker):
    from bench.runner.workers.worker import Worker

    Worker.run = run
    worker.nanny = "none, but as if"
"""


def sweep(solvers, limit=3):
    return Sweep(N=2, limit=limit, formulations="mclp", routes="direct", solvers=solvers, **TINY_MCLP)


@pytest.fixture
def one_token(faulty, monkeypatch):
    monkeypatch.delitem(sys.modules, "faulty_solver", raising=False)
    with (faulty / "faulty_solver.py").open("a") as file:
        file.write(ONE_TOKEN)
    yield faulty
    sys.modules.pop("faulty_solver", None)


@pytest.mark.fresh_workers
def test_the_worker_with_the_token_does_all_jobs_and_an_lp_that_is_too_large_keeps_its_row(one_token, tmp_path):
    with pytest.warns(InputWarning, match="set aside for faulty.*no token") as caught:
        rows = run(sweep("faulty", limit=4), tmp_path / "out", jobs=2, quiet=True)
    assert len([each for each in caught if "set aside" in str(each.message)]) == 1
    assert rows[["status", "message"]].to_numpy().tolist() == [["unlicensed", "too large"]] * 4


def test_without_a_token_the_other_solvers_finish_and_the_sweep_stops(one_token, tmp_path):
    (one_token / "token").symlink_to("elsewhere")
    with pytest.warns(InputWarning, match="set aside"), pytest.raises(NoWorkerError, match=r"faulty.*no token.* 3 s"):
        run(sweep(("faulty", "highs")), tmp_path / "out", jobs=1, quiet=True)
    assert load_results(tmp_path / "out")["solver"].tolist() == ["highs"] * 3


@pytest.mark.fresh_workers
def test_on_dask_too_the_worker_with_the_token_does_all_jobs(one_token, start):
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as local, cluster.connect(local.scheduler_address) as client:
        for _ in range(2):
            start("distributed.cli.dask_worker", local.scheduler_address, *ONE_QUIET_THREAD, stderr=subprocess.DEVNULL)
        client.wait_for_workers(2, timeout=60)
        with pytest.warns(InputWarning, match="set aside for faulty.*no token") as caught:
            batches = list(cluster.run_on_cluster(client, list_jobs(sweep("faulty", limit=6)), False))
    assert len([each for each in caught if "set aside" in str(each.message)]) == 1
    assert [outcome.answer.message for batch in batches for _, outcome in batch] == ["too large"] * 6


def test_dask_workers_that_arrive_late_differ_and_leave_in_turn(faulty, start, tmp_path, monkeypatch):
    (faulty / "no_solves.py").write_text(NO_SOLVES)
    older = tmp_path / "older" / "truncbench-0.0.1.dist-info"
    older.mkdir(parents=True)
    (older / "METADATA").write_text("Metadata-Version: 2.1\nName: truncbench\nVersion: 0.0.1\n")
    jobs, outcomes = list_jobs(sweep("faulty")), {}
    with (
        distributed.LocalCluster(n_workers=0, scheduler_kwargs={"allowed_failures": 1}, **LOOPBACK) as local,
        cluster.connect(local.scheduler_address) as client,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        batches = cluster.run_on_cluster(client, jobs, False)

        def arrive(*flags, **variables):
            environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536", "OMP_NUM_THREADS": "3"} | variables
            options = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            return start("distributed.cli.dask_worker", local.scheduler_address, *ONE_QUIET_THREAD, *flags, **options)

        def go_on_until(condition):
            wait_until(lambda: outcomes.update(next(batches, [])) or condition())

        def said(words):
            return sum(words in str(each.message) for each in caught)

        go_on_until(lambda: said("has no workers"))
        # Two deaths make Dask give up on all three jobs, of which at most one was running both times.
        for _ in range(2):
            leaving = arrive("--preload=no_solves")
            go_on_until((faulty / "started").exists)
            os.killpg(leaving.pid, signal.SIGKILL)
            go_on_until(lambda: not client.nthreads())
            (faulty / "started").unlink()
        monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 600)
        arrive(PYTHONPATH=str(older.parent))
        go_on_until(lambda: said(f"truncbench 0.0.1, not {provenance().package_version}"))
        (faulty / "open").touch()
        arrive("--preload=no_solves")
        go_on_until(lambda: len(outcomes) == 3)
        assert said("set aside") == 1
        messages = [outcome.answer.message for outcome in outcomes.values() if outcome.answer.status != "crashed"]
        assert len(messages) >= 2 and set(messages) == {"None 3"}

        # Now the sweep has another version of the solver than the one worker that was left.
        monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0)
        monkeypatch.setattr("bench.jobs.job.solver_version", lambda spec: "2")
        with pytest.raises(NoWorkerError, match="no worker is left that can run faulty"):
            list(cluster.run_on_cluster(client, jobs, False))
        assert said("it has faulty 1, not 2") == 1


@pytest.mark.parametrize("code", [10009, 10022])  # no token, and no server
def test_gurobi_is_unlicensed_if_its_environment_does_not_start(monkeypatch, code):
    gurobipy = pytest.importorskip("gurobipy")

    def refuse(**_):
        raise gurobipy.GurobiError(code, "refused")

    release_solver("gurobi")
    monkeypatch.setattr(gurobipy, "Env", refuse)
    assert Engine("gurobi").solve(trivial_program()).status == "unlicensed"
