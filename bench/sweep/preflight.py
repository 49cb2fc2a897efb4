"""From a sweep to its jobs, refusing what cannot work before any work starts."""

from collections.abc import Sequence
from typing import Any

from bench.jobs.job import Job
from bench.jobs.settings import Sweep, flag
from bench.models import find_model
from bench.models.base import Footprint
from bench.solvers.engine import Engine
from bench.workers import machine
from formulations.program import MAX_INDEX, trivial_program
from instances.errors import InputError

_MODEL_SPECIFIC = ("N", "periods", "instance_files", "mps", "where", "limit", "cvar", "gap_replications")


def list_jobs(sweep: Sweep) -> list[Job[Any]]:
    model = find_model(sweep.model)
    for name in _MODEL_SPECIFIC:
        if getattr(sweep, name) and name not in model.accepts:
            raise InputError(f"{flag(name)} does not go with the {sweep.model} model; leave it out or change --model")
    formulations = _chosen("formulation", model.formulations_for(sweep), model.formulations, sweep)
    routes = _chosen("route", sweep.routes or model.routes[:1], model.routes, sweep)
    if not sweep.solvers:
        raise InputError("name at least one solver")
    names = {name for solver in sweep.solvers for name in (solver, solver.partition(":")[0], "")}
    for key in sweep.options:
        if key.rpartition(":")[0] not in names:
            raise InputError(f"the option {key} is for a solver that is not in --solver")
    settings = {solver: sweep.settings_for(solver) for solver in sweep.solvers}
    return [
        Job(sweep.model, instance, formulation, route, solver, settings[solver])
        for instance in model.instances(sweep)
        for formulation in formulations
        for route in routes
        for solver in sweep.solvers
    ]


def check_solvers(jobs: Sequence[Job[Any]]) -> None:
    """Have each solver try its options on a trivial LP."""
    for job in {job.solver: job for job in jobs}.values():
        with machine.output_discarded():
            Engine(job.solver, job.solve_options()).solve(trivial_program())


def check_sizes(jobs: Sequence[Job[Any]], memory_bytes: float) -> float:
    """Refuse any job that cannot fit. Returns the most memory that one job is expected to need."""
    most = 0.0
    for job in jobs:
        if footprint := find_model(job.model).footprint(job):
            most = max(most, check_footprint(job, footprint, memory_bytes))
    return most


def check_footprint(job: Job[Any], footprint: Footprint, memory_bytes: float) -> float:
    needed = min(footprint.memory_bytes, (job.settings.memory_limit or float("inf")) * machine.MEGABYTE)
    if max(footprint.largest) > MAX_INDEX:
        problem = f"has {footprint.largest}, too many for 32-bit indices"
    elif needed > memory_bytes:
        problem = f"has {footprint.largest}, "
        problem += f"needs about {needed / 1e9:,.0f} GB of memory, and this machine has {memory_bytes / 1e9:.0f} GB"
    else:
        return needed
    model = find_model(job.model)
    has_other_route = job.route == "direct" and "structured" in model.routes
    remedy = ("use fewer --periods or outcomes" if "periods" in model.accepts else "choose a smaller size") + (
        " or solve it with --route structured" if has_other_route else ""
    )
    raise InputError(f"the {job.formulation} LP of {model.describe(job)['instance']} {problem}; {remedy}")


def _chosen(kind: str, wanted: Sequence[str], known: Sequence[str], sweep: Sweep) -> Sequence[str]:
    for name in wanted:
        if name not in known:
            raise InputError(f"the {sweep.model} model has no {kind} {name!r}; choose from {', '.join(known)}")
    return wanted
