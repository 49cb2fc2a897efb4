"""Runs of a baseline A and of other builds B side by side: speed ratios, and answers that changed."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.competitors import (
    competitor_named,
    labels_of,
    own_settings,
    shared_notes,
    with_competitors,
)
from bench.results.reporting.contests import SAME_TRIAL_COLUMNS, latest_runs
from bench.results.reporting.intervals import Mean, mean_between_lps, mean_over_lps
from bench.results.reporting.labels import accuracy_notes, fairness_warnings, groups
from bench.results.reporting.render import MISSING, Table, number
from bench.results.reporting.slowdown import Timings
from bench.results.schema import COMPETITOR_COLUMNS, SAME_LP_COLUMNS
from bench.results.storage.sweep_log import LoggedSweep, builds_in_order, sweep_numbers
from bench.results.verdicts import objectives_differ, outcomes, solved
from instances.arrays import Floats
from instances.errors import InputError, InputWarning

# Pairs that agree on these make one comparison.
COMPARISON_COLUMNS = ["model", "formulation", "competitor_a", "competitor_b"]
_THESE_LPS, _LIKE_LPS = "95%, these LPs", "95%, LPs like them"
_MOST_CHANGES = 40
CSV_NAMES = {"competitor_a": "runner_a", "competitor_b": "runner_b"}  # programs read the CSV by these
_SHORTEST_SECONDS = 1e-9  # a time of 0 has no logarithm
_LEAST_SHARE_OF_LIMIT = 0.5  # that a run must have used to have timed out; solvers' clocks differ from ours


class Pairing(NamedTuple):
    """The runs of A and of B, and their pairs, whose `row_a` and `row_b` are the runs' index."""

    first: pd.DataFrame
    second: pd.DataFrame
    pairs: pd.DataFrame
    names: tuple[str, str]
    is_one_folder: bool


def pair_folders(
    first: pd.DataFrame,
    second: pd.DataFrame,
    names: tuple[str, str],
    logs: tuple[Sequence[LoggedSweep], Sequence[LoggedSweep]] = ((), ()),
) -> Pairing:
    """Pair the runs of two folders, on the LPs that both hold."""
    first, second = (
        _latest_builds(latest_runs(results), builds_in_order(results, log))
        for results, log in zip((first, second), logs, strict=True)
    )
    runs = _labelled(pd.concat([first.assign(sweep=0), second.assign(sweep=1)]))
    return _pairing(runs[runs["sweep"] == 0], runs[runs["sweep"] == 1], names, is_one_folder=False)


def pair_with_baseline(
    results: pd.DataFrame, name: str, solvers: list[str] | None = None, log: Sequence[LoggedSweep] = ()
) -> Pairing:
    """Pair the competitor that `name` picks with each other one in a folder, or with those of `solvers`."""
    runs = _labelled(latest_runs(results.assign(sweep=sweep_numbers(results, log))))
    baseline = competitor_named(name, runs)
    label = labels_of(runs)[baseline]
    is_baseline = runs["competitor"] == baseline
    others = runs[~is_baseline & runs["solver"].isin(solvers or runs["solver"])]
    # The baseline may be an earlier or a later build of the very program that is to be judged.
    not_judged = _builds_of(runs) - _builds_of(others)
    others = _latest_builds(others, [build for build in builds_in_order(results, log) if build not in not_judged])
    if others.empty:
        raise InputError(f"there is no other competitor to hold against {label}; run one into the same folder")
    return _pairing(runs[is_baseline], others, (label, "each other competitor"), is_one_folder=True)


def paired_tables(pairing: Pairing) -> list[Table]:
    """Compare the speed and the answers of A and B."""
    records, lines = [], []
    for key, rows in groups(pairing.pairs, COMPARISON_COLUMNS):
        log_ratios = timings_of(rows).by_lp
        ratio, low, high = _ratios(mean_between_lps(log_ratios))
        _, repeats_low, repeats_high = _ratios(mean_over_lps(log_ratios))
        counts = {"pairs": len(rows), "solved_a": rows["solved_a"].sum(), "solved_b": rows["solved_b"].sum()}
        ratios = {"time_ratio": ratio, "ratio_low": low, "ratio_high": high}
        ratios |= {"repeats_low": repeats_low, "repeats_high": repeats_high}
        records.append(key | counts | ratios | {"lps": rows["lp"].nunique()})
        lines.append(
            {
                "On": formulation_of(rows).label,
                "A": rows["label_a"].iloc[0],
                "B": rows["label_b"].iloc[0],
                "LPs": str(rows["lp"].nunique()),
                "Runs each": str(len(rows)),
                "Runs A solved": str(counts["solved_a"]),
                "Runs B solved": str(counts["solved_b"]),
                "Time B/A": number(ratio),
                _THESE_LPS: _interval(repeats_low, repeats_high),
                _LIKE_LPS: _interval(low, high),
            }
        )
    cells, changes = pd.DataFrame(lines), _changes(pairing.pairs)
    notes = [
        *shared_notes(pd.concat([pairing.first, pairing.second])),
        f"A is {pairing.names[0]} and B is {pairing.names[1]}. Time B/A is the geometric mean, over the LPs, of the "
        "ratio of wall seconds; below 1, B is faster. A time-out counts as the limit. Pairs of runs with another "
        "failure are left out, and so are LPs on which every run timed out.",
    ]
    if pairing.is_one_folder:  # the note names the one baseline
        cells = cells.drop(columns="A")
    if (cells[_THESE_LPS] == MISSING).all():
        cells = cells.drop(columns=_THESE_LPS)
        notes.append("The interval is from the scatter between LPs. One for these very LPs needs --repeats.")
    else:
        notes.append("The first interval is from the scatter between repeats, and the second from that between LPs.")
    notes += [] if changes else ["No status or objective changed."]
    speed = Table("Speed", cells, pd.DataFrame(records).rename(columns=CSV_NAMES), notes + cautions(pairing))
    return [speed, changes] if changes else [speed]


def timings_of(pairs: pd.DataFrame) -> Timings:
    """Take the times of the pairs whose runs were solved or timed out. A time-out counts as the limit."""
    seconds, timed_out = timed_seconds(pairs), pairs[["timed_out_a", "timed_out_b"]].to_numpy(bool)
    is_timed = ~np.isnan(seconds[:, 0])
    return Timings.of(pairs["lp"].to_numpy()[is_timed], seconds[is_timed], timed_out[is_timed])


def timed_seconds(pairs: pd.DataFrame) -> Floats:
    """Give each pair's seconds in A and B, with a time-out at the limit. Both are NaN after any other failure."""
    timed_out = pairs[["timed_out_a", "timed_out_b"]].to_numpy(bool)
    seconds = pairs[["solve_s_a", "solve_s_b"]].to_numpy(float)
    limit = pairs[["time_limit_s_a", "time_limit_s_b"]].min(axis=1).to_numpy(float)[:, None]
    # Under unlike limits, a pair with a time-out can be compared only up to the lower one.
    seconds = np.where(timed_out.any(axis=1, keepdims=True), np.fmin(seconds, limit), seconds)
    seconds = np.where(timed_out, limit, seconds)
    is_timed = ((timed_out | pairs[["solved_a", "solved_b"]].to_numpy(bool)) & ~np.isnan(seconds)).all(axis=1)
    return np.where(is_timed[:, None], seconds.clip(_SHORTEST_SECONDS), np.nan)


def unlike_time_limits(pairs: pd.DataFrame) -> bool:
    """Tell whether the two runs of any pair had different time limits."""
    return bool((pairs["time_limit_s_a"].fillna(np.inf) != pairs["time_limit_s_b"].fillna(np.inf)).any())


def _ratios(log_ratio: Mean) -> np.ndarray:
    """A geometric mean, and the ends of its 95% interval."""
    return np.exp([log_ratio.value, log_ratio.value - log_ratio.margin(), log_ratio.value + log_ratio.margin()])


def _interval(low: float, high: float) -> str:
    return MISSING if np.isnan(low) else f"{number(low)} to {number(high)}"


def cautions(pairing: Pairing) -> list[str]:
    """Say what was left out, and what else than the builds may set the times apart."""
    runs, pairs = pd.concat([pairing.first, pairing.second]), pairing.pairs
    paired = runs[runs.index.isin(pairs["row_a"]) | runs.index.isin(pairs["row_b"])]
    notes = [f"Left out: {len(runs) - len(paired):,} run(s) with no partner."] if len(paired) < len(runs) else []
    if not pairing.is_one_folder:
        notes.append(
            "Two folders were run at different times, and no interval covers a machine's drift between them. "
            "To cancel it, run both builds in one sweep and compare them with --baseline."
        )
    elif apart := (pairs["sweep_a"] != pairs["sweep_b"]).sum():
        notes.append(
            f"Warning: in {apart:,} of {len(pairs):,} pair(s), the baseline was timed in another sweep than its "
            "partner, and no interval covers a machine's drift between sweeps. To time both afresh, run them in one "
            "sweep with a new --out folder."
        )
    if unlike_time_limits(pairs):
        notes.append("Warning: the time limits differ, so a pair with a time-out counts only up to the lower one.")
    return notes + accuracy_notes(paired) + fairness_warnings(paired)


def _latest_builds(runs: pd.DataFrame, builds: list[tuple[str, str]]) -> pd.DataFrame:
    """Keep of each program the last of its `builds`, with a warning if that leaves others out."""
    latest = dict(builds)
    if unfinished := latest.items() - _builds_of(runs):
        solver, version = min(unfinished)
        raise InputError(
            f"the latest sweep of {solver} stored no run of its build {version}; "
            "run that sweep again, or leave it out with --solver"
        )
    is_replaced = runs["program_kind"].notna() & (runs["solver_version"] != runs["solver"].map(latest))
    for solver in runs.loc[is_replaced, "solver"].unique():
        note = f"of the builds of {solver}, only the one that a sweep named last is compared, {latest[solver]}"
        warnings.warn(note, InputWarning, stacklevel=1)
    return runs[~is_replaced]


def _builds_of(runs: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(runs["solver"], runs["solver_version"], strict=True))


def _timed_out(runs: pd.DataFrame) -> pd.Series:
    """Tell which runs reached their time limit. One that says so with no limit, or long before it, gave up."""
    limit = runs["time_limit_s"]
    is_early = runs[["solve_s", "solve_cpu_s"]].max(axis=1) < _LEAST_SHARE_OF_LIMIT * limit
    return (runs["status"] == "time_limit") & limit.notna() & ~is_early


def _labelled(runs: pd.DataFrame) -> pd.DataFrame:
    runs = with_competitors(runs.reset_index(drop=True))
    runs = pd.concat(rows.assign(settings=own_settings(key, [])) for key, rows in groups(runs, COMPETITOR_COLUMNS))
    lps = runs.groupby(SAME_LP_COLUMNS, dropna=False).ngroup()
    return runs.assign(outcome=outcomes(runs), solved=solved(runs), timed_out=_timed_out(runs), lp=lps, row=runs.index)


def _pairing(first: pd.DataFrame, second: pd.DataFrame, names: tuple[str, str], *, is_one_folder: bool) -> Pairing:
    """Pair runs on the same LP in the same order. Each competitor of B meets those of A that are most like it."""
    weights = {"competitor": 8, "solver": 4, "route": 2, "settings": 1}  # each outweighs all that follow it
    shared = [*SAME_TRIAL_COLUMNS, "lp"]
    own = [*weights, "label", "row", "status", "outcome", "solved", "timed_out", "sweep"]
    own += ["objective", "objective_scale", "solve_s", "iterations", "time_limit_s"]
    pairs = first[shared + own].merge(second[shared + own], on=shared, suffixes=("_a", "_b"))
    if pairs.empty:
        raise InputError(f"{names[0]} and {names[1]} have no LP in common; run the same instances in both")
    likeness: pd.Series = sum(weight * (pairs[f"{name}_a"] == pairs[f"{name}_b"]) for name, weight in weights.items())
    pairs = pairs[likeness == likeness.groupby([pairs["formulation"], pairs["competitor_b"]]).transform("max")]
    return Pairing(first, second, pairs, names, is_one_folder)


def _changes(pairs: pd.DataFrame) -> Table | None:
    moved = objectives_differ(pairs["objective_b"], pairs["objective_a"], pairs["objective_scale_a"])
    columns = [
        "instance",
        "formulation",
        "competitor_a",
        "competitor_b",
        "outcome_a",
        "outcome_b",
        "objective_a",
        "objective_b",
    ]
    changed = pairs[moved | (pairs["outcome_a"] != pairs["outcome_b"])].sort_values(columns[:4])
    data = changed[columns]
    if data.empty:
        return None

    def answer(outcome: str, objective: float) -> str:
        return outcome if pd.isna(objective) else f"{outcome} {objective:.10g}"

    lines = [
        {
            "Instance": row.instance,
            "Formulation": row.formulation,
            "A": row.label_a,
            "Answer in A": answer(row.outcome_a, row.objective_a),
            "B": row.label_b,
            "Answer in B": answer(row.outcome_b, row.objective_b),
        }
        for row in changed.head(_MOST_CHANGES).itertuples()
    ]
    notes = [f"The CSV form of this table lists all {len(data):,}."] if len(data) > _MOST_CHANGES else []
    title = f"Changed answers: {len(data):,} pair(s) of runs"
    return Table(title, pd.DataFrame(lines), data.rename(columns=CSV_NAMES), notes)
