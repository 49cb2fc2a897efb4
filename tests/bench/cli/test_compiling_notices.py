"""What the commands say about kernels."""

import os

import pandas as pd
import pytest

import bench
from bench.runner.workers.worker import Worker
from formulations.compiling import notices
from formulations.compiling.kernel import Kernel
from tests.helpers import ROOT

STUDY = ["--N=2", "--limit=1", "--capacity-samples=4", "--demand-samples=4"]
PLAN = [f"--{role}={ROOT / 'examples' / 'plan' / role}.csv" for role in ("products", "capacity", "demand")]
MPS = "NAME\nROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\nRHS\n b r {}\nENDATA\n"


@pytest.mark.fresh_workers
def test_only_the_first_run_says_that_it_compiles_and_once_for_all_workers(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "lps").mkdir()
    for bound in (1, 2):
        (tmp_path / "lps" / f"{bound}.mps").write_text(MPS.format(bound))
    runs = [cli("run", "--mps", tmp_path / "lps", f"--jobs={jobs}", "--out", tmp_path / str(jobs)) for jobs in (2, 1)]
    counts = [(status, out.count("compiling numerical"), err.count("compiling numerical")) for status, out, err in runs]
    assert counts == [(0, 0, 1), (0, 0, 0)]


@pytest.mark.parametrize(
    ("words", "count"),
    [
        (["plan", *PLAN], 1),
        (["export", *STUDY, "--out=."], 1),
        (["export", *STUDY, "--out=.", "--quiet"], 0),
        (["run", *STUDY, "--formulation=ldr", "--scenarios=100", "--out=.", "--quiet"], 0),
    ],
)
def test_each_command_says_it_once_unless_it_is_quiet(cli, tmp_path, monkeypatch, words, count):
    def as_if_compiling(method):
        return lambda *arguments: (notices.tell(notices.Notice("compiling")), method(*arguments))[1]

    monkeypatch.setattr(Kernel, "__call__", as_if_compiling(Kernel.__call__))
    monkeypatch.setattr(Worker, "run", as_if_compiling(Worker.run))
    monkeypatch.chdir(tmp_path)
    status, _, err = cli(*words)
    assert (status, err.count("compiling")) == (0, count)


def test_with_numba_switched_off_a_study_has_the_same_rows_and_one_warning(cli, start, tmp_path):
    words = ["run", *STUDY, "--scenarios=1000", "--quiet", "--out"]
    assert cli(*words, tmp_path / "fast", "--jobs=1")[::2] == (0, "")
    switched_off = start("bench", *words, tmp_path / "slow", "--jobs=2", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    (line,) = (each for each in switched_off.communicate()[1].splitlines() if "share 1 core" not in each)
    assert switched_off.returncode == 0 and line.startswith("bench: warning:") and "NUMBA_DISABLE_JIT" in line

    fast, slow = (bench.load_results(tmp_path / name).set_index("run_key").sort_index() for name in ("fast", "slow"))
    assert len(slow) > 1 and slow["verified"].all()
    assert fast["warning"].isna().all() and slow["warning"].str.contains("plain Python").all()
    numbers = ["objective", "cost", "cost_se"]
    pd.testing.assert_frame_equal(slow[numbers], fast[numbers], rtol=1e-12, atol=0)


def test_a_solve_that_was_killed_also_says_that_it_ran_as_plain_python(faulty, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setattr(notices, "_warned", [])
    sweep = bench.Sweep(N=1, limit=1, formulations="ldr", routes="direct", solvers="faulty:hang", time_limit=0.1)
    with pytest.warns(RuntimeWarning, match="plain Python"):
        (row,) = bench.run(sweep, tmp_path / "out", jobs=1, quiet=True).itertuples()
    assert row.message.startswith("killed") and "plain Python" in row.warning
