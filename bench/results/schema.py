"""The columns of the result table and their types. docs/results.md explains each one.

To add a column, add a line to its group below and explain it in that page. Stored rows read it as null.
Never remove or rename a column, or change its type: the parts that hold it would be refused.
"""

from enum import Enum, auto
from typing import Any

import pandas as pd
import pyarrow as pa

# Goes up once for each release that adds columns, so that earlier releases refuse its parts by name.
FORMAT_VERSION = 4
VERSION_KEY = b"truncbench_format_version"

Row = dict[str, Any]


class Role(Enum):
    """What a setting changes, which decides the rows that may be compared with each other."""

    LP = auto()  # rows that differ in it solved different LPs
    COMPETITOR = auto()  # rows that differ in it are ranked against each other
    EVALUATION = auto()  # it changes only what is done after the solve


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
    "capacity_samples": (_INTEGER, Role.LP),
    "demand_samples": (_INTEGER, Role.LP),
    "sampling": (_TEXT, Role.LP),
    "pieces": (_INTEGER, Role.LP),
    "samples": (_INTEGER, Role.LP),
    "depth": (_INTEGER, Role.LP),
    "cvar": (_TEXT, Role.LP),
    "seed": (_INTEGER, Role.LP),
    "scenarios": (_INTEGER, Role.EVALUATION),
    "gap_replications": (_INTEGER, Role.EVALUATION),
    "verify_full": (_FLAG, Role.EVALUATION),
    "relaxed": (_FLAG, Role.LP),
    "target_gap": (_NUMBER, Role.COMPETITOR),
    "outcome_samples": (_INTEGER, Role.LP),
}
_SOLVER_SETTINGS = {
    "threads": (_INTEGER, Role.COMPETITOR),
    "tolerance": (_NUMBER, Role.COMPETITOR),
    "options": (_TEXT, Role.COMPETITOR),
    "time_limit_s": (_NUMBER, Role.COMPETITOR),
    "memory_limit_mb": (_NUMBER, Role.COMPETITOR),
}
_SETTING_TYPES = {name: kind for name, (kind, _) in (_MODEL_SETTINGS | _SOLVER_SETTINGS).items()}
SETTING_ROLES = {name: role for name, (_, role) in (_MODEL_SETTINGS | _SOLVER_SETTINGS).items()}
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
    "kkt_error": _NUMBER,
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
    "sample_cost": _NUMBER,
    "infeasible_share": _NUMBER,
    "sample_optimum": _NUMBER,
    "sample_optimum_se": _NUMBER,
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
    "program_kind": _TEXT,
    "formulation_hash": _TEXT,
    "sense": _TEXT,
    "superseded": _FLAG,
    "cpu": _TEXT,
    "platform": _TEXT,
    "jobs": _INTEGER,
    "package_version": _TEXT,
    "finished_at": pa.timestamp("ms", tz="UTC"),
    "run_key": _TEXT,
}

SCHEMA = pa.schema(
    _PROBLEM | _METHOD | _SETTING_TYPES | _REPEAT | _OUTCOME | _PROVENANCE,
    metadata={VERSION_KEY: str(FORMAT_VERSION)},
)
METHOD_COLUMNS = list(_METHOD)
MODEL_SETTING_COLUMNS = list(_MODEL_SETTINGS)
SOLVER_SETTING_COLUMNS = list(_SOLVER_SETTINGS)
SETTING_COLUMNS = list(SETTING_ROLES)
LP_SETTING_COLUMNS = [name for name, role in SETTING_ROLES.items() if role is Role.LP]
COMPETITOR_SETTING_COLUMNS = [name for name, role in SETTING_ROLES.items() if role is Role.COMPETITOR]
# Rows that agree on these solved the same LP.
SAME_LP_COLUMNS = ["model", "instance", "content_hash", "formulation", "formulation_hash", *LP_SETTING_COLUMNS]
# Rows that agree on these are one competitor in a comparison.
COMPETITOR_COLUMNS = ["solver", "solver_version", "route", *COMPETITOR_SETTING_COLUMNS]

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


def as_frame(rows: list[Row]) -> pd.DataFrame:
    """Give new rows the columns and types that they will have once stored and loaded."""
    return pa.Table.from_pylist(rows, SCHEMA).to_pandas()


def as_stored(results: pd.DataFrame) -> pd.DataFrame:
    """Give rows that a user read or edited the columns and types that loading gives. Missing columns are null."""
    present = pa.schema(field for field in SCHEMA if field.name in results)
    table = pa.Table.from_pandas(results, present, preserve_index=False)
    return pa.concat_tables([SCHEMA.empty_table(), table], promote_options="default").to_pandas(ignore_metadata=True)
