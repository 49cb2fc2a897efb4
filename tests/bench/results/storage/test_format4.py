"""A folder from format 4 opens whole, and resumes with nothing left to solve."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from bench import format_tables, load_results
from bench.results.schema import VERSION_KEY
from bench.results.verdicts import outcomes
from tests.bench.results.storage.folders import FORMAT_1

FORMAT_4 = FORMAT_1.with_name("format4")
# Two commands of format4/README.md. The third's run keys hold a hash of an example, which may change.
TWO_STAGE = "--route structured,direct --formulation mclp --samples 8 --gap-replications 2"
METHODS = "--N 2 --limit 1 --formulation chain,convolution,paired --samples 20 --scenarios 1000"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_4 / "results", tmp_path / "old")


def test_it_opens_whole_with_the_verdicts_that_it_had(folder):
    assert {pq.read_schema(part).metadata[VERSION_KEY] for part in folder.glob("*.parquet")} == {b"4"}
    plain, loaded = pd.read_parquet(folder), load_results(folder)
    as_stored = [name for name in plain.columns if not name.startswith("certified")]  # which loading fills in
    pd.testing.assert_frame_equal(loaded[as_stored], plain[as_stored], check_exact=True)
    assert outcomes(loaded).value_counts().to_dict() == {"optimal": 5, "heuristic": 2}
    assert all(name in format_tables(loaded) for name in ("bakery", "fractile"))


@pytest.mark.parametrize("flags", [["--smps", FORMAT_4 / "bakery", *TWO_STAGE.split()], METHODS.split()])
def test_the_same_commands_solve_nothing(folder, old_highs, cli, flags):
    status, _, err = cli("run", *flags, "--out", folder)
    assert status == 0 and err.startswith("0 of ") and len(load_results(folder)) == 7
