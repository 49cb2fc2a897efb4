"""Warning of flags that apply to nothing in a sweep."""

import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from bench.jobs.job import Job
from bench.jobs.routes import DIRECT
from bench.jobs.settings import Settings, flag
from bench.runner.sweep.definition import LISTED, Sweep
from instances.errors import InputWarning

# The run key cannot tell where these apply: a structured route's has the tolerance, which it does not use.
_FOR_THE_DIRECT_ROUTE = ("tolerance", "reference", "reference_time_limit")
_DEFAULTS = Sweep()


def warn_of_unused_flags(sweep: Sweep, jobs: Sequence[Job[Any]]) -> None:
    """Warn of each setting that is not at its default, and yet applies to none of the sweep's `jobs`."""
    # Whether a setting applies does not depend on the instance, so one job of each kind will do.
    kinds = {
        (job.formulation, job.route, job.solver, job.repeat > 0, *(getattr(job.settings, name) for name in LISTED)): job
        for job in jobs
    }.values()
    formulations = " or ".join(dict.fromkeys(job.formulation for job in kinds))
    methods = f"{formulations} on the {' or '.join(dict.fromkeys(job.route for job in kinds))} route"
    for name in dict.fromkeys([*(each.name for each in fields(Settings)), *_FOR_THE_DIRECT_ROUTE]):
        value = getattr(sweep, name)
        is_given = value is not False and value != getattr(_DEFAULTS, name)
        if is_given and kinds and not any(_applies(name, job) for job in kinds):
            remedy = "leave it out, or change --formulation or --route"
            warnings.warn(f"{flag(name)} has no effect on {methods}; {remedy}", InputWarning, stacklevel=1)


def _applies(name: str, job: Job[Any]) -> bool:
    """Whether `job` would be another run with the setting `name` left at its default."""
    if name in _FOR_THE_DIRECT_ROUTE:
        return job.route == DIRECT
    changes = {name: getattr(_DEFAULTS, name), **job.record.fixed_settings}
    return replace(job, settings=replace(job.settings, **changes)).identity() != job.identity()
