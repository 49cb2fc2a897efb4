"""The gate of `bench compare --fail-slower`: whether a build is worse than its baseline, and why."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.competitors import labels_of
from bench.results.reporting.intervals import mean_over_lps
from bench.results.reporting.labels import groups
from bench.results.reporting.pairing import COMPARISON_COLUMNS, Pairing, timings_of, unlike_time_limits
from bench.results.reporting.ratios import lp_ratios
from bench.results.reporting.render import Table, number
from bench.results.reporting.slowdown import POWER, slowdown
from bench.results.verdicts import judged, objectives_differ, outcomes

PASS, FAIL, UNDECIDED, NOTE = "Pass", "Fail", "Cannot judge", "Note"
_MOST_NAMES, _MOST_SLOWER = 5, 3
_UNPROVEN = ("unverified", "inexact", "inaccurate")  # outcomes with an answer that does not count


class Finding(NamedTuple):
    """One line of the gate's answer."""

    verdict: str
    reason: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


def gate(pairing: Pairing, threshold: float) -> list[Finding]:
    """Hold each competitor of B against its baseline. A `threshold` of 0.1 allows it to be 10% slower."""
    comparisons = list(groups(_with_joint_outcomes(pairing), COMPARISON_COLUMNS))
    findings = [Finding(UNDECIDED, reason) for reason in _never_run(pairing)]
    for _, pairs in comparisons:
        subject = f"{pairs['label_b'].iloc[0]} against {pairs['label_a'].iloc[0]} on {formulation_of(pairs).label}"
        found = [*_worse_answers(pairs), *_times(pairs, pairing.first, threshold, len(comparisons))]
        has_failed = any(verdict in (FAIL, UNDECIDED) for verdict, _ in found)
        findings += [
            Finding(verdict, f"{subject}: {reason}") for verdict, reason in found if verdict != PASS or not has_failed
        ]
    return findings


def gate_table(findings: list[Finding]) -> Table:
    """Tabulate the gate's findings."""
    data = pd.DataFrame(findings)
    return Table("Gate", data.rename(columns=str.capitalize), data)


def _with_joint_outcomes(pairing: Pairing) -> pd.DataFrame:
    """Judge both sides' rows together, since one folder may hold the certificate or answer that refutes the other."""
    joint = outcomes(judged(pd.concat([pairing.first, pairing.second]).sort_index(), is_whole=False))
    pairs = pairing.pairs
    return pairs.assign(joint_a=pairs["row_a"].map(joint), joint_b=pairs["row_b"].map(joint))


def _never_run(pairing: Pairing) -> Iterator[str]:
    """Yield what the baseline ran and a build did not, so that a sweep that was cut short cannot pass."""
    first, second, pairs = pairing.first, pairing.second, pairing.pairs
    labels = labels_of(first) | labels_of(second)
    for key, _ in groups(pairs, ["competitor_a", "competitor_b"]):
        wanted = first[first["competitor"] == key["competitor_a"]].drop_duplicates("lp")
        missing = wanted[~wanted["lp"].isin(second.loc[second["competitor"] == key["competitor_b"], "lp"])]
        if len(missing):
            yield (
                f"{labels[key['competitor_b']]} never ran {_listed(missing['instance'])} "
                f"that {labels[key['competitor_a']]} ran; run the same LPs with both"
            )
    if pairing.is_one_folder:
        absent = set(second["competitor"]) - set(pairs["competitor_b"])
    else:  # an older version of a competitor that has a partner needs none
        is_paired = first["competitor"].isin(pairs["competitor_a"])
        is_covered = is_paired.groupby([first["solver"], first["route"], first["settings"]]).transform("any")
        absent = set(first.loc[~is_covered, "competitor"])
    for name in sorted(labels[competitor] for competitor in absent):
        yield f"{name} has no run to be paired with; run the same on both sides, or leave it out with --solver"


def _worse_answers(pairs: pd.DataFrame) -> Iterator[Finding]:
    """Yield B's new wrong answers, and the solves that it lost to anything but a time limit that it reached."""
    is_wrong = (pairs["joint_b"] == "wrong") & (pairs["joint_a"] != "wrong")
    moved = objectives_differ(pairs["objective_b"], pairs["objective_a"], pairs["objective_scale_a"])
    is_disputed = (pairs["joint_b"] == "disputed") & (moved | (pairs["status_a"] != pairs["status_b"]))
    is_open = ~pairs["solved_b"] & ~is_wrong & ~is_disputed
    # An answer of the baseline's that did not count as solved can still be lost altogether.
    is_unproven_a, is_unproven_b = (pairs[f"outcome_{side}"].isin(_UNPROVEN) for side in "ab")
    is_lost = is_open & ~pairs["timed_out_b"] & (pairs["solved_a"] | (is_unproven_a & ~is_unproven_b))
    is_unjudged = is_open & is_unproven_a & ~is_lost
    differs = moved | ~is_unproven_b | (pairs["objective_a"].isna() != pairs["objective_b"].isna())
    is_suspect = is_unjudged & (pairs["outcome_b"] != "inexact") & differs
    if is_wrong.any():
        yield Finding(FAIL, f"a new wrong answer on {_names(pairs[is_wrong])}")
    if is_disputed.any():
        yield Finding(FAIL, f"the answers are disputed on {_names(pairs[is_disputed])}; --reference can decide")
    for outcome, lost in pairs[is_lost].groupby("outcome_b"):
        cause = ": it gave up with no --time-limit, or long before it" if outcome == "time_limit" else ""
        yield Finding(FAIL, f"a lost solve, now {outcome}, on {_names(lost)}{cause}")
    remedy = "--reference on the sweep, or --accuracy here, may let them count"
    if is_suspect.any():
        yield Finding(UNDECIDED, f"neither solved {_names(pairs[is_suspect])}, and they differ there; {remedy}")
    elif is_unjudged.any():
        yield Finding(NOTE, f"left out {_names(pairs[is_unjudged])} that neither solved; {remedy}")


def _times(pairs: pd.DataFrame, baseline: pd.DataFrame, threshold: float, comparisons: int) -> Iterator[Finding]:
    """Yield what the times and time-outs show."""
    if unlike_time_limits(pairs):
        yield Finding(UNDECIDED, "the time limits differ; run both with the same --time-limit")
        return
    timings = timings_of(pairs)
    found = slowdown(timings, threshold, comparisons)
    if found.lost_lps:
        yield Finding(FAIL, f"a lost solve, now time_limit, on {_names(pairs[pairs['lp'].isin(found.lost_lps)])}")
    if found.borderline_lps:
        names = _names(pairs[pairs["lp"].isin(found.borderline_lps)])
        reason = f"new time-outs on {names} may be noise near the limit; a longer --time-limit would tell"
        yield Finding(UNDECIDED if found.is_in_doubt else NOTE, reason)
    lp_count = len(set(timings.lp))
    measured = f"{number(found.ratio)} times the time on {lp_count:,} LP(s), and at least {number(found.least_ratio)}"
    has_repeats = not math.isnan(mean_over_lps(timings.by_lp).standard_error)
    measured += " for these LPs" if has_repeats else " for LPs like them"
    allowed = f"{100 * threshold:g}%"
    if math.isnan(found.least_ratio):
        yield Finding(UNDECIDED, f"{lp_count} timed LP(s) give no interval; solve more LPs, or add --repeats 3")
    elif found.is_slower:
        yield Finding(FAIL, f"more than {allowed} slower: {measured}{_worst(pairs, baseline, threshold)}")
    else:
        yield Finding(
            PASS,
            f"no new wrong answer, no {'clearly ' * bool(found.borderline_lps)}lost solve, and "
            f"not shown to be more than {allowed} slower: {measured}. "
            f"A slowdown of {found.detectable_ratio - 1:,.0%} would be caught {POWER:.0%} of the time"
            + _worst(pairs, baseline, threshold),
        )


def _worst(pairs: pd.DataFrame, baseline: pd.DataFrame, threshold: float) -> str:
    """Name the LPs that slowed most, of those past the threshold, as in ". Worst: afiro (2.10 times)"."""
    ratios = lp_ratios(pairs, baseline)
    slower = ratios[ratios["time_ratio"].round(12) > 1 + threshold].sort_values(
        "time_ratio", ascending=False, kind="stable"
    )
    words = [f"{lp.instance} ({number(lp.time_ratio)} times)" for lp in slower.head(_MOST_SLOWER).itertuples()]
    if len(slower) > _MOST_SLOWER:
        words.append(f"and {len(slower) - _MOST_SLOWER:,} more that --by-lp lists")
    return f". Worst: {', '.join(words)}" if words else ""


def _names(pairs: pd.DataFrame) -> str:
    return _listed(pairs.drop_duplicates("lp")["instance"])


def _listed(instances: Iterable[str]) -> str:
    """Count LPs and name the first few, as in "2 LP(s) (afiro, blend)"."""
    names = sorted(instances)
    return f"{len(names):,} LP(s) ({', '.join(names[:_MOST_NAMES])}{', …' if len(names) > _MOST_NAMES else ''})"
