"""The one place where a job's outcome becomes a row of the result table."""

from bench.jobs.job import Identity
from bench.jobs.outcome import Outcome
from bench.results.schema import Row
from bench.results.verdicts import RESULT_STATUSES

_LARGEST_COUNT = 2**53  # a tree can be larger than the table's integers, which pandas holds as floats


def result_row(identity: Identity, outcome: Outcome) -> Row:
    """Join the columns that say which run this is to those that say what came of it."""
    answer = outcome.answer
    row = identity | {
        "status": answer.status,
        "message": answer.message,
        "warning": "; ".join(outcome.warnings) or None,
        "objective": answer.objective,
        "order": None if answer.order is None else answer.order.tolist(),
        "kkt_error": answer.kkt_error,
        "disputed": False,
        "verified": answer.verified and answer.status in RESULT_STATUSES,
    }
    if outcome.size:
        row |= {name: count for name, count in outcome.size._asdict().items() if count <= _LARGEST_COUNT}
    if answer.objective is not None and answer.bound is not None:
        row["lower_bound"], row["upper_bound"] = sorted([answer.bound, answer.objective])
    if outcome.certificate:
        optimum, source = outcome.certificate
        row |= {"certified_status": "optimal", "certified_objective": optimum, "certified_by": source}
    # The fields of these records are named as their columns are.
    for record in (answer.residuals, outcome.evaluation, outcome.usage, outcome.provenance):
        if record:
            row |= vars(record)
    return row
