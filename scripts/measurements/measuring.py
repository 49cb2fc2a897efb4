"""What the sections share: timing some work, refusing a wrong answer, and making a table."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import click
import pandas as pd

from bench import Answer, Sweep, run
from bench.results.reporting.render import Table
from bench.system.machine import MEGABYTE

ResultT = TypeVar("ResultT")
Line = dict[str, str]  # of a table: the text under each heading


class Timed(NamedTuple, Generic[ResultT]):
    """How long some work took, and what it returned."""

    seconds: float
    result: ResultT


class Spent(NamedTuple):
    """What a process took from start to exit."""

    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def timed(work: Callable[[], ResultT], repeats: int = 1) -> Timed[ResultT]:
    """Run `work`, and return its median wall time and its last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return Timed(statistics.median(seconds), result)


def timed_process(command: Sequence[str]) -> Spent:
    """Run a command in a new process. Its own output is discarded, and a failure stops the section."""
    launcher = Path(__file__).with_name("launcher.py")
    ended = subprocess.run([sys.executable, str(launcher), *command], stdout=subprocess.PIPE, text=True)
    if ended.returncode:
        raise click.ClickException(f"{' '.join(command)} failed")
    seconds, cpu_seconds, peak_bytes = map(float, ended.stdout.split())
    return Spent(seconds, cpu_seconds, peak_bytes / MEGABYTE)


def timed_bench(*arguments: str) -> Spent:
    """Run `bench` as a user would."""
    return timed_process([sys.executable, "-m", "bench", *arguments])


def timed_sweep(sweep: Sweep, jobs: int | None = 1) -> Timed[pd.DataFrame]:
    """Run a sweep in a new folder, and stop the section unless every row is verified."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, results = timed(lambda: run(sweep, folder, jobs=jobs, quiet=True))
    if not results["verified"].fillna(False).all():
        raise click.ClickException(f"not every row was verified for {sweep}")
    return Timed(seconds, results)


def verified_objective(label: str, answer: Answer) -> float:
    """Give an answer's objective, or stop the section if it is not verified."""
    if not answer.verified or answer.objective is None:
        raise click.ClickException(f"{label}: the answer is not verified ({answer.message or answer.status})")
    return answer.objective


def require_agreement(label: str, slow_answer: float, fast_answer: float) -> None:
    """Stop the section if a fast path's answer differs from its slow twin's."""
    if not abs(slow_answer - fast_answer) <= 1e-6 * abs(slow_answer):  # a NaN differs too
        raise click.ClickException(f"{label}: the answers differ, {slow_answer} against {fast_answer}")


def table(title: str, lines: Sequence[Line], *notes: str) -> Table:
    """Make a table of lines that have the same headings."""
    cells = pd.DataFrame(lines)
    return Table(title, cells, cells, notes)
