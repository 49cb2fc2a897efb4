"""Rankings over repeats, and the table of times by LP."""

import io
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bench import format_tables
from bench.results.reporting.by_lp import times_by_lp
from bench.results.reporting.contests import contests
from bench.results.reporting.intervals import mean_between_lps, mean_over_lps, tie_letters, tied_pairs
from bench.results.reporting.pairing import pair_folders, paired_tables
from bench.results.reporting.ranking import rankings
from tests.rows import frame, row


def runs(solver, **seconds):
    return [
        row(
            lp, solver=solver, solve_s=each, repeat=repeat, **({} if each else {"status": "crashed", "verified": False})
        )
        for lp, times in seconds.items()
        for repeat, each in enumerate(times)
    ]


def test_the_interval_matches_a_hand_calculation():
    # The logarithms are 0, 2 and 2, 4: mean 2, variance (2/2 + 2/2)/4, and t = 4.3027 with two degrees of freedom.
    (table,) = rankings(frame(*runs("x", a=np.exp([0, 2]), b=np.exp([2, 4]))), shift=0)
    found = table.data[["mean_low_s", "shifted_geometric_mean_s", "mean_high_s"]].iloc[0]
    assert np.log(found.tolist()) == pytest.approx(2 + np.array([-1, 0, 1]) * 4.3027 * 0.5**0.5, abs=1e-4)


def test_an_interval_ends_at_the_time_limit():
    (table,) = rankings(frame(*runs("x", a=[0.1, None], b=[0.1, 0.1])).assign(time_limit_s=10), shift=0.1)
    assert table.cells["95% interval"].tolist() == ["0.00 to 10.0"]


def test_close_solvers_are_called_a_tie_and_clear_ones_are_not():
    rows = runs("x", a=[1, 1.2, 0.9], b=[5, 6, 5.5]) + runs("y", a=[1.1, 1, 1.1], b=[6, 5, 5.6])
    (table,) = rankings(frame(*rows, *runs("z", a=[3, 3.1, 3.2, 99], b=[20, 21, 19])))
    assert table.data["tied_with"].tolist() == ["2", "1", ""]
    assert table.cells["Ties, these LPs"].tolist() == ["a", "a", "b"]
    assert table.data["shifted_geometric_mean_s"].iloc[-1] < 11  # a repeat that the others lack is left out


def noisy_times(rng, lps, repeats, slowness):
    """Logarithms of times with heavy tails, another scatter for each LP, and a drift that all solvers share."""
    scatter, shape = rng.uniform(0.02, 0.4, (lps, 1, 1)), (lps, repeats, len(slowness))
    values = rng.normal(0, 2, (lps, 1, 1)) + rng.normal(0, 0.3, (1, repeats, 1)) + scatter * rng.standard_t(3, shape)
    index = pd.MultiIndex.from_product([range(lps), range(repeats)], names=["lp", "trial"])
    return pd.DataFrame((values + np.log(slowness)).reshape(-1, len(slowness)), index)


@pytest.mark.parametrize(("lps", "repeats"), [(1, 3), (12, 1), (12, 2), (5, 5)])
def test_identical_solvers_are_rarely_told_apart(lps, repeats):
    rng = np.random.default_rng(0)
    mean_of = mean_over_lps if repeats > 1 else mean_between_lps
    false_alarms = sum(len(tied_pairs(noisy_times(rng, lps, repeats, [1, 1, 1]), mean_of)) < 3 for _ in range(100))
    assert false_alarms <= 10  # 5 are expected at most, and more than 10 would then have a chance of 1%


def test_a_solver_that_is_half_as_slow_again_is_usually_found_out():
    rng = np.random.default_rng(0)
    assert sum(not tied_pairs(noisy_times(rng, 12, 3, [1, 1.5]), mean_over_lps) for _ in range(40)) >= 32
    assert np.isnan(mean_over_lps(noisy_times(rng, 3, 1, [1])[0]).margin())


def test_ties_are_those_of_scipys_paired_tests_at_a_false_discovery_rate():
    times = noisy_times(np.random.default_rng(0), 20, 1, 1.04 ** np.arange(15))
    pairs = list(itertools.combinations(times, 2))
    chances = stats.false_discovery_control([stats.ttest_rel(times[a], times[b]).pvalue for a, b in pairs])
    expected = {frozenset(pair) for pair, chance in zip(pairs, chances, strict=True) if chance > 0.05}
    assert 0 < len(expected) < len(pairs) and tied_pairs(times, mean_between_lps) == expected


@pytest.mark.parametrize(("count", "share_tied"), [(6, 0.0), (6, 1.0), (8, 0.5), (15, 0.8), (60, 0.05)])
def test_two_competitors_share_a_letter_exactly_if_they_are_tied(count, share_tied):
    rng, names = np.random.default_rng(0), [str(index) for index in range(count)]
    pairs = list(itertools.combinations(names, 2))
    ties = {frozenset(pair) for pair in pairs if rng.random() < share_tied}
    letters = {name: set(re.findall(r"\D\d*", text)) for name, text in tie_letters(names, ties).items()}
    assert {frozenset((a, b)) for a, b in pairs if letters[a] & letters[b]} == ties
    assert all(letters.values()) and "a" in letters["0"]


def test_a_difference_on_these_lps_need_not_hold_for_lps_like_them():
    rows = runs("x", a=[1, 1.01], b=[4, 4.01], c=[1, 1.01]) + runs("y", a=[3, 3.01], b=[2, 2.01], c=[3, 3.01])
    (table,) = rankings(frame(*rows), shift=0)
    shown = table.cells[["LPs won", "Ties, these LPs", "Ties, LPs like them"]]
    assert shown.to_numpy().tolist() == [["2", "a", "a"], ["1", "b", "a"]]


def test_one_more_failure_does_not_prevent_a_tie():
    (table,) = rankings(frame(*runs("x", a=[1], b=[2], c=[9]), *runs("y", a=[2], b=[1], c=[None])))
    shown = table.cells[["LPs solved", "Ties, LPs like them", "Failed runs"]]
    assert shown.to_numpy().tolist() == [["3 of 3", "a", ""], ["2 of 3", "a", "1 crashed"]]


def test_one_run_of_one_lp_shows_no_difference():
    (table,) = rankings(frame(*runs("x", a=[1]), *runs("y", a=[100])))
    assert table.data["tied_with"].tolist() == ["2", "1"] and any("too few" in note for note in table.notes)


@pytest.mark.parametrize(("shift", "hints"), [(10, ["0.01"]), (0.01, []), (0, [])])
def test_a_shift_that_dwarfs_the_times_gets_a_hint(shift, hints):
    (table,) = rankings(frame(*runs("x", a=[0.02], b=[0.04]), *runs("y", a=[0.03], b=[0.5])), shift)
    assert re.findall(r"Try --shift (\S+)", " ".join(table.notes)) == hints


def test_the_table_by_lp_names_each_failure_and_keeps_those_when_it_is_cut():
    (contest,) = contests(frame(*runs("x", a=[1, 4], b=[2, None]), *runs("y", a=[3, 3], b=[None, None])))
    assert times_by_lp(contest).cells.to_numpy().tolist() == [
        ["a", "2.00", "3.00"],
        ["b", "crashed (1 of 2 runs)", "crashed"],
    ]
    cut = times_by_lp(contest, most_lines=1)
    assert cut.cells["LP"].tolist() == ["b"] and "other 1 LPs, of which 0 have a failure" in cut.notes[-1]
    assert rankings(contest.runs)[0].data["solved"].tolist() == [1, 1]


def test_repeats_are_not_taken_for_more_instances():
    results = frame(*runs("x", a=[1, 2, 3], b=[1, 2, 3]))
    assert pd.read_csv(io.StringIO(format_tables(results, "csv")))["instances"].tolist() == [2]
    slower = results.assign(solve_s=results["solve_s"] * np.where(results["instance"] == "a", 1, np.e**2))
    speed, *_ = paired_tables(pair_folders(results, slower, ("A", "B")))
    assert np.log(speed.data["ratio_high"].item()) == pytest.approx(1 + 12.706, abs=1e-3)  # t for two LPs
