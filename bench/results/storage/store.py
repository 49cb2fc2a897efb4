"""The result folder: parquet parts that `pandas.read_parquet` can open at any moment.

Every change rewrites one part under a hidden name and renames it into place, so a kill or a full disk
leaves the part as it was. New rows join the last part until it is full; a retried row replaces its
predecessor within the same part. No step ever needs two files to change together.
"""

import contextlib
import errno
import os
import secrets
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from filelock import FileLock, Timeout

from bench import DEFAULT_FOLDER
from bench.results.schema import SCHEMA, Row
from bench.results.storage.parts import is_outdated, list_parts, read_part, read_run_keys, write_part
from bench.results.verdicts import judged
from bench.system.atomic import write_atomically
from instances.errors import InputError

_ROWS_PER_PART = 5000

# pandas takes a folder's columns from the file that sorts first. This part, which has no rows, is that file,
# so that an older part copied into the folder cannot hide the newer columns.
_COLUMNS_PART = "columns.parquet"


def load_results(folder: str | os.PathLike[str] = DEFAULT_FOLDER) -> pd.DataFrame:
    """Read all rows of a result folder, each judged against the certificates and other answers for its LP.

    Nothing is written. Rows from an earlier release are null in the columns added since.
    """
    return judged(stored_rows(folder))


def stored_rows(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Read all rows of a result folder as they are stored."""
    parts = list_parts(Path(folder))
    if not parts:
        raise InputError(f"{folder} holds no results; make some with `bench run --out {folder}`")
    results = pa.concat_tables(read_part(part) for part in parts).to_pandas()
    # Only parts copied in from another folder can repeat a run.
    return results.drop_duplicates("run_key", keep="last", ignore_index=True)


class ResultStore:
    """Adds rows to a result folder, as its only writer. Use it as a context manager.

    Entering creates a folder that is new, and changes nothing in one that holds results, which may even be
    read-only. Parts from an earlier release are brought up to date when the first row is saved.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._lock = FileLock(self.folder / ".lock", thread_local=False)
        self._is_prepared = False
        self._part_of_run: dict[str, Path] = {}
        self._last_part: Path | None = None
        self._last_part_rows = 0

    def __enter__(self) -> Self:
        try:
            with self._explaining_failures():
                self._open()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._is_prepared = False
        self._lock.release()

    @property
    def is_writable(self) -> bool:
        return os.access(self.folder, os.W_OK)

    def claim(self) -> None:
        """Become the folder's writer, or say why not. Saving does this too; call it to find out before solving."""
        with self._explaining_failures():
            if not self.is_writable:
                raise OSError(errno.EACCES, "it is read-only")
            self._take_lock()

    def save(self, rows: list[Row]) -> None:
        """Store rows, each in place of any earlier row with its run key. Safe to repeat."""
        if rows and not self._is_prepared:
            self._prepare_for_rows()
        rows_by_part = defaultdict(list)
        for row in rows:
            rows_by_part[self._assign_part(row["run_key"])].append(row)
        for part, part_rows in rows_by_part.items():
            new = pa.Table.from_pylist(part_rows, SCHEMA)
            old = read_part(part) if part.exists() else SCHEMA.empty_table()
            kept = old.filter(pc.invert(pc.is_in(old["run_key"], new["run_key"].combine_chunks())))
            write_part(part, pa.concat_tables([kept, new]))

    def amend(self, rows: pd.DataFrame) -> None:
        """Store changed rows, from a frame that was read from this folder."""
        self.save(pa.Table.from_pandas(rows, SCHEMA, preserve_index=False).to_pylist())

    def save_log(self, name: str, text: str) -> None:
        """Store a solver's log as `_logs/NAME.log`."""
        self.claim()
        # A leading underscore hides the folder from pandas and Arrow. Polars must be given DIR/*.parquet.
        path = self.folder / "_logs" / f"{name}.log"
        path.parent.mkdir(exist_ok=True)
        with write_atomically(path) as temporary:
            temporary.write_text(text, encoding="utf-8", newline="")  # or Windows would end lines with \r\r\n

    def _open(self) -> None:
        """Start a new folder, or check that an existing one is sound and not in use."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file; --out needs a folder")
        parts = list_parts(self.folder)
        if not parts:
            self._create()
            return
        for part in parts:
            read_run_keys(part)  # refuses a foreign or damaged part
        # Without a lock file no run is writing, and a run with nothing to store should not leave one behind.
        lock_file = Path(self._lock.lock_file)
        if os.access(lock_file, os.W_OK) and self.is_writable:
            self._take_lock()

    def _create(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        others = sorted(entry.name for entry in self.folder.iterdir() if not entry.name.startswith("."))
        if others:
            raise InputError(f"{self.folder} holds other files, such as {others[0]}; choose a new or empty --out")
        self._prepare_for_rows()

    def _take_lock(self) -> None:
        if not self._lock.is_locked:
            self._lock.acquire(blocking=False)

    def _prepare_for_rows(self) -> None:
        """Claim the folder, clear away what a killed run left, and give every part today's columns."""
        self.claim()
        for leftover in self.folder.glob(".*.parquet.tmp"):
            leftover.unlink()
        self._index_parts()
        # First, so that pandas sees every column even if the rest is cut short.
        if not (self.folder / _COLUMNS_PART).exists():
            write_part(self.folder / _COLUMNS_PART, SCHEMA.empty_table())
        for part in filter(is_outdated, list_parts(self.folder)):
            write_part(part, read_part(part))
        self._is_prepared = True

    def _index_parts(self) -> None:
        """Note which part holds each run, and how full the last part is."""
        for part in list_parts(self.folder):
            keys = read_run_keys(part)
            self._part_of_run.update(dict.fromkeys(keys, part))
            if part.name != _COLUMNS_PART:
                self._last_part, self._last_part_rows = part, len(keys)

    def _assign_part(self, run_key: str) -> Path:
        """The part that holds this run. A new run is given a place in the last part, or starts another."""
        if run_key not in self._part_of_run:
            if self._last_part is None or self._last_part_rows >= _ROWS_PER_PART:
                number = len(self._part_of_run) // _ROWS_PER_PART
                # The random tail lets parts from several folders be copied into one.
                self._last_part = self.folder / f"part-{number:05}-{secrets.token_hex(3)}.parquet"
                self._last_part_rows = 0
            self._part_of_run[run_key] = self._last_part
            self._last_part_rows += 1
        return self._part_of_run[run_key]

    @contextlib.contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        """Turn a failure to get at the folder into one line that names the remedy."""
        try:
            yield
        except Timeout:
            raise InputError(f"another run is writing to {self.folder}; wait, or choose another --out") from None
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}; choose another --out") from None
