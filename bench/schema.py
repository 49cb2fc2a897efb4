"""The result table. docs/results.md explains each column."""

from typing import Any

import pandas as pd
import pyarrow as pa

FORMAT_VERSION = 1
VERSION_KEY = b"truncbench_format_version"

Row = dict[str, Any]

_TEXT, _INTEGER, _NUMBER, _FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()

_PROBLEM = {
    "instance": _TEXT,
    "model": _TEXT,
    "N": _INTEGER,
    "eta": _NUMBER,
    "h_ratio": _NUMBER,
    "p_ratio": _NUMBER,
    "cv_d": _NUMBER,
    "cv_k": _NUMBER,
    "content_hash": _TEXT,
}
_METHOD = {"formulation": _TEXT, "route": _TEXT, "solver": _TEXT, "solver_version": _TEXT}
# Null where the model or formulation has no use for them.
_MODEL_SETTINGS = {
    "capacity_samples": _INTEGER,
    "demand_samples": _INTEGER,
    "pieces": _INTEGER,
    "seed": _INTEGER,
    "scenarios": _INTEGER,
    "verify_full": _FLAG,
}
_SOLVER_SETTINGS = {
    "threads": _INTEGER,
    "tolerance": _NUMBER,
    "options": _TEXT,
    "time_limit_s": _NUMBER,
    "memory_limit_mb": _NUMBER,
}
_OUTCOME = {
    "status": _TEXT,
    "message": _TEXT,
    "objective": _NUMBER,
    "order": pa.list_(_NUMBER),
    "verified": _FLAG,
    "primal_residual": _NUMBER,
    "dual_residual": _NUMBER,
    "gap": _NUMBER,
    "cost": _NUMBER,
    "cost_se": _NUMBER,
    "rows": _INTEGER,
    "columns": _INTEGER,
    "nonzeros": _INTEGER,
    "build_s": _NUMBER,
    "solve_s": _NUMBER,
    "solve_cpu_s": _NUMBER,
    "simulate_s": _NUMBER,
    "peak_memory_mb": _NUMBER,
}
_PROVENANCE = {
    "cpu": _TEXT,
    "platform": _TEXT,
    "jobs": _INTEGER,
    "package_version": _TEXT,
    "finished_at": pa.timestamp("ms", tz="UTC"),
    "run_key": _TEXT,
}

SCHEMA = pa.schema(
    _PROBLEM | _METHOD | _MODEL_SETTINGS | _SOLVER_SETTINGS | _OUTCOME | _PROVENANCE,
    metadata={VERSION_KEY: str(FORMAT_VERSION)},
)
METHOD_COLUMNS = list(_METHOD)
MODEL_SETTING_COLUMNS = list(_MODEL_SETTINGS)
SOLVER_SETTING_COLUMNS = list(_SOLVER_SETTINGS)
RESULT_STATUSES = ("optimal", "infeasible", "unbounded")


def is_solved(row: Row) -> bool:
    """Whether the row is an answer that passed our own check. Every other row counts as failed."""
    return row["status"] in RESULT_STATUSES and bool(row["verified"])


def solved(results: pd.DataFrame) -> pd.Series:
    """`is_solved` for a whole table."""
    return results["status"].isin(RESULT_STATUSES) & results["verified"].astype(bool)


def outcomes(results: pd.DataFrame) -> pd.Series:
    """Each row's status, or "unverified" for an answer that failed the check."""
    return results["status"].mask(results["status"].isin(RESULT_STATUSES) & ~solved(results), "unverified")
