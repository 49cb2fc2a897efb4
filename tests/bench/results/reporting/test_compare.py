import io
import re

import numpy as np
import pandas as pd
import pytest

from bench import load_results
from bench.results.reporting.figures import profile_steps, time_against_size
from bench.results.verdicts import outcomes
from tests.rows import frame, row


def race(**columns):
    return [
        row("a", solver="steady", solve_s=6, **columns),
        row("b", solver="steady", solve_s=15, **columns),
        row("a", solver="flashy", solve_s=0.0001, verified=False, **columns),
        row("b", solver="flashy", solve_s=6, **columns),
        row("c", solver="flashy", solve_s=1, **columns),
    ]


def test_ranking_matches_a_hand_calculation(cli, folder):
    path = folder("one", *race(time_limit_s=90.0))
    data = pd.read_csv(io.StringIO(cli("compare", path, "--format=csv")[1]))
    assert data["solver"].tolist() == ["steady 1.0", "flashy 1.0"]
    assert data["solved"].tolist() == [2, 1]
    # √(16 × 25) − 10, and √(100 × 16) − 10 with the unverified answer at the limit.
    assert data["shifted_geometric_mean_s"].tolist() == pytest.approx([10, 30])
    text = " ".join(cli("compare", path, "--shift=1")[1].split())
    assert "the time limit, 90 s" in text and "Left out: 1" in text and "shifted by 1 s" in text


def test_solving_more_lps_outranks_a_better_mean_time(cli, folder):
    thorough = [row(name, solver="thorough", solve_s=80, time_limit_s=90.0) for name in "abc"]
    hasty = [row(name, solver="hasty", solve_s=1, time_limit_s=90.0, verified=name != "c") for name in "abc"]
    data = pd.read_csv(io.StringIO(cli("compare", folder("one", *hasty, *thorough), "--format=csv")[1]))
    assert data[["rank", "solver", "solved"]].to_numpy().tolist() == [[1, "thorough 1.0", 3], [2, "hasty 1.0", 2]]
    assert data["shifted_geometric_mean_s"].tolist() == pytest.approx([80, (11 * 11 * 100) ** (1 / 3) - 10])


def at_gap(solver, gap, seconds, **columns):
    return row(model="revenue", formulation="tree", solver=solver, target_gap=gap, solve_s=seconds, **columns)


def test_a_solver_stored_at_two_gaps_is_two_competitors(cli, folder):
    path = folder("one", at_gap("highs", 0.01, 1), at_gap("clp", 0.01, 2), at_gap("highs", 1e-6, 9))
    data = pd.read_csv(io.StringIO(cli("compare", path, "--format=csv")[1]))
    assert data["solver"].tolist() == [
        "highs 1.0, target_gap=0.01",
        "clp 1.0, target_gap=0.01",
        "highs 1.0, target_gap=1e-06",
    ]


def test_two_folders_pair_runs_at_the_same_gap(cli, folder):
    before = folder("a", at_gap("highs", 0.01, 1), at_gap("highs", 1e-6, 10))
    after = folder("b", *(at_gap("highs", *run, solver_version="2.0") for run in [(1e-6, 30), (0.01, 2)]))
    data = pd.read_csv(io.StringIO(cli("compare", before, after, "--format=csv")[1]))
    assert data["time_ratio"].tolist() == pytest.approx([2, 3])


def test_every_form_of_comparison_counts_at_the_accuracy_asked_for(cli, folder, refused, tmp_path):
    rough = {"route": "direct", "solver": "rough", "tolerance": 1e-4, "verified": False, "kkt_error": 1.3e-4}
    path = folder("one", row(**rough, solve_s=1), row(route="direct", solver="exact", kkt_error=1e-12, solve_s=5))
    before = {part.name: part.read_bytes() for part in path.iterdir()}

    def table(*flags):
        return pd.read_csv(io.StringIO(cli("compare", path, *flags, "--format=csv")[1]))

    assert table()["solver"][0] == table("--accuracy=1e-6")["solver"][0] == "exact 1.0"
    assert table("--accuracy=1e-4")["solver"][0] == "rough 1.0, tolerance=0.0001"
    assert table("--by-lp")["outcome"].tolist() == ["optimal", "inexact"]
    assert table("--by-lp", "--accuracy=1e-4")["outcome"].tolist() == ["optimal", "optimal"]
    assert (table(path)["solved_b"].tolist(), table(path, "--accuracy=1e-4")["solved_b"].tolist()) == ([1, 0], [1, 1])
    for command in (["tables", path], ["compare", path], ["compare", path, path], ["compare", path, "--by-lp"]):
        assert " ".join(cli(*command, "--accuracy=1e-4")[1].split()).count("0.0005, which allows a slack of 5") == 1
        assert "--accuracy must be above 0" in refused(*command, "--accuracy=nan")

    assert cli("report", path, "--accuracy=1e-4", "--out", tmp_path / "r.html")[0] == 0
    text = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "r.html").read_text()).split())
    assert re.search("1 of 2 runs verified|runs verified 1 of 2", text) and "solved at accuracy 0.0001" in text
    assert "Failures: 1" not in text and text.count("allows a slack") == 1
    assert {part.name: part.read_bytes() for part in path.iterdir()} == before


def test_a_runner_with_few_runs_does_not_shrink_the_others_ranking(cli, folder):
    path = folder("one", *race()[:4], row("a", solver="steady", time_limit_s=5.0))
    data = pd.read_csv(io.StringIO(cli("compare", path, "--format=csv")[1]))
    assert data.groupby("table")["instances"].agg(list).tolist() == [[2, 2], [1, 1, 1]]


def test_without_a_time_limit_the_table_says_what_a_failure_counts_as(cli, folder):
    assert "15.0 s, the longest solve" in " ".join(cli("compare", folder("one", *race()))[1].split())


def test_two_folders_give_ratios_changes_and_warnings(cli, folder, refused):
    first = folder("a", row("a", solve_s=1), row("b", solve_s=4), row("c"))
    other = {"solver_version": "2.0", "cpu": "Another CPU", "jobs": 2, "threads": 4}
    second = folder("b", row("a", solve_s=2, **other), row("b", solve_s=32, objective=100.5, **other))
    assert pd.read_csv(io.StringIO(cli("compare", first, second, "--format=csv")[1]))["time_ratio"][0] == pytest.approx(
        4
    )
    text = cli("compare", first, second)[1]
    for words in ("Changed answers: 1", "100.5", "machines differ", "thread counts", "job counts", "no partner"):
        assert words in text
    assert "No status or objective changed" in cli("compare", first, first)[1]
    assert "no LP in common" in refused("compare", first, folder("c", row("z")))


def test_the_interval_of_a_speed_ratio_is_students(cli, folder):
    # The logarithms are 0, 1 and 2: mean 1, standard error 1/√3, and t = 4.3027 with two degrees of freedom.
    first = folder("a", *(row(str(power)) for power in range(3)))
    second = folder("b", *(row(str(power), solve_s=np.exp(power)) for power in range(3)))
    data = pd.read_csv(io.StringIO(cli("compare", first, second, "--format=csv")[1]))
    found = data.loc[0, ["time_ratio", "ratio_low", "ratio_high"]].tolist()
    assert np.log(found) == pytest.approx(1 + np.array([0, -1, 1]) * 4.3027 / 3**0.5, abs=1e-4)


def test_a_direct_objective_is_held_against_the_structured_one(folder, cli):
    direct = [
        row("a", route="direct"),
        row("b", route="direct", objective=100.01),
        row("a", route="direct", seed=1, objective=7),
    ]
    path = folder("both", row("a"), row("b"), *direct)
    assert outcomes(load_results(path)).tolist() == ["optimal", "optimal", "optimal", "wrong", "optimal"]
    assert "100.01 misses the certified optimum 100" in cli("tables", path)[1]


def test_a_performance_profile_matches_a_hand_calculation():
    steps = profile_steps(pd.DataFrame({"x": [1, 6, np.inf, np.inf], "y": [2, 2, 5, np.inf]}))
    assert [part.tolist() for part in steps["x"]] == [[1, 3], [0.25, 0.5]]
    assert [part.tolist() for part in steps["y"]] == [[1, 1, 2], [0.25, 0.5, 0.75]]


def test_the_report_is_self_contained_and_keeps_users_text_as_text(cli, folder, tmp_path):
    design = {"eta": 0.1, "h_ratio": 0.0, "p_ratio": 2.0, "cv_d": 0.1, "cv_k": 0.1, "nonzeros": 50}
    study = [row(str(index), name, **design) for index in range(15) for name in ("mclp", "pldr")]
    hostile = "<script>alert(1)</script>"
    rival = [row("0", solver=r"$\bad{", **design), row(hostile, status="error", verified=False, message=hostile)]
    out, figures = tmp_path / "report.html", tmp_path / "figures"
    assert cli("report", folder("one", *study, *rival), "--out", out, "--figures", figures)[0] == 0
    page = out.read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert all(target.startswith(("#", "data:")) for target in re.findall(r'(?:src|href)="([^"]*)', page))
    for words in ("Table 5.1", "Table 5.2", "Ranking on MCLP", "Failures: 1", "Some CPU"):
        assert words in page
    names = ("error-by-factor", "profile-mclp", "ranking-mclp", "time-against-size")
    assert {path.name for path in figures.iterdir()} == {f"{n}.{form}" for n in names for form in ("pdf", "svg", "png")}


def test_a_single_lp_size_is_in_view():
    axes = time_against_size(frame(row(nonzeros=500), row("b", nonzeros=500))).figure.axes[0]
    assert axes.get_xlim()[0] < 400 and axes.get_xlim()[1] > 600


def test_a_report_of_nothing_but_failures(cli, folder, tmp_path):
    failed = row(status="crashed", verified=False, solve_s=None, objective=None, cost=None)
    assert cli("report", folder("one", failed), "--out", tmp_path / "r.html")[0] == 0
    assert "0 of 1" in (tmp_path / "r.html").read_text()
