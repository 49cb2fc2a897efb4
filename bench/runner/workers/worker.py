"""The supervision that makes time and memory limits hard.

Solvers overrun their own limits, ignore Ctrl-C and sometimes crash. So each job runs in a process that
this side watches and can kill. Local and cluster sweeps both go through `Worker.run`.
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from bench.checking.answer import Answer
from bench.jobs.job import Job
from bench.jobs.outcome import Outcome, Usage, provenance
from bench.jobs.routes import Stage, simulation_seconds
from bench.jobs.settings import Settings
from bench.runner.workers.process import JobProcess
from bench.system import machine
from bench.system.processes import exit_cause

_POLL_SECONDS = 0.02
_GRACE_SECONDS, _GRACE_SHARE = 1.0, 0.02  # for a solver to stop by itself
_BUILD_ALLOWANCE_SECONDS = 60  # building and checking are not the solver's time, but may not hang either
_SHOW_EVERY_SECONDS, _SHOW_EVERY_SHARE = 5.0, 0.1  # of the time so far, so that a solve of hours fills no screen

ShowBounds = Callable[[Job[Any], Answer, float], None]  # is given a solve's answer so far, and its seconds


class Worker:
    """Runs jobs one at a time, in a process that it replaces whenever that dies, is spent or loses its folder."""

    def __init__(self, show_bounds: ShowBounds | None = None) -> None:
        self._show_bounds = show_bounds
        self._process: JobProcess | None = None

    def run(self, job: Job[Any], keep_log: bool, is_cancelled: Callable[[], bool]) -> Outcome:
        """Run `job` under its limits. Raises `CancelledError` once it `is_cancelled`."""
        outcome, kept_its_folder = self._attempt(job, keep_log, is_cancelled)
        if not kept_its_folder and outcome.answer.status in ("error", "crashed"):  # perhaps for that reason alone
            outcome, _ = self._attempt(job, keep_log, is_cancelled)
        return outcome

    def _attempt(self, job: Job[Any], keep_log: bool, is_cancelled: Callable[[], bool]) -> tuple[Outcome, bool]:
        """Run `job` once. Also returns whether the process still had its temporary folder at the end."""
        if self._process is None or not (self._process.is_alive() and self._process.has_its_folder()):
            self.close()
            self._process = JobProcess()
        process = self._process
        try:
            process.submit(job, verbose=keep_log)
            outcome = _supervise(process, job, is_cancelled, self._show_bounds)
        except BaseException:  # or the next job could be given this one's outcome
            self.close()
            raise
        _blank_unmeasured(outcome.usage, job)
        if process.slowness_warning:
            outcome.warnings.append(process.slowness_warning)
        outcome.provenance = provenance()
        outcome.log = process.log() if keep_log else None
        kept_its_folder = process.has_its_folder()
        if process.progress.is_spent or not process.is_alive():
            self.close()
        return outcome, kept_its_folder

    def close(self) -> None:
        """End the process, if there is one."""
        process, self._process = self._process, None
        if process:
            process.close()


def _supervise(
    process: JobProcess, job: Job[Any], is_cancelled: Callable[[], bool], show_bounds: ShowBounds | None
) -> Outcome:
    """Watch a job until it ends, dies or breaks a limit."""
    peak_mb, kills_before, show_at = 0.0, machine.out_of_memory_kills(), _SHOW_EVERY_SECONDS
    while (outcome := process.outcome(_POLL_SECONDS)) is None:
        if is_cancelled():
            raise CancelledError
        if not process.is_alive():
            return _stopped(process, _cause_of_death(process, kills_before), peak_mb)
        stage, interim = Stage(process.progress.stage), process.interim
        seconds = time.monotonic() - process.progress.stage_began
        if stage is Stage.SIMULATE and interim and _simulation_is_overdue(job.settings, interim.usage, seconds):
            process.kill()
            interim.usage.simulate_s = seconds
            interim.warnings.append("the policy was not simulated, since that took too long for --time-limit")
            return interim
        if stage in (Stage.IDLE, Stage.SIMULATE):
            continue
        peak_mb = process.peak_megabytes()
        if broken := _broken_limit(job.settings, stage, seconds, peak_mb):
            return _stopped(process, broken, peak_mb)
        if show_bounds and interim and stage is Stage.SOLVE and seconds >= show_at:
            show_bounds(job, interim.answer, seconds)
            show_at = seconds + max(_SHOW_EVERY_SECONDS, _SHOW_EVERY_SHARE * seconds)
    if outcome.usage.peak_memory_mb is None:  # the kernel's exact figure is not to be had
        outcome.usage.peak_memory_mb = peak_mb
    return outcome


def _blank_unmeasured(usage: Usage, job: Job[Any]) -> None:
    """Make null the figures that this system could not measure, which would otherwise read as 0."""
    if usage.peak_memory_mb == 0 and machine.peak_memory() is None:  # no sample caught the solve's memory
        usage.peak_memory_mb = None
    if job.program and sys.platform == "win32":  # Windows does not add up the time of children that have ended
        usage.solve_cpu_s = None


def _broken_limit(settings: Settings, stage: Stage, seconds: float, megabytes: float) -> Answer | None:
    """Name the limit that a job has broken, after `seconds` in its present stage."""
    if settings.memory_limit and megabytes > settings.memory_limit:
        return Answer("memory_limit", f"killed at the memory limit of {settings.memory_limit:g} MB")
    if limit := settings.time_limit:
        extra = _GRACE_SECONDS + _GRACE_SHARE * limit if stage is Stage.SOLVE else _BUILD_ALLOWANCE_SECONDS
        if seconds > limit + extra:
            return Answer("time_limit", f"killed past the time limit of {limit:g} s")
    return None


def _simulation_is_overdue(settings: Settings, usage: Usage, seconds: float) -> bool:
    """Whether a simulation that solves LPs has had twice its time, and so will not stop by itself soon."""
    if not settings.time_limit or usage.solve_s is None:
        return False
    return seconds > 2 * simulation_seconds(settings.time_limit, usage.solve_s) + _GRACE_SECONDS


def _cause_of_death(process: JobProcess, kills_before: int) -> Answer:
    """Tell a lack of memory from a crash, by the exit code and the last line printed."""
    code = process.kill()
    if code == -9 and machine.out_of_memory_kills() > kills_before:
        return Answer("memory_limit", "killed by the system for lack of memory")
    _, _, last_line = process.log().strip().rpartition("\n")
    last_words = last_line[-200:]
    if "bad_alloc" in last_words or "memory allocation of" in last_words:
        return Answer("memory_limit", f"the system refused more memory: {last_words}")
    return Answer("crashed", f"the worker died with {exit_cause(code)}" + (f": {last_words}" if last_words else ""))


def _stopped(process: JobProcess, failure: Answer, peak_mb: float) -> Outcome:
    """Kill the process if it still runs, and make the outcome that it could not, with any bounds that it had sent."""
    stage, seconds = Stage(process.progress.stage), time.monotonic() - process.progress.stage_began
    process.kill()
    process.outcome(0)  # its last messages may still be in the pipe
    outcome, message = process.interim or Outcome(), failure.message
    outcome.usage.peak_memory_mb = max(peak_mb, outcome.usage.peak_memory_mb or 0)
    if stage is Stage.SOLVE:
        outcome.usage.solve_s = seconds
    elif stage is not Stage.IDLE:
        message += f", in the {stage.name.lower()} stage"
    if residuals := outcome.answer.residuals:
        message += f"; the gap is {residuals.gap:.2g}"
    outcome.fail(failure.status, message)
    return outcome
