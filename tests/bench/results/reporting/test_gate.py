import io

import numpy as np
import pandas as pd
import pytest

from tests.rows import row

GATE = "--fail-slower=10%"
TIMED_OUT = {"status": "time_limit", "verified": False, "objective": None, "solve_s": 10.4}


def build(solver="old", seconds=1.0, lps="abcdef", changes=None, **columns):
    shared = {"solver": solver, "route": "direct", "time_limit_s": 10.0, "solve_s": seconds} | columns
    return [row(lp, **shared | (changes or {}).get(lp, {})) for lp in lps]


@pytest.fixture(params=["two folders", "one folder"])
def gate(request, cli, folder):
    def run(old, new, *flags):
        if request.param == "one folder":
            return cli("compare", folder("both", *old, *new), "--baseline=old", GATE, *flags)
        return cli("compare", folder("old", *old), folder("new", *new), GATE, *flags)

    return run


@pytest.mark.parametrize(
    ("new", "status", "words"),
    [
        ({"seconds": 1.1}, 0, "A slowdown of 10% would be caught"),
        ({"seconds": 1.2}, 1, "more than 10% slower: 1.20 times"),
        ({"changes": {"b": TIMED_OUT}}, 1, "lost solve, now time_limit, on 1 LP(s) (b)"),
        ({"changes": {"b": {"status": "crashed", "verified": False, "objective": None}}}, 1, "now crashed"),
        ({"changes": {"b": {"objective": 90.0}}}, 1, "disputed on 1 LP(s) (b)"),
        ({"lps": "abcd"}, 2, "never ran 2 LP(s) (e, f)"),
        ({"lps": "abcd", "seconds": 2}, 1, "never ran 2 LP(s)"),
        ({"lps": "xy"}, 2, "no LP in common"),
        ({"time_limit_s": 20.0}, 2, "the same --time-limit"),
    ],
)
def test_the_gate_says_why(gate, new, status, words):
    found, out, err = gate(build(), build("new", **new))
    assert found == status and words in out + err


def test_the_baselines_certificate_refutes_a_new_answer(gate):
    old = build(certified_status="optimal", certified_objective=100.0, certified_by="refinement")
    status, out, _ = gate(old, build("new", changes={"c": {"objective": 90.0}}))
    assert status == 1 and "a new wrong answer on 1 LP(s) (c)" in out and "Pass" not in out


@pytest.mark.parametrize(("lost", "status", "words"), [("a", 0, "may be noise"), ("abcdefg", 1, "a lost solve")])
def test_time_outs_near_the_limit_fail_only_if_many_tip_one_way(gate, lost, status, words):
    found, out, _ = gate(build("old", 9.8, "abcdefgh"), build("new", 9.8, "abcdefgh", dict.fromkeys(lost, TIMED_OUT)))
    assert found == status and words in out  # seven heads in a row have a chance below 1%


def test_time_outs_count_as_the_limit_in_the_speed_table(gate):
    status, out, err = gate(build(), build("new", 0.9, changes=dict.fromkeys("abc", TIMED_OUT)), "--format=csv")
    data = pd.read_csv(io.StringIO(out))
    assert data["time_ratio"][0] == pytest.approx(3)  # √(0.9 × 10)
    assert status == 1 and "Fail: " in err and data.query("table == 'Gate'")["verdict"].tolist() == ["Fail"]


@pytest.mark.parametrize("limit", [None, 10.0])
@pytest.mark.parametrize("claim", ["time_limit", "iteration_limit", "memory_limit"])
def test_giving_up_is_a_lost_solve_and_has_no_time(gate, claim, limit):
    gave_up = dict.fromkeys("abc", TIMED_OUT | {"status": claim, "solve_s": 0.01, "solve_cpu_s": 0.01})
    old, new = (
        build("old", 9, "abcdefghij", time_limit_s=limit),
        build("new", 9, "abcdefghij", gave_up, time_limit_s=limit),
    )
    status, out, err = gate(old, new, "--format=csv")
    assert status == 1 and f"a lost solve, now {claim}, on 3 LP(s) (a, b, c)" in err
    assert pd.read_csv(io.StringIO(out))["time_ratio"][0] == 1


@pytest.mark.parametrize(
    "times", [{"solve_s": 9.9}, {"solve_s": 2.6, "solve_cpu_s": 10}, {"solve_s": None, "solve_cpu_s": None}]
)
def test_a_time_out_by_the_solvers_own_clock_or_by_a_kill_is_not_giving_up(gate, times):
    status, out, _ = gate(build("old", 9.8), build("new", 9.8, changes={"a": TIMED_OUT | times}))
    assert status == 0 and "may be noise" in out


def test_a_baseline_that_gave_up_lends_the_build_no_speed(gate):
    old = build(changes=dict.fromkeys("abc", TIMED_OUT | {"solve_s": 0.01}))
    status, out, _ = gate(old, build("new", 2))
    assert status == 1 and "2.00 times the time on 3 LP(s)" in out


@pytest.mark.parametrize(("repeats", "status"), [(1, 2), (3, 1)])
def test_one_lp_needs_repeats_which_pair_up(gate, repeats, status):
    old, new = (
        [run for each in range(repeats) for run in build(name, ratio * (1 + each), "a", repeat=each)]
        for name, ratio in (("old", 1), ("new", 1.2))
    )
    assert gate(old, new)[0] == status


@pytest.mark.parametrize(("flags", "status"), [([], 1), (["--accuracy=1e-4", "--format=latex"], 0)])
def test_the_gate_counts_at_the_accuracy_asked_for(gate, flags, status):
    assert gate(build(kkt_error=1e-9), build("new", verified=False, kkt_error=1e-4), *flags)[0] == status


def test_competitors_share_the_risk(cli, folder):
    # The logarithms exceed log 1.1 by 5 standard errors: past t = 4.30 for one test, and short of 6.21 for two.
    times = 1.1 * np.exp(0.05 * (5 / 3**0.5 + np.array([-1, 0, 1])))
    new = build("new", lps="abc", changes={lp: {"solve_s": time} for lp, time in zip("abc", times, strict=True)})
    path = folder("one", *build(lps="abc"), *new, *build("third", lps="abc"))
    assert cli("compare", path, "--baseline=old", GATE)[0] == 0
    assert cli("compare", path, "--baseline=old", "--solver=new", GATE)[0] == 1


def test_a_competitor_that_the_new_folder_lacks_does_not_pass(cli, folder):
    old, new = folder("old", *build(), *build("other")), folder("new", *build(solver_version="2"))
    status, out, err = cli("compare", old, new, GATE)
    assert status == 2 and "other 1.0 has no run" in err and "drift" in out
    assert cli("compare", old, new, GATE, "--solver=old")[0] == 0


def test_a_rebuilt_program_is_named_by_its_version_and_mistakes_are_refused(cli, folder, refused):
    path = folder("one", *build(solver_version="1.1+3fa9"), *build(seconds=2, solver_version="1.1+77b0"))
    status, out, _ = cli("compare", path, "--baseline=3fa9")
    assert status == 0 and "2.00" in out and "drift" not in out
    for name in ("old", "nobody"):
        assert "'old 1.1+3fa9'; 'old 1.1+77b0'" in refused("compare", path, "--baseline", name)
    for value in ("10", "0.1", "-5%", "nan%"):
        assert "such as 10%" in refused("compare", path, path, f"--fail-slower={value}")
    assert "needs a baseline" in refused("compare", path, "--fail-slower=0%")
    assert "takes one folder" in refused("compare", path, path, "--baseline=3fa9")
    assert "no other competitor" in refused("compare", folder("alone", *build()), "--baseline=old")


@pytest.mark.parametrize("flags", [[], ["--baseline=old"]])
def test_tables_say_when_only_some_times_include_reading_the_file(cli, folder, flags):
    program = build("new", program_kind="clp")
    mixed = " ".join(cli("compare", folder("mixed", *build(), *program), *flags)[1].split())
    assert "times of new include starting a program" in mixed and "solver_s" in mixed
    assert "solver_s" not in cli("compare", folder("alike", *build(program_kind="command"), *program), *flags)[1]


def test_time_outs_on_half_the_lps_never_pass_even_near_the_limit(gate):
    assert gate(build("old", 9.5), build("new", 9.5, changes=dict.fromkeys("abc", TIMED_OUT)))[0] == 2


def test_an_lp_that_times_out_in_every_repeat_does_not_pass(gate):
    old, new = (
        [run for each in range(3) for run in build(name, 9.5, changes=changes, repeat=each)]
        for name, changes in (("old", {}), ("new", {"a": TIMED_OUT}))
    )
    status, out, _ = gate(old, new)
    assert status == 2 and "Pass" not in out


@pytest.mark.parametrize(
    ("new", "status", "words"),
    [
        ({"verified": False}, 0, "left out 1 LP(s) (a) that neither solved"),
        ({"verified": False, "objective": 0.0}, 2, "they differ there"),
        ({"verified": False, "objective": None, "status": "infeasible"}, 2, "they differ there"),
        ({"verified": False, "objective": None, "status": "crashed"}, 1, "now crashed"),
    ],
)
def test_an_lp_that_the_baseline_left_unverified_is_not_ignored(gate, new, status, words):
    found, out, _ = gate(build(changes={"a": {"verified": False}}), build("new", changes={"a": new}))
    assert found == status and words in out


def test_only_the_latest_build_of_a_program_is_judged(gate):
    builds = [
        run
        for day, (version, seconds) in enumerate({"slow": 5, "mended": 1}.items(), 1)
        for run in build(
            "new", seconds, solver_version=version, program_kind="clp", finished_at=pd.Timestamp(2026, 1, day, tz="UTC")
        )
    ]
    status, _, err = gate(build(), builds)
    assert status == 0 and "only the one that a sweep named last is compared, mended" in err


def test_the_verdict_names_the_lps_that_slowed_most(gate):
    times = {"a": 2, "b": 5, "c": 3, "d": 4, "e": 1.1, "f": 2}
    new = build("new", changes={lp: {"solve_s": seconds} for lp, seconds in times.items()})
    status, out, _ = gate(build(), new, "--format=markdown")
    assert status == 1 and "Worst: b (5.00 times), d (4.00 times), c (3.00 times), and 2 more" in out


def test_a_pass_names_an_lp_that_the_mean_hides(gate):
    status, out, _ = gate(build(), build("new", changes={"c": {"solve_s": 3}}))
    assert status == 0 and out.endswith("of the time. Worst: c (3.00 times)\n")


def test_ratios_by_lp_come_worst_first(gate):
    old = [run for each in range(2) for run in build(lps="abcd", repeat=each, iterations=100)]
    old[0]["iterations"] = old[4]["iterations"] = 0
    crashed = {"status": "crashed", "verified": False, "objective": None}
    first = {"b": {"solve_s": 2, "iterations": 200}, "c": crashed, "d": {"solve_s": 0.25}}
    second = {"b": {"solve_s": 8, "iterations": 400}, "c": crashed}
    new = [
        run
        for each, changes in enumerate([first, second])
        for run in build("new", 1, "abcd", changes, repeat=each, iterations=50)
    ]
    status, out, _ = gate(old, new, "--by-lp", "--format=csv")
    data = pd.read_csv(io.StringIO(out)).query("table == 'Ratios by LP'")
    assert status == 1 and data["instance"].tolist() == ["c", "b", "a", "d"]
    assert data["time_ratio"].tolist() == pytest.approx([np.nan, 4, 1, 0.5], nan_ok=True)
    assert data["iteration_ratio"].tolist() == pytest.approx([np.nan, 3, np.nan, 0.5], nan_ok=True)
    assert data["failures_b"].iloc[0] == "2 crashed"
