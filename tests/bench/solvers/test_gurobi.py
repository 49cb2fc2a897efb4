"""Gurobi's environment and its own limits."""

import gurobipy
import pytest

from bench import SolveOptions, solve
from bench.solvers import gurobi, release_solver
from formulations import build_mclp
from instances import StudyInstance
from instances.errors import InputWarning


@pytest.fixture
def lp():
    release_solver("gurobi")
    instance = StudyInstance(3)
    yield build_mclp(instance.problem, *instance.sample(16, 16))
    release_solver("gurobi")


def test_only_the_licence_parameters_of_a_gurobi_env_file_apply(lp, tmp_path, monkeypatch, capfd):
    (tmp_path / "gurobi.env").write_text("# mine\nIterationLimit 3\n\nServerTimeout  7\n")
    monkeypatch.chdir(tmp_path)
    assert solve(lp, "gurobi:simplex").verified
    assert gurobi._environment().getParam("ServerTimeout") == 7
    assert capfd.readouterr().out == ""


def test_a_gurobi_env_file_neither_limits_the_threads_nor_takes_the_log(lp, tmp_path, monkeypatch, capfd):
    (tmp_path / "gurobi.env").write_text("ThreadLimit 1\nLogFile mine.log\n")
    monkeypatch.chdir(tmp_path)
    assert solve(lp, "gurobi:barrier", SolveOptions(threads=2, verbose=True)).verified
    assert "using up to 2 threads" in capfd.readouterr().out
    assert not any("Optimal" in log.read_text() for log in tmp_path.glob("*.log"))


def test_a_recording_that_a_gurobi_env_file_starts_is_warned_of(lp, tmp_path, monkeypatch):
    (tmp_path / "gurobi.env").write_text("Record 1\n")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(InputWarning, match="gurobi.env sets Record"):
        assert solve(lp, "gurobi").verified


def test_solves_share_one_environment_until_it_is_released(lp):
    held = gurobi._environment()
    assert solve(lp, "gurobi").verified and gurobi._environment() is held
    release_solver("gurobi")
    with pytest.raises(gurobipy.GurobiError):
        gurobipy.Model(env=held)
    assert solve(lp, "gurobi").verified


def test_the_work_limit_is_a_time_limit(lp):
    assert solve(lp, "gurobi", SolveOptions(native={"WorkLimit": "0"})).status == "time_limit"
