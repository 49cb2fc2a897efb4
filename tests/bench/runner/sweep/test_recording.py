"""Several sweeps into one folder, and what a comparison then makes of them."""

import itertools
import sys
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from bench.results.storage.store import ResultStore
from tests.bench.results.storage.folders import snapshot

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the made-up programs have no suffix")

SECONDS = {"base": 1.0, "good": 1.0, "slow": 3.0}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def sweep(tmp_path, out, cli, monkeypatch):
    """Run `bench run` with these builds of the programs `old` and `new`, on made-up solves that start no worker."""
    clock = (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=tick) for tick in itertools.count())
    (tmp_path / "one.lp").write_text("min\n x\nst\n x >= 1\nend\n")
    tables = (f'[{name}]\ncommand = ["./{name}", "{{mps}}", "{{primal}}"]\n' for name in ("old", "new"))
    (tmp_path / "solvers.toml").write_text("".join(tables))

    def solve(missing, _dispatch, store, *_):
        answer = {"status": "optimal", "verified": True, "objective": 1.0, "message": ""}
        for _job, identity in missing:
            seconds = SECONDS[(tmp_path / identity["solver"]).read_text()]
            store.save([identity | answer | {"solve_s": seconds, "finished_at": next(clock)}])

    def interrupt(*_):
        raise KeyboardInterrupt

    def run(repeats=3, is_cut_short=False, **builds):
        for name, build in builds.items():
            (tmp_path / name).write_text(build)
            (tmp_path / name).chmod(0o755)  # never started, but only a program's content is hashed
        monkeypatch.setattr("bench.runner.sweep.running._solve", interrupt if is_cut_short else solve)
        flags = ["--solver-file", tmp_path / "solvers.toml", "--solver", ",".join(builds), "--repeats", repeats]
        return cli("run", "--mps", tmp_path / "one.lp", *flags, "--no-reference", "--out", out)[2]

    return run


@pytest.fixture
def gate(out, cli):
    def run(*flags, baseline="old"):
        status, text, err = cli("compare", out, "--baseline", baseline, "--fail-slower=10%", *flags)
        return status, " ".join((text + err).split())

    return run


def test_the_build_named_last_is_judged_even_with_nothing_left_to_solve(sweep, gate, out):
    for build, to_do, status in [("slow", 6, 1), ("good", 3, 0), ("slow", 0, 1), ("good", 0, 0), ("slow", 0, 1)]:
        assert f"{to_do} of 6 solves" in sweep(old="base", new=build)
        assert gate()[0] == status
    assert len(pd.read_parquet(out)) == 9
    before = snapshot(out)
    sweep(old="base", new="slow")
    assert snapshot(out) == before


def test_of_two_folders_each_stands_for_the_build_named_last(sweep, cli, out, tmp_path):
    sweep(new="base")
    baseline = out.rename(tmp_path / "baseline")
    for build in ("slow", "good", "slow"):
        sweep(new=build)
    assert cli("compare", baseline, out, "--fail-slower=10%")[0] == 1


def test_the_baseline_may_be_the_latest_build_of_the_same_program(sweep, gate, out):
    for build in ("base", "slow", "good", "slow", "base"):
        sweep(new=build)
    assert gate(baseline=pd.read_parquet(out)["solver_version"][0])[0] == 1


def test_a_build_whose_sweep_stored_nothing_does_not_pass_on_the_last_ones_runs(sweep, gate):
    sweep(old="base", new="good")
    sweep(old="base", new="slow", is_cut_short=True)
    status, text = gate()
    assert status == 2 and "the latest sweep of new stored no run" in text
    sweep(old="base", new="good")
    assert gate()[0] == 0


def test_rows_that_came_after_the_log_outrank_it(sweep, gate, out):
    sweep(old="base")
    sweep(new="good")
    log = (out / "_sweeps.json").read_bytes()
    sweep(new="slow")
    (out / "_sweeps.json").write_bytes(log)  # as an earlier release would have left it
    assert gate()[0] == 1


def test_times_from_different_sweeps_get_a_warning_with_the_remedy(sweep, gate):
    sweep(old="base", new="slow", repeats=2)
    sweep(old="base", new="slow")
    assert "another sweep" not in gate()[1]
    sweep(old="base", new="good", repeats=4)
    for table_format in ("text", "csv"):
        status, text = gate("--format", table_format)
        assert status == 0 and "in 3 of 4 pair(s), the baseline was timed in another sweep" in text
        assert "a new --out folder" in text


def test_a_folder_that_cannot_take_the_entry_and_a_damaged_log_are_named(sweep, out, refused, monkeypatch):
    sweep(old="base", new="slow")
    sweep(old="base", new="good")
    monkeypatch.setattr(ResultStore, "is_writable", False)
    assert "will judge a later build" in sweep(old="base", new="slow")
    for damage in ("[{", "[1]", '[{"after": "soon", "builds": {}}]'):
        (out / "_sweeps.json").write_text(damage)
        assert "_sweeps.json (it is damaged)" in refused("compare", out, "--baseline=old")
