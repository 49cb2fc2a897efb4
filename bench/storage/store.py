"""A folder of parquet parts that `pandas.read_parquet` can open at any moment.

Every change rewrites one part under a hidden name and renames it into place, so a kill or a full disk
leaves the part as it was. New rows join the last part until it is full; a retried row replaces its
predecessor within the same part. No step ever needs two files to change together.
"""

import os
import secrets
from collections import defaultdict
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from bench import DEFAULT_FOLDER
from bench.checking.verdicts import with_certified_objectives
from bench.storage.atomic import write_atomically
from bench.storage.schema import FORMAT_VERSION, SCHEMA, VERSION_KEY, Row
from instances.errors import InputError

_ROWS_PER_PART = 5000


def load_results(folder: str | os.PathLike[str] = DEFAULT_FOLDER) -> pd.DataFrame:
    """All rows of a result folder, with `certified_objective` filled in where it holds both routes."""
    parts = _parts(Path(folder)) if Path(folder).is_dir() else []
    if not parts:
        raise InputError(f"{folder} holds no results; make some with `bench run --out {folder}`")
    results = pa.concat_tables(_read(part) for part in parts).to_pandas()
    # Only parts copied in from another folder can repeat a run.
    return with_certified_objectives(results.drop_duplicates("run_key", keep="last", ignore_index=True))


class ResultStore:
    """The one writer of a folder, as a context manager."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._part_of: dict[str, Path] = {}
        self._lock = FileLock(self.folder / ".lock")

    def __enter__(self) -> Self:
        try:
            self._refuse_foreign_folder()
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
            try:
                self._open()
            except BaseException:
                self._lock.release()
                raise
        except Timeout:
            raise InputError(f"another run is writing to {self.folder}; wait, or choose another --out") from None
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}; choose another --out") from None
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def save(self, rows: list[Row]) -> None:
        """Store rows, each in place of any earlier row with its run key. Safe to repeat."""
        by_part = defaultdict(list)
        for row in rows:
            if row["run_key"] not in self._part_of:
                if self._last_part_rows >= _ROWS_PER_PART:
                    self._start_part()
                self._part_of[row["run_key"]] = self._last_part
                self._last_part_rows += 1
            by_part[self._part_of[row["run_key"]]].append(row)
        for part, part_rows in by_part.items():
            new = pa.Table.from_pylist(part_rows, SCHEMA)
            old = _read(part) if part.exists() else SCHEMA.empty_table()
            kept = old.filter(pc.invert(pc.is_in(old["run_key"], new["run_key"].combine_chunks())))
            _write(part, pa.concat_tables([kept, new]))

    def save_log(self, name: str, text: str) -> None:
        # A leading underscore hides the folder from parquet readers.
        path = self.folder / "_logs" / f"{name}.log"
        path.parent.mkdir(exist_ok=True)
        with write_atomically(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def _refuse_foreign_folder(self) -> None:
        if not self.folder.exists():
            return
        if not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file; --out needs a folder")
        parts = _parts(self.folder)
        for part in parts:
            _read(part, ["run_key"])
        others = sorted(entry.name for entry in self.folder.iterdir() if not entry.name.startswith("."))
        if others and not parts:
            raise InputError(f"{self.folder} holds other files, such as {others[0]}; choose a new or empty --out")

    def _open(self) -> None:
        for leftover in self.folder.glob(".part-*.parquet.tmp"):
            leftover.unlink()
        parts = _parts(self.folder)
        for part in parts:
            keys = _read(part, ["run_key"])["run_key"].to_pylist()
            self._part_of.update(dict.fromkeys(keys, part))
            self._last_part, self._last_part_rows = part, len(keys)
        if not parts:
            self._start_part()
            _write(self._last_part, SCHEMA.empty_table())

    def _start_part(self) -> None:
        # The random tail lets parts from several folders be copied into one.
        number = len(self._part_of) // _ROWS_PER_PART
        self._last_part, self._last_part_rows = (
            self.folder / f"part-{number:05}-{secrets.token_hex(3)}.parquet",
            0,
        )


def _write(part: Path, table: pa.Table) -> None:
    with write_atomically(part) as temporary, temporary.open("wb") as file:
        pq.write_table(table, file, compression="zstd")


def _parts(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.parquet") if not path.name.startswith((".", "_")))


def _read(part: Path, columns: list[str] | None = None) -> pa.Table:
    try:
        with part.open("rb") as file:
            parquet = pq.ParquetFile(file)
            version = (parquet.schema_arrow.metadata or {}).get(VERSION_KEY, b"")
            table = parquet.read(columns, use_threads=False) if version else None
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot read {part} ({error}); move it out of the folder") from None
    if table is None:
        raise InputError(f"{part} was not written by truncbench; choose another folder")
    if int(version) > FORMAT_VERSION:
        raise InputError(f"{part} has result format {int(version)}, newer than this truncbench reads; upgrade")
    return table if columns else table.cast(SCHEMA)
