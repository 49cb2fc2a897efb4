"""Writing an LP as an MPS file."""

import gzip
import hashlib
import shutil
import tempfile
from pathlib import Path

import highspy

from bench.solvers.highs import load
from bench.storage.atomic import write_atomically
from formulations.program import LinearProgram


def write_mps(lp: LinearProgram, path: Path, compress: bool) -> str:
    """Write `lp` to `path`, whole or not at all. Returns the hash of the uncompressed text."""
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
                with temporary.open("wb") as raw, gzip.GzipFile("", "wb", 4, raw, mtime=0) as packed:
                    shutil.copyfileobj(text, packed)
        if not compress:
            plain.replace(temporary)
    return digest
