"""Refusing a job that cannot fit in memory, before it takes any, with the flags that would make it fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bench.jobs.footprint import Footprint
from bench.jobs.job import Job
from bench.jobs.routes import DIRECT, STRUCTURED
from bench.system import machine
from formulations.program import MAX_INDEX
from instances.errors import InputError

_SAMPLE_COUNTS = (100, 50, 30, 20, 10, 5, 3, 2)
_QUICK_STEP_ENTRIES = 15_000  # rows, columns and nonzeros of an LP that can be solved thousands of times


def check_sizes(jobs: Sequence[Job[Any]], memory_bytes: float) -> float:
    """Refuse any job that cannot fit. Returns the most memory that one job is expected to need."""
    most = 0.0
    for job in jobs:
        if footprint := job.footprint():
            most = max(most, check_footprint(job, footprint, memory_bytes))
    return most


def check_footprint(job: Job[Any], footprint: Footprint, memory_bytes: float) -> float:
    """Refuse `job` if its footprint cannot fit. Returns the memory that it is expected to need."""
    if (problem := why_it_cannot_fit(job, footprint, memory_bytes)) is None:
        return _memory_needed(job, footprint)
    remedy = job.model.remedy(job)
    if flags := _flags_that_fit(job):
        remedy += f", or solve it with `bench run {flags}`"
    raise InputError(f"the {job.formulation} LP of {job.instance_name} {problem}; {remedy}")


def _flags_that_fit(job: Job[Any]) -> str | None:
    """Give the flags with which the structured route can take a job that was refused, if there are any."""
    structured = job.record.structured
    if not structured:
        return None
    route = "--route structured" if job.route == DIRECT else ""
    if "outcome_samples" not in structured.settings:
        footprint = structured.footprint(replace(job, route=STRUCTURED))
        return None if why_it_cannot_fit(job, footprint, machine.usable_memory()) else route

    def is_practical(samples: int | None) -> bool:
        changed = replace(job, route=STRUCTURED, settings=replace(job.settings, outcome_samples=samples))
        footprint = structured.footprint(changed)
        return sum(footprint.largest) <= _QUICK_STEP_ENTRIES and footprint.memory_bytes <= machine.usable_memory()

    if route and is_practical(job.settings.outcome_samples):
        return route
    # Each distribution is sampled for itself, so a period can have far more outcomes than the count.
    count = next((count for count in _SAMPLE_COUNTS if is_practical(count)), None)
    limit = "" if job.settings.time_limit else " --time-limit 10m"  # a gap of 1e-7 is out of reach at such sizes
    return f"--route structured --outcome-samples {count}{limit}" if count else None


def why_it_cannot_fit(job: Job[Any], footprint: Footprint, memory_bytes: float) -> str | None:
    """Say what is too large about a footprint, if anything is."""
    if max(footprint.largest) > MAX_INDEX:
        return f"has {footprint.largest}, too many for 32-bit indices"
    if (needed := _memory_needed(job, footprint)) > memory_bytes:
        memory = f"needs about {needed / 1e9:,.0f} GB of memory, and this machine has {memory_bytes / 1e9:.0f} GB"
        return f"has {footprint.subject or footprint.largest}, {memory}"
    return None


def _memory_needed(job: Job[Any], footprint: Footprint) -> float:
    return min(footprint.memory_bytes, (job.settings.memory_limit or float("inf")) * machine.MEGABYTE)
