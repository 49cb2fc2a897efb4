"""Which stored rows count as solved, once each is held against what else is known of its LP."""

import pandas as pd

from bench.checking.answer import PROVEN_GAP
from bench.checking.points import EPSILON, TOLERANCE

RESULT_STATUSES = ("optimal", "infeasible", "unbounded")

# Rows that agree on these solved the same LP.
SAME_LP_COLUMNS = [
    "model",
    "instance",
    "content_hash",
    "formulation",
    "capacity_samples",
    "demand_samples",
    "sampling",
    "pieces",
    "cvar",
    "seed",
    "relaxed",
    "outcome_samples",
]


REFERENCE, LISTED = "refinement", "list"  # in `certified_by`
CERTIFICATE_COLUMNS = ["certified_status", "certified_objective", "certified_by"]


def judged(results: pd.DataFrame, *, is_whole: bool = True) -> pd.DataFrame:
    """Settle each row's `verified` and `disputed` by the certificates and the other answers for its LP.

    An answer that a certificate contradicts is not verified. One that a certificate confirms is, if its point is
    feasible, whatever its duals were. Answers that stand after that, but contradict each other, are all disputed.
    Unless `results` `is_whole`, with all the rows of each LP, earlier disputes stay.
    """
    if not results.index.is_unique:
        results = results.reset_index(drop=True)
    results = without_listed_certificates(results)
    lps = results.groupby(SAME_LP_COLUMNS, dropna=False, sort=False).ngroup()
    was_disputed, is_direct = results["disputed"].eq(True), results["route"] == "direct"
    passed = (results["verified"].eq(True) | was_disputed) & results["status"].isin(RESULT_STATUSES)
    stays_disputed = was_disputed & (not is_whole)

    proofs = passed & ~is_direct & ~stays_disputed
    is_tight = ~(results["gap"] > PROVEN_GAP)
    results = _with_certificates(results, lps, proofs & is_tight & ~_contradict(results, lps, proofs))
    results = _with_listed_certificates(results, lps)
    is_confirmed = _is_confirmed(results) & is_direct
    results = results.assign(status=results["status"].mask(is_confirmed, results["certified_status"]))
    stands = (passed & ~_is_wrong(results)) | is_confirmed
    disputed = stands & (stays_disputed | _contradict(results, lps, stands))
    return results.assign(verified=stands & ~disputed, disputed=disputed)


def outcomes(results: pd.DataFrame) -> pd.Series:
    """Give each judged row's status, or "wrong", "disputed" or "unverified" for an answer that does not count."""
    status = results["status"]
    shown = status.mask(status.isin(RESULT_STATUSES) & ~results["verified"].eq(True), "unverified")
    return shown.mask(results["disputed"].eq(True), "disputed").mask(_is_wrong(results), "wrong")


def solved(results: pd.DataFrame) -> pd.Series:
    """Tell which judged rows are answers that passed all our checks. Every other row counts as failed."""
    return outcomes(results).isin(RESULT_STATUSES)


def objectives_differ(objective: pd.Series, other: pd.Series, scale: pd.Series) -> pd.Series:
    """Compare objectives relative to `scale`, their size without the constant. Rows of format 1 have none stored."""
    rounding = 4 * EPSILON * other.abs()
    return (objective - other).abs() > TOLERANCE * scale.fillna(other.abs().clip(lower=1)) + rounding


def conflicts_with_list(results: pd.DataFrame) -> pd.Series:
    """Tell which rows have a listed optimum that our own certificate contradicts."""
    listed, certified = results["listed_status"], results["certified_status"]
    misses = objectives_differ(results["listed_objective"], results["certified_objective"], results["objective_scale"])
    return listed.notna() & certified.notna() & ((listed != certified) | misses)


def without_listed_certificates(results: pd.DataFrame) -> pd.DataFrame:
    """Undo what a user's list decided, since the list may change, or our own certificate take its place."""
    by_list = results["certified_by"] == LISTED
    if not by_list.any():
        return results
    passed = results[["primal_residual", "dual_residual", "gap"]].max(axis=1) <= TOLERANCE
    cleared = {name: results[name].mask(by_list) for name in CERTIFICATE_COLUMNS}
    return results.assign(verified=results["verified"].mask(by_list, passed), **cleared)


def _with_listed_certificates(results: pd.DataFrame, lps: pd.Series) -> pd.DataFrame:
    """Let a listed optimum stand as the certificate of an LP that has none of ours."""
    if results["listed_status"].isna().all():
        return results
    listed = results[["listed_status", "listed_objective"]].groupby(lps).transform("first")
    takes = listed["listed_status"].notna() & results["certified_status"].isna()
    return results.assign(
        **listed,
        certified_status=results["certified_status"].mask(takes, listed["listed_status"]),
        certified_objective=results["certified_objective"].mask(takes, listed["listed_objective"]),
        certified_by=results["certified_by"].mask(takes, LISTED),
    )


def _with_certificates(results: pd.DataFrame, lps: pd.Series, is_proof: pd.Series) -> pd.DataFrame:
    """Give each direct row that has no certificate its LP's reference optimum, or else its best structured proof."""
    has_optimum = results["certified_objective"].notna()
    results = results.assign(certified_status=results["certified_status"].mask(has_optimum, "optimal"))
    lacking = (results["route"] == "direct") & results["certified_status"].isna()
    if not lacking.any():
        return results
    proofs = results[is_proof].sort_values("gap")
    proofs = proofs.assign(
        certified_status="optimal", certified_objective=proofs["objective"], certified_by="structure"
    )
    sources = pd.concat([results[results["certified_by"] == REFERENCE], proofs])
    sources = sources.set_axis(lps[sources.index]).loc[lambda rows: ~rows.index.duplicated()]
    found = sources.reindex(lps).set_axis(results.index)
    takes = lacking & found["certified_status"].notna()
    # A reference's scale is exact, where a wrong answer's own need not be.
    scale = results["objective_scale"].mask(takes & (found["certified_by"] == REFERENCE), found["objective_scale"])
    return results.assign(
        objective_scale=scale, **{name: results[name].mask(takes, found[name]) for name in CERTIFICATE_COLUMNS}
    )


def _misses_optimum(results: pd.DataFrame) -> pd.Series:
    return objectives_differ(results["objective"], results["certified_objective"], results["objective_scale"])


def _is_wrong(results: pd.DataFrame) -> pd.Series:
    """Tell which rows claim something that their certificate rules out."""
    status, certified = results["status"], results["certified_status"]
    is_other = certified.notna() & (status != certified)
    claims_no_optimum = (status == "infeasible_or_unbounded") & (certified == "optimal")
    return (status.isin(RESULT_STATUSES) & (is_other | _misses_optimum(results))) | claims_no_optimum


def _is_confirmed(results: pd.DataFrame) -> pd.Series:
    """Tell which rows their certificate proves right: a feasible point at its optimum, or its lack of one."""
    status, certified = results["status"], results["certified_status"]
    is_feasible = status.isin(["optimal", "inaccurate"]) & (results["primal_residual"] <= TOLERANCE)
    at_optimum = is_feasible & (certified == "optimal") & results["objective"].notna() & ~_misses_optimum(results)
    has_none = certified.isin(["infeasible", "unbounded"])
    return at_optimum | (has_none & ((status == certified) | (status == "infeasible_or_unbounded")))


def _contradict(results: pd.DataFrame, lps: pd.Series, among: pd.Series) -> pd.Series:
    """Tell which of the rows `among` are for an LP on which those rows differ in status or objective."""
    answers = results.loc[among, ["status", "objective_scale"]].assign(
        **{end: results.loc[among, end].fillna(results["objective"]) for end in ("lower_bound", "upper_bound")}
    )
    answers = answers.groupby(lps[among])
    # Bounds contradict each other only where they leave no room for the optimum.
    highest = answers["lower_bound"].transform("max")
    lowest = answers["upper_bound"].transform("min").clip(upper=highest)
    # Each of two right answers may be a tolerance away from the optimum.
    scale = 2 * answers["objective_scale"].transform("max").fillna(highest.abs().clip(lower=1))
    differ = (answers["status"].transform("nunique") > 1) | objectives_differ(lowest, highest, scale)
    return differ.reindex(results.index, fill_value=False).astype(bool)
