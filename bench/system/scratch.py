"""Temporary folders that do not pile up when their owners are killed."""

import contextlib
import shutil
import tempfile
import time
from pathlib import Path

from filelock import FileLock

_SCRATCH_PREFIX = "truncbench-worker-"
_SECONDS_TO_LOCK = 60  # a younger folder may be one whose owner has yet to lock it


class ScratchFolder:
    """A temporary folder that its owner keeps locked. One whose owner was killed goes when the next is made."""

    def __init__(self) -> None:
        parent = Path(tempfile.gettempdir())
        parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # a cleaner may have removed it since Python chose it
        for folder in parent.glob(f"{_SCRATCH_PREFIX}*"):
            with contextlib.suppress(OSError):  # in use, or another user's
                if not folder.is_symlink() and time.time() - folder.stat().st_mtime > _SECONDS_TO_LOCK:
                    with FileLock(folder / "lock", blocking=False):
                        pass  # so its owner is gone. Windows cannot delete the lock while we hold it
                    shutil.rmtree(folder)
        self.path = Path(tempfile.mkdtemp(prefix=_SCRATCH_PREFIX))
        self._lock = FileLock(self.path / "lock", thread_local=False)
        self._lock.acquire()

    def remove(self) -> None:
        self._lock.release()
        shutil.rmtree(self.path, ignore_errors=True)
