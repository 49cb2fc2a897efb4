"""Programs in a sweep, under the same rules as built-in solvers."""

import distributed
import pytest

import bench
from bench.results.verdicts import outcomes
from instances.errors import InputWarning
from tests.helpers import TINY

LP_TEXT = "max\n 3 x + 5 y + 1\nst\n x <= 4\n 2 y <= 12\n 3 x + 2 y <= 18\nend\n"


@pytest.fixture
def lp_file(tmp_path):
    (tmp_path / "doors.lp").write_text(LP_TEXT)
    return tmp_path / "doors.lp"


def test_a_program_takes_turns_with_a_built_in_solver_and_passes_the_same_check(tmp_path, solver_file, program):
    path = solver_file(coin={"kind": "clp", "program": program("clp")})
    vary = {"coin:presolve": ["on", "off"]}
    sweep = bench.Sweep(
        N=[2], limit=1, solver_file=path, solvers=["highs", "coin:primal"], vary=vary, repeats=2, **TINY
    )
    rows = bench.run(sweep, tmp_path / "out", jobs=1, quiet=True)
    assert len(rows) == 12 and rows["verified"].all() and set(rows["route"]) == {"direct"}
    assert rows["solver"][[0, 6]].tolist() == ["highs", "coin:primal"]
    assert rows["program_kind"].notna().tolist() == (rows["solver"] != "highs").tolist()
    assert (rows.groupby("formulation")["objective"].std() < 1e-7).all()


def test_each_end_gets_its_row_and_only_a_changed_program_runs_again(tmp_path, solver_file, script, lp_file, cli):
    solvers = {
        "right": script("primal.write_text('2\\n6\\n1')", name="right.py"),
        "wrong": script("primal.write_text('2\\n5\\n1')", name="wrong.py"),
        "crash": script("raise SystemExit('no licence')", name="crash.py"),
        "hang": script("import time; time.sleep(600)", name="hang.py"),
        "lost": {"kind": "highs", "program": "build/highs"},
    }
    flags = ["--solver-file", solver_file(**solvers), "--solver", ",".join(solvers), "--time-limit", 1.5, "--jobs", 1]
    status, out, _ = cli("run", "--mps", lp_file, *flags, "--out", tmp_path / "out")
    rows = bench.load_results(tmp_path / "out").set_index("solver")
    assert status == 1 and "Ranking" in out
    assert outcomes(rows).to_dict() == {
        "right": "optimal",
        "wrong": "wrong",
        "crash": "crashed",
        "hang": "time_limit",
        "lost": "error",
    }
    assert rows["objective"]["right"] == 37 and "no licence" in rows["message"]["crash"]
    assert "cannot run the program" in rows["message"]["lost"] and "build/highs" in rows["message"]["lost"]

    script("primal.write_text('C0 2\\nC1 6\\nC2 1')", name="wrong.py")
    _, _, err = cli("run", "--mps", lp_file, *flags, "--out", tmp_path / "out")
    assert "1 of 5 solves to do" in err
    assert bench.load_results(tmp_path / "out").query("solver == 'wrong'")["verified"].sum() == 1


def test_a_program_runs_on_dask_and_serves_a_multi_period_family(tmp_path, solver_file, program):
    path = solver_file(glpk={"kind": "glpsol", "program": program("glpsol")})
    sweep = bench.Sweep(model="revenue", periods=[2], limit=1, scenarios=100, solver_file=path, solvers=["glpk"])
    local = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(**local, protocol="tcp://", host="127.0.0.1") as cluster:
        rows = bench.run(sweep, tmp_path / "out", scheduler=cluster.scheduler_address, quiet=True)
    assert rows["verified"].all() and rows["cost"].notna().all()


def test_a_solver_file_is_read_only_when_named(tmp_path, solver_file, script, lp_file, refused, monkeypatch):
    solver_file(mine=script(""))
    monkeypatch.chdir(tmp_path)
    assert "unknown solver 'mine'" in refused("run", "--mps", lp_file, "--solver", "mine")


def test_flags_that_do_not_suit_a_program_are_refused(tmp_path, solver_file, script, refused, cli):
    flags = ["run", "--N", 2, "--out", tmp_path / "out", "--solver-file", solver_file(mine=script("")), "--solver"]
    assert refused(*flags, "mein").rstrip().endswith(", mine")
    assert "no algorithm 'fast'" in refused(*flags, "mine:fast")
    assert "--route direct" in refused(*flags, "mine", "--route", "structured")
    assert "{options}" in refused(*flags, "mine", "--vary", "a=1,2")
    assert "mine" in cli("solvers", "--solver-file", tmp_path / "solvers.toml")[1]
    with pytest.warns(InputWarning, match="names none of the solvers"):
        sweep = bench.Sweep(N=[2], limit=1, solver_file=tmp_path / "solvers.toml", **TINY)
        assert set(bench.run(sweep, tmp_path / "out", jobs=1, quiet=True)["route"]) == {"structured"}
