"""Files in awkward units, from the command line."""

import pandas as pd
import pytest

from bench import Sweep, format_tables, load_results, run
from bench.results.verdicts import outcomes
from tests.helpers import ROOT

CASES = ROOT / "tests" / "bench" / "checking" / "cases"
RIGHT = {
    "costs_per_byte": 485,
    "budget_short_by_60": None,
    "ill_conditioned": 544444.2215625,
    "unknown_status": 33454.08,
}


def test_only_right_answers_are_stored_as_verified_and_a_reference_is_found_once(cli, tmp_path):
    command = ["run", "--mps", CASES, "--jobs=1", "--out", tmp_path]
    status, _, err = cli(*command, "--solver=highs,gurobi")
    assert status == 1 and "4 reference optima to find" in err
    assert "reference optima" not in cli(*command, "--solver=clarabel,ortools")[2]

    results = pd.read_parquet(tmp_path)
    for name, rows in results.groupby("instance"):
        right, verified = RIGHT[name], rows[rows["verified"]]
        assert len(rows) == 4 and len(verified) >= 1
        assert set(rows["certified_by"]) == {"refinement"}
        assert set(verified["status"]) == set(rows["certified_status"]) == {"optimal" if right else "infeasible"}
        if right:
            assert rows["certified_objective"].to_numpy() == pytest.approx(right, rel=1e-12)
            assert verified["objective"].to_numpy() == pytest.approx(right, rel=1e-6)
    assert results.query("instance == 'unknown_status'")["verified"].all()
    first_ranked = next(line for line in cli("compare", tmp_path)[1].splitlines() if line.split()[:1] == ["1"])
    assert "gurobi" in first_ranked and "4 of 4" in first_ranked


def test_without_a_reference_contradictions_are_disputed_until_one_is_found(cli, tmp_path):
    command = ["run", "--mps", CASES / "budget_short_by_60.lp", "--solver=highs,ortools", "--jobs=1", "--out", tmp_path]
    status, out, _ = cli(*command, "--no-reference")
    assert status == 1 and out.count("disputed") == 4 and "No reference optimum for 1 of 1" in out
    stored = pd.read_parquet(tmp_path)
    assert stored["disputed"].all() and not stored["verified"].any()
    assert cli("compare", tmp_path)[1].count("0 of 1") == 2

    assert "0 of 2 solves" in cli(*command)[2]
    assert outcomes(load_results(tmp_path)).tolist() == ["infeasible", "wrong"]


def test_a_reference_past_its_time_limit_is_given_up_and_tried_again_on_request(tmp_path):
    def rows(limit, **options):
        sweep = Sweep(mps=CASES / "unknown_status.lp", reference_time_limit=limit)
        return run(sweep, tmp_path, jobs=1, quiet=True, **options)

    assert "time limit" in " ".join(format_tables(rows(1e-9)).split())
    assert rows(60)["certified_objective"].isna().all()
    retried = rows(60, retry_failed=True)
    assert retried["certified_objective"].tolist() == pytest.approx([33454.08])
    assert retried["reference_failure"].isna().all()


def test_verdicts_that_a_stopped_run_left_unstored_are_stored_by_the_next(tmp_path, monkeypatch):
    def sweep(solver):
        return run(Sweep(mps=CASES / "budget_short_by_60.lp", solvers=solver), tmp_path, jobs=1, quiet=True)

    sweep("highs")
    with monkeypatch.context() as patch:
        patch.setattr("bench.runner.sweep.running.store_verdicts", lambda store, *_: load_results(store.folder))
        sweep("ortools")
    assert pd.read_parquet(tmp_path)["verified"].all()
    sweep("ortools")
    assert pd.read_parquet(tmp_path).set_index("solver")["verified"].to_dict() == {"highs": True, "ortools": False}
    for backend in ("pyarrow", "numpy_nullable"):
        assert format_tables(pd.read_parquet(tmp_path, dtype_backend=backend)) == format_tables(load_results(tmp_path))
