"""One job, from instance to result columns, inside a worker process."""

import contextlib
import ctypes
import enum
import functools
import time
import traceback
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from threadpoolctl import threadpool_limits

from bench.checking.answer import Answer
from bench.jobs.job import Job
from bench.models import find_model
from bench.routes.direct import checked
from bench.solvers.engine import Engine, SolveError
from bench.storage.schema import Row
from bench.workers import machine
from formulations.program import trivial_program
from instances.errors import InputError, UnsupportedModelError


class Stage(enum.IntEnum):
    IDLE = 0
    BUILD = 1
    SOLVE = 2
    CHECK = 3
    SIMULATE = 4


class Progress(ctypes.Structure):
    """Shared with the supervising process, which enforces the limits by it."""

    _fields_ = (
        ("stage", ctypes.c_int),
        ("stage_began", ctypes.c_double),
        ("idle_bytes", ctypes.c_int64),
    )


def execute(job: Job[Any], progress: Progress, verbose: bool = False) -> Row:
    """The outcome columns of `job`. Whatever goes wrong becomes a status."""
    row: Row = {"verified": False}
    try:
        _warm_up(job.model, job.solver)
        progress.idle_bytes = machine.reset_peak_memory()
        _fill(row, job, progress, verbose)
    except SolveError as failure:
        row |= {"status": failure.status, "message": str(failure)}
    except UnsupportedModelError as error:
        row |= {"status": "unsupported", "message": str(error)}
    except MemoryError:
        row |= {"status": "memory_limit", "message": "the system refused more memory", "verified": False}
    except Exception as error:
        traceback.print_exc()
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        row |= {"status": "error", "message": message, "verified": False}
    finally:
        progress.stage = Stage.IDLE
    return row


def _fill(row: Row, job: Job[Any], progress: Progress, verbose: bool) -> None:
    @contextlib.contextmanager
    def stage(current: Stage, wall_column: str | None = None) -> Iterator[None]:
        progress.stage_began, progress.stage = time.monotonic(), current
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            if wall_column:
                row[wall_column] = time.perf_counter() - wall
            if current is Stage.SOLVE:
                row["solve_cpu_s"] = time.process_time() - cpu
                if peak := machine.peak_memory():
                    row["peak_memory_mb"] = max(peak - progress.idle_bytes, 0) / machine.MEGABYTE

    model = find_model(job.model)
    if job.route == "direct":
        with stage(Stage.BUILD, "build_s"):
            lp, warnings, row["certified_objective"] = model.build(job)
        row |= lp.size._asdict()
        with stage(Stage.SOLVE, "solve_s"):
            solution = Engine(job.solver, job.solve_options(verbose)).solve(lp)
        row["warning"] = "; ".join(filter(None, [*warnings, solution.warning])) or None
        with stage(Stage.CHECK):
            answer = checked(lp, solution)
    else:
        row["build_s"] = 0.0
        with stage(Stage.SOLVE, "solve_s"):
            check = model.solve_structured(job, Engine(job.solver, job.solve_options(verbose)))
        with stage(Stage.CHECK):
            answer = check()

    if answer.status != "unlicensed":
        answer = _overrun(job, row) or answer
    row |= {"status": answer.status, "message": answer.message, "objective": answer.objective}
    row["order"] = None if answer.order is None else answer.order.tolist()
    if answer.residuals:
        row |= asdict(answer.residuals) | {"verified": answer.verified}
    if answer.status == "optimal":
        with stage(Stage.SIMULATE, "simulate_s"):
            row |= model.evaluate(job, answer)


def _overrun(job: Job[Any], row: Row) -> Answer | None:
    """A limit holds even if the solve ended before the supervisor could stop it."""
    time_limit, memory_limit = job.settings.time_limit, job.settings.memory_limit
    if memory_limit and row.get("peak_memory_mb", 0) > memory_limit:
        return Answer("memory_limit", f"went past the memory limit of {memory_limit:g} MB")
    if time_limit and row["solve_s"] > time_limit:
        return Answer("time_limit", f"reached the time limit of {time_limit:g} s")
    return None


@functools.cache
def _warm_up(model: str, solver: str) -> None:
    """Keep imports, compilation and licence checks out of the timings."""
    find_model(model).warm_up()
    Engine(solver).solve(trivial_program())
    threadpool_limits(1, user_api="blas")  # idle BLAS threads spin, which would count as CPU time
