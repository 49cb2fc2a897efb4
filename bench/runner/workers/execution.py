"""One job, from instance to outcome, inside a worker process."""

import contextlib
import ctypes
import functools
import gc
import io
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from bench.checking.answer import HEURISTIC, Answer
from bench.checking.claims import checked
from bench.jobs.interface import Model, instance_of
from bench.jobs.job import Job
from bench.jobs.outcome import Outcome, Usage
from bench.jobs.routes import REFINED, BuiltLP, Observer, Stage, take_route
from bench.jobs.settings import Settings
from bench.runner.workers.child_usage import ChildUsage
from bench.runner.workers.fitness import Refusal
from bench.solvers.engine import Engine, SolveError
from bench.solvers.protocol import Solution
from bench.system import machine
from formulations.program import trivial_program
from instances.errors import InputError, UnsupportedModelError


class Progress(ctypes.Structure):
    """How far a job has come. It is shared with the supervising process, which enforces the limits by it."""

    _fields_ = (
        ("stage", ctypes.c_int),
        ("stage_began", ctypes.c_double),
        ("worker_pid", ctypes.c_int),
        ("idle_bytes", ctypes.c_int64),  # what the worker held before the job
        ("helper_bytes", ctypes.c_int64),  # and what a plug-in's helper processes did
        ("sampled_bytes", ctypes.c_int64),  # the most that the supervisor has seen them add, with any new processes
        ("is_spent", ctypes.c_bool),  # whether the next job needs a new worker
    )


class Interim(NamedTuple):
    """A worker's message that is not its last: what the job has found so far."""

    outcome: Outcome


class _NoLicenceError(Exception):
    """The solver's licence does not cover even a trivial LP in this process."""


def execute(job: Job[Any], progress: Progress, verbose: bool, send_interim: Callable[[Outcome], None]) -> Outcome:
    """Solve, check and evaluate `job`. Whatever goes wrong becomes a status, but no licence is a `Refusal`.

    A route that proves bounds as it goes has each pair passed to `send_interim`, so that they outlive this process.
    """
    outcome, child_usage = Outcome(), None
    try:
        _warm_up(instance_of(type(job.model)), None if job.program else job.solver)
        job.model.prepare(job)
        child_usage = ChildUsage()
        progress.idle_bytes, progress.helper_bytes = machine.reset_peak_memory(), child_usage.helper_bytes
        try:
            _solve_and_evaluate(job, _Recorder(outcome, progress, child_usage, send_interim), verbose)
        except SolveError as failure:
            outcome.fail(failure.status, str(failure))
        if outcome.answer.status == "unlicensed":  # is the LP too large, or has the licence gone?
            _licensed(Engine(job.runner, job.solve_options()).solve(trivial_program()))
    except _NoLicenceError as error:
        outcome = Refusal(Answer("unlicensed", f"it has no licence: {error}"))
    except SolveError as failure:
        outcome.fail(failure.status, str(failure))
    except UnsupportedModelError as error:
        outcome.fail("unsupported", str(error))
    except MemoryError:
        outcome.fail("memory_limit", "the system refused more memory")
    except Exception as error:
        traceback.print_exc()
        outcome.fail("error", str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
    finally:
        progress.stage = Stage.IDLE
        progress.is_spent = child_usage is not None and not child_usage.clear_away()
    return _for_the_supervisor(outcome)


def _licensed(trivial: Solution) -> Solution:
    """Pass on the solution of a trivial LP, or raise `_NoLicenceError` if it was refused."""
    if trivial.status == "unlicensed":
        raise _NoLicenceError(trivial.message or "the solver gave no reason")
    return trivial


def _for_the_supervisor(outcome: Outcome) -> Outcome:
    """Copy an outcome without its large parts, which only the worker uses."""
    return replace(outcome, answer=replace(outcome.answer, primal=None, blocks={}, workings=None))


class _Recorder(Observer):
    """Times each stage into an outcome, and tells the supervisor which stage is under way."""

    def __init__(
        self, outcome: Outcome, progress: Progress, child_usage: ChildUsage, send_interim: Callable[[Outcome], None]
    ) -> None:
        self.outcome, self._progress, self._child_usage, self._send_interim = (
            outcome,
            progress,
            child_usage,
            send_interim,
        )

    @contextlib.contextmanager
    def stage(self, stage: Stage) -> Iterator[None]:
        self._progress.stage_began, self._progress.stage = time.monotonic(), stage
        others_cpu = self._child_usage.cpu_seconds() if stage is Stage.SOLVE else 0.0
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            if stage is Stage.SOLVE:
                cpu += max(self._child_usage.cpu_seconds() - others_cpu, 0)
            self._record(stage, wall, cpu)

    def built(self, built: BuiltLP) -> None:
        self.outcome.size, self.outcome.certificate = built.lp.size, built.certificate
        self.outcome.warnings += built.warnings

    def used(self, iterations: int | None, seconds: float | None) -> None:
        self.outcome.usage.iterations, self.outcome.usage.solver_s = iterations, seconds

    def warn(self, warning: str) -> None:
        self.outcome.warnings.append(warning)

    def so_far(self, answer: Answer) -> None:
        self.outcome.answer = answer
        self._send_interim(_for_the_supervisor(self.outcome))

    def _record(self, stage: Stage, wall_seconds: float, cpu_seconds: float) -> None:
        usage = self.outcome.usage
        if stage is Stage.BUILD:
            usage.build_s = wall_seconds + (usage.solve_s or 0.0)  # a user's function has turned out to build an LP
        elif stage is Stage.SIMULATE:
            usage.simulate_s = wall_seconds
        elif stage is Stage.SOLVE:
            usage.build_s = usage.build_s or 0.0  # a structured route builds as it solves
            usage.solve_s, usage.solve_cpu_s = wall_seconds, cpu_seconds
            if peak := machine.peak_memory():
                idle = self._progress.idle_bytes
                added = max(peak - idle, self._child_usage.peak_bytes(idle), self._progress.sampled_bytes)
                usage.peak_memory_mb = added / machine.MEGABYTE


def _solve_and_evaluate(job: Job[Any], recorder: _Recorder, verbose: bool) -> None:
    outcome = recorder.outcome
    outcome.warnings += job.model.warnings(job.instance)
    outcome.answer = take_route(job.route, job.task(), job.runner, job.solve_options(verbose), recorder)
    answer = outcome.answer
    is_explained = answer.status == "unlicensed" or (answer.status == "time_limit" and answer.workings)
    if not is_explained and (overrun := _overrun(job.settings, outcome.usage)):
        # A route that keeps its bounds at a limit keeps them here too.
        outcome.answer = replace(answer, status=overrun.status, message=overrun.message) if answer.workings else overrun
    if answer.workings:
        recorder.so_far(outcome.answer)  # now with its decision and its times, in case the simulation dies
    has_decision = outcome.answer.status in ("optimal", HEURISTIC) or outcome.answer.workings
    if has_decision and not job.repeat and job.route != REFINED:
        with recorder.stage(Stage.SIMULATE):
            job.model.evaluate(job, outcome)


def _overrun(settings: Settings, usage: Usage) -> Answer | None:
    """Give the status of a solve that went past a limit, but ended before the supervisor could stop it."""
    if settings.memory_limit and (usage.peak_memory_mb or 0) > settings.memory_limit:
        return Answer("memory_limit", f"went past the memory limit of {settings.memory_limit:g} MB")
    if settings.time_limit and (usage.solve_s or 0) > settings.time_limit:
        return Answer("time_limit", f"reached the time limit of {settings.time_limit:g} s")
    return None


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, whose passes over Numba's objects are slow. It skips the first warm-up's for good."""
    gc.disable()
    try:
        yield
        if not _warm_up.cache_info().currsize:  # later, this would also keep the garbage of earlier jobs
            gc.freeze()
    finally:
        gc.enable()


@functools.cache
@_without_garbage_collection()
def _warm_up(model: Model[Any], solver: str | None) -> None:
    """Keep imports, compilation and licence checks out of the timings and the memory. A program has no `solver`."""
    model.warm_up()
    checked(trivial_program(), _licensed(Engine(solver or "highs").solve(trivial_program())))
    if not solver:
        from bench.lpfiles.portable import Portable  # late, since it loads Arrow

        Portable.of(trivial_program()).write(io.BytesIO())
    threadpool_limits(1, user_api="blas")  # idle BLAS threads spin, which would count as CPU time
