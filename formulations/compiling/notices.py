"""What users are told about kernels: that they are being compiled, or that they run as plain Python."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple


class Notice(NamedTuple):
    """One line of progress, or of warning."""

    text: str
    is_warning: bool = False


_warned: list[str] = []  # this process's warning, once it has had one
_to_show_progress: list[Callable[[str], None]] = []  # those that are still waiting for their one line
_relays: list[Callable[[Notice], None]] = []
_lock = threading.Lock()  # a sweep has a thread for each worker


def tell(notice: Notice) -> None:
    """Pass a notice on, unless one of its kind has been already."""
    with _lock:
        for relay in _relays:
            relay(notice)
        if not notice.is_warning:
            while _to_show_progress:
                _to_show_progress.pop()(notice.text)
        elif not _warned:
            _warned.append(notice.text)
            warnings.warn(notice.text, RuntimeWarning, stacklevel=3)


@contextlib.contextmanager
def shown_by(show: Callable[[str], None] | None) -> Iterator[None]:
    """Have `show` called with the first line of progress in this block. Without it nothing is shown."""
    _to_show_progress[:] = [show] if show else []
    try:
        yield
    finally:
        _to_show_progress.clear()


def relay_to(send: Callable[[Notice], None]) -> None:
    """Send all of a worker's notices to its supervisor, which is to `tell` them."""
    _relays.append(send)
