"""Before any work starts: refusing a sweep that cannot work or could never end, and announcing a long one."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bench.jobs.job import Job
from bench.jobs.routes import DIRECT
from bench.solvers import release_solver
from bench.solvers.engine import Engine
from bench.solvers.programs.external import ExternalSolver
from bench.system import machine
from bench.system.output import output_discarded
from formulations.program import trivial_program
from instances.errors import InputError

# For one solve: more than many are announced, and more than the most are refused.
_USUAL_SCENARIOS, _MANY_SCENARIOS, _MOST_SCENARIOS = 10**6, 10**9, 10**12
_MANY_REPLICATIONS, _MOST_REPLICATIONS = 1_000, 1_000_000
_MANY_SOLVES_WORTH = 100  # a sweep is long if it adds up to this many long solves
_SLOW_COLUMNS = 300_000  # of a whole tree, from which a solver may take minutes
_MOST_THREADS = 1_024  # for one solve, unless the machine has more cores
_MOST_WORKERS, _MOST_WORKERS_PER_CORE = 64, 8  # whichever allows more; each worker is a Python process


def check_solvers(jobs: Sequence[Job[Any]]) -> None:
    """Have each solver try its tolerances and options on a trivial LP."""
    competitors = {(job.solver, job.settings.tolerance, *job.settings.options.items()): job for job in jobs}
    for job in competitors.values():
        if job.program and isinstance(program := job.program.solver, ExternalSolver):
            program.try_options(replace(job.solve_options(), algorithm=job.program.algorithm))
            continue
        with output_discarded():
            Engine(job.solver, job.solve_options()).solve(trivial_program())
        release_solver(job.solver)  # or this process would hold a licence beside each worker's


def check_workload(
    jobs: Sequence[Job[Any]], worker_count: int | None, on_cluster: bool, has_routes: bool = False
) -> None:
    """Raise an `InputError` for an absurd request, and announce a long or oversubscribed one on standard error.

    `worker_count` is `--jobs`, or None if it is left to fit the machine. `has_routes` says that `--route` was given.
    """
    if not jobs:
        return
    scenarios = [
        job.settings.scenarios for job in jobs if job.settings.scenarios > _USUAL_SCENARIOS and _is_simulated(job)
    ]
    replications = [job.settings.gap_replications for job in jobs]
    notes = [
        _check_effort("--scenarios", scenarios, _MANY_SCENARIOS, _MOST_SCENARIOS, usual=_USUAL_SCENARIOS),
        _check_effort("--gap-replications", replications, _MANY_REPLICATIONS, _MOST_REPLICATIONS, usual=30),
        _check_cores(max(job.settings.threads for job in jobs), min(worker_count or 1, len(jobs)), on_cluster),
        None if has_routes else _suggest_structure(jobs),
    ]
    for note in filter(None, notes):
        print(f"note: {note}", file=sys.stderr)


def _is_simulated(job: Job[Any]) -> bool:
    """Whether `--scenarios` applies to `job`. It does not to an LP file."""
    return "scenarios" in job.identity()


def _suggest_structure(jobs: Sequence[Job[Any]]) -> str | None:
    """Return a note if a slow LP goes the direct route, as is its default, though it has a structured one."""
    if any(job.program for job in jobs):  # a program has only the direct route
        return None
    by_structure = {(job.formulation, id(job.instance)) for job in jobs if job.route != DIRECT}
    slow = {
        job.instance_name: size.columns
        for job in jobs
        if job.route == DIRECT and job.record.prefers_direct and job.record.structured
        if (job.formulation, id(job.instance)) not in by_structure
        if (size := job.size()) and _SLOW_COLUMNS < size.columns <= job.record.direct_up_to
    }
    if not slow:
        return None
    name = max(slow, key=slow.__getitem__)
    others = f", as may {len(slow) - 1:,} more" if len(slow) > 1 else ""
    return (
        f"{name} has {slow[name]:,} columns and may take minutes on the direct route{others}; "
        "--route structured is often much faster"
    )


def _check_effort(flag: str, counts: Sequence[int], many: int, most: int, usual: int) -> str | None:
    """Refuse a count past `most`. Returns a note if one solve's count, or the whole sweep's, is large."""
    largest, total = max(counts, default=0), sum(counts)
    if largest > most:
        raise InputError(f"{flag} {largest:,} could take weeks; use at most {most:,} ({usual:,} is usual)")
    if largest > many or (largest > usual and total > _MANY_SOLVES_WORTH * many):
        return f"{flag} {largest:,} makes {total:,} in all and may take hours or days; {usual:,} is usual"
    return None


def _check_cores(threads: int, workers: int, on_cluster: bool) -> str | None:
    """Refuse absurd numbers of threads or workers. Returns a note if they outnumber this machine's cores."""
    cores = machine.usable_cores()
    if threads > (most := max(_MOST_THREADS, cores)):
        raise InputError(f"--threads {threads:,} is more than the limit of {most:,}; use at most one for each core")
    if on_cluster:  # whose cores are not known here
        return None
    if workers > (most := max(_MOST_WORKERS, _MOST_WORKERS_PER_CORE * cores)):
        raise InputError(f"--jobs would start {workers:,} processes on {cores} core(s); use at most {most}, or omit it")
    if workers * threads > cores:
        return f"{workers} solve(s) at a time with {threads} thread(s) each share {cores} core(s), which distorts times"
    return None
