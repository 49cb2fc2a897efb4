"""The columns of the result table and their types. docs/results.md explains each one.

To add a column, add a line to its group below and explain it in that page. Stored rows read it as null.
Never remove or rename a column, or change its type: the parts that hold it would be refused.
"""

from typing import Any

import pandas as pd
import pyarrow as pa

# Goes up once for each release that adds columns, so that earlier releases refuse its parts by name.
FORMAT_VERSION = 2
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
    "sampling": _TEXT,
    "pieces": _INTEGER,
    "cvar": _TEXT,
    "seed": _INTEGER,
    "scenarios": _INTEGER,
    "gap_replications": _INTEGER,
    "verify_full": _FLAG,
    "relaxed": _FLAG,
    "target_gap": _NUMBER,
    "outcome_samples": _INTEGER,
}
_SOLVER_SETTINGS = {
    "threads": _INTEGER,
    "tolerance": _NUMBER,
    "options": _TEXT,
    "time_limit_s": _NUMBER,
    "memory_limit_mb": _NUMBER,
}
_REPEAT = {"repeat": _INTEGER, "permutation_seed": _INTEGER}
_OUTCOME = {
    "status": _TEXT,
    "message": _TEXT,
    "warning": _TEXT,
    "objective": _NUMBER,
    "lower_bound": _NUMBER,
    "upper_bound": _NUMBER,
    "order": pa.list_(_NUMBER),
    "verified": _FLAG,
    "disputed": _FLAG,
    "primal_residual": _NUMBER,
    "dual_residual": _NUMBER,
    "gap": _NUMBER,
    "objective_scale": _NUMBER,
    "certified_status": _TEXT,
    "certified_objective": _NUMBER,
    "certified_by": _TEXT,
    "reference_failure": _TEXT,
    "listed_status": _TEXT,
    "listed_objective": _NUMBER,
    "cost": _NUMBER,
    "cost_se": _NUMBER,
    "paths": _INTEGER,
    "risk_cost": _NUMBER,
    "optimality_gap": _NUMBER,
    "optimality_gap_bound": _NUMBER,
    "rows": _INTEGER,
    "columns": _INTEGER,
    "nonzeros": _INTEGER,
    "build_s": _NUMBER,
    "solve_s": _NUMBER,
    "solve_cpu_s": _NUMBER,
    "solver_s": _NUMBER,
    "iterations": _INTEGER,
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
    _PROBLEM | _METHOD | _MODEL_SETTINGS | _SOLVER_SETTINGS | _REPEAT | _OUTCOME | _PROVENANCE,
    metadata={VERSION_KEY: str(FORMAT_VERSION)},
)
METHOD_COLUMNS = list(_METHOD)
MODEL_SETTING_COLUMNS = list(_MODEL_SETTINGS)
SOLVER_SETTING_COLUMNS = list(_SOLVER_SETTINGS)

# Every part ever written has these, so a part that lacks one has lost data. New columns do not go here.
_FORMAT_1_NAMES = """
    instance model N eta h_ratio p_ratio cv_d cv_k factors content_hash formulation route solver solver_version
    capacity_samples demand_samples pieces cvar seed scenarios gap_replications verify_full threads tolerance
    options time_limit_s memory_limit_mb status message warning objective order verified primal_residual
    dual_residual gap certified_objective cost cost_se risk_cost optimality_gap optimality_gap_bound rows columns
    nonzeros build_s solve_s solve_cpu_s simulate_s peak_memory_mb cpu platform jobs package_version finished_at
    run_key
"""
FORMAT_1_COLUMNS = _FORMAT_1_NAMES.split()


def as_stored(results: pd.DataFrame) -> pd.DataFrame:
    """Give rows that a user read or edited the columns and types that loading gives. Missing columns are null."""
    present = pa.schema(field for field in SCHEMA if field.name in results)
    table = pa.Table.from_pandas(results, present, preserve_index=False)
    return pa.concat_tables([SCHEMA.empty_table(), table], promote_options="default").to_pandas(ignore_metadata=True)
