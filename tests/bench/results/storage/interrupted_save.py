"""Save one row into copies of a folder, each time stopping at another point. Usage: FOLDER OUT

OUT/killed-N is the copy whose writer got SIGKILL at its Nth step, and OUT/full-N the one whose files could not
pass N bytes. Each writer is a fork, which spares it the imports.
"""

import errno
import itertools
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

from bench.results.storage.store import ResultStore
from tests.rows import row


def kill_at_step(step):
    """A step is the moment before or after a call that changes a file."""
    steps = itertools.count()

    def watch(_frame, event, function):
        changes_a_file = event.startswith("c_") and function.__name__ in ("write", "fsync", "replace")
        if changes_a_file and function.__qualname__ not in ("str.replace", "BytesIO.write") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(watch)


def limit_file_size(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def save_into_copy(source, copy, hinder, point):
    """Returns the writer's exit status."""
    shutil.copytree(source, copy)
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    try:
        with ResultStore(copy) as store:
            hinder(point)
            store.save([row("new", run_key="new", certified_by="hand")])
    except OSError as error:
        os._exit(error.errno)
    os._exit(0)


if __name__ == "__main__":
    source, out = map(Path, sys.argv[1:])
    for step in itertools.count():
        finished = out / f"killed-{step}"
        if (status := save_into_copy(source, finished, kill_at_step, step)) != -signal.SIGKILL:
            break
    assert status == 0
    for size in {0} | {part.stat().st_size - 1 for part in finished.glob("*.parquet")}:
        assert save_into_copy(source, out / f"full-{size}", limit_file_size, size) == errno.EFBIG
