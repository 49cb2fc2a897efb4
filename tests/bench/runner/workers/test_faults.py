"""Limits and faults, with real processes."""

import os
import resource
import signal

import pandas as pd
import psutil
import pytest

from bench import Sweep, run
from bench.jobs.job import solver_version
from bench.results.verdicts import outcomes
from instances.errors import InputWarning
from tests.helpers import (
    TINY,
    TINY_FLAGS,
    TINY_MCLP,
    TINY_MCLP_FLAGS,
    is_running,
    solving_pids,
    stored_rows,
    wait_until,
)

ONE = {"N": 2, "limit": 1, "formulations": "mclp", "routes": "direct", **TINY_MCLP}
ONE_FLAGS = ["--N=2", "--limit=1", "--formulation=mclp", "--route=direct", *TINY_MCLP_FLAGS]


@pytest.mark.fresh_workers
def test_every_fault_costs_one_row_and_the_sweep_goes_on(faulty, tmp_path):
    expected = {
        "faulty:hang": ("time_limit", "killed past the time limit of 3 s"),
        "faulty:crash": ("crashed", "last words"),
        "faulty:hog": ("memory_limit", "memory limit of 150 MB"),
        "faulty:refused": ("memory_limit", "refused more memory"),
        "faulty:raise": ("error", "out of ideas"),
        "faulty:lie": ("unverified", ""),
        "faulty:deny": ("unverified", "our check could not confirm"),
        "faulty:delegate": ("optimal", ""),
    }
    sweep = Sweep(solvers=list(expected), time_limit=3, memory_limit=150, **ONE)
    results = run(sweep, tmp_path / "out", jobs=2, logs=True, quiet=True).set_index("solver")
    assert outcomes(results).to_dict() == {solver: status for solver, (status, _) in expected.items()}
    for solver, (_, words) in expected.items():
        assert words in results.loc[solver, "message"]
    assert results["columns"].notna().all()
    assert not any(map(is_running, solving_pids(faulty)))
    assert "last words" in next((tmp_path / "out" / "_logs").glob("*crash*")).read_text()
    assert "HiGHS" in next((tmp_path / "out" / "_logs").glob("*lie*")).read_text()
    assert len(pd.read_parquet(tmp_path / "out")) == len(expected)


def test_a_real_solver_meets_the_time_limit_on_both_routes(tmp_path):
    sweep = Sweep(N=10, limit=1, formulations="mclp", routes=["direct", "structured"], time_limit=0.002)
    assert run(sweep, tmp_path, jobs=1, quiet=True)["status"].tolist() == ["time_limit"] * 2


@pytest.mark.fresh_workers
def test_the_memory_limit_also_holds_for_the_full_check(tmp_path):
    sweep = Sweep(N=20, limit=1, formulations="mclp", verify_full=True, memory_limit=80, scenarios=0)
    (row,) = run(sweep, tmp_path, quiet=True).itertuples()
    assert row.status == "memory_limit" and "check stage" in row.message


@pytest.mark.fresh_workers
def test_peak_memory_is_that_of_the_solve_alone(tmp_path):
    sweep = Sweep(N=[12, 1], limit=1, formulations="pldr", routes="direct", time_limit=0.3, scenarios=0)
    large, small = run(sweep, tmp_path, jobs=1, quiet=True)["peak_memory_mb"]
    assert large > 30 > 10 > small


def test_a_change_is_a_new_run_and_failed_rows_can_be_retried(faulty, tmp_path, monkeypatch):
    def rows_after(retry_failed=False, **changes):
        run(Sweep(solvers="faulty", **ONE | changes), tmp_path / "out", retry_failed=retry_failed, quiet=True)
        return pd.read_parquet(tmp_path / "out")

    assert len(rows_after()) == 1
    with pytest.warns(InputWarning, match="--pieces has no effect on mclp"):
        assert len(rows_after(pieces=9)) == 1
    assert len(rows_after(options={"presolve": "off"})) == 2
    monkeypatch.setenv("FAULTY_VERSION", "2")
    solver_version.cache_clear()
    assert len(rows_after()) == 3
    failed = rows_after(time_limit=1e-9)
    assert failed["status"].tolist() == ["optimal"] * 3 + ["time_limit"]
    assert rows_after(time_limit=1e-9).equals(failed)
    retried = rows_after(time_limit=1e-9, retry_failed=True)
    assert (retried["finished_at"] > failed["finished_at"]).tolist() == [False] * 3 + [True]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill-9"])
def test_a_stop_in_mid_solve_keeps_finished_rows_and_leaves_no_process(faulty, start, refused, tmp_path, how):
    out = tmp_path / "out"
    sweep = start("bench", "run", *ONE_FLAGS, "--solver=highs,faulty:hang", "--jobs=1", "--out", out)
    wait_until(lambda: solving_pids(faulty) and stored_rows(out))
    assert "another run" in refused("run", *ONE_FLAGS, "--out", out)
    children = [child.pid for child in psutil.Process(sweep.pid).children(recursive=True)]
    (os.killpg if how == signal.SIGINT else os.kill)(sweep.pid, how)
    errors = sweep.communicate(timeout=60)[1]
    wait_until(lambda: not any(map(is_running, children)))
    assert pd.read_parquet(out)["solver"].tolist() == ["highs"]
    if how == signal.SIGINT:
        assert sweep.returncode == 130
        assert "interrupted" in errors and "Traceback" not in errors


def test_a_killed_sweep_resumes_to_the_results_of_an_undisturbed_one(start, tmp_path):
    killed = start("bench", "run", "--N=2", "--limit=100", *TINY_FLAGS, "--out", tmp_path / "killed")
    wait_until(lambda: stored_rows(tmp_path / "killed"))
    killed.kill()
    killed.communicate()
    assert 0 < stored_rows(tmp_path / "killed") < 200
    sweep, columns = Sweep(N=2, limit=100, **TINY), ["run_key", "status", "objective", "cost"]
    resumed, undisturbed = (run(sweep, tmp_path / name, quiet=True)[columns] for name in ("killed", "whole"))
    assert resumed.equals(undisturbed)
    assert stored_rows(tmp_path / "killed") == 200


def test_a_write_that_the_system_refuses_ends_the_run_and_loses_nothing(start, tmp_path):
    before = run(Sweep(N=2, limit=1, **TINY), tmp_path, quiet=True)
    room = next(tmp_path.glob("*.parquet")).stat().st_size + 100

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    full = start("bench", "run", "--N=2", *TINY_FLAGS, "--quiet", "--out", tmp_path, preexec_fn=limit_file_size)
    errors = full.communicate(timeout=90)[1]
    assert (full.returncode, len(errors.splitlines())) == (1, 1), errors
    assert "File too large" in errors
    assert before["run_key"].isin(pd.read_parquet(tmp_path)["run_key"]).all()
