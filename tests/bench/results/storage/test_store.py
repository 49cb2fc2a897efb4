import errno
import os

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bench import load_results
from bench.results.schema import SCHEMA
from bench.results.storage import store as store_module
from bench.results.storage.store import ResultStore
from instances import InputError
from tests.rows import row


def test_a_folder_opens_in_pandas_before_its_first_row(tmp_path):
    with ResultStore(tmp_path):
        assert list(pd.read_parquet(tmp_path).columns) == SCHEMA.names


def test_rows_fill_parts_and_a_retry_replaces_its_row(tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "_ROWS_PER_PART", 3)
    rows = [row(str(index), status="error", verified=False) for index in range(7)]
    for batch in (rows[:2], rows[2:], [rows[1] | {"status": "optimal", "verified": True}]):
        with ResultStore(tmp_path) as store:
            store.save(batch)
    results = pd.read_parquet(tmp_path).sort_values("instance")
    assert results["status"].tolist() == ["error", "optimal", *["error"] * 5]
    assert len(list(tmp_path.glob("part-*.parquet"))) == 3


def test_a_failed_write_keeps_what_was_stored_and_can_be_repeated(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with ResultStore(tmp_path) as store:
        store.save([row("a")])
        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
            patch.setattr(os, "fsync", full_disk)
            store.save([second := row("b")])
        assert pd.read_parquet(tmp_path)["instance"].tolist() == ["a"]
        store.save([second])
    assert pd.read_parquet(tmp_path)["instance"].tolist() == ["a", "b"]


def test_a_second_writer_is_refused(tmp_path):
    with ResultStore(tmp_path), pytest.raises(InputError, match="another run"), ResultStore(tmp_path):
        pass


def test_of_two_runs_that_open_an_unlocked_folder_only_the_first_to_save_may_write(tmp_path):
    with ResultStore(tmp_path) as store:
        store.save([row("a")])
    (tmp_path / ".lock").unlink(missing_ok=True)
    with ResultStore(tmp_path) as late:
        with ResultStore(tmp_path) as early:
            early.save([shared := row("b")])
            with pytest.raises(InputError, match="another run"):
                late.save([row("c")])
        late.save([shared, row("c")])
    assert pd.read_parquet(tmp_path)["instance"].tolist() == ["a", "b", "c"]
    assert len(load_results(tmp_path)) == 3


def test_beside_logs_the_parquet_files_alone_make_the_table_as_polars_needs(tmp_path):
    with ResultStore(tmp_path) as store:
        store.save([row("a"), row("b")])
        store.save_log("a", "solved")
    table = pa.concat_tables(map(pq.read_table, tmp_path.glob("*.parquet")))
    assert table["instance"].to_pylist() == pd.read_parquet(tmp_path)["instance"].tolist() == ["a", "b"]
