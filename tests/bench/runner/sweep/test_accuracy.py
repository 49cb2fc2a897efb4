"""Several tolerances in one sweep, and levels of accuracy, with real solvers."""

import pandas as pd
import pytest

from bench import Sweep, load_results, run
from bench.results.verdicts import at_accuracy, outcomes
from bench.runner.sweep.definition import list_jobs
from instances import InputError
from tests.helpers import ROOT

CASES = ROOT / "tests" / "bench" / "checking" / "cases"
PLDR = ["run", "--N=2", "--limit=1", "--formulation=pldr", "--pieces=4", "--route=direct", "--scenarios=0", "--jobs=1"]


def test_one_tolerance_stays_a_number_and_each_of_several_makes_a_job():
    assert Sweep(tolerance=1e-6).tolerance == Sweep(tolerance=[1e-6, 1e-6]).tolerance == 1e-6
    jobs = list_jobs(
        Sweep(
            N=2, limit=1, formulations="pldr", routes="direct", tolerance=[1e-4, 1e-8], vary={"presolve": ["on", "off"]}
        )
    )
    assert [(job.settings.tolerance, job.settings.options["presolve"]) for job in jobs] == [
        (1e-4, "on"),
        (1e-4, "off"),
        (1e-8, "on"),
        (1e-8, "off"),
    ]
    with pytest.raises(InputError, match="--tolerance needs a value"):
        Sweep(tolerance=[])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tolerance=1e-4,0", "--tolerance must be above 0"),
        ("--tolerance=1e-4,tight", "is not a number"),
        ("--tolerance=1e-12,1e-4 --solver=gurobi", "Gurobi takes tolerances"),
        ("--accuracy=0", "--accuracy must be above 0"),
        ("--accuracy=4", "below 1"),
    ],
)
def test_a_bad_tolerance_or_accuracy_is_refused_before_any_work(refused, tmp_path, flags, words):
    assert words in refused(*PLDR, *flags.split(), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_repeated_tolerance_flag_uses_the_last_and_says_so(cli, tmp_path):
    status, _, err = cli(*PLDR, "--tolerance=1e-4", "--tolerance=1e-8", "--out", tmp_path)
    assert status == 0 and "--tolerance 0.0001,1e-08 tries each" in err
    assert load_results(tmp_path)["tolerance"].tolist() == [1e-8]


def test_a_first_order_answer_counts_at_its_level_and_is_never_verified_by_that(cli, tmp_path):
    command = [*PLDR, "--solver=ortools:pdlp", "--tolerance=1e-4,1e-9", "--reference", "--out", tmp_path]
    status, out, err = cli(*command, "--accuracy=1e-4")
    assert status == 0 and "failed=" not in err and out.count("1 of 1") == 2
    stored = pd.read_parquet(tmp_path)
    assert stored["verified"].tolist() == [False, True]
    assert (stored["kkt_error"] <= 2 * stored["tolerance"]).all()

    assert cli(*command, "--accuracy=1e-4", "--retry-failed")[2].startswith("0 of 2")
    status, out, _ = cli(*command)
    assert status == 1 and "1 inexact" in out and "Ranking on" in out and "--retry-failed" not in out
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path), stored)

    status, _, err = cli(*command, "--accuracy=1e-8", "--retry-failed")
    assert status == 1 and err.startswith("1 of 2") and "failed=1" in err


def test_optima_that_are_really_wrong_count_at_no_level(tmp_path):
    sweep = Sweep(mps=[CASES / "costs_per_byte.lp", CASES / "ill_conditioned.lp"], tolerance=[1e-4, 1e-7])
    results = run(sweep, tmp_path, jobs=1, quiet=True)
    assert outcomes(results).tolist() == outcomes(at_accuracy(results, 1e-2)).tolist() == ["wrong"] * 4
