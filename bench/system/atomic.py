"""Writing a file so that it stays sound when the process is killed."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_PAUSES = (0.01, 0.03, 0.1, 0.3, 1, 3, 5)  # seconds between tries at a file that another program holds


@contextlib.contextmanager
def write_atomically(path: Path) -> Iterator[Path]:
    """Replace the file at `path` in one step, so that it is never seen half written.

    Yields a hidden path to write to, which takes the place of `path` if the block ends without an error.
    """
    temporary = path.with_name(f".{path.name}.tmp")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        _replace(temporary, path)
    except OSError as error:
        # Name the file that the user knows, not the hidden one.
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _replace(source: Path, target: Path) -> None:
    """Rename `source` to `target`. Windows refuses while a reader or a virus scanner has either open, so wait there."""
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if sys.platform != "win32":
                raise
            if pause is None:
                cause = "it is read-only or open in another program; close that, and run the command again"
                raise PermissionError(error.errno, cause) from error
            time.sleep(pause)
