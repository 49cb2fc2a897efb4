"""Which stored rows count as solved, once each is held against what else is known of its LP."""

import pandas as pd

from bench.checking.residuals import TOLERANCE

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
