"""Which stored rows count as solved, once each is held against what else is known of its LP."""

import pandas as pd

from bench.checking.answer import HEURISTIC, PROVEN_GAP
from bench.checking.ceilings import TOLERANCE, objective_ceiling
from bench.checking.points import EPSILON
from bench.results.schema import SAME_LP_COLUMNS
from instances.errors import InputError

RESULT_STATUSES = ("optimal", "infeasible", "unbounded")
RESIDUAL_COLUMNS = ["primal_residual", "dual_residual", "gap"]

# A miss of more than this many times the tolerance asked for is no near miss. Both PDLP codes stop as asked on
# Netlib with objectives up to 540 tolerances from the optimum, since a small violation can buy a large saving.
FAR_MISS = 1000
# `kkt_error` may be this many times a level and still meet it, since solvers stop by their own norms and scalings.
# Of 87 points that those codes gave on Netlib at 1e-4, 1e-6 and 1e-8, 83 were within 2.4 times their tolerance, and
# the rest 10 times or more. The usual levels are 100 apart.
ACCURACY_SLACK = 5

BEFORE_CEILINGS = "0.1.0"  # the `package_version` of all releases up to format 3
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
    is_tight = (results["status"] == "optimal") & ~(results["gap"] > PROVEN_GAP)
    results = _with_certificates(results, lps, proofs & is_tight & ~_contradict(results, lps, proofs))
    results = _with_listed_certificates(results, lps)
    is_confirmed = _is_confirmed(results) & is_direct
    results = results.assign(status=results["status"].mask(is_confirmed, results["certified_status"]))
    stands = (passed & ~_is_ruled_out(results)) | is_confirmed
    disputed = stands & (stays_disputed | _contradict(results, lps, stands))
    return results.assign(verified=stands & ~disputed, disputed=disputed)


def check_accuracy(level: float | None) -> None:
    """Raise an `InputError` unless `level` is a possible value of --accuracy, or None."""
    if level is not None and not 0 < level < 1:
        raise InputError(f"--accuracy must be above 0 and below 1, as in 1e-4, not {level:g}")


def at_accuracy(results: pd.DataFrame, level: float | None) -> pd.DataFrame:
    """Mark judged rows so that `outcomes`, `solved` and every table count them at `level`. None changes nothing.

    The level travels with the rows in an added column, which is never stored.
    """
    check_accuracy(level)
    return results if level is None else results.assign(accuracy=level)


def accuracy_of(results: pd.DataFrame) -> float | None:
    """The level that `at_accuracy` gave these rows, if any."""
    return float(results["accuracy"].iloc[0]) if "accuracy" in results and len(results) else None


def outcomes(results: pd.DataFrame) -> pd.Series:
    """Give each judged row's status, or "inexact", "unverified", "disputed" or "wrong" for an answer that fails."""
    status, verified, is_wrong = results["status"], results["verified"].eq(True), _is_far_off(results)
    is_point = (status == "optimal") | ((status == "inaccurate") & (results["route"] == "direct") & ~is_wrong)
    shown = status.mask(status.isin(RESULT_STATUSES) & ~verified, "unverified")
    shown = shown.mask(is_point & ~verified & _is_near_miss(results), "inexact")
    if level := accuracy_of(results):
        shown = shown.mask(is_point & verified, "inexact").mask(is_point & _meets(results, level), "optimal")
    return shown.mask(results["disputed"].eq(True), "disputed").mask(is_wrong & (status != "inaccurate"), "wrong")


def solved(results: pd.DataFrame) -> pd.Series:
    """Tell which judged rows count as solved: the verified ones, or those that meet the level of `at_accuracy`."""
    return outcomes(results).isin(RESULT_STATUSES)


def succeeded(results: pd.DataFrame) -> pd.Series:
    """Tell which judged rows are no failure: those that are solved, and decisions that came with no LP to solve."""
    return solved(results) | (results["status"] == HEURISTIC)


def current(results: pd.DataFrame) -> pd.DataFrame:
    """Leave out the rows that an edit to their study has superseded."""
    return results[~results["superseded"].eq(True)]


def objectives_differ(objective: pd.Series, other: pd.Series, scale: pd.Series) -> pd.Series:
    """Compare objectives relative to `scale`, their size without the constant. Rows of format 1 have none stored."""
    rounding = 4 * EPSILON * other.abs()
    return (objective - other).abs() > TOLERANCE * _size(other, scale) + rounding


def misses_optimum(results: pd.DataFrame) -> pd.Series:
    """Tell which rows have an objective that is not the certified optimum."""
    return objectives_differ(results["objective"], results["certified_objective"], _scales(results))


def relative_miss(results: pd.DataFrame) -> pd.Series:
    """How far each objective is from the certified optimum, as a share of its size. Null where either is unknown."""
    optimum = results["certified_objective"]
    return (results["objective"] - optimum).abs() / _size(optimum, _scales(results))


def conflicts_with_list(results: pd.DataFrame) -> pd.Series:
    """Tell which rows have a listed optimum that our own certificate contradicts."""
    listed, certified = results["listed_status"], results["certified_status"]
    misses = objectives_differ(results["listed_objective"], results["certified_objective"], _scales(results))
    return listed.notna() & certified.notna() & ((listed != certified) | misses)


def without_listed_certificates(results: pd.DataFrame) -> pd.DataFrame:
    """Undo what a user's list decided, since the list may change, or our own certificate take its place."""
    by_list = results["certified_by"] == LISTED
    if not by_list.any():
        return results
    passed = results[RESIDUAL_COLUMNS].max(axis=1) <= TOLERANCE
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
    references = results[results["certified_by"] == REFERENCE]
    sources = pd.concat([references.assign(objective_scale=_scales), proofs])
    sources = sources.set_axis(lps[sources.index]).loc[lambda rows: ~rows.index.duplicated()]
    found = sources.reindex(lps).set_axis(results.index)
    takes = lacking & found["certified_status"].notna()
    # A reference's scale is exact, where a wrong answer's own need not be.
    scale = results["objective_scale"].mask(takes & (found["certified_by"] == REFERENCE), found["objective_scale"])
    return results.assign(
        objective_scale=scale, **{name: results[name].mask(takes, found[name]) for name in CERTIFICATE_COLUMNS}
    )


def _scales(results: pd.DataFrame) -> pd.Series:
    """Each row's `objective_scale`. Earlier releases stored it without its ceiling, which is applied here."""
    scale, ceiling = results["objective_scale"], objective_ceiling(results["objective"])
    return scale.mask((results["package_version"] == BEFORE_CEILINGS) & (scale > ceiling), ceiling)


def _size(objective: pd.Series, scale: pd.Series) -> pd.Series:
    return scale.fillna(objective.abs().clip(lower=1))


def _has_false_status(results: pd.DataFrame) -> pd.Series:
    """Tell which rows have a status that their certificate rules out. An inaccurate point stands for an optimum."""
    status, certified = results["status"].replace("inaccurate", "optimal"), results["certified_status"]
    is_other = status.isin(RESULT_STATUSES) & certified.notna() & (status != certified)
    return is_other | ((status == "infeasible_or_unbounded") & (certified == "optimal"))


def _is_ruled_out(results: pd.DataFrame) -> pd.Series:
    """Tell which rows their certificate contradicts, by however little."""
    return _has_false_status(results) | misses_optimum(results)


def _is_far_off(results: pd.DataFrame) -> pd.Series:
    """Tell which answers have a false status, or miss the certified optimum by far more than their tolerance."""
    is_near = relative_miss(results) <= FAR_MISS * results["tolerance"]
    is_answer = results["status"].isin([*RESULT_STATUSES, "inaccurate"])
    return _has_false_status(results) | (is_answer & misses_optimum(results) & ~is_near)


def _is_near_miss(results: pd.DataFrame) -> pd.Series:
    """Tell which points are about as good as their tolerance asked for, by `kkt_error` or by our own check."""
    tolerance = results["tolerance"]
    by_certificate = _error_by_certificate(results)
    by_residuals = results[RESIDUAL_COLUMNS].max(axis=1, skipna=False)
    is_near = (by_certificate <= FAR_MISS * tolerance) | (by_residuals <= FAR_MISS * tolerance)
    return is_near | (results["kkt_error"] <= ACCURACY_SLACK * tolerance)


def _meets(results: pd.DataFrame, level: float) -> pd.Series:
    """Tell which points meet `level`. One with no `kkt_error` must be verified, with our own residuals within it."""
    is_within = results[RESIDUAL_COLUMNS].max(axis=1).fillna(TOLERANCE) <= level
    by_residuals = results["verified"].eq(True) & (is_within | (_error_by_certificate(results) <= level))
    return (results["kkt_error"] <= ACCURACY_SLACK * level) | (results["kkt_error"].isna() & by_residuals)


def _error_by_certificate(results: pd.DataFrame) -> pd.Series:
    """The larger of a point's infeasibility and its miss of the certified optimum, which needs no duals."""
    return results["primal_residual"].clip(lower=relative_miss(results).fillna(float("inf")))


def _is_confirmed(results: pd.DataFrame) -> pd.Series:
    """Tell which rows their certificate proves right: a feasible point at its optimum, or its lack of one."""
    status, certified = results["status"], results["certified_status"]
    is_feasible = status.isin(["optimal", "inaccurate"]) & (results["primal_residual"] <= TOLERANCE)
    at_optimum = is_feasible & (certified == "optimal") & results["objective"].notna() & ~misses_optimum(results)
    has_none = certified.isin(["infeasible", "unbounded"])
    return at_optimum | (has_none & ((status == certified) | (status == "infeasible_or_unbounded")))


def _contradict(results: pd.DataFrame, lps: pd.Series, among: pd.Series) -> pd.Series:
    """Tell which of the rows `among` are for an LP on which those rows differ in status or objective."""
    answers = results.loc[among, ["status"]].assign(
        objective_scale=_scales(results)[among],
        **{end: results.loc[among, end].fillna(results["objective"]) for end in ("lower_bound", "upper_bound")},
    )
    answers = answers.groupby(lps[among])
    # Bounds contradict each other only where they leave no room for the optimum.
    highest = answers["lower_bound"].transform("max")
    lowest = answers["upper_bound"].transform("min").clip(upper=highest)
    # Each of two right answers may be a tolerance away from the optimum.
    scale = 2 * answers["objective_scale"].transform("max").fillna(highest.abs().clip(lower=1))
    differ = (answers["status"].transform("nunique") > 1) | objectives_differ(lowest, highest, scale)
    return differ.reindex(results.index, fill_value=False).astype(bool)
