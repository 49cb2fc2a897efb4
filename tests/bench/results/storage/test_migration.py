"""Folders from format 1 open, resume and grow."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bench import load_results
from bench.results.schema import FORMAT_1_COLUMNS, FORMAT_VERSION, SCHEMA, VERSION_KEY
from bench.results.storage.parts import read_part, write_part
from bench.results.storage.store import ResultStore
from tests.bench.results.storage.folders import (
    FORMAT_1,
    OLD_HIGHS,
    OLD_PARTS,
    assert_holds_the_old_rows,
    plain_rows,
    snapshot,
    widened,
)
from tests.helpers import ROOT
from tests.rows import row

# The commands of format1/README.md, and their exit statuses.
STUDY = "--N 2 --limit 2 --route structured,direct --capacity-samples 5 --demand-samples 5 --pieces 2 --scenarios 1000"
COMMANDS = [
    (STUDY.split(), 0),
    (["--model", "dual-sourcing", "--periods", "2", "--limit", "1"], 0),
    (["--mps", FORMAT_1 / "tiny.mps", FORMAT_1 / "broken.mps"], 1),
]


def save(folder, *rows):
    with ResultStore(folder) as store:
        store.save(list(rows))


def test_format_1_opens_whole_and_is_not_touched(old_folder):
    before = snapshot(old_folder)
    loaded = load_results(old_folder)
    assert snapshot(old_folder) == before
    assert [cells for part in OLD_PARTS for cells in read_part(part).to_pylist()] == widened(plain_rows(OLD_PARTS))

    plain = pq.read_table(old_folder).to_pandas()
    assert list(plain.columns) == FORMAT_1_COLUMNS
    assert list(loaded.columns) == SCHEMA.names
    as_stored = plain.columns.drop("certified_objective")  # which loading fills in
    pd.testing.assert_frame_equal(loaded[as_stored], plain[as_stored], check_exact=True)


@pytest.mark.parametrize(("flags", "status"), COMMANDS)
def test_the_same_commands_solve_nothing_and_write_nothing(old_folder, old_highs, cli, flags, status):
    before = snapshot(old_folder)
    actual, out, err = cli("run", *flags, "--no-reference", "--out", old_folder)
    assert actual == status and f"highs {OLD_HIGHS}" in out
    assert err.startswith("0 of ")
    assert snapshot(old_folder) == before


def test_old_rows_for_files_gain_a_reference_and_keep_all_else(old_folder, old_highs, cli):
    before = pd.read_parquet(old_folder).set_index("run_key")
    _, _, err = cli("run", "--mps", FORMAT_1 / "tiny.mps", "--out", old_folder)
    assert err.startswith("0 of 1 ") and "1 reference optima" in err
    after = pd.read_parquet(old_folder).set_index("run_key").loc[before.index]
    kept = before.columns.drop("certified_objective")
    pd.testing.assert_frame_equal(after[kept], before[kept], check_exact=True)
    (tiny,) = after[after["certified_by"].notna()].itertuples()
    assert (tiny.instance, tiny.certified_objective) == ("tiny", pytest.approx(tiny.objective))


def test_a_wider_sweep_solves_only_what_is_new(old_folder, old_highs, cli):
    flags = ["--model", "dual-sourcing", "--periods", "1,2", "--limit", "1", "--jobs", "1"]
    status, _, err = cli("run", *flags, "--out", old_folder)
    assert status == 0 and err.startswith("1 of 2 ")
    assert_holds_the_old_rows(old_folder, new_rows=1)
    assert list(pd.read_parquet(old_folder).columns) == SCHEMA.names
    for part in old_folder.glob("*.parquet"):
        assert pq.read_schema(part).names == SCHEMA.names
        assert pq.read_schema(part).metadata[VERSION_KEY] == str(FORMAT_VERSION).encode()


@pytest.mark.parametrize("has_lock_file", [False, True])
def test_a_read_only_folder_prints_its_tables_and_refuses_new_rows(old_folder, has_lock_file):
    if has_lock_file:
        (old_folder / ".lock").touch()
    for path in (*old_folder.iterdir(), old_folder):
        path.chmod(0o555)
    # Root ignores permission bits unless it gives up the capability to.
    unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    if unprivileged and (not shutil.which("setpriv") or subprocess.run([*unprivileged, "true"]).returncode):
        pytest.skip("cannot make a folder read-only for root")
    script = f"""
import pathlib, sys, pytest
import bench.cli, bench.jobs.job
from bench.results.storage.store import ResultStore
from instances import InputError

folder, *flags = sys.argv[1:]
pytest.raises(PermissionError, pathlib.Path(folder, "probe").touch)
assert len(bench.load_results(folder)) == {len(plain_rows(OLD_PARTS))}
with ResultStore(folder) as store, pytest.raises(InputError, match="read-only"):
    store.save([dict(run_key="new")])
bench.jobs.job.solver_version = lambda _: "{OLD_HIGHS}"
sys.exit(bench.cli.main(["run", *flags, "--out", folder]))
"""
    before = snapshot(old_folder)
    command = [*unprivileged, sys.executable, "-c", script, old_folder, *STUDY.split()]
    finished = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert finished.returncode == 0, finished.stderr
    assert "Table 5.1" in finished.stdout
    assert snapshot(old_folder) == before


def test_a_retry_replaces_a_row_of_format_1(old_folder):
    (failed,) = (cells for cells in plain_rows(OLD_PARTS) if cells["status"] == "error")
    save(old_folder, failed | {"status": "optimal", "certified_by": "hand"})
    results = pd.read_parquet(old_folder).set_index("run_key")
    assert results["status"].tolist() == ["optimal"] * len(plain_rows(OLD_PARTS))
    assert results["certified_by"].dropna().to_dict() == {failed["run_key"]: "hand"}


def test_old_parts_copied_into_a_new_folder_hide_no_column(tmp_path):
    save(tmp_path, row("new", certified_by="hand"))
    next(tmp_path.glob("part-*")).rename(tmp_path / "part-00000-ffffff.parquet")  # sorts after the old parts
    for part in OLD_PARTS:
        shutil.copyfile(part, tmp_path / part.name)
    assert_holds_the_old_rows(tmp_path, new_rows=1)
    assert pd.read_parquet(tmp_path)["certified_by"].dropna().tolist() == ["hand"]
    save(tmp_path, row("newer"))
    assert_holds_the_old_rows(tmp_path, new_rows=2)
    assert all(pq.read_schema(part).names == SCHEMA.names for part in tmp_path.glob("*.parquet"))


def test_parts_widen_by_their_columns_even_within_one_format(tmp_path):
    narrow = pa.Table.from_pylist([row("narrow", cost=7.0)], SCHEMA).drop_columns("certified_by")
    write_part(tmp_path / "columns.parquet", narrow.slice(0, 0))
    write_part(tmp_path / "part-00000-000000.parquet", narrow.select(narrow.column_names[::-1]))
    assert load_results(tmp_path)["certified_by"].isna().tolist() == [True]
    save(tmp_path, row("wide", cost=8.0, certified_by="hand"))
    assert pd.read_parquet(tmp_path)[["instance", "cost", "certified_by"]].fillna("").to_numpy().tolist() == [
        ["narrow", 7.0, ""],
        ["wide", 8.0, "hand"],
    ]


def test_a_kill_or_a_full_disk_at_any_step_of_a_migration_loses_nothing(old_folder, tmp_path):
    copies = tmp_path / "copies"
    command = [sys.executable, "-m", "tests.bench.results.storage.interrupted_save", old_folder, copies]
    subprocess.run(command, check=True, cwd=ROOT)
    parts_left = {"killed": set(), "full": set()}
    for copy in copies.iterdir():
        saved = pd.read_parquet(copy).query("instance == 'new'")
        assert saved.empty or saved["certified_by"].tolist() == ["hand"]
        assert_holds_the_old_rows(copy, new_rows=len(saved))
        left = sum((copy / part.name).read_bytes() == part.read_bytes() for part in OLD_PARTS)
        parts_left[copy.name.partition("-")[0]].add(left)

        save(copy, row("new", run_key="new"))
        assert_holds_the_old_rows(copy, new_rows=1)
        assert not list(copy.glob(".*.tmp"))
    assert parts_left["killed"] == {0, 1, 2, 3}
    assert parts_left["full"] >= {2, 3}
