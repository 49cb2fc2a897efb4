"""Saving outcomes as they come in, with a progress bar and the bounds of long solves."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from tqdm import tqdm

from bench.checking.answer import Answer
from bench.jobs.job import Job
from bench.jobs.outcome import Outcome
from bench.runner.workers.pool import Batches
from formulations.compiling import notices

ItemT = TypeVar("ItemT")
_SAVE_EVERY_SECONDS, _LONGEST_WAIT_SECONDS = 0.5, 3.0
_SHARE_OF_TIME_SAVING = 0.01  # a save rewrites a part, which takes longer as that fills


class Progress(NamedTuple):
    """What the progress bar counts, and whether to hide it."""

    total: int
    unit: str
    quiet: bool


def show_bounds(job: Job[Any], answer: Answer, seconds: float) -> None:
    """Print how far a solve has come, above the progress bar."""
    if answer.bound is None or answer.objective is None or answer.residuals is None:
        return
    lower, upper = sorted([answer.bound, answer.objective])
    solve = f"{job.instance_name}, {job.solver}, {seconds:.0f} s"
    tqdm.write(f"{solve}: bounds {lower:.9g} to {upper:.9g}, gap {answer.residuals.gap:.2g}", file=sys.stderr)


def showing_compilation(quiet: bool) -> contextlib.AbstractContextManager[None]:
    """Say once, above the progress bar, if kernels are compiled in this block, here or by a local worker."""
    return notices.shown_by(None if quiet else lambda line: tqdm.write(line, file=sys.stderr))


def collect(
    batches: Batches,
    convert: Callable[[int, Outcome], ItemT],
    save: Callable[[list[ItemT]], None],
    count_failures: Callable[[list[ItemT]], int],
    progress: Progress,
) -> None:
    """Convert each job's outcome, and save them every second or so. Whatever stops it, finished ones are saved."""
    unsaved: list[ItemT] = []
    save_at, failures = 0.0, 0
    redraw_seconds = 0.2 if sys.stderr.isatty() else 10  # a log file needs few lines
    total, unit, quiet = progress
    bar = tqdm(total=total, unit=unit, disable=quiet, smoothing=0.02, mininterval=redraw_seconds, miniters=0)

    def save_and_count(items: list[ItemT]) -> None:
        nonlocal failures
        save(items)
        if failures := failures + count_failures(items):
            bar.set_postfix(failed=failures, refresh=False)

    with bar, contextlib.closing(batches):
        try:
            for batch in batches:
                for index, outcome in batch:
                    unsaved.append(convert(index, outcome))
                bar.update(len(batch))
                if unsaved and (began := time.monotonic()) >= save_at:
                    save_and_count(unsaved)
                    wait = min((time.monotonic() - began) / _SHARE_OF_TIME_SAVING, _LONGEST_WAIT_SECONDS)
                    unsaved, save_at = [], began + max(wait, _SAVE_EVERY_SECONDS)
        finally:
            if unsaved:
                save_and_count(unsaved)
