"""The MPS file that programs are handed. It is kept from job to job, so that competitors on one LP share it."""

import hashlib
import tempfile
from pathlib import Path

from bench.lpfiles.portable import Portable
from bench.solvers.programs.fingerprints import stamp


class ModelFile:
    """One LP at a time, in a temporary folder of its own."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="truncbench-mps-", ignore_cleanup_errors=True)
        self._path = Path(self._folder.name) / "model.mps"
        self._written: object = None

    def holding(self, portable: Portable) -> Path:
        """Give the file's path, after writing it unless it holds this very LP and no program has touched it."""
        content = _digest(portable)
        if self._written != (content, stamp(self._path)):
            self._written = None
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._path.open("wb") as file:
                portable.write(file)
            self._written = (content, stamp(self._path))
        return self._path

    def close(self) -> None:
        """Remove the file."""
        self._folder.cleanup()


def _digest(portable: Portable) -> bytes:
    lp, digest = portable.lp, hashlib.sha256(repr(portable.lp.size).encode())
    for array in (lp.cost, lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper):
        digest.update(array.data)
    for array in (lp.matrix.indptr, lp.matrix.indices, lp.matrix.data):
        digest.update(array.data)
    return digest.digest()
