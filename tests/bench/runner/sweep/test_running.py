"""`bench run` and `bench tables`, with real workers and solvers."""

import subprocess
import sys

import pandas as pd
import pytest

from bench import Sweep, run
from tests.helpers import TINY, TINY_FLAGS


def test_all_solvers_routes_and_formulations_agree_and_a_rerun_does_nothing(cli, tmp_path):
    command = ["run", "--N=1,3", "--limit=2", "--solver=highs,gurobi", "--route=structured,direct", *TINY_FLAGS]
    command += ["--formulation=mclp,pldr,ldr", "--verify-full", "--out", tmp_path]
    status, out, err = cli(*command)
    results = pd.read_parquet(tmp_path)
    assert (status, len(results)) == (0, 48), out + err
    assert results["verified"].all()
    assert "Table 5.1" in out and "Table 5.2" in out
    objectives = results.groupby(["instance", "formulation"])["objective"]
    assert (objectives.max() / objectives.min() - 1).max() < 1e-6
    measured = ["order", "cost", "cost_se", "rows", "build_s", "solve_s", "solve_cpu_s", "simulate_s", "peak_memory_mb"]
    assert results[[*measured, "cpu", "threads", "package_version", "solver_version"]].notna().all().all()

    assert cli(*command)[1:] == (out, f"0 of 48 solves to do; results go to {tmp_path}\n")
    assert pd.read_parquet(tmp_path).equals(results)
    assert cli("tables", tmp_path)[1] == out


@pytest.mark.fresh_workers  # or what a worker keeps from earlier jobs would be the same in each run
def test_results_do_not_depend_on_jobs_order_or_resuming(tmp_path):
    whole = run(Sweep(N=[2, 3], limit=3, **TINY), tmp_path / "whole", jobs=2, quiet=True)
    part = run(Sweep(N=3, limit=2, formulations=["pldr", "mclp"], **TINY), tmp_path / "parts", jobs=1, quiet=True)
    resumed = run(Sweep(N=[2, 3], limit=3, **TINY), tmp_path / "parts", jobs=1, quiet=True)
    columns = ["run_key", "objective", "cost", "cost_se"]
    assert resumed[columns].equals(whole[columns])
    assert part["finished_at"].isin(resumed["finished_at"]).all()


def test_one_failed_solve_costs_one_row(cli, tmp_path):
    # Only MCLP needs more than a thousand iterations.
    flags = ["--N=1", "--limit=1", "--route=direct", "--option=simplex_iteration_limit=1000", "--option=presolve=off"]
    status, out, _ = cli("run", *flags, "--out", tmp_path)
    results = pd.read_parquet(tmp_path).set_index("formulation")
    assert status == 1
    assert results["status"].to_dict() == {"mclp": "iteration_limit", "pldr": "optimal"}
    assert "Failures: 1" in out


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import bench\nprint(len(bench.run(bench.Sweep(N=1, limit=1, scenarios=10), 'out', jobs=1, quiet=True)))"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("2\n", "")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--N 10"),
        ("--N 0", "at least 1"),
        ("--N three", "not a whole number"),
        ("--N 3 --solver cplex", "unknown solver 'cplex'"),
        ("--N 3 --solver highs:ipm", "no algorithm 'ipm'"),
        ("--N 3 --formulation saa", "no formulation 'saa'"),
        ("--N 3 --route scenic", "no route 'scenic'"),
        ("--N 3 --where colour=1", "unknown factor 'colour'"),
        ("--N 3 --where eta=0.7", "no instance has eta=0.7"),
        ("--N 3 --where eta", "NAME=VALUE"),
        ("--N 3 --limit 0", "--limit"),
        ("--N 3 --pieces 0", "--pieces"),
        ("--N 3 --seed -1", "--seed"),
        ("--N 3 --jobs 0", "--jobs"),
        ("--N 3 --time-limit soon", "10m"),
        ("--N 3 --time-limit 0", "--time-limit"),
        ("--N 3 --memory-limit 8", "unit"),
        ("--N 3 --option nonsense=1", "rejects the option nonsense=1"),
        ("--N 3 --option gurobi:Method=1", "not in --solver"),
        ("--N 500 --route direct", "32-bit"),
        ("--N 1000000000", "32-bit"),
        ("--N 20 --route direct --capacity-samples 2000 --demand-samples 2000", "GB of memory"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(refused, tmp_path, flags, words):
    assert words in refused("run", *flags.split(), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_foreign_or_unwritable_folder_is_refused_and_left_alone(refused, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert "notes.txt" in refused("run", "--N=3", "--out", tmp_path)
    assert "is a file" in refused("run", "--N=3", "--out", tmp_path / "notes.txt")
    assert "cannot write" in refused("run", "--N=3", "--out", tmp_path / "notes.txt" / "below")
    assert "holds no results" in refused("tables", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_an_option_for_one_solver_beats_the_same_option_for_all():
    sweep = Sweep(options={"highs:presolve": "off", "presolve": "on"})
    assert sweep.settings_for("highs:ipx").options == {"presolve": "off"}
    assert sweep.settings_for("gurobi").options == {"presolve": "on"}
