"""Writing an LP as an MPS file."""

import contextlib
import gzip
import hashlib
from pathlib import Path
from typing import BinaryIO

from bench.lpfiles.highs_style import HighsStyle
from bench.lpfiles.pieces import OnProgress, Writable
from bench.lpfiles.portable import Portable
from bench.system.atomic import write_atomically


def write_mps(form: HighsStyle | Portable, path: Path, compress: bool, on_progress: OnProgress | None = None) -> str:
    """Stream an LP to `path`, whole or not at all. Returns the hash of the uncompressed text."""
    with (
        write_atomically(path) as temporary,
        temporary.open("wb") as raw,
        _packing(raw) if compress else contextlib.nullcontext(raw) as file,
    ):
        hashing = _Hashing(file)
        form.write(hashing, on_progress)
    return hashing.digest.hexdigest()


def _packing(raw: BinaryIO) -> gzip.GzipFile:
    """Compress into `raw`, with no name or time, so that the same text gives the same bytes."""
    return gzip.GzipFile("", "wb", 4, raw, mtime=0)


class _Hashing:
    """A file that hashes what is written to it."""

    def __init__(self, file: Writable) -> None:
        self._file, self.digest = file, hashlib.sha256()

    def write(self, data: memoryview | bytes) -> None:
        self.digest.update(data)
        self._file.write(data)
