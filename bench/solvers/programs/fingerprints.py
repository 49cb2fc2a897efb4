"""Which files make up a program, and a hash of them, so that a rebuilt solver counts as another."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

# The C and C++ runtimes differ between the machines of a cluster, and change with the system, not with the solver.
_RUNTIME = re.compile(r"(ld-|lib(c|m|dl|rt|pthread|util|gcc_s|stdc\+\+)\.so)")


def solver_libraries(listing: str) -> list[Path]:
    """Pick from the output of `ldd` the shared libraries that may hold a solver's code, as libhighs.so does."""
    paths = re.findall(r"=> (.+) \(0x[0-9a-f]+\)$", listing, re.MULTILINE)
    return [path for path in map(Path, paths) if not _RUNTIME.match(path.name)]


def fingerprint(files: Iterable[Path], definition: str) -> str:
    """Hash the contents of `files`, wherever they lie, and the text that says how they are called."""
    parts = [definition, *(_content_hash(file, stamp(file)) for file in files)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


def stamp(path: Path) -> tuple[int, ...] | None:
    """What changes when a file is written or replaced. None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@functools.cache
def _content_hash(path: Path, _stamp: object) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
