"""Writing an LP as an MPS file."""

import contextlib
import gzip
import hashlib
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import highspy

from bench.lpfiles.portable import Portable, Writable
from bench.solvers.highs import load
from bench.storage.atomic import write_atomically
from formulations.program import LinearProgram


def write_mps(lp: LinearProgram, path: Path, compress: bool) -> str:
    """Write `lp` to `path` as HiGHS does, whole or not at all. Returns the hash of the uncompressed text."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    load(highs, lp)
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as scratch, write_atomically(path) as temporary:
        plain = Path(scratch) / "model.mps"  # HiGHS goes by the suffix
        failed = highs.writeModel(str(plain)) == highspy.HighsStatus.kError
        with plain.open("rb") as text:
            text.seek(max(plain.stat().st_size - 16, 0))
            if failed or b"ENDATA" not in text.read():  # HiGHS does not notice a full disk
                raise OSError("the file was cut short; the disk may be full")
            text.seek(0)
            digest = hashlib.file_digest(text, "sha256").hexdigest()
            if compress:
                text.seek(0)
                with temporary.open("wb") as raw, _packing(raw) as packed:
                    shutil.copyfileobj(text, packed)
        if not compress:
            plain.replace(temporary)
    return digest


def write_portable(
    portable: Portable, path: Path, compress: bool, on_progress: Callable[[float], object] | None = None
) -> str:
    """Stream the portable file to `path`, whole or not at all. Returns the hash of the uncompressed text."""
    with (
        write_atomically(path) as temporary,
        temporary.open("wb") as raw,
        _packing(raw) if compress else contextlib.nullcontext(raw) as file,
    ):
        hashing = _Hashing(file)
        portable.write(hashing, on_progress)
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
