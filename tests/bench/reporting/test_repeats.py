"""Rankings over repeats, and the table of times by LP."""

import io

import numpy as np
import pandas as pd
import pytest

from bench import format_tables
from bench.reporting.by_lp import times_by_lp
from bench.reporting.contests import contests
from bench.reporting.intervals import inseparable_pairs, mean_over_lps
from bench.reporting.pairing import pair_folders, paired_tables
from bench.reporting.ranking import rankings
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


def test_close_solvers_are_called_a_tie_and_clear_ones_are_not():
    rows = runs("x", a=[1, 1.2, 0.9], b=[5, 6, 5.5]) + runs("y", a=[1.1, 1, 1.1], b=[6, 5, 5.6])
    (table,) = rankings(frame(*rows, *runs("z", a=[3, 3.1, 3.2, 99], b=[20, 21, 19])))
    assert table.data["tied_with"].tolist() == ["2", "1", ""]
    assert [note for note in table.notes if "told apart" in note] == ["x 1.0 and y 1.0 cannot be told apart."]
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
    false_alarms = sum(len(inseparable_pairs(noisy_times(rng, lps, repeats, [1, 1, 1]))) < 3 for _ in range(100))
    assert false_alarms <= 10  # 5 are expected at most, and more than 10 would then have a chance of 1%


def test_a_solver_that_is_half_as_slow_again_is_usually_found_out():
    rng = np.random.default_rng(0)
    assert sum(not inseparable_pairs(noisy_times(rng, 12, 3, [1, 1.5])) for _ in range(40)) >= 32
    assert np.isnan(mean_over_lps(noisy_times(rng, 3, 1, [1])[0]).margin())


def test_the_table_by_lp_names_each_failure_and_keeps_those_when_it_is_cut():
    (contest,) = contests(frame(*runs("x", a=[1, 4], b=[2, None]), *runs("y", a=[3, 3], b=[None, None])))
    assert times_by_lp(contest).cells.to_numpy().tolist() == [
        ["a", "2.00", "3.00"],
        ["b", "crashed (1 of 2)", "crashed"],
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
