"""A folder from format 3 opens whole, and resumes with nothing left to solve."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from bench import load_results
from bench.results.schema import VERSION_KEY
from bench.results.verdicts import outcomes
from tests.bench.results.storage.folders import FORMAT_1, snapshot

# The commands of format3/README.md, and their exit statuses.
STUDY = "--N 2 --capacity-samples 4 --demand-samples 4 --sampling lhs --cvar 0.9 --formulation mclp"
BOTH_ROUTES = ["--limit=1", "--route=structured,direct", "--scenarios=1000"]
FILES = ["--mps", FORMAT_1 / "tiny.mps", FORMAT_1 / "broken.mps"]
COMMANDS = [
    ([*STUDY.split(), *BOTH_ROUTES], 0),
    (["--model=revenue", "--periods=2", *BOTH_ROUTES], 0),
    ([*FILES, "--tolerance=1e-6,1e-8", "--time-limit=60", "--repeats=2"], 1),
    (["--suite=small", "--limit=1", "--vary=presolve=on,off"], 0),
]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1.with_name("format3") / "results", tmp_path / "old")


def test_it_opens_whole_with_the_verdicts_that_it_had(folder):
    assert {pq.read_schema(part).metadata[VERSION_KEY] for part in folder.iterdir()} == {b"3"}
    plain, loaded = pd.read_parquet(folder), load_results(folder)
    as_stored = [name for name in plain.columns if not name.startswith("certified")]  # which loading fills in
    pd.testing.assert_frame_equal(loaded[as_stored], plain[as_stored], check_exact=True)
    assert outcomes(loaded).value_counts().to_dict() == {"optimal": 10, "error": 4}
    assert loaded["kkt_error"].count() == 8


@pytest.mark.parametrize(("flags", "status"), COMMANDS)
def test_the_same_commands_solve_nothing_and_write_nothing(folder, old_highs, cli, flags, status):
    before = snapshot(folder)
    actual, _, err = cli("run", *flags, "--out", folder)
    assert actual == status and err.startswith("0 of ")
    assert snapshot(folder) == before
