"""Reference optima for a sweep: which LPs need one, and storing it in the rows of its LP.

They are found after all the solves, once for each LP, so they are in no timing and compete with none.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from bench.checking.answer import Answer
from bench.jobs.job import Job
from bench.jobs.registry import find_model
from bench.jobs.routes import DIRECT, REFINED, STRUCTURED
from bench.results.schema import SAME_LP_COLUMNS
from bench.results.verdicts import REFERENCE, RESULT_STATUSES, without_listed_certificates
from bench.runner.sweep.definition import Sweep

_HAS_SOMETHING_TO_JUDGE = (*RESULT_STATUSES, "infeasible_or_unbounded", "inaccurate")


class Wanted(NamedTuple):
    """The job that finds one LP's reference optimum, and the stored rows that it is for."""

    job: Job[Any]
    rows: pd.DataFrame


def wanted_references(sweep: Sweep, jobs: Mapping[str, Job[Any]], results: pd.DataFrame, retry: bool) -> list[Wanted]:
    """List the LPs of these jobs, by run key, that have an answer but no certificate. Failed tries count as done."""
    by_default = [each.name for each in find_model(sweep.model).formulations if each.takes_reference]
    is_chosen = results["formulation"].isin(by_default) if sweep.reference is None else sweep.reference
    results = without_listed_certificates(results)
    is_open = (results["route"] == DIRECT) & results["certified_status"].isna() & is_chosen
    wanted = []
    for _, rows in results[is_open].groupby(SAME_LP_COLUMNS, dropna=False, sort=False):
        job = next((jobs[key] for key in rows["run_key"] if key in jobs), None)
        was_tried = rows["reference_failure"].notna().any() and not retry
        if job and rows["status"].isin(_HAS_SOMETHING_TO_JUDGE).any() and not was_tried:
            settings = replace(job.settings, time_limit=sweep.reference_time_limit, scenarios=0, gap_replications=0)
            is_large = (size := job.size()) and size.columns > job.record.direct_up_to  # then its structure is quicker
            route = STRUCTURED if is_large else REFINED
            wanted.append(
                Wanted(replace(job, route=route, solver="highs", program=None, settings=settings, repeat=0), rows)
            )
    return wanted


def with_reference(rows: pd.DataFrame, reference: Answer, route: str = REFINED) -> pd.DataFrame:
    """Judge one LP's rows by its reference, or note in them why there is none."""
    if not (reference.status in RESULT_STATUSES and reference.residuals and reference.verified):
        return rows.assign(reference_failure=reference.message or reference.status)
    scale = reference.residuals.objective_scale
    return rows.assign(
        certified_status=reference.status,
        certified_objective=float("nan") if reference.objective is None else reference.objective,
        certified_by=REFERENCE if route == REFINED else "structure",
        reference_failure=None,
        objective_scale=rows["objective_scale"] if scale is None else scale,
    )
