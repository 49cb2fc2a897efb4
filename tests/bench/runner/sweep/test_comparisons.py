"""Repeats, varied options, relaxations and listed optima, with real solvers."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from bench import Sweep
from bench.jobs.routes import take_route
from bench.results.verdicts import outcomes
from bench.runner.sweep.definition import list_jobs
from bench.solvers.highs import Highs
from tests.helpers import TINY, TINY_FLAGS

# The relaxation takes x = 1.5 and y = 0, for 4.5. In whole numbers the best is 4.
KNAPSACK = "Maximize\n v: 3 x + y\nSubject To\n w: 2 x + y <= 3\nGeneral\n x y\nEnd\n"


def test_repeats_add_only_what_is_missing_and_each_value_is_a_competitor(cli, tmp_path):
    command = ["run", "--N=2", "--limit=2", "--formulation=mclp", "--route=direct", *TINY_FLAGS, "--jobs=1"]
    command += ["--vary=presolve=on,off", "--out", tmp_path]
    assert "4 of 4 solves" in cli(*command)[2]
    status, out, err = cli(*command, "--repeats=3")
    assert status == 0 and "8 of 12 solves" in err and "95% interval" in out

    results = pd.read_parquet(tmp_path)
    assert results["verified"].all() and sorted(results["repeat"]) == [0] * 4 + [1] * 4 + [2] * 4
    assert {json.loads(options)["presolve"] for options in results["options"]} == {"on", "off"}
    assert (results.groupby("instance")["objective"].std() < 1e-8).all()
    assert (results["iterations"] > 0).all() and results["solver_s"].between(0, results["solve_s"]).all()
    assert len(pd.read_csv(io.StringIO(cli("compare", tmp_path, "--format=csv")[1]))) == 2
    assert pd.read_csv(io.StringIO(cli("compare", tmp_path, "--by-lp", "--format=csv")[1]))["runs"].tolist() == [3] * 4
    assert "Times on MCLP" in cli("compare", tmp_path)[1]


def test_a_repeat_is_one_permutation_for_all_solvers_and_its_answer_is_mapped_back(monkeypatch):
    seen, solve = [], Highs.solve
    monkeypatch.setattr(Highs, "solve", lambda self, lp, options: seen.append(lp.cost) or solve(self, lp, options))
    sweep = Sweep(N=2, limit=1, formulations="pldr", routes="direct", solvers=["highs", "highs:ipx"], repeats=3, **TINY)
    jobs = list_jobs(sweep)
    assert [job.solver for job in jobs] == ["highs", "highs:ipx", "highs:ipx", "highs", "highs", "highs:ipx"]
    tasks = [job.task() for job in jobs]
    answers = [take_route("direct", task, job.solver) for task, job in zip(tasks, jobs, strict=True)]
    assert all(answer.verified and answer.order == pytest.approx(answers[0].order) for answer in answers)
    assert np.array_equal(seen[0], tasks[0].build().lp.cost)
    assert np.array_equal(seen[::2], seen[1::2]) and len(np.unique(seen, axis=0)) == 3


def test_options_vary_in_every_combination_for_the_solvers_that_they_name():
    sweep = Sweep(N=1, limit=1, formulations="ldr", solvers=["highs", "gurobi"], vary={"highs:a": [1, 2], "b": "x"})
    assert [dict(job.settings.options) for job in list_jobs(sweep)] == [
        {"a": "1", "b": "x"},
        {"a": "2", "b": "x"},
        {"b": "x"},
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary presolve=on,maybe", "rejects the option presolve=maybe"),
        ("--vary presolve=on,off --option presolve=on", "no --option of the same name"),
        ("--vary gurobi:Method=0,1", "not in --solver"),
        ("--repeats 0", "--repeats"),
        ("--repeats 1e9", "past the limit"),
        ("--relax", "--relax does not go with"),
        ("--optima list.csv", "--optima does not go with"),
    ],
)
def test_bad_input_gets_one_line(refused, tmp_path, flags, words):
    assert words in refused("run", "--N=1", *flags.split(), "--out", tmp_path / "out")


def test_a_relaxation_against_lists_of_optima_and_what_else_its_folder_holds(cli, tmp_path):
    folder, out, optima = tmp_path / "in", tmp_path / "out", tmp_path / "list.solu"
    folder.mkdir()
    for name, text in {"Sack.lp": KNAPSACK, "afiro": "", "manifest.csv": "my,own\n"}.items():
        (folder / name).write_text(text)
    command = ["run", "--mps", folder, "--out", out, "--option=presolve=on", "--option=presolve=off"]
    status, text, err = cli(*command)
    assert status == 1 and "--relax" in text
    for words in ("skipped 1 in", "(afiro)", "manifest.csv is unreadable or not from", "--vary presolve=on,off"):
        assert words in err

    def against(listed, *flags):
        optima.write_text(f"=opt= sack {listed}\n=best= other 3\n")
        status, text, _ = cli(*command, "--relax", "--optima", optima, *flags)
        relaxed = pd.read_parquet(out).dropna(subset="relaxed")
        assert relaxed["objective"].tolist() == [4.5]
        return status, outcomes(relaxed).item(), relaxed["certified_objective"].item(), text

    assert against(4, "--no-reference")[:3] == (1, "wrong", 4)
    assert against(4.5, "--no-reference")[:3] == (0, "optimal", 4.5)
    assert against(4, "--no-reference")[:3] == (1, "wrong", 4)
    *verdict, text = against(4)
    assert verdict == [0, "optimal", 4.5]
    assert ["Sack", "4", "4.5", "refinement"] in [line.split() for line in text.splitlines()]
