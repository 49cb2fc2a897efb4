"""Whatever stops a staged solve or its simulation, the row keeps the bounds."""

import itertools
import tomllib

import numpy as np
import pytest

from bench import Sweep, load_results, run, solve, solve_multiperiod
from bench.jobs.registry import find_model
from bench.models.multiperiod import simulation
from bench.solvers.engine import Engine
from tests.helpers import ROOT

EXAMPLE = ROOT / "examples" / "models" / "assemble-to-order.toml"
STAGED = {"model": "assemble-to-order", "routes": "structured", "instance_files": [EXAMPLE]}

# A small likeness of five components and eight products: both capacity and demand have too many outcomes.
MANY_OUTCOMES = f"""
periods = 3
bill_of_materials = {(np.eye(5, 8) + np.eye(5, 8, 3)).tolist()}
order_cost = [2, 3, 2.5, 1, 4]
holding_cost = 0.2
shortage_cost = 15
capacity = [{"{ values = [6, 25] }, " * 5}]
demand = [{"{ values = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9] }, " * 8}]
"""


def test_a_kill_a_crash_or_an_error_in_mid_solve_keeps_the_bounds_and_verifies_nothing(faulty, tmp_path, monkeypatch):
    monkeypatch.setenv("FAULTY_WITHIN", "_go_forward")
    expected = {"raise": "error", "hang": "time_limit", "crash": "crashed", "hog": "memory_limit"}
    solvers = [f"faulty:{fault}" for fault in expected]
    sweep = Sweep(solvers=solvers, periods=2, time_limit=2, memory_limit=150, scenarios=0, outcome_samples=99, **STAGED)
    results = run(sweep, tmp_path / "out", jobs=1, quiet=True)
    family = find_model("assemble-to-order")
    problem = family.problem_type(tomllib.loads(EXAMPLE.read_text("utf-8")) | {"periods": 2})
    optimum = solve(family.tree(problem).build("min")).objective
    assert results["status"].tolist() == list(expected.values()) and not results["verified"].any()
    assert ((results["lower_bound"] <= optimum) & (optimum <= results["upper_bound"])).all()
    assert results["warning"].str.contains("sampled outcomes").all()


def test_a_simulation_that_hangs_or_fails_takes_nothing_from_the_proof(faulty, tmp_path, monkeypatch):
    monkeypatch.setenv("FAULTY_WITHIN", "simulate_policy")
    monkeypatch.setattr("bench.runner.workers.worker.simulation_seconds", lambda *_: 0.2)
    sweep = Sweep(solvers=["faulty:deny", "faulty:hang"], periods=1, time_limit=60, **STAGED)
    results = run(sweep, tmp_path / "out", jobs=1, quiet=True)
    assert results["verified"].tolist() == [True, True]
    assert results["warning"].str.contains("not simulated").all() and results["cost"].isna().all()
    assert results[["lower_bound", "upper_bound", "order", "solve_s"]].notna().all().all()


def test_the_refusal_names_flags_that_run_and_the_limit_ends_the_simulation(cli, refused, tmp_path, monkeypatch):
    (tmp_path / "many.toml").write_text(MANY_OUTCOMES)
    command = ["run", "--model=assemble-to-order", "--instance", tmp_path / "many.toml", "--out", tmp_path / "out"]
    advice = {refused(*command, f"--route={route}").split("`")[1] for route in ("direct", "structured")}
    assert advice == {"bench run --route structured --outcome-samples 10 --time-limit 10m"}

    monkeypatch.setattr("bench.runner.workers.worker._SHOW_EVERY_SECONDS", 0.2)
    status, _, errors = cli(*command, "--outcome-samples=10", "--time-limit=2")
    (row,) = load_results(tmp_path / "out").itertuples()
    assert (status, row.status, row.verified) == (1, "time_limit", False)
    assert 0 < row.lower_bound < row.upper_bound and 1 <= row.paths < simulation.MAX_UNLISTED_STEPS // 3
    assert "many, highs, " in errors and " bounds " in errors and ", gap " in errors
    assert cli(*command, "--outcome-samples=10", "--time-limit=1", "--scenarios=0", "--quiet")[2] == ""


def test_a_limit_that_is_not_reached_changes_no_path():
    stages = solve_multiperiod("assemble-to-order", EXAMPLE, periods=2)._stages
    free, limited = (simulation.simulate_policy(stages, 300, 0, "", seconds) for seconds in (None, 600))
    assert limited == pytest.approx(free)
    assert simulation.simulate_policy(stages, 300, 0, "", 1e-9).paths == 1


def test_the_mean_is_unbiased_although_dear_paths_take_longer(monkeypatch):
    clock, engine = [0.0], Engine()
    monkeypatch.setattr("time.perf_counter", lambda: clock[0])

    def played(costs):
        for cost in costs:
            clock[0] += cost
            yield np.array([cost])

    # Every equally likely run of paths that cost 1 or 6, and take as many seconds.
    runs = itertools.product([1.0, 6.0], repeat=6)
    means = [np.mean(list(simulation._finished_within(4.5, played(costs), engine))) for costs in runs]
    assert np.mean(means) == pytest.approx(3.5)
