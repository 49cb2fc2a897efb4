"""The folder that format 1 wrote, and ways to look at a folder without the store."""

from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from bench import load_results
from bench.results.schema import SCHEMA

FORMAT_1 = Path(__file__).with_name("format1")
OLD_PARTS = sorted((FORMAT_1 / "results").iterdir())
OLD_HIGHS = "1.16.1"  # which wrote the folders of formats 1 to 4


def plain_rows(parts):
    """The rows as pyarrow alone reads them."""
    return [row for part in parts for row in pq.read_table(part).to_pylist()]


def widened(rows):
    return [dict.fromkeys(SCHEMA.names) | row for row in rows]


def snapshot(folder):
    """Everything about a folder that a write would change."""
    files = {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir() if path.is_file()}
    return files, folder.stat().st_mtime_ns


def assert_holds_the_old_rows(folder, new_rows):
    """Both readers find every old row unchanged, and `new_rows` more."""
    old = widened(plain_rows(OLD_PARTS))
    assert widened(pq.read_table(folder).to_pylist())[: len(old)] == old
    assert len(pd.read_parquet(folder)) == len(load_results(folder)) == len(old) + new_rows
