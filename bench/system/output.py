"""Redirect what this process prints. That is done to its file descriptors, since solvers print through C."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from bench.system.c_library import flush_c_output

_STDOUT, _STDERR = 1, 2


def send_output_to(log: Path) -> None:
    """Append standard output and standard error to `log` from now on, as UTF-8."""
    handle = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(handle, _STDOUT)
    os.dup2(handle, _STDERR)
    sys.stdout, sys.stderr = _new_stream(_STDOUT), _new_stream(_STDERR)


@contextlib.contextmanager
def output_discarded() -> Iterator[None]:
    """Silence standard output within the block."""
    flush_output()
    saved, sink = os.dup(_STDOUT), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, _STDOUT)
        with _new_stream(_STDOUT) as stream, contextlib.redirect_stdout(stream):
            yield
    finally:
        flush_output()
        os.dup2(saved, _STDOUT)
        os.close(saved)
        os.close(sink)


def flush_output() -> None:
    """Flush Python's buffers, and those of solvers that print through C."""
    sys.stdout.flush()
    sys.stderr.flush()
    flush_c_output()


def _new_stream(descriptor: int) -> TextIO:
    """Open a stream on a redirected descriptor. On Windows, the one that Python made for the console now fails."""
    return open(descriptor, "w", buffering=1, encoding="utf-8", errors="backslashreplace", closefd=False)
