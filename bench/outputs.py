"""Files and folders that stay sound when the process is killed."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock

_SCRATCH_PREFIX = "truncbench-worker-"
_SECONDS_TO_LOCK = 60  # a younger folder may be one whose owner has yet to lock it


@contextlib.contextmanager
def write_atomically(path: Path) -> Iterator[Path]:
    """Yields a hidden path to write to, which takes the place of `path` if all goes well."""
    temporary = path.with_name(f".{path.name}.tmp")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


class ScratchFolder:
    """A temporary folder that its owner keeps locked. One whose owner was killed goes when the next is made."""

    def __init__(self) -> None:
        for folder in Path(tempfile.gettempdir()).glob(f"{_SCRATCH_PREFIX}*"):
            with contextlib.suppress(OSError):  # in use, or another user's
                if not folder.is_symlink() and time.time() - folder.stat().st_mtime > _SECONDS_TO_LOCK:
                    with FileLock(folder / "lock", blocking=False):
                        shutil.rmtree(folder)
        self.path = Path(tempfile.mkdtemp(prefix=_SCRATCH_PREFIX))
        self._lock = FileLock(self.path / "lock", thread_local=False)
        self._lock.acquire()

    def remove(self) -> None:
        self._lock.release()
        shutil.rmtree(self.path, ignore_errors=True)
