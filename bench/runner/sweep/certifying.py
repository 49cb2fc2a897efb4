"""Proving the optimum of an LP that is exported."""

from dataclasses import replace
from typing import Any

from bench.checking.answer import Answer
from bench.jobs.fitting import why_it_cannot_fit
from bench.jobs.footprint import Footprint
from bench.jobs.job import Job
from bench.jobs.routes import DIRECT, STRUCTURED, BuiltLP, Task, take_route
from bench.solvers.engine import SolveError
from bench.system import machine
from formulations.program import LinearProgram, Size

_QUICK_COLUMNS = 50_000  # up to this, a solver takes a whole tree in about a second


def certify(job: Job[Any], size: Size, lp: LinearProgram | None = None) -> tuple[str, Answer]:
    """Solve the job's LP, which has this size, on the first route that succeeds, and say which that was.

    A structured proof is checked against the whole matrix, where it can be and memory allows. Each route
    builds what it needs, unless the `lp` is given.
    """
    for attempt in _attempts(job, size, can_certify_in_full(job, size)):
        try:
            task = Task(lambda: BuiltLP(lp)) if lp else attempt.task()
            answer = take_route(attempt.route, task, job.solver, job.solve_options())
        except SolveError as failure:
            answer = Answer(failure.status)
        if answer.status in ("optimal", "time_limit"):
            break
    return attempt.route, answer


def certifying_footprint(job: Job[Any], size: Size, *, in_full: bool = True) -> Footprint | None:
    """Estimate what `certify` needs on its first route. It takes a second one only if that fits."""
    return _attempts(job, size, in_full)[0].footprint()


def can_certify_in_full(job: Job[Any], size: Size) -> bool:
    """Whether there is memory to check a proof against the whole matrix."""
    footprint = certifying_footprint(job, size)
    return not (footprint and why_it_cannot_fit(job, footprint, machine.usable_memory()))


def _attempts(job: Job[Any], size: Size, in_full: bool) -> list[Job[Any]]:
    """List the job as each route is to take it, with no setting that would weaken the proof."""
    formulation = job.record
    routes = formulation.routes[:1]
    if formulation.prefers_direct and formulation.structured and size.columns > _QUICK_COLUMNS:
        is_too_large = why_it_cannot_fit(job, Footprint.to_solve(size), machine.usable_memory())
        routes = (STRUCTURED,) if is_too_large else (STRUCTURED, DIRECT)
    thorough = replace(job.settings, verify_full=in_full, gap=None, outcome_samples=None)
    return [replace(job, route=route, settings=thorough) for route in routes]
