"""The result table. docs/results.md explains each column."""

from typing import Any

import pandas as pd
import pyarrow as pa

from bench.verification import TOLERANCE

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
    "factors": _TEXT,
    "content_hash": _TEXT,
}
_METHOD = {"formulation": _TEXT, "route": _TEXT, "solver": _TEXT, "solver_version": _TEXT}
# Null where the model or formulation has no use for them.
_MODEL_SETTINGS = {
    "capacity_samples": _INTEGER,
    "demand_samples": _INTEGER,
    "pieces": _INTEGER,
    "cvar": _TEXT,
    "seed": _INTEGER,
    "scenarios": _INTEGER,
    "gap_replications": _INTEGER,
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
    "warning": _TEXT,
    "objective": _NUMBER,
    "order": pa.list_(_NUMBER),
    "verified": _FLAG,
    "primal_residual": _NUMBER,
    "dual_residual": _NUMBER,
    "gap": _NUMBER,
    "certified_objective": _NUMBER,
    "cost": _NUMBER,
    "cost_se": _NUMBER,
    "risk_cost": _NUMBER,
    "optimality_gap": _NUMBER,
    "optimality_gap_bound": _NUMBER,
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

# Rows that agree on these solved the same LP.
SAME_LP_COLUMNS = [
    "model",
    "instance",
    "content_hash",
    "formulation",
    "capacity_samples",
    "demand_samples",
    "pieces",
    "cvar",
    "seed",
]


def objectives_differ(objective: pd.Series, other: pd.Series) -> pd.Series:
    return (objective - other).abs() > TOLERANCE * other.abs().clip(lower=1)


def outcomes(results: pd.DataFrame) -> pd.Series:
    """Each row's status, except for an answer that is "unverified" or "wrong" by the certified optimum."""
    status, certified = results["status"], results["certified_objective"]
    is_answer = status.isin(RESULT_STATUSES)
    is_wrong = objectives_differ(results["objective"], certified) | (certified.notna() & (status != "optimal"))
    return status.mask(is_answer & ~results["verified"].astype(bool), "unverified").mask(is_answer & is_wrong, "wrong")


def solved(results: pd.DataFrame) -> pd.Series:
    """Which rows are answers that passed our own checks. Every other row counts as failed."""
    return outcomes(results).isin(RESULT_STATUSES)


def with_certified_objectives(results: pd.DataFrame) -> pd.DataFrame:
    """Give each direct row the optimum that the structured route proved for the same LP, if it is there."""
    is_direct = results["route"] == "direct"
    proofs = results[~is_direct & solved(results)].sort_values("gap").drop_duplicates(SAME_LP_COLUMNS)
    if proofs.empty or not is_direct.any():
        return results
    proven = results[SAME_LP_COLUMNS].merge(proofs[[*SAME_LP_COLUMNS, "objective"]], how="left")["objective"]
    proven = proven.set_axis(results.index).where(is_direct)
    return results.assign(certified_objective=results["certified_objective"].fillna(proven))
