"""Saving outcomes as they come in, with a progress bar."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from tqdm import tqdm

from bench.jobs.outcome import Outcome
from bench.workers.pool import Batches

ItemT = TypeVar("ItemT")
_SAVE_EVERY_SECONDS = 0.5


class Progress(NamedTuple):
    """What the progress bar counts, and whether to hide it."""

    total: int
    unit: str
    quiet: bool


def collect(
    batches: Batches,
    convert: Callable[[int, Outcome], ItemT],
    save: Callable[[list[ItemT]], None],
    progress: Progress,
) -> None:
    """Convert each job's outcome, and save them about twice a second. Whatever stops it, finished ones are saved."""
    unsaved: list[ItemT] = []
    saved_at, failures = 0.0, 0
    redraw_seconds = 0.2 if sys.stderr.isatty() else 10  # a log file needs few lines
    total, unit, quiet = progress
    bar = tqdm(total=total, unit=unit, disable=quiet, smoothing=0.02, mininterval=redraw_seconds, miniters=0)
    with bar, contextlib.closing(batches):
        try:
            for batch in batches:
                for index, outcome in batch:
                    unsaved.append(convert(index, outcome))
                    if not outcome.answer.verified:
                        failures += 1
                        bar.set_postfix(failed=failures, refresh=False)
                bar.update(len(batch))
                if unsaved and time.monotonic() - saved_at >= _SAVE_EVERY_SECONDS:
                    save(unsaved)
                    unsaved, saved_at = [], time.monotonic()
        finally:
            if unsaved:
                save(unsaved)
