"""A folder from format 2 opens, resumes and grows."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from bench import load_results
from bench.results.schema import FORMAT_VERSION, SCHEMA, VERSION_KEY
from bench.results.verdicts import outcomes
from tests.bench.results.storage.folders import FORMAT_1, snapshot

FORMAT_2 = FORMAT_1.with_name("format2")
# The commands of format2/README.md, and their exit statuses.
STUDY = "--N 2 --limit 1 --route structured,direct --capacity-samples 4 --demand-samples 4 --sampling sobol --pieces 2"
FAMILY = "--model dual-sourcing --periods 2 --limit 1 --route structured --gap 0.01"
FILES = ["--mps", FORMAT_1 / "tiny.mps", FORMAT_1 / "broken.mps", FORMAT_2 / "costs_per_byte.lp", "--repeats=2"]
COMMANDS = [
    ([*STUDY.split(), "--scenarios=1000"], 0),
    ([*FAMILY.split(), "--scenarios=1000"], 0),
    ([*FILES, "--tolerance=1e-6"], 1),
]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_2 / "results", tmp_path / "old")


def test_it_opens_whole_with_the_verdicts_that_it_had(folder):
    plain, loaded = pd.read_parquet(folder), load_results(folder)
    assert set(SCHEMA.names) - set(plain.columns) >= {"kkt_error"} and loaded["kkt_error"].isna().all()
    as_stored = [name for name in plain.columns if not name.startswith("certified")]  # which loading fills in
    pd.testing.assert_frame_equal(loaded[as_stored], plain[as_stored], check_exact=True)
    assert outcomes(loaded).value_counts().to_dict() == {"optimal": 7, "error": 2, "wrong": 2}


@pytest.mark.parametrize(("flags", "status"), COMMANDS)
def test_the_same_commands_solve_nothing_and_write_nothing(folder, old_highs, cli, flags, status):
    before = snapshot(folder)
    actual, _, err = cli("run", *flags, "--out", folder)
    assert actual == status and err.startswith("0 of ")
    assert snapshot(folder) == before


def test_a_list_of_tolerances_keeps_the_old_rows_and_measures_the_new_ones(folder, old_highs, cli):
    before = pd.read_parquet(folder).set_index("run_key")
    flags = ["--mps", FORMAT_1 / "tiny.mps", "--tolerance=1e-6,1e-8", "--accuracy=1e-6", "--jobs=1"]
    status, out, err = cli("run", *flags, "--out", folder)
    assert status == 0 and err.startswith("1 of 2 ")
    assert "1 answer(s) were stored by an earlier release, and have no kkt_error" in out
    after = pd.read_parquet(folder).set_index("run_key")
    pd.testing.assert_frame_equal(after.loc[before.index, before.columns], before, check_exact=True)
    assert after["kkt_error"].notna().tolist() == (after["tolerance"] == 1e-8).tolist()
    assert {pq.read_schema(part).metadata[VERSION_KEY] for part in folder.glob("*.parquet")} == {
        str(FORMAT_VERSION).encode()
    }
